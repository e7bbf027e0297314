"""Say early that a chain is getting nowhere, and why."""

from collections.abc import Mapping

import numpy as np

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.common.progress import warn_of_stuck
from bayes_ichthyo.sampling.compiled.chain import Chain

_RECENT_DRAWS = 50
# A healthy draw takes 15 to 250 gradients, and nutpie gives up at 1,023.
_MOST_GRADIENTS_PER_DRAW = 600
_LARGEST_DIVERGENT_SHARE = 0.5
_NAMED = 2
# A sound chain of a large model may crawl for this long, on its way to the posterior.
_OPENING_DRAWS = 30


def warn_if_stuck(chain: Chain, layout: Mapping[str, np.ndarray], is_overdue: bool) -> bool:
    """Its opening draws are judged only if it `is_overdue`, and has got no further."""
    positions = chain.latest_positions(_RECENT_DRAWS)
    if len(positions) < 3:
        return False
    n_draws = len(chain.statistics(slice(None))["n_steps"])
    is_opening = n_draws < _OPENING_DRAWS + 3
    if is_opening and not is_overdue:
        return False
    first = 0 if is_opening else max(_OPENING_DRAWS, n_draws - _RECENT_DRAWS)
    recent = chain.statistics(slice(first, None))
    slowest = listed(_slowest(positions, layout))
    if (gradients := recent["n_steps"].mean()) > _MOST_GRADIENTS_PER_DRAW:
        symptom = (
            f"a draw takes {gradients:,.0f} steps, where about 30 is usual, and {slowest} hardly "
            "move. Most likely the data cannot tell these from the other quantities, or the model "
            "does not suit the catches"
        )
    elif (share := recent["diverging"].mean()) > _LARGEST_DIVERGENT_SHARE:
        symptom = (
            f"{share:.0%} of its latest draws diverged, and {slowest} hardly move. Most likely a "
            "prior or a fixed value contradicts the catches"
        )
    else:
        return False
    warn_of_stuck(symptom + ". It has only begun, and may yet recover" * is_opening)
    return True


def _slowest(positions: np.ndarray, layout: Mapping[str, np.ndarray]) -> list[str]:
    """The variables whose steps are shortest, beside the ground that they have covered."""
    pace = (np.diff(positions, axis=0) ** 2).mean(axis=0) / (positions.var(axis=0) + 1e-300)
    by_name = {name: np.median(pace[rows]) for name, rows in layout.items() if rows.size}
    names = sorted(by_name, key=lambda name: by_name[name])[:_NAMED]
    return [name.removesuffix("_raw").removeprefix("typical_") for name in names]
