"""Daily egg production and mortality from the daily cohorts of single tows."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.classical.mortality import mortality_flags
from bayes_ichthyo.errors import InputError

_METHODS = {"least_squares": "weighted decay curve", "negative_binomial": "negative binomial GLM"}
_LOG_SHAPES = (-7.0, 14.0)


def fit_cohort_decay(
    density: ArrayLike,
    ages_days: ArrayLike,
    *,
    method: Literal["least_squares", "negative_binomial"],
    weights: ArrayLike | None = None,
    effort_m2: ArrayLike = 1.0,
    mortality_per_day: float | None = None,
) -> dict[str, Estimate]:
    """Fit P·exp(−Z·age) to daily cohorts of eggs.

    This is the decay curve of the daily egg production method (Picquelle and Stauffer 1985). The
    cohorts of a tow rise and fall together, so the SEs are sandwich estimates with tows as the
    units.

    Parameters
    ----------
    density, ages_days
        As `daily_cohorts` gives them.
    method
        "least_squares", or "negative_binomial" for a GLM of the counts with a log link.
    weights
        The areas that the tows stand for.
    effort_m2
        The sea surface that each tow sampled. Density times this is the count.
    mortality_per_day
        A rate to use in place of a fitted one.

    Returns
    -------
    dict of Estimate
        `daily_production` per m², and `mortality_per_day`.
    """
    from scipy.optimize import minimize

    _checks.choice("method", method, *_METHODS)
    table = _checks.array("density", density, "non-negative", missing_ok=True)
    ages = _checks.array("ages_days", ages_days, "finite")
    if table.ndim != 2 or table.shape != ages.shape:
        raise InputError("density and ages_days each need a row a tow and a column a cohort")
    ones = np.ones(len(table))
    area = ones if weights is None else _checks.vector("weights", weights, "non-negative")
    effort = _checks.array("effort_m2", effort_m2, "positive")
    _checks.same_length(density=table, weights=area)
    _checks.broadcastable(weights=area, effort_m2=effort)
    tow, cohort = np.nonzero(np.isfinite(table) & (area > 0)[:, None])
    eggs, age, n_tows = table[tow, cohort], ages[tow, cohort], len(np.unique(tow))
    is_free = mortality_per_day is None
    if len(np.unique(age[eggs > 0])) < 1 + is_free or n_tows < 3:
        raise InputError("it needs three tows with a whole cohort, and eggs of two different ages")
    stated = _checks.number("mortality_per_day", mortality_per_day or 0.0, "non-negative")
    predictors = np.column_stack([np.ones(len(age)), -age][: 1 + is_free])
    weight, scale, is_glm = area[tow] / area[tow].sum(), eggs.mean(), method != "least_squares"
    # Counts for the GLM. Relative units otherwise, which frees the tolerances from the input's.
    per_density = (effort * ones)[tow] if is_glm else 1 / scale
    observed = eggs * per_density

    def expected(theta: Floats) -> Floats:
        return scale * per_density * np.exp(predictors @ theta[: 1 + is_free] - stated * age)

    def misfit(theta: Floats) -> float:
        mean = expected(theta)
        if not is_glm:
            return float(weight @ (observed - mean) ** 2)
        shape = np.exp(np.clip(theta[-1], *_LOG_SHAPES))
        terms = special.betaln(shape, observed + 1) + np.log(observed + shape)
        terms += shape * np.log1p(mean / shape) + observed * np.log1p(shape / mean)
        return float(weight @ terms)

    with np.errstate(all="ignore"):
        theta = minimize(misfit, np.zeros(1 + is_free + is_glm), method="BFGS", jac="3-point").x
    mean = expected(theta)
    variance = mean + mean**2 / np.exp(np.clip(theta[-1], *_LOG_SHAPES)) if is_glm else 1.0
    pull = predictors * (weight * mean / variance)[:, None]
    by_tow = np.array([np.bincount(tow, column * (observed - mean)) for column in pull.T])
    freedom = n_tows - 1 - is_free
    influence = np.linalg.pinv(pull.T @ (predictors * mean[:, None])) @ by_tow
    errors = np.linalg.norm(influence, axis=1) * np.sqrt(n_tows / freedom)
    production = float(scale * np.exp(theta[0]))
    rate, rate_se = (float(theta[1]), float(errors[1])) if is_free else (stated, 0.0)
    about = _METHODS[method], freedom, mortality_flags(rate)
    production_se = production * float(errors[0])
    return {
        "daily_production": Estimate(production, production_se, "eggs per m² per day", *about),
        "mortality_per_day": Estimate(rate, rate_se, "per day", *about),
    }
