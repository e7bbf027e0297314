"""The classical estimators of egg and larva surveys, in NumPy and SciPy alone."""

from bayes_ichthyo.classical.delta import delta_log_moments, delta_mean, delta_mean_from_summary
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.classical.mortality import exponential_mortality
from bayes_ichthyo.classical.season import (
    cruise_durations,
    days_represented,
    seasonal_total,
    trapezoid_total,
)

__all__ = [
    "Estimate",
    "cruise_durations",
    "days_represented",
    "delta_log_moments",
    "delta_mean",
    "delta_mean_from_summary",
    "exponential_mortality",
    "seasonal_total",
    "trapezoid_total",
]
