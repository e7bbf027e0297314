"""Did the sampler converge? Judged on every variable, not only on the results."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayes_ichthyo.posterior.mixing import mixing

LARGEST_RHAT, LEAST_ESS, LARGEST_DIVERGENT_SHARE = 1.01, 400, 0.001

# By variable, the largest R-hat and the least effective sample size of its elements.
type Mixing = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Diagnostics:
    """Whether the sampler converged, judged on every variable (Vehtari et al. 2021).

    Attributes
    ----------
    ok
        Whether R-hat is at most 1.01, the effective sample size at least 400, and under 0.1% of
        draws divergent.
    max_rhat
        The largest R-hat.
    min_ess
        The least of the bulk and tail effective sample sizes.
    divergences
        The number of draws that diverged, over all chains.
    draws
        The number of draws, over all chains.
    worst_variable
        The one that mixed worst.
    """

    ok: bool
    max_rhat: float
    min_ess: float
    divergences: int
    draws: int
    worst_variable: str

    @property
    def shortfall(self) -> float:
        """About how many times as long the chains must be to mix. R-hat − 1 falls as they grow."""
        return max((self.max_rhat - 1) / (LARGEST_RHAT - 1), LEAST_ESS / max(self.min_ess, 1))

    def __str__(self) -> str:
        return (
            f"Sampling {'passed' if self.ok else 'FAILED'}: R-hat at most {self.max_rhat:.3f}, "
            f"effective sample size at least {self.min_ess:.0f}, "
            f"{self.divergences} of {self.draws:,} draws divergent"
        )


def is_too_divergent(diverging: np.ndarray) -> bool:
    return bool(diverging.sum() >= LARGEST_DIVERGENT_SHARE * diverging.size)


def diagnose(
    posterior: xr.Dataset, sample_stats: xr.Dataset, cores: int | None = None
) -> Diagnostics:
    return judged(mixing_by_variable(posterior, cores), sample_stats)


def mixing_by_variable(posterior: xr.Dataset, cores: int | None = None) -> Mixing:
    names, traces = [], []
    for name, variable in posterior.items():
        for trace in np.moveaxis(variable.values.reshape(*variable.shape[:2], -1), -1, 0):
            # A fixed quantity has nothing to converge to; rounding is all that moves it.
            if not np.ptp(trace) <= 1e-9 * np.abs(trace).max():
                names.append(str(name))
                traces.append(trace)
    if not traces:
        return {}
    stacked, owner = np.array(traces), np.array(names)
    if stacked.shape[1] == 1:
        stacked = stacked[..., : stacked.shape[2] // 2 * 2].reshape(len(traces), 2, -1)
    rhat, ess = mixing(stacked, cores)
    rhat, ess = np.nan_to_num(rhat, nan=np.inf, posinf=np.inf), np.nan_to_num(ess)
    return {
        name: (float(rhat[owner == name].max()), float(ess[owner == name].min()))
        for name in dict.fromkeys(names)
    }


def judged(found: Mixing, sample_stats: xr.Dataset) -> Diagnostics:
    diverging = sample_stats.diverging.values
    n_draws, divergences = diverging.size, int(diverging.sum())
    if not found:
        return Diagnostics(divergences == 0, 1.0, float(n_draws), divergences, n_draws, "")
    rhat, ess = np.array(list(found.values())).T
    mixed = rhat.max() <= LARGEST_RHAT
    ok = mixed and ess.min() >= LEAST_ESS and not is_too_divergent(diverging)
    worst = list(found)[ess.argmin() if mixed else rhat.argmax()]
    return Diagnostics(bool(ok), float(rhat.max()), float(ess.min()), divergences, n_draws, worst)
