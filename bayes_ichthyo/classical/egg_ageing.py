"""From staged eggs to eggs at age."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.errors import InputError


def stage_densities(density: ArrayLike, staged_counts: ArrayLike) -> Floats:
    """Share each tow's density among stages as in its subsample (Bates 1987, eqs. 2.6 and 2.7).

    `staged_counts` has a row per tow and a column per stage.

    Parameters
    ----------
    density
        The density of all stages in each tow.
    staged_counts
        The eggs of each stage in each subsample.

    Returns
    -------
    numpy.ndarray
        Densities by tow and stage.
    """
    totals = _checks.array("density", density, "non-negative")[..., np.newaxis]
    counts = np.atleast_1d(_checks.array("staged_counts", staged_counts, "non-negative"))
    _checks.broadcastable(density=totals, staged_counts=counts)
    staged = counts.sum(axis=-1, keepdims=True)
    if ((staged == 0) & (totals > 0)).any():
        raise InputError("staged_counts is all zero for a tow whose density is not")
    return totals * counts / np.where(staged > 0, staged, 1)


def age_at_temperature(
    reference_age: ArrayLike,
    temperature_c: ArrayLike,
    *,
    reference_temperature_c: float,
    speedup_per_c: float,
) -> Floats:
    """The age at which eggs reach a stage, in the unit of `reference_age`.

    It shrinks by `exp(-speedup_per_c)` a degree: 0.1 for pollock (Bates 1987, eq. 2.1) and 0.123
    for Dover sole (Lo et al. 1993, eq. A2).

    Parameters
    ----------
    reference_age
        The age at the reference temperature.
    temperature_c
        Water temperature.
    reference_temperature_c
        The temperature at which that age was measured.
    speedup_per_c
        The fall of log age for each degree.

    Returns
    -------
    numpy.ndarray
        Ages, in the shape to which the ages and temperatures broadcast.
    """
    ages = _checks.array("reference_age", reference_age, "non-negative")
    temperatures = _checks.array("temperature_c", temperature_c, "finite")
    _checks.broadcastable(reference_age=ages, temperature_c=temperatures)
    reference = _checks.number("reference_temperature_c", reference_temperature_c, "finite")
    speedup = _checks.number("speedup_per_c", speedup_per_c, "non-negative")
    return ages * np.exp(-speedup * (temperatures - reference))


def daily_age_classes(
    density: ArrayLike, mean_age_days: ArrayLike, age_cv: ArrayLike, *, n_days: int
) -> Floats:
    """Spread each stage over the ages 0 to 1 day, 1 to 2 days, and so on (Lo et al. 1993).

    The last axis holds stages going in and `n_days` age classes coming out; older eggs are
    dropped. Age within a stage is normal, cut off at zero. Lo et al. drew ages at random; this
    is the expectation of that draw.

    Parameters
    ----------
    density
        Eggs per area, with stages along the last axis.
    mean_age_days, age_cv
        The mean age in each stage, and the CV of age within it.
    n_days
        The number of age classes.

    Returns
    -------
    numpy.ndarray
        Densities, with age classes along the last axis.
    """
    eggs = np.atleast_1d(_checks.array("density", density, "non-negative"))
    means = _checks.array("mean_age_days", mean_age_days, "positive")
    cvs = _checks.array("age_cv", age_cv, "positive")
    _checks.broadcastable(density=eggs, mean_age_days=means, age_cv=cvs)
    edges = np.arange(_checks.count("n_days", n_days, at_least=1) + 1)
    younger = special.ndtr((edges / means[..., np.newaxis] - 1) / cvs[..., np.newaxis])
    shares = np.diff(younger) / (1 - younger[..., :1])
    return np.sum(eggs[..., np.newaxis] * shares, axis=-2)
