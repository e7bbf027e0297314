"""Daily egg production as the intercept of a mortality curve."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.classical.mortality import mortality_flags
from bayes_ichthyo.errors import InputError


def fit_decay_curve(
    density: ArrayLike,
    ages_days: ArrayLike,
    *,
    form: Literal["pareto", "exponential"],
    unit: str = "eggs per m² per day",
) -> dict[str, Estimate]:
    """Fit `daily_production` and `mortality_per_day` to daily cohorts by least squares.

    "pareto" is P·(t + 1)^−β, where β is the rate at age zero and β / (t + 1) the rate at age t
    (Lo et al. 1993, eq. 2). "exponential" is the P·exp(−Zt) of the daily egg production method.
    Zeros count. The SEs assume independent errors of one size, and Lo et al. found them to be
    half those of a `bootstrap` over stations.

    Parameters
    ----------
    density
        Eggs per area in each daily cohort of each tow.
    ages_days
        The age of each.
    form
        "pareto" or "exponential".
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    dict of Estimate
        `daily_production` and `mortality_per_day`.
    """
    from scipy.optimize import least_squares

    _checks.choice("form", form, "pareto", "exponential")
    eggs = _checks.vector("density", density, "non-negative", at_least=3)
    ages = _checks.vector("ages_days", ages_days, "non-negative")
    _checks.same_length(density=eggs, ages_days=ages)
    exposure = np.log1p(ages) if form == "pareto" else ages
    if np.unique(ages[eggs > 0]).size < 2:
        raise InputError("density must be above zero at two or more different ages")

    # Fitting in relative units makes the tolerances, and so the answer, free of the input's.
    scale, span = eggs.mean(), exposure.max()
    y, x = eggs / scale, exposure / span

    def curve(theta: Floats) -> Floats:
        return np.exp(theta[0] - theta[1] * x)

    def jacobian(theta: Floats) -> Floats:
        return curve(theta)[:, None] * np.column_stack([np.ones(x.size), -x])

    with np.errstate(over="ignore"):
        fit = least_squares(lambda t: curve(t) - y, [0.0, 1.0], jacobian, method="lm", ftol=1e-12)
    freedom = eggs.size - 2
    errors = np.linalg.norm(np.linalg.pinv(fit.jac), axis=1) * math.sqrt(2 * fit.cost / freedom)
    production, rate = float(scale * np.exp(fit.x[0])), float(fit.x[1] / span)
    flags = mortality_flags(rate) + (() if fit.success else ("not_converged",))
    method = f"{form} decay curve"
    production_se, rate_se = production * float(errors[0]), float(errors[1] / span)
    return {
        "daily_production": Estimate(production, production_se, unit, method, freedom, flags),
        "mortality_per_day": Estimate(rate, rate_se, "per day", method, freedom, flags),
    }
