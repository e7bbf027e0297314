"""From the eggs that are in each stage to those that are recorded in it."""

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context


def log_as_recorded(ctx: Context, shares: np.ndarray, log_true: Array) -> Array:
    """`shares` is (true stage, recorded stage), and `log_true` (stage, occasion).

    A stage is mistaken for few others, so each recorded stage adds up only its own sources.
    """
    recorded = np.arange(len(shares))
    sources = np.argsort(-shares, axis=0, kind="stable")[: (shares > 0).sum(axis=0).max()]
    # Far from the season's peak the plain densities would underflow.
    level = log_true.mean(axis=0)
    true = ctx.xp.exp(log_true - level)
    terms = [
        ctx.data(f"staging_share_{rank}", shares[source, recorded])[:, None]
        * true[ctx.index(f"staging_source_{rank}", source)]
        for rank, source in enumerate(sources)
    ]
    return level + ctx.xp.log(sum(terms[1:], terms[0]))
