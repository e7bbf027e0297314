"""Larvae that a net misses: the small pass through it, and the large see it coming."""

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._propagation import Quantity, as_estimate, product
from bayes_ichthyo.classical._regression import LinearFit
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def mesh_retention(
    length_mm: ArrayLike, *, trial_length_mm: ArrayLike, trial_retention: ArrayLike
) -> Floats:
    """The fraction of larvae that the mesh keeps; divide catches by it (Morse 1984).

    A line is fitted to a trial's ratios of coarse-mesh to fine-mesh catch, and capped at one.

    Parameters
    ----------
    length_mm
        The lengths at which retention is wanted.
    trial_length_mm, trial_retention
        The trial's lengths, and its ratio of catches at each.

    Returns
    -------
    numpy.ndarray
        The fraction kept at each length.
    """
    lengths = _checks.array("length_mm", length_mm, "positive")
    trial_lengths = _checks.vector("trial_length_mm", trial_length_mm, "positive", at_least=2)
    ratios = _checks.vector("trial_retention", trial_retention, "non-negative")
    _checks.same_length(trial_length_mm=trial_lengths, trial_retention=ratios)
    intercept, slope = LinearFit(ratios, [trial_lengths], "trial_length_mm").coefficients
    if slope <= 0:
        raise InputError("trial_retention must rise with length")
    retention = intercept + slope * lengths
    if (retention <= 0).any():
        raise InputError(
            f"length_mm holds {lengths.min():g}, but the fitted retention is zero at "
            f"{-intercept / slope:.2f} mm: leave out larvae that small"
        )
    return np.minimum(retention, 1.0)


def night_day_ratio(night: Quantity, day: Quantity) -> Estimate:
    """The ratio of two independent mean catches of one length class (Morse 1984).

    Ratios that rise above one with length mean that larvae dodge the net by day.

    Parameters
    ----------
    night, day
        The mean catches, as estimates or as numbers without error.

    Returns
    -------
    Estimate
        Night over day.
    """
    powers = {
        "night": (as_estimate("night", night, "non-negative"), 1),
        "day": (as_estimate("day", day, "positive"), -1),
    }
    return product(powers, "ratio", "night-to-day ratio")
