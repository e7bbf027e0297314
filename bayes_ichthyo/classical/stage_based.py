"""Daily egg production from stages, at a mortality that is stated and not fitted."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical.arithmetic_mean import sample_mean
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def stage_based_production(
    density: ArrayLike,
    ages_days: ArrayLike,
    hatching_days: ArrayLike,
    *,
    mortality_per_day: float,
    weights: ArrayLike | None = None,
) -> Estimate:
    """The mean over tows of Σ density × exp(Z × age) / age at hatching (McGarvey et al. 2018).

    `density` has a row for each tow and a column for each stage, whose mean ages are `ages_days`.
    The estimate takes spawning as even over the day, or the tows as spread round the clock. Its
    SE leaves out the error of the mortality.

    Parameters
    ----------
    density
        Eggs per m², by tow and stage.
    ages_days
        The mean age of each stage.
    hatching_days
        The age at hatching.
    mortality_per_day
        The rate that is assumed.
    weights
        The areas that the tows stand for.

    Returns
    -------
    Estimate
        Eggs spawned per m² per day.
    """
    eggs = _checks.array("density", density, "non-negative")
    if eggs.ndim != 2:
        raise InputError("density needs a row for each tow and a column for each stage")
    ages = _checks.array("ages_days", ages_days, "non-negative")
    hatching = _checks.array("hatching_days", hatching_days, "positive")
    _checks.broadcastable(density=eggs, ages_days=ages, hatching_days=hatching[..., None])
    rate = _checks.number("mortality_per_day", mortality_per_day, "non-negative")
    mean = sample_mean((eggs * np.exp(rate * ages)).sum(axis=1) / hatching, weights)
    method = f"stage-based, at a mortality of {rate:.3g} a day"
    return replace(mean, unit="eggs per m² per day", method=method)
