"""A posterior under other priors or assumptions, where no data bear on those."""

import numpy as np

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.draws import Sampled
from bayes_ichthyo.sampling.sample import with_results

# These keys of `[model]` change how production is added up, and not the fit to the tows.
_OF_TOTALS = {"unsampled", "spawning_days", "season_ends", "rare_patch_sd"}


def with_same_draws(posterior: Posterior, setup: Setup) -> Posterior | None:
    """`setup` has the same tables. None if the sampler would see any change, and must run again."""
    before, after = (
        each.model.options.model_dump(exclude=_OF_TOTALS) for each in (posterior, setup)
    )
    if posterior.extension is not None or before != after:
        return None
    (old, names), (new, _) = _sampled(posterior.model), _sampled(setup.model)
    if old.keys() != new.keys() or not all(np.array_equal(old[k], new[k], True) for k in old):
        return None
    statistics = {str(name): values.values for name, values in posterior.sample_stats.items()}
    sampled = Sampled({name: posterior.draws(name) for name in names}, statistics)
    return Posterior(setup, *with_results(setup.model, sampled, setup.spec.sampler))


def _sampled(model: Model) -> tuple[dict[str, np.ndarray], list[str]]:
    """Of the blocks that have observations: the data and priors, and the variables' names."""
    inputs: dict[str, np.ndarray] = {}
    names: list[str] = []
    for block in model.blocks:
        block.run(ctx := NumpyContext(model.priors, for_sampler=True))
        for observation in ctx.observations.values():
            observation.parameters()
        if ctx.observations:
            inputs |= ctx.inputs
            names += ctx.drawn
    return inputs, names
