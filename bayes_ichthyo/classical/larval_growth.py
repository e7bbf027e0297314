"""From the preserved length of a larva to its age."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.errors import InputError

# Thornton and Lessem's curve only approaches 1, so they fix its height at the optimum.
_MULTIPLIER_AT_OPTIMUM = 0.98


def live_length_mm(preserved_mm: ArrayLike, *, coefficient: float, exponent: float) -> Floats:
    """Undo shrinkage in the net and in formalin: coefficient × length^exponent (Morse 1984).

    The coefficient is for millimetres. Morse's 1.78369 for haddock is for tenths, and becomes
    1.38392 with his exponent of 0.88979. Past the length where shrinkage ends, none is applied.

    Parameters
    ----------
    preserved_mm
        Lengths as measured.
    coefficient, exponent
        Of the power curve.

    Returns
    -------
    numpy.ndarray
        Live lengths.
    """
    preserved = _checks.array("preserved_mm", preserved_mm, "positive")
    coefficient = _checks.number("coefficient", coefficient, "positive")
    exponent = _checks.number("exponent", exponent, "positive")
    return np.maximum(preserved, coefficient * preserved**exponent)


def linear_growth_age_days(
    length_mm: ArrayLike, *, hatching_length_mm: float, growth_mm_per_day: float
) -> Floats:
    """Age under steady growth (Morse 1982, eq. 3). Larvae below hatching length are aged 0.

    Parameters
    ----------
    length_mm
        Live lengths.
    hatching_length_mm
        Live length at hatching.
    growth_mm_per_day
        The rate of growth.

    Returns
    -------
    numpy.ndarray
        Days since hatching.
    """
    lengths = _checks.array("length_mm", length_mm, "positive")
    hatching = _checks.number("hatching_length_mm", hatching_length_mm, "positive")
    growth = _checks.number("growth_mm_per_day", growth_mm_per_day, "positive")
    return np.maximum(lengths - hatching, 0) / growth


def thermal_growth_age_days(
    length_mm: ArrayLike,
    temperature_c: ArrayLike,
    *,
    hatching_length_mm: float,
    optimum_growth_per_day: float,
    optimum_temperature_c: float,
    cold_temperature_c: float,
    cold_multiplier: float,
) -> Floats:
    """Age under exponential growth that slows in the cold (Morse 1984).

    The rate is the optimum times the logistic multiplier of Thornton and Lessem (1978), which is
    `cold_multiplier` at `cold_temperature_c` and 0.98 at the optimum. It does not fall again in
    warmer water. Larvae below hatching length are aged 0.

    Parameters
    ----------
    length_mm
        Live lengths.
    temperature_c
        Water temperature.
    hatching_length_mm
        Live length at hatching.
    optimum_growth_per_day, optimum_temperature_c
        The fastest rise of log length, and the temperature at which it is reached.
    cold_temperature_c, cold_multiplier
        A cold temperature, and the share of the optimum rate there.

    Returns
    -------
    numpy.ndarray
        Days since hatching.
    """
    lengths = _checks.array("length_mm", length_mm, "positive")
    temperatures = _checks.array("temperature_c", temperature_c, "finite")
    _checks.broadcastable(length_mm=lengths, temperature_c=temperatures)
    hatching = _checks.number("hatching_length_mm", hatching_length_mm, "positive")
    growth = _checks.number("optimum_growth_per_day", optimum_growth_per_day, "positive")
    optimum = _checks.number("optimum_temperature_c", optimum_temperature_c, "finite")
    cold = _checks.number("cold_temperature_c", cold_temperature_c, "finite")
    if cold >= optimum:
        raise InputError("cold_temperature_c must be below optimum_temperature_c")
    if _checks.number("cold_multiplier", cold_multiplier, "positive") >= _MULTIPLIER_AT_OPTIMUM:
        raise InputError(f"cold_multiplier must be below {_MULTIPLIER_AT_OPTIMUM}")

    cold_logit, optimum_logit = special.logit([cold_multiplier, _MULTIPLIER_AT_OPTIMUM])
    steepness = (optimum_logit - cold_logit) / (optimum - cold)
    multiplier = special.expit(cold_logit + steepness * (temperatures - cold))
    return np.maximum(np.log(lengths) - math.log(hatching), 0) / (growth * multiplier)
