"""A variance for seasonal production that includes the luck of the cruise dates."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._propagation import satterthwaite
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def alternate_cruise_total(
    daily_production: ArrayLike,
    days: ArrayLike,
    se: ArrayLike | None = None,
    *,
    stratum: ArrayLike | None = None,
    unit: str = "eggs",
) -> dict[str, Estimate]:
    """Treat each stratum's odd and even cruises as two surveys (Pennington and Berrien 1984).

    `total` is the sum over strata of the two surveys' mean. Its variance comes from their
    difference, with Satterthwaite's degrees of freedom. `variance_space` is the part that the
    cruises' own `se` explains and `variance_time` the rest, which is flagged when negative.

    The paper does not print its weights. Here both surveys cover the time from the stratum's
    first cruise to its last, and each day goes to the survey's nearest cruise.

    Parameters
    ----------
    daily_production
        Of each cruise and stratum, in eggs a day.
    days
        The middle day of each.
    se
        Their standard errors, if known.
    stratum
        The stratum of each; by default there is one.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    dict of Estimate
        `total`, `variance_space` and `variance_time`.
    """
    daily = _checks.vector("daily_production", daily_production, "non-negative", at_least=2)
    midpoints = _checks.vector("days", days, "finite")
    errors = _checks.standard_errors("se", se, daily.size)
    labels, codes = _checks.groups("stratum", [1] * daily.size if stratum is None else stratum)
    _checks.same_length(daily_production=daily, days=midpoints, se=errors, stratum=codes)

    total, space, variances = 0.0, 0.0, []
    for code, label in enumerate(labels):
        rows = np.flatnonzero(codes == code)
        rows = rows[np.argsort(midpoints[rows])]
        if rows.size < 2 or not np.diff(midpoints[rows]).all():
            raise InputError(
                f"days must hold two or more cruises, all distinct, in stratum {label}"
            )
        weights = _alternate_weights(midpoints[rows])
        eggs = daily[rows] * weights
        total += float(eggs.sum()) / 2
        variances.append(float(eggs[::2].sum() - eggs[1::2].sum()) ** 2 / 4)
        space += float(np.sum((errors[rows] * weights) ** 2)) / 4

    variance, method, squared = sum(variances), "alternate cruises", f"({unit})²"
    flags = ("negative_time_variance",) if variance < space else ()
    freedom = satterthwaite(variances, 1)
    return {
        "total": Estimate(total, math.sqrt(variance), unit, method, freedom, flags),
        "variance_space": Estimate(space, math.nan, squared, method),
        "variance_time": Estimate(variance - space, math.nan, squared, method, flags=flags),
    }


def _alternate_weights(days: Floats) -> Floats:
    weights = np.empty_like(days)
    for start in (0, 1):
        own = days[start::2]
        weights[start::2] = np.diff([days[0], *(own[1:] + own[:-1]) / 2, days[-1]])
    return weights
