"""The mean of counts that follow a negative binomial distribution."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical.estimate import Estimate

# Beyond this many times the mean, the shape adds under 0.01% to the Poisson variance.
_POISSON_SHAPE_RATIO = 1e4


def negative_binomial_mean(counts: ArrayLike, *, unit: str = "per tow") -> dict[str, Estimate]:
    """The `mean` and the maximum-likelihood `shape` k (Bates 1987, eqs. 3.14 to 3.17).

    The mean's variance is (m + m²/k) / n. Counts no more variable than Poisson have an infinite
    shape. Fractional values are accepted, as Bates did, and flagged: k then depends on their unit.

    Parameters
    ----------
    counts
        The count in each tow.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    dict of Estimate
        `mean` and `shape`.
    """
    from scipy.optimize import brentq

    values = _checks.vector("counts", counts, "non-negative", at_least=2)
    n, mean = values.size, float(values.mean())

    def score(log_shape: float) -> float:
        k = math.exp(log_shape)
        return np.mean(special.digamma(values + k) - special.digamma(k)) - math.log1p(mean / k)

    flags: tuple[str, ...] = ("not_counts",) if (values % 1).any() else ()
    shape, shape_se = math.inf, math.nan
    log_largest = math.log(_POISSON_SHAPE_RATIO * max(mean, 1))
    if values.var() > mean and score(log_largest) < 0 < score(-30):
        shape = math.exp(brentq(score, -30, log_largest))
        curvature = special.polygamma(1, shape) - special.polygamma(1, values + shape)
        information = curvature.sum() - n * mean / (shape * (shape + mean))
        shape_se = 1 / math.sqrt(information) if information > 0 else math.nan
    else:
        flags += ("not_overdispersed",)
    se, method = math.sqrt((mean + mean**2 / shape) / n), "negative binomial"
    return {
        "mean": Estimate(mean, se, unit, method, flags=flags),
        "shape": Estimate(shape, shape_se, "dimensionless", method, flags=flags),
    }
