"""The spawning season from the fall of the adults' gonadosomatic index."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError

# The SD of a logistic distribution, over its scale.
SD_PER_SCALE = float(np.pi / np.sqrt(3))
LEAST_SAMPLES = 6
_METHOD = "a logistic fall of the gonad index, by least squares"


def gonad_season(
    day: ArrayLike, index: ArrayLike, n_fish: ArrayLike | None = None
) -> dict[str, Estimate]:
    """One year's season, from index = before / (1 + exp((day − midpoint) / scale)).

    This is the curve of Fisheries and Oceans Canada for the mackerel of the Gulf of St. Lawrence.
    The share of the season's eggs that is spawned on a day is the curve's fall on that day.

    Parameters
    ----------
    day
        The day of the year of each sample, such as a landing or a haul.
    index
        The sample's mean gonad weight, as a percentage of body weight.
    n_fish
        The fish in each sample, by which it is weighted. The SEs take the samples as independent,
        and not the fish.

    Returns
    -------
    dict of Estimate
        `peak_day` (the midpoint), `scale_days`, `season_sd_days` and `index_before`.
    """
    from scipy.optimize import least_squares

    day = _checks.vector("day", day, "finite", at_least=LEAST_SAMPLES)
    index = _checks.vector("index", index, "non-negative")
    n_fish = np.ones(len(day)) if n_fish is None else _checks.vector("n_fish", n_fish, "positive")
    _checks.same_length(day=day, index=index, n_fish=n_fish)
    weight = np.sqrt(n_fish)

    def residuals(parameters: Floats) -> Floats:
        before, midpoint, log_scale = parameters
        return weight * (index - before * expit((midpoint - day) * np.exp(-log_scale)))

    high = np.quantile(index, 0.9)
    starts = [
        [high, middle, np.log(np.ptp(day) / 10 + 1)] for middle in np.quantile(day, [0.1, 0.5])
    ]
    bounds = [0, -np.inf, -2], [np.inf, np.inf, 8]
    fit = min((least_squares(residuals, x, bounds=bounds) for x in starts), key=lambda f: f.cost)
    before, midpoint, log_scale = fit.x
    if not (day.min() < midpoint < day.max()) or np.linalg.matrix_rank(fit.jac) < len(fit.x):
        raise InputError("the index does not fall through half its height within these dates")
    # The sandwich, since the weights are not the samples' true precisions.
    scores = np.linalg.pinv(fit.jac) * fit.fun
    se = np.sqrt((scores**2).sum(axis=1) * len(day) / (len(day) - len(fit.x)))
    scale = float(np.exp(log_scale))
    scale_days = Estimate(scale, scale * float(se[2]), "days", _METHOD)
    return {
        "peak_day": Estimate(float(midpoint), float(se[1]), "day of year", _METHOD),
        "scale_days": scale_days,
        "season_sd_days": scale_days.scaled(SD_PER_SCALE, "days"),
        "index_before": Estimate(float(before), float(se[0]), "%", _METHOD),
    }
