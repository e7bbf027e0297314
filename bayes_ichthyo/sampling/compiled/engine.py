"""The compiled engine: each block's density, sampled alone."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

import numpy as np

from bayes_ichthyo.common.progress import progress_bar
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.sampling.checkpoint import Checkpoint
from bayes_ichthyo.sampling.compiled.chains import Chains
from bayes_ichthyo.sampling.compiled.target import target
from bayes_ichthyo.sampling.draws import Sampled, Sampler
from bayes_ichthyo.sampling.options import SamplerOptions
from bayes_ichthyo.sampling.start import Start


@contextmanager
def compiled_sampler(
    model: Model,
    options: SamplerOptions,
    block_rngs: list[np.random.Generator],
    progress: bool,
    start: Start | None,
    checkpoint: Checkpoint | None,
) -> Iterator[Sampler]:
    """Blocks share no parameter. One that no observation informs is left to be drawn straight
    from its prior, and changing such a prior leaves all other draws as they were."""
    with ExitStack() as stack:
        blocks = []
        for block, rng in zip(model.blocks, block_rngs, strict=True):
            earlier = None if start is None else partial(start.raw, model, block)
            if (compiled := target(block, model.priors, earlier)) is not None:
                chains = Chains(compiled, options, rng, checkpoint)
                blocks.append(stack.enter_context(closing(chains)))

        def sample(draws: int, thin: int) -> Sampled:
            sampled = []
            for chains in blocks:
                with progress_bar(f"Sampling {options.chains} chains", progress) as advance:
                    sampled.append(chains.sample(draws, thin, advance))
            raw = {name: values for block in sampled for name, values in block.raw.items()}
            diverging = np.any([block.statistics["diverging"] for block in sampled], axis=0)
            return Sampled(raw, sampled[0].statistics | {"diverging": diverging})

        yield sample
