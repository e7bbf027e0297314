"""A Gaussian spawning season and constant mortality, fitted together by least squares."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.classical.mortality import mortality_flags
from bayes_ichthyo.errors import InputError

# A parameter vector is: log production, mortality, peak day, log of the season's SD.
type Residuals = Callable[[Floats], Floats]

_N_PARAMETERS = 4
# Caps wild trial values, so that their squares stay finite.
_LARGEST_LOG_ABUNDANCE = 100.0


def fit_season_and_mortality(
    abundance: ArrayLike,
    *,
    days: ArrayLike,
    age_start_days: ArrayLike,
    age_end_days: ArrayLike,
    se: ArrayLike | None = None,
    penalties: bool = False,
    unit: str = "eggs",
) -> dict[str, Estimate]:
    """Fit `egg_production`, `mortality_per_day`, `peak_day` and `season_sd_days` (Bates 1987).

    Each row is the abundance of one stage on one cruise, and is compared per day of the stage's
    duration (eqs. 5.11 to 5.13). With `se`, each squared residual is divided by its standard
    error, not its variance (eq. 5.14). The SEs of the result are sandwich estimates that treat
    rows as independent, which stages from the same tows are not.

    `penalties` adds exp(−Z) and exp(observed − predicted) for each row (eqs. 5.15 and 5.16).
    They push production up, by an amount that depends on the unit of `abundance`; SEs are NaN.

    Parameters
    ----------
    abundance
        The whole abundance of one stage on one cruise, for each of them.
    days
        The day of each.
    age_start_days, age_end_days
        The limits of each one's stage.
    se
        Their standard errors, if known.
    penalties
        Whether to add Bates's penalties, in order to repeat his analysis.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    dict of Estimate
        `egg_production`, `mortality_per_day`, `peak_day` and `season_sd_days`.
    """
    from scipy.optimize import least_squares

    eggs = _checks.vector("abundance", abundance, "non-negative", at_least=_N_PARAMETERS + 1)
    day = _checks.vector("days", days, "finite")
    start = _checks.vector("age_start_days", age_start_days, "non-negative")
    end = _checks.vector("age_end_days", age_end_days, "positive")
    errors = end if se is None else _checks.vector("se", se, "positive")
    _checks.same_length(abundance=eggs, days=day, age_start_days=start, age_end_days=end, se=errors)
    if (end <= start).any():
        raise InputError("age_end_days must exceed age_start_days on every row")
    if min(np.unique(column[eggs > 0]).size for column in (day, start + end)) < 2:
        raise InputError(
            "abundance must be above zero on two or more days, and at two or more ages"
        )

    origin, duration = float(day.mean()), end - start
    observed = eggs / duration
    weights = np.ones(eggs.size) if se is None else np.sqrt(duration / errors)
    scale, norm = float(observed.max()), math.hypot(*(weights * observed))

    def differences(theta: Floats) -> Floats:
        logs = _log_stage_abundance(theta, day - origin, start, end)
        return scale * np.exp(np.minimum(logs, _LARGEST_LOG_ABUNDANCE)) / duration - observed

    def residuals(theta: Floats) -> Floats:
        return weights * differences(theta) / norm

    starts = _starting_points(observed / scale, day - origin, (start + end) / 2)
    with np.errstate(all="ignore"):
        fits = [least_squares(residuals, x, x_scale="jac", max_nfev=200) for x in starts]
        best = min(fits, key=lambda fit: fit.cost)
        theta, converged, theta_se = best.x, best.success, _sandwich_errors(best.jac, best.fun)
        flags: tuple[str, ...] = ("not_identified",) if np.isnan(theta_se).any() else ()
        if penalties:
            theta, converged = _penalised(theta, differences, weights)
            theta_se = np.full(_N_PARAMETERS, np.nan)
        production, sd = float(scale * np.exp(theta[0])), float(np.exp(theta[3]))

    peak = origin + float(theta[2])
    flags += mortality_flags(theta[1]) + (() if converged else ("not_converged",))
    if not (day - end).min() <= peak <= day.max():
        flags += ("peak_outside_survey",)
    method = f"{'un' * (se is None)}weighted least squares{' with penalties' * penalties}"
    parameters = {
        "egg_production": (production, production, unit),
        "mortality_per_day": (float(theta[1]), 1.0, "per day"),
        "peak_day": (peak, 1.0, "day"),
        "season_sd_days": (sd, sd, "days"),
    }
    freedom = eggs.size - _N_PARAMETERS
    return {
        name: Estimate(value, slope * float(error), its_unit, method, freedom, flags)
        for (name, (value, slope, its_unit)), error in zip(
            parameters.items(), theta_se, strict=True
        )
    }


def _log_stage_abundance(theta: Floats, day: Floats, start: Floats, end: Floats) -> Floats:
    """Eq. 5.11 in closed form, and in logs because cruises fall many SDs from the peak."""
    log_production, mortality, peak, log_sd = theta
    sd = np.exp(log_sd)
    centre = day - peak - mortality * sd**2
    low, high = (start - centre) / sd, (end - centre) / sd
    # Reflect the upper tail into the lower one, where the normal integral keeps its precision.
    low, high = np.where(low > 0, (-high, -low), (low, high))
    log_high = special.log_ndtr(high)
    log_mass = log_high + np.log(-np.expm1(special.log_ndtr(low) - log_high))
    return log_production - mortality * (day - peak) + (mortality * sd) ** 2 / 2 + log_mass


def _starting_points(observed: Floats, day: Floats, age: Floats) -> list[Floats]:
    """Narrow and wide seasons with low and high mortality: the surface has local minima."""
    spawned = day - age
    peak = np.average(spawned, weights=observed)
    widths = np.ptp(spawned) * np.array([0.1, 0.3])
    return [
        np.array([math.log(sd * math.sqrt(2 * math.pi)), hazard / age.max(), peak, math.log(sd)])
        for sd in widths
        for hazard in (0.5, 3.0)
    ]


def _sandwich_errors(jacobian: Floats, residuals: Floats) -> Floats:
    """Leverage-corrected (HC3): the few rows near the peak carry most of the fit."""
    lengths = np.linalg.norm(jacobian, axis=0)
    if not (lengths > 0).all() or np.linalg.cond(jacobian / lengths) > 1e7:
        return np.full(_N_PARAMETERS, np.nan)
    solver = np.linalg.pinv(jacobian / lengths) / lengths[:, None]
    leverage = np.einsum("ij,ji->i", jacobian, solver)
    return np.linalg.norm(solver * residuals / (1 - leverage), axis=1)


def _penalised(theta: Floats, differences: Residuals, weights: Floats) -> tuple[Floats, bool]:
    """Minimise eq. 5.17 by the simplex method, in logs because its terms overflow."""
    from scipy.optimize import minimize

    def log_error(trial: Floats) -> float:
        excess = differences(trial)
        squares = np.log(np.sum((weights * excess) ** 2))
        terms = np.append(-excess, [squares, math.log(excess.size) - trial[1]])
        return float(np.nan_to_num(np.logaddexp.reduce(terms), nan=np.inf))

    # A simplex collapses early on so sharp a surface, so restart it until it stops improving.
    for _ in range(10):
        before = log_error(theta)
        simplex = theta + np.vstack([np.zeros(_N_PARAMETERS), np.diag([0.3, 0.03, 1.0, 0.1])])
        options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-9, "maxfev": 2000}
        fit = minimize(log_error, theta, method="Nelder-Mead", options=options)
        theta = fit.x
        if before - fit.fun < 1e-6:
            return theta, True
    return theta, False
