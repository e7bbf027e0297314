"""A quick fit says that it is one, and checks itself."""

from collections.abc import Iterator

import numpy as np

from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.posterior.mixing import mixing
from bayes_ichthyo.posterior.value import Posterior

_LARGEST_RHAT, _LEAST_ESS, _LARGEST_DIVERGENT_SHARE = 1.1, 50, 0.02
# How far chance may have moved the median and the interval's ends, as factors.
_MOST_ERROR = {"median": 1.1, "interval's ends": 1.2}
_Z_90 = 1.645
_REMEDY = "Fit again without quick."


def quick_warnings(posterior: Posterior) -> Iterator[FitWarning]:
    yield FitWarning(
        "quick_fit",
        "This is a quick fit: an approximation from short chains, for exploring.",
        "Fit again without quick before you report any figure.",
    )
    if fault := _fault(posterior):
        yield FitWarning("quick_fit_unreliable", f"Its own check failed: {fault}.", _REMEDY)


def _fault(posterior: Posterior) -> str:
    name, found = posterior.main_result, posterior.diagnostics
    if found.divergences > _LARGEST_DIVERGENT_SHARE * found.draws:
        return f"{found.divergences} of {found.draws:,} draws diverged"
    draws = np.atleast_2d(posterior.draws(f"{name}_by_year" if posterior.is_series else name))
    n_chains = posterior.dataset.sizes["chain"]
    rhat, ess = mixing(draws.reshape(len(draws), n_chains, -1))
    if np.ptp(draws) and not rhat.max() <= _LARGEST_RHAT:
        return f"the chains disagree on {name} (R-hat {rhat.max():.2f})"
    if not ess.min() >= _LEAST_ESS:
        return f"its draws of {name} are worth only {ess.min():.0f} independent ones"
    tail = (1 - posterior.interval()) / 2
    for (part, most), shares in zip(_MOST_ERROR.items(), ([0.5], [tail, 1 - tail]), strict=True):
        if (error := max(_error(draws[-1], ess[-1], share) for share in shares)) > most:
            return f"chance alone may have moved the {part} of {name} by {error - 1:.0%}"
    return ""


def _error(draws: np.ndarray, ess: float, share: float) -> float:
    """The factor within which a quantile lies nine times in ten."""
    spread = _Z_90 * np.sqrt(share * (1 - share) / ess)
    lower, upper = np.quantile(draws, np.clip([share - spread, share + spread], 0, 1))
    return float(np.sqrt(upper / lower)) if lower > 0 else np.inf
