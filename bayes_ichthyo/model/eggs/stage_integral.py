"""The share of a season's eggs that are alive, on a given day, between two ages.

That is the integral over age x of rate(day − x) · survival(x): Bates (1987), eq. 5.11.
Everything is in logs, because cruises fall many SDs from the peak.
"""

from functools import reduce

import numpy as np

from bayes_ichthyo.model.core.context import Array, Ops
from bayes_ichthyo.model.eggs.mortality import Survival
from bayes_ichthyo.model.eggs.season import Curve

_ROOT_2 = float(np.sqrt(2))
_LEAST_FALL = 1e-4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def log_stage_integral(curve: Curve, survival: Survival, day: Array) -> Array:
    """(stage, occasion). With exponential mortality it is exact for Gaussians and for a constant
    season; all else is by quadrature."""
    xp = curve.xp
    if survival.pareto_exponent is None and curve.shape == "constant":
        return _log_steady_integral(xp, survival) + curve.log_rate(day)
    if survival.pareto_exponent is None and (gaussians := curve.gaussians()):
        terms = [
            log_weight + _log_gaussian_integral(xp, day - peak_day, curve.sd_days, survival)
            for log_weight, peak_day in gaussians
        ]
        return reduce(xp.logaddexp, terms)
    return _log_quadrature(curve, survival, day)


def _log_steady_integral(xp: Ops, survival: Survival) -> Array:
    ages = survival.ages
    fall = survival.rate_per_day * ages.duration_days
    # The closed form is 0 / 0 without mortality.
    safe = xp.maximum(fall, _LEAST_FALL)
    mean = xp.where(fall < _LEAST_FALL, 1 - fall * (1 / 2 - fall / 6), (1 - xp.exp(-safe)) / safe)
    return xp.log(mean * ages.duration_days) - survival.hazard(ages.start_days)


def _log_gaussian_integral(xp: Ops, lag_days: Array, sd_days: Array, survival: Survival) -> Array:
    ages, rate = survival.ages, survival.rate_per_day
    centre = lag_days - rate * sd_days**2
    log_scale = -survival.hazard_at_end + rate * (ages.end_days - lag_days + rate * sd_days**2 / 2)
    # Φ(b) − Φ(a) is symmetric about zero, so it can always be taken in the upper tail,
    # where the scaled erfc keeps its precision at any distance.
    width = ages.duration_days / (_ROOT_2 * sd_days)
    near = xp.abs(ages.middle_days - centre) / (_ROOT_2 * sd_days) - width / 2
    beyond = xp.erfcx(near + width) * xp.exp(-width * (2 * near + width))
    return log_scale - near**2 + xp.log((xp.erfcx(near) - beyond) / 2)


def _log_quadrature(curve: Curve, survival: Survival, day: Array) -> Array:
    """Gauss-Legendre in log(1 + age), on which Pareto survival is a plain exponential."""
    xp, ages = curve.xp, survival.ages
    low, high = xp.log1p(ages.start_days), xp.log1p(ages.end_days)
    middle, half_width = (low + high) / 2, (high - low) / 2

    def log_integrand(node: float) -> Array:
        position = middle + half_width * node
        age_days = xp.exp(position) - 1
        return curve.log_rate(day - age_days) - survival.hazard(age_days) + position

    terms = [log_integrand(float(node)) for node in _NODES]
    central = terms[len(terms) // 2]
    total = sum(float(w) * xp.exp(term - central) for w, term in zip(_WEIGHTS, terms, strict=True))
    return central + xp.log(total * half_width)
