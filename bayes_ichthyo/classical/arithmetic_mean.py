"""The arithmetic mean of independent sampling units, weighted or not."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def sample_mean(
    values: ArrayLike, weights: ArrayLike | None = None, *, unit: str = "per m²"
) -> Estimate:
    """The mean under simple random sampling (Bates 1987, eqs. 3.2 to 3.4).

    With `weights` it is a ratio estimator: weight stations by `polygon_areas` (Bates 1987,
    eq. 4.12), or trawl means by the fish behind them (Lo et al. 1993, eq. 3).

    Parameters
    ----------
    values
        One for each tow or trawl.
    weights
        By default they are equal.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    Estimate
        The mean.
    """
    sample = _checks.vector("values", values, "finite")
    sizes = np.ones(sample.size)
    if weights is not None:
        sizes = _checks.vector("weights", weights, "non-negative")
        _checks.same_length(values=sample, weights=sizes)
        if not sizes.any():
            raise InputError("weights are all zero")
    method = "simple random mean" if weights is None else "weighted mean"
    mean, influence = ratio_influence(sample * sizes, sizes)
    n = int(np.count_nonzero(sizes))
    if n == 1:
        return Estimate(mean, math.nan, unit, method, flags=("one_tow",))
    return Estimate(mean, math.hypot(*influence), unit, method, n - 1)


def ratio_influence(totals: Floats, sizes: Floats) -> tuple[float, Floats]:
    """Σtotals / Σsizes, and each unit's share of its error.

    The shares' sum of squares is the variance, and their inner product with another ratio's is
    the covariance. Units of size zero hold no information and do not count towards n.
    """
    n = np.count_nonzero(sizes)
    ratio = float(totals.sum() / sizes.sum())
    correction = math.sqrt(n / (n - 1)) if n > 1 else math.nan
    return ratio, (totals - ratio * sizes) / sizes.sum() * correction
