"""Constant mortality from the decline of abundance with age."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def exponential_mortality(
    abundance: ArrayLike, ages_days: ArrayLike, se: ArrayLike | None = None, *, unit: str = "eggs"
) -> dict[str, Estimate]:
    """Regress log abundance on age: `mortality_per_day`, and `initial_abundance` at age zero.

    This is the stage regression of Berrien (1981), the larval catch curve of Morse (1984) and,
    for two stages, the ratio of Berrien (1983). `abundance` is per day of age: divide each
    stage's by its duration. Standard errors come from the scatter about the line or, if `se` is
    given, from those independent sampling errors; two stages have no scatter.

    Parameters
    ----------
    abundance
        Of each stage or age class, per day of age.
    ages_days
        The middle age of each.
    se
        Their standard errors, if known.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    dict of Estimate
        `mortality_per_day` and `initial_abundance`.
    """
    numbers = _checks.vector("abundance", abundance, "positive", at_least=2)
    ages = _checks.vector("ages_days", ages_days, "non-negative")
    errors = _checks.standard_errors("se", se, numbers.size)
    _checks.same_length(abundance=numbers, ages_days=ages, se=errors)
    if ages.min() == ages.max():
        raise InputError("ages_days must hold at least two different ages")

    logs, centred = np.log(numbers), ages - ages.mean()
    slope_weights = centred / (centred @ centred)
    intercept_weights = 1 / ages.size - ages.mean() * slope_weights
    slope, intercept = float(slope_weights @ logs), float(intercept_weights @ logs)

    freedom, log_errors = math.inf, errors / numbers
    if se is None and ages.size > 2:
        freedom = ages.size - 2
        log_errors[:] = math.hypot(*(logs - intercept - slope * ages)) / math.sqrt(freedom)

    method = "two-stage ratio" if ages.size == 2 else "regression of log abundance on age"
    flags = mortality_flags(-slope)
    initial = math.exp(intercept)
    slope_se = math.hypot(*(slope_weights * log_errors))
    initial_se = initial * math.hypot(*(intercept_weights * log_errors))
    return {
        "mortality_per_day": Estimate(-slope, slope_se, "per day", method, freedom, flags),
        "initial_abundance": Estimate(initial, initial_se, unit, method, freedom, flags),
    }


def mortality_flags(rate: float) -> tuple[str, ...]:
    """A cohort cannot grow: a negative rate means the ages were not sampled alike."""
    return ("negative_mortality",) if rate < 0 else ()
