"""From larvae at age back to larvae hatched and eggs spawned."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.classical.mortality import exponential_mortality
from bayes_ichthyo.errors import InputError


def catch_curve(
    larvae: ArrayLike, ages_days: ArrayLike, *, bin_days: float = 4.0, min_age_days: float = 0.0
) -> dict[str, Estimate]:
    """Pool larvae into age classes and fit `exponential_mortality` to them (Morse 1984).

    Pool a whole season: one survey confounds mortality with the rise or fall of hatching. Classes
    start at `min_age_days`; empty ones have no logarithm, and are left out and flagged.

    Parameters
    ----------
    larvae
        The numbers caught.
    ages_days
        Their ages.
    bin_days
        The width of an age class.
    min_age_days
        Younger larvae are left out.

    Returns
    -------
    dict of Estimate
        `mortality_per_day` and `initial_abundance`.
    """
    numbers = _checks.vector("larvae", larvae, "non-negative")
    ages = _checks.vector("ages_days", ages_days, "non-negative")
    _checks.same_length(larvae=numbers, ages_days=ages)
    width = _checks.number("bin_days", bin_days, "positive")
    start = _checks.number("min_age_days", min_age_days, "non-negative")
    used = (ages >= start) & (numbers > 0)
    classes, codes = np.unique((ages[used] - start) // width, return_inverse=True)
    if classes.size < 2:
        raise InputError("larvae must occupy at least two age classes from min_age_days on")
    per_day = np.bincount(codes, numbers[used]) / width
    fit = exponential_mortality(per_day, start + (classes + 0.5) * width, unit="larvae per day")
    gaps = ("empty_age_classes",) if np.ptp(classes) >= classes.size else ()
    return {
        name: replace(part, method="catch curve", flags=part.flags + gaps)
        for name, part in fit.items()
    }


def larvae_at_hatching(
    larvae: ArrayLike,
    ages_days: ArrayLike,
    mortality_per_day: float,
    *,
    days_since_previous_survey: ArrayLike | None = None,
) -> Floats:
    """The hatchlings that each tow's larvae stand for (Morse 1982, 1984).

    `larvae` has a row per tow and a column per length class, and the result a value per tow.
    Larvae at least as old as `days_since_previous_survey` (one number, or one per tow) were
    already there to be counted by that survey, and are dropped.

    Parameters
    ----------
    larvae
        Larvae per area, by tow and length class.
    ages_days
        Their ages.
    mortality_per_day
        The instantaneous rate.
    days_since_previous_survey
        By default no larva is dropped.

    Returns
    -------
    numpy.ndarray
        The hatchlings of each tow, in the unit of `larvae`.
    """
    numbers = np.atleast_1d(_checks.array("larvae", larvae, "non-negative"))
    ages = _checks.array("ages_days", ages_days, "non-negative")
    rate = _checks.number("mortality_per_day", mortality_per_day, "non-negative")
    oldest = np.array([math.inf])
    if days_since_previous_survey is not None:
        gap = _checks.array("days_since_previous_survey", days_since_previous_survey, "positive")
        oldest = gap[..., np.newaxis]
    _checks.broadcastable(larvae=numbers, ages_days=ages, days_since_previous_survey=oldest)
    return np.sum(numbers * np.exp(rate * ages) * (ages < oldest), axis=-1)


def egg_survival(*, fraction_dying_per_day: float, incubation_days: float) -> float:
    """The fraction of eggs that hatch; divide hatchlings by it (Morse 1984).

    The daily loss is a fraction, 1 − exp(−Z), and not the instantaneous rate Z.

    Parameters
    ----------
    fraction_dying_per_day
        From 0 to 1.
    incubation_days
        The time from spawning to hatching.

    Returns
    -------
    float
        The fraction that hatch.
    """
    loss = _checks.number("fraction_dying_per_day", fraction_dying_per_day, "fraction")
    return (1 - loss) ** _checks.number("incubation_days", incubation_days, "non-negative")
