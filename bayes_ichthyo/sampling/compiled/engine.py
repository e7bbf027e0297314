"""The compiled engine: each block's density, sampled alone."""

import numpy as np

from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.progress import progress_bar
from bayes_ichthyo.sampling.compiled.nuts import Chains, sample_nuts
from bayes_ichthyo.sampling.compiled.target import target
from bayes_ichthyo.sampling.draws import Sampled
from bayes_ichthyo.sampling.options import SamplerOptions


def sample_compiled(
    model: Model, options: SamplerOptions, block_rngs: list[np.random.Generator], progress: bool
) -> Sampled:
    """Blocks share no parameter. One that no observation informs is left to be drawn straight
    from its prior, and changing such a prior leaves all other draws as they were."""
    raw: dict[str, np.ndarray] = {}
    sampled: list[Chains] = []
    for block, rng in zip(model.blocks, block_rngs, strict=True):
        if (compiled := target(block, model.priors)) is not None:
            with progress_bar(f"Sampling {options.chains} chains", progress) as advance:
                sampled.append(sample_nuts(compiled.density, options, rng, advance))
            raw |= compiled.split(sampled[-1].positions)
    diverging = np.any([chains.statistics["diverging"] for chains in sampled], axis=0)
    return Sampled(raw, sampled[0].statistics | {"diverging": diverging})
