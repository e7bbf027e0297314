"""From a model to its posterior."""

from collections import defaultdict
from importlib.metadata import version

import numpy as np
import xarray as xr

from bayes_ichthyo.inference.draws import by_chain
from bayes_ichthyo.inference.nuts import Chains, sample_nuts
from bayes_ichthyo.inference.options import LIBRARIES, SamplerOptions
from bayes_ichthyo.inference.target import target
from bayes_ichthyo.model.assemble import Model
from bayes_ichthyo.progress import progress_bar


def sample_posterior(
    model: Model, options: SamplerOptions, progress: bool
) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior and the sampler's statistics.

    Blocks share no parameter, so each is sampled alone. Whatever no observation informs is drawn
    straight from its prior, and changing such a prior leaves all other draws as they were.
    """
    prior_rng, *block_rngs = np.random.default_rng(options.seed).spawn(1 + len(model.blocks))
    raw: dict[str, np.ndarray] = {}
    sampled: list[Chains] = []
    for block, rng in zip(model.blocks, block_rngs, strict=True):
        if (compiled := target(block, model.priors)) is not None:
            with progress_bar(f"Sampling {options.chains} chains", progress) as advance:
                sampled.append(sample_nuts(compiled.density, options, rng, advance))
            raw |= compiled.split(sampled[-1].positions)

    pieces = defaultdict(list)
    for ctx, state in model.replay(raw, options.chains * options.draws, prior_rng):
        model.report_afterwards(ctx, state)
        for name, values in ctx.values.items():
            pieces[name].append(values)
    variables = {
        name: by_chain(np.concatenate(values, axis=-1), options.chains, ctx.dims[name])
        for name, values in pieces.items()
    }
    for name, unit in ctx.reported_units.items():
        variables[name].attrs["unit"] = unit
    counters = {"chain": np.arange(options.chains), "draw": np.arange(options.draws)}
    labels = {dim: ctx.coords[dim] for dim in ctx.dims.values() if dim is not None}
    posterior = xr.Dataset(
        variables, counters | labels, {name: version(name) for name in LIBRARIES}
    )

    statistics = dict(sampled[0].statistics)
    statistics["diverging"] = np.any([chains.statistics["diverging"] for chains in sampled], axis=0)
    return posterior, xr.Dataset(
        {k: (("chain", "draw"), v) for k, v in statistics.items()}, counters
    )
