"""From daily production on a few cruises to the season's total."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def days_represented(days: ArrayLike, *, ends: Literal["mirror", "stop"] = "mirror") -> Floats:
    """The days each cruise of one stratum stands for: half the gap to each neighbour's midpoint.

    With "mirror", the first and last cruises reach as far outwards as inwards (Berrien, Naplin
    and Pennington 1981). With "stop", the season ends at their midpoints (Berrien 1983), which
    gives the weights of the trapezoidal rule. The result is in the order of `days`.

    Parameters
    ----------
    days
        The middle day of each cruise.
    ends
        "mirror" or "stop".

    Returns
    -------
    numpy.ndarray
        The days that each cruise stands for.
    """
    _checks.choice("ends", ends, "mirror", "stop")
    midpoints = _checks.vector("days", days, "finite", at_least=2)
    order = np.argsort(midpoints)
    gaps = np.diff(midpoints[order])
    if not gaps.all():
        raise InputError(f"days repeats {midpoints[order][gaps.argmin()]:g}: pool those cruises")
    before, after = (gaps[0], gaps[-1]) if ends == "mirror" else (0.0, 0.0)
    durations = np.empty_like(midpoints)
    durations[order] = (np.append(before, gaps) + np.append(gaps, after)) / 2
    return durations


def cruise_durations(first_days: ArrayLike, last_days: ArrayLike) -> Floats:
    """Each cruise's own length plus half the idle time on each side (Sette and Ahlstrom 1948).

    The first and last cruises count their one inner half twice, as in Bates (1987).

    Parameters
    ----------
    first_days, last_days
        The first and last day of each cruise.

    Returns
    -------
    numpy.ndarray
        The days that each cruise stands for.
    """
    first = _checks.vector("first_days", first_days, "finite", at_least=2)
    last = _checks.vector("last_days", last_days, "finite")
    _checks.same_length(first_days=first, last_days=last)
    if (last < first).any():
        raise InputError("last_days has a cruise that ends before it begins")
    order = np.lexsort((last, first))
    idle = first[order][1:] - last[order][:-1]
    if (idle < 0).any():
        raise InputError("first_days has a cruise that begins before the previous one ends")
    durations = last - first
    durations[order] += (np.append(idle[0], idle) + np.append(idle, idle[-1])) / 2
    return durations


def seasonal_total(
    daily_production: ArrayLike,
    duration_days: ArrayLike,
    se: ArrayLike | None = None,
    *,
    unit: str = "eggs",
) -> Estimate:
    """The sum of daily production times the days it stands for (Sette and Ahlstrom 1948).

    Rows may come from any number of strata. The SE treats them as independent and ignores the
    timing of cruises (Bates 1987, eq. 6.4); `alternate_cruise_total` does not ignore it.

    Parameters
    ----------
    daily_production
        Of each cruise and stratum, in eggs a day.
    duration_days
        The days that each stands for, as from `days_represented`.
    se
        Their standard errors, if known.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    Estimate
        The season's total.

    Examples
    --------
    >>> from bayes_ichthyo import classical
    >>> total = classical.seasonal_total([2.0, 5.0], [30, 20], se=[1.0, 2.0])
    >>> total.estimate, total.se
    (160.0, 50.0)
    """
    daily = _checks.vector("daily_production", daily_production, "non-negative")
    durations = _checks.vector("duration_days", duration_days, "non-negative")
    errors = _checks.standard_errors("se", se, daily.size)
    _checks.same_length(daily_production=daily, duration_days=durations, se=errors)
    total_se = math.hypot(*(errors * durations))
    return Estimate(float(daily @ durations), total_se, unit, "days represented")


def trapezoid_total(
    daily_production: ArrayLike, days: ArrayLike, se: ArrayLike | None = None, *, unit: str = "eggs"
) -> Estimate:
    """The area under straight lines between one stratum's cruises (Bates 1987, eq. 6.1).

    Nothing is added before the first cruise or after the last: to close the curve, add a day
    with zero production and zero SE at each end.

    Parameters
    ----------
    daily_production
        Of each cruise, in eggs a day.
    days
        The middle day of each.
    se
        Their standard errors, if known.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    Estimate
        The total from the first cruise to the last.
    """
    daily = _checks.vector("daily_production", daily_production, "non-negative")
    weights = days_represented(days, ends="stop")
    _checks.same_length(daily_production=daily, days=weights)
    return replace(seasonal_total(daily, weights, se, unit=unit), method="trapezoids")
