"""The PyMC engine: `pm.sample` on `build_model()`, or on a user's extension of it."""

import sys

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.model.transform.optimization import freeze_dims_and_data

from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.sampling.draws import Sampled, flatten
from bayes_ichthyo.sampling.extension import added_variables
from bayes_ichthyo.sampling.machine import available_cores, can_run_compiled_code
from bayes_ichthyo.sampling.options import SamplerOptions

# Our name for each statistic, and those that PyMC's samplers give it.
_STATISTICS = {
    "diverging": ("diverging",),
    "energy": ("energy",),
    "lp": ("lp", "logp"),
    "tree_depth": ("tree_depth", "depth"),
    "n_steps": ("n_steps",),
    "step_size": ("step_size",),
}


def sample_with_pymc(
    model: Model,
    options: SamplerOptions,
    rng: np.random.Generator,
    progress: bool,
    extended: pm.Model | None,
) -> Sampled:
    """Only the free variables and the user's are kept. NumPy derives the rest, as it does for
    the other engine, and PyTensor is spared compiling them."""
    raw_names = list(model.outline.raw_shapes)
    added = [] if extended is None else added_variables(model, extended)
    if progress:
        print("PyMC is compiling the model, which can take a few minutes", file=sys.stderr)
    mode = pytensor.config.mode
    if not can_run_compiled_code():
        # Numba, PyTensor's usual back end, needs what the compiled engine needs.
        mode = "CVM" if pytensor.config.cxx else "FAST_COMPILE"
    with pytensor.config.change_flags(mode=mode):
        trace = pm.sample(
            options.draws * options.thin,
            tune=options.tune,
            chains=options.chains,
            cores=options.cores or available_cores(),
            target_accept=options.target_accept,
            random_seed=rng,
            var_names=raw_names + added,
            quiet=not progress,
            compute_convergence_checks=False,
            # With the data as constants, it compiles in a fifth of the time.
            model=freeze_dims_and_data(model.pymc() if extended is None else extended),
        )
    posterior, statistics = (
        trace[group].to_dataset().isel(draw=slice(options.thin - 1, None, options.thin))
        for group in ("posterior", "sample_stats")
    )
    return Sampled(
        {name: flatten(posterior[name]) for name in raw_names},
        {
            ours: statistics[name].values
            for ours, names in _STATISTICS.items()
            for name in names
            if name in statistics and statistics[name].ndim == 2
        },
        _as_results(posterior[added]) if added else None,
    )


def _as_results(added: xr.Dataset) -> xr.Dataset:
    """A variable with a unit, even an empty one, is listed in summaries."""
    added = added.drop_vars(["chain", "draw"]).drop_attrs()
    return added.map(lambda draws: draws.assign_attrs(unit=""), keep_attrs=True)
