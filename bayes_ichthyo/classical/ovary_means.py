"""The three averages from which the mackerel egg survey makes realised fecundity (ICES WGMEGS).

Their SEs take each `cluster`, such as a laboratory or a trawl, as the sampling unit.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.arithmetic_mean import sample_mean
from bayes_ichthyo.classical.estimate import Estimate

_Z_95 = 1.96


def median_fecundity(eggs_per_gram: ArrayLike, cluster: ArrayLike) -> Estimate:
    """The SE is that of the share below the median, read back through the quantiles."""
    values = _checks.vector("eggs_per_gram", eggs_per_gram, "positive")
    median = float(np.median(values))
    below = _clustered_mean((values < median) + (values == median) / 2, cluster, "")
    se, reach = math.nan, min(_Z_95 * below.se, 0.5)
    if not math.isnan(below.se):
        se = float(np.ptp(np.quantile(values, [0.5 - reach, 0.5 + reach]))) / (2 * _Z_95)
    return replace(below, estimate=median, se=se, unit="eggs per g", method="median")


def atresia_prevalence(is_atretic: ArrayLike, cluster: ArrayLike) -> Estimate:
    found = _clustered_mean(_checks.vector("is_atretic", is_atretic, "fraction"), cluster, "")
    return replace(found, method="share of spawning females")


def atresia_intensity(atretic_per_gram: ArrayLike, cluster: ArrayLike) -> Estimate:
    values = _checks.vector("atretic_per_gram", atretic_per_gram, "positive")
    logs = _clustered_mean(np.log(values), cluster, "eggs per g")
    mean = math.exp(logs.estimate)
    return replace(logs, estimate=mean, se=mean * logs.se, method="geometric mean")


def _clustered_mean(values: Floats, cluster: ArrayLike, unit: str) -> Estimate:
    _, codes = _checks.groups("cluster", cluster)
    _checks.same_length(values=values, cluster=codes)
    sizes = np.bincount(codes)
    return sample_mean(np.bincount(codes, values) / sizes, sizes, unit=unit)
