"""Other forms of mortality, and the integrals over a stage's ages that they need."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.stage_ages import StageAges

_LEAST_FALL = 1e-4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True)
class ParetoHazard:
    """Survival to age x is (1 + x)^−β (Lo et al. 1993, eq. 2)."""

    xp: Ops
    ages: StageAges
    exponent: Array

    def at(self, age_days: Array) -> Array:
        return self.exponent * self.xp.log1p(age_days)

    @property
    def rate_per_day(self) -> Array:
        """The mean over each stage."""
        ages = self.ages
        return (self.at(ages.end_days) - self.at(ages.start_days)) / ages.duration_days


def temperature_anomalies(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Each year's mean less that of all samples, and each sample's less its year's mean."""
    survey = design.survey
    temperature_c = survey.get("temperature_c", survey.day * np.nan).values
    if len(lacking := survey.label.values[np.isnan(temperature_c)]):
        raise InputError(
            f"{survey.attrs['source']}: mortality_per_c needs temperature_c, which is missing for "
            f"tow {listed(lacking)}; fill = {{ temperature_c = ... }} states a fallback"
        )
    year = design.visits.year_index.to_numpy()[design.sample_visit]
    year_mean_c = np.bincount(year, temperature_c) / np.bincount(year)
    return year_mean_c - temperature_c.mean(), temperature_c - year_mean_c[year]


def log_days_alive(xp: Ops, rate_per_day: Array, ages: StageAges) -> Array:
    """The days that an egg which enters a stage can expect to spend in it."""
    fall = rate_per_day * ages.duration_days
    # The closed form is 0 / 0 without mortality.
    safe = xp.maximum(fall, _LEAST_FALL)
    mean = xp.where(fall < _LEAST_FALL, 1 - fall * (1 / 2 - fall / 6), (1 - xp.exp(-safe)) / safe)
    return xp.log(mean * ages.duration_days)


def log_quadrature(xp: Ops, log_at_age: Callable[[Array], Array], ages: StageAges) -> Array:
    """Gauss-Legendre in log(1 + age), on which Pareto survival is a plain exponential."""
    low, high = xp.log1p(ages.start_days), xp.log1p(ages.end_days)
    middle, half_width = (low + high) / 2, (high - low) / 2
    positions = [middle + half_width * float(node) for node in _NODES]
    terms = [log_at_age(xp.exp(position) - 1) + position for position in positions]
    central = terms[len(terms) // 2]
    total = sum(float(w) * xp.exp(term - central) for w, term in zip(_WEIGHTS, terms, strict=True))
    return central + xp.log(total * half_width)
