"""From staged eggs to daily cohorts, for fish that spawn at one hour of the day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.errors import InputError

_TOLERANCE_DAYS = 1e-6


class Cohorts(NamedTuple):
    """A row for each tow and a column for each day's eggs. `density` is NaN where cut off."""

    density: Floats
    ages_days: Floats


def daily_cohorts(
    density: ArrayLike,
    age_start_days: ArrayLike,
    age_end_days: ArrayLike,
    tow_hour: ArrayLike,
    *,
    spawning_hour: float,
    youngest_hours: float = 4.0,
    oldest_share: float = 0.9,
) -> Cohorts:
    """Age each tow's eggs, taking all to have been spawned at `spawning_hour`.

    This is the ageing of the daily egg production method (Picquelle and Stauffer 1985). A stage
    goes to the cohort nearest to it in age, or is split evenly among those that it spans. Cohorts
    that are still being spawned, or are already hatching, are cut off. So is one that would hold a
    missing stage, or that falls between stages which do not follow on.

    Parameters
    ----------
    density
        A row for each tow and a column for each stage.
    age_start_days, age_end_days
        The limits of the stages. They broadcast to `density`.
    tow_hour
        The time of day of each tow.
    spawning_hour
        The daily peak of spawning, on the same clock.
    youngest_hours
        Cohorts within this time of the first stage's start are cut off.
    oldest_share
        Cohorts beyond this share of the age at the last stage's end are cut off.

    Returns
    -------
    Cohorts
        The densities and the ages, each with a row for each tow and a column for each cohort. The
        density of a cohort that was cut off is NaN.
    """
    eggs = _checks.array("density", density, "non-negative", missing_ok=True)
    if eggs.ndim != 2:
        raise InputError("density needs a row for each tow and a column for each stage")
    start = _checks.array("age_start_days", age_start_days, "non-negative")
    end = _checks.array("age_end_days", age_end_days, "positive")
    hour = _checks.vector("tow_hour", tow_hour, "finite")
    _checks.broadcastable(density=eggs, age_start_days=start, age_end_days=end)
    _checks.same_length(density=eggs, tow_hour=hour)
    start, end = (np.broadcast_to(days, eggs.shape)[..., None] for days in (start, end))
    if (end <= start).any():
        raise InputError("age_end_days must be after age_start_days")
    youngest_days = _checks.number("youngest_hours", youngest_hours, "non-negative") / 24
    oldest = _checks.number("oldest_share", oldest_share, "positive fraction")

    since_days = (hour - _checks.number("spawning_hour", spawning_hour, "finite")) % 24 / 24
    # The first is tonight's, whose earliest eggs are in the water before the peak.
    ages_days = since_days[:, None] + np.arange(-1, np.ceil(end.max()) + 1)
    age = ages_days[:, None]
    outside_days = np.maximum(np.maximum(start - age, age - end), 0)
    is_nearest = outside_days == outside_days.min(axis=2, keepdims=True)
    shares = is_nearest / is_nearest.sum(axis=2, keepdims=True)
    by_cohort = np.where(is_nearest, eggs[..., None] * shares, 0).sum(axis=1)
    is_whole = (
        (ages_days >= start.min(axis=1) + youngest_days)
        & (ages_days <= oldest * end.max(axis=1))
        & (outside_days.min(axis=1) < _TOLERANCE_DAYS)
    )
    return Cohorts(np.where(is_whole, by_cohort, np.nan), ages_days)
