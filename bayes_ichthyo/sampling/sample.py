"""From a model to its posterior."""

import logging
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.sampling.draws import complete
from bayes_ichthyo.sampling.machine import available_cores, can_run_compiled_code, check_memory
from bayes_ichthyo.sampling.options import LIBRARIES, Engine, SamplerOptions

if TYPE_CHECKING:
    import pymc as pm


def choose_engine(options: SamplerOptions, is_extended: bool) -> Engine:
    if is_extended and options.engine == "compiled" and "engine" in options.model_fields_set:
        raise InputError("only PyMC can sample an extended model; leave out engine = 'compiled'")
    if is_extended or options.engine == "pymc":
        return "pymc"
    if can_run_compiled_code():
        return "compiled"
    logging.getLogger(__name__).warning(
        "This system does not let a program run code that it has just compiled, so PyMC samples "
        "instead: the same posterior, but much more slowly. Set [sampler] engine = 'pymc' to "
        "silence this."
    )
    return "pymc"


def sample_posterior(
    model: Model, options: SamplerOptions, progress: bool, extended: "pm.Model | None" = None
) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior and the sampler's statistics."""
    _check_size(model, options)
    prior_rng, *rngs = np.random.default_rng(options.seed).spawn(1 + len(model.blocks))
    # Each engine takes seconds to import.
    if options.engine == "pymc":
        from bayes_ichthyo.sampling.pymc_engine import sample_with_pymc

        sampled = sample_with_pymc(model, options, rngs[0], progress, extended)
    else:
        from bayes_ichthyo.sampling.compiled.engine import sample_compiled

        sampled = sample_compiled(model, options, rngs, progress)
    posterior = complete(model, sampled.raw, options.chains, options.draws, prior_rng)
    if sampled.added is not None:
        posterior = posterior.assign(sampled.added)
    statistics = {name: (("chain", "draw"), x) for name, x in sampled.statistics.items()}
    return (
        posterior.assign_attrs({name: version(name) for name in LIBRARIES}),
        xr.Dataset(statistics, {dim: posterior[dim] for dim in ("chain", "draw")}),
    )


def _check_size(model: Model, options: SamplerOptions) -> None:
    """The sampler keeps every step, tuning too, until its chain ends."""
    n_raw = sum(int(np.prod(shape)) for shape in model.outline.raw_shapes.values())
    n_kept = sum(values.size for values in model.outline.values.values())
    n_steps = options.tune + options.draws * options.thin
    at_once = min(options.chains, options.cores or available_cores())
    check_memory(
        at_once * n_steps * n_raw + options.chains * options.draws * n_kept,
        f"[sampler]: {options.chains:,} chains with draws = {options.draws:,} and "
        f"tune = {options.tune:,}",
    )
