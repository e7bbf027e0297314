"""From a model to its posterior."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.sampling.checkpoint import Checkpoint
from bayes_ichthyo.sampling.draws import Sampled, Sampler, complete
from bayes_ichthyo.sampling.machine import can_run_compiled_code, check_memory
from bayes_ichthyo.sampling.options import LIBRARIES, Engine, SamplerOptions
from bayes_ichthyo.sampling.start import Start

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


@contextmanager
def open_sampler(
    model: Model,
    options: SamplerOptions,
    progress: bool,
    extended: "pm.Model | None" = None,
    start: Start | None = None,
    checkpoint: Checkpoint | None = None,
) -> Iterator[Sampler]:
    """PyMC's sampler uses neither `start` nor `checkpoint`."""
    _check_size(model, options)

    def rngs() -> list[np.random.Generator]:
        return np.random.default_rng(options.seed).spawn(1 + len(model.blocks))[1:]

    # PyMC takes seconds to import.
    if options.engine == "pymc":
        from bayes_ichthyo.sampling.pymc_engine import sample_with_pymc

        def afresh(draws: int, thin: int) -> Sampled:
            longer = options.model_copy(update={"draws": draws, "thin": thin})
            return sample_with_pymc(model, longer, rngs()[0], progress, extended)

        yield afresh
    else:
        from bayes_ichthyo.sampling.compiled.engine import compiled_sampler

        with compiled_sampler(model, options, rngs(), progress, start, checkpoint) as sampler:
            yield sampler


def with_results(
    model: Model, sampled: Sampled, options: SamplerOptions
) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior and the sampler's statistics."""
    (prior_rng,) = np.random.default_rng(options.seed).spawn(1)
    chains, draws = sampled.statistics["diverging"].shape
    posterior = complete(model, sampled.raw, chains, draws, prior_rng, options.cores)
    if sampled.added is not None:
        posterior = posterior.assign(sampled.added)
    return posterior.assign_attrs({name: version(name) for name in LIBRARIES}), sampled.sample_stats


def _check_size(model: Model, options: SamplerOptions) -> None:
    n_raw = model.n_parameters
    n_kept = sum(values.size for values in model.outline.values.values())
    check_memory(
        options.chains * ((options.tune + options.draws) * n_raw + options.draws * n_kept),
        f"[sampler]: {options.chains:,} chains with draws = {options.draws:,} and "
        f"tune = {options.tune:,}",
    )
