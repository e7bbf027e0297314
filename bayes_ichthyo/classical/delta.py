"""The mean of a Δ-distribution: zeros mixed with lognormal positives."""

import math
import sys
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError

type DeltaVariance = Literal["exact", "approximate"]

# No sample of double-precision numbers has a larger variance of logs.
_LARGEST_LOG_VARIANCE = 1.1e6
_RESCALE = 1e200


def delta_mean(
    values: ArrayLike, *, variance: DeltaVariance = "exact", unit: str = "per m²"
) -> Estimate:
    """The minimum-variance unbiased mean of tows, zeros included (Aitchison 1955).

    The "exact" variance is that of Pennington (1983); the "approximate" one is the large-sample
    formula of Berrien, Naplin and Pennington (1981). Both lean on the positives being lognormal.

    Parameters
    ----------
    values
        The density in each tow.
    variance
        "exact" or "approximate".
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    Estimate
        The mean density.

    Examples
    --------
    >>> from bayes_ichthyo import classical
    >>> mean = classical.delta_mean([0, 0, 0, 8.0])
    >>> round(mean.estimate, 6), round(mean.se, 6)
    (2.0, 2.0)
    """
    tows = _checks.vector("values", values, "non-negative")
    logs = np.log(tows[tows > 0])
    log_mean = float(logs.mean()) if logs.size else math.nan
    log_variance = float(logs.var(ddof=1)) if logs.size > 1 else math.nan
    return _delta_estimate(tows.size, logs.size, log_mean, log_variance, variance, unit)


def delta_mean_from_summary(
    n: int,
    n_positive: int,
    log_mean: float,
    log_variance: float,
    *,
    variance: DeltaVariance = "exact",
    unit: str = "per m²",
) -> Estimate:
    """`delta_mean` from the statistics that reports print (Pennington 1983).

    `log_mean` and `log_variance` describe the natural logs of the positive tows. The first is
    ignored without a positive tow, and the second without two.

    Parameters
    ----------
    n, n_positive
        The number of tows, and of those with a catch.
    log_mean, log_variance
        Of the natural logs of the positive tows.
    variance
        "exact" or "approximate", as in `delta_mean`.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    Estimate
        The mean density.
    """
    n, n_positive = _sample_sizes(n, n_positive)
    if n_positive > 0:
        log_mean = _checks.number("log_mean", log_mean, "finite")
    if n_positive > 1:
        log_variance = _checks.number("log_variance", log_variance, "non-negative")
        if log_variance > _LARGEST_LOG_VARIANCE:
            raise InputError(f"log_variance {log_variance:g} is too large to be a variance of logs")
    return _delta_estimate(n, n_positive, log_mean, log_variance, variance, unit)


def delta_log_moments(n: int, n_positive: int, mean: float, se: float) -> tuple[float, float]:
    """The log mean and log variance behind a Δ-mean and its exact SE (Pennington 1983).

    The log variance is NaN for one positive tow, and both are NaN for none.

    Parameters
    ----------
    n, n_positive
        The number of tows, and of those with a catch.
    mean, se
        The printed Δ-mean and its standard error.

    Returns
    -------
    tuple of float
        The mean and variance of the natural logs of the positive tows.
    """
    # Imported here because scipy.optimize doubles the time this package takes to import.
    from scipy.optimize import brentq

    n, n_positive = _sample_sizes(n, n_positive)
    if n_positive == 0:
        if _checks.number("mean", mean, "non-negative", missing_ok=True) > 0:
            raise InputError(f"mean is {mean:g} although n_positive is 0")
        return math.nan, math.nan
    mean = _checks.number("mean", mean, "positive")
    if n_positive == 1:
        return math.log(n * mean), math.nan

    # The CV depends on the log variance alone, and rises with it from a floor towards 1.
    cv = _checks.number("se", se, "non-negative") / mean
    floor = _exact_cv(n, n_positive, 0.0)
    if not floor * (1 - 1e-9) <= cv < 1:
        raise InputError(
            f"se / mean is {cv:.4g}, but a Δ-mean of {n_positive} positives in {n} tows has a "
            f"ratio from {floor:.4g} to just under 1"
        )
    log_variance = 0.0
    if cv > floor:
        upper = 1.0
        while _exact_cv(n, n_positive, upper) < cv:
            upper *= 4
        log_variance = brentq(lambda s2: _exact_cv(n, n_positive, s2) - cv, 0, upper, xtol=1e-14)
    return math.log(mean * n / n_positive) - _log_g(n_positive, log_variance / 2), log_variance


def _sample_sizes(n: int, n_positive: int) -> tuple[int, int]:
    n, n_positive = _checks.count("n", n, at_least=1), _checks.count("n_positive", n_positive)
    if n_positive > n:
        raise InputError(f"n_positive ({n_positive}) exceeds n ({n})")
    return n, n_positive


def _delta_estimate(
    n: int, m: int, log_mean: float, log_variance: float, variance: DeltaVariance, unit: str
) -> Estimate:
    _checks.choice("variance", variance, "exact", "approximate")
    flags: tuple[str, ...] = ()
    if m == 0:
        log_estimate, cv, flags = -math.inf, 0.0, ("no_positives",)
    elif m == 1:
        log_estimate, cv, flags = log_mean - math.log(n), 1.0, ("one_positive",)
    else:
        log_estimate = math.log(m / n) + log_mean + _log_g(m, log_variance / 2)
        if variance == "exact":
            cv = _exact_cv(n, m, log_variance)
        else:
            cv = math.sqrt((1 - m / n + log_variance + log_variance**2 / 2) / m)
    if n == 1:
        cv, flags = math.nan, (*flags, "one_tow")
    if log_estimate > math.log(sys.float_info.max):
        raise InputError(f"log_mean and log_variance give a mean of exp({log_estimate:.0f})")
    mean = math.exp(log_estimate)
    return Estimate(mean, mean * cv, unit, f"Δ-mean, {variance} variance", flags=flags)


def _exact_cv(n: int, m: int, log_variance: float) -> float:
    """Pennington's variance, divided through by the squared mean so that nothing overflows."""
    log_ratio = (
        math.log(n * (m - 1) / (m * (n - 1)))
        + _log_g(m, log_variance * (m - 2) / (m - 1))
        - 2 * _log_g(m, log_variance / 2)
    )
    return math.sqrt(max(0.0, -math.expm1(log_ratio)))


def _log_g(m: int, x: float) -> float:
    """The log of Finney's G_m(x) = ₀F₁(; (m − 1)/2; (m − 1)² x / 2m).

    Summed directly: every term is positive, and library versions overflow at large m or x.
    """
    b, z = (m - 1) / 2, (m - 1) ** 2 * x / (2 * m)
    term, tail, log_scale, j = 1.0, 0.0, 0.0, 0
    while term > 1e-17 * tail:
        j += 1
        term *= z / ((b + j - 1) * j)
        tail += term
        if tail > _RESCALE:
            term, tail, log_scale = term / _RESCALE, tail / _RESCALE, log_scale + math.log(_RESCALE)
    return log_scale + math.log(tail) if log_scale else math.log1p(tail)
