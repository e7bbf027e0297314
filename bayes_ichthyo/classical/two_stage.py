"""Two-stage cluster sampling: streams from a region, then tows within each stream."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def two_stage_sample(
    values: ArrayLike,
    *,
    cluster: ArrayLike,
    cluster_size: ArrayLike,
    clusters_in_population: float,
    unit: str = "fish",
) -> dict[str, Estimate]:
    """The ratio `mean` per tow and the unbiased `total` (Ahrenholz et al. 1989, after Cochran).

    Each row is a tow, and `cluster_size` the number of tows its cluster could hold. The SEs have
    both finite population corrections, and are NaN if a stage that was sampled has one unit.

    Parameters
    ----------
    values
        The catch of each tow.
    cluster, cluster_size
        Each tow's cluster, and the size of that.
    clusters_in_population
        The number of clusters, sampled or not.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    dict of Estimate
        `mean` and `total`.
    """
    sample = _checks.vector("values", values, "finite")
    labels, codes = _checks.groups("cluster", cluster)
    row_sizes = _checks.vector("cluster_size", cluster_size, "positive")
    _checks.same_length(values=sample, cluster=codes, cluster_size=row_sizes)
    sizes = _checks.one_per_group("cluster_size", row_sizes, codes, "cluster")
    population = _checks.number("clusters_in_population", clusters_in_population, "positive")
    n, tows = len(labels), np.bincount(codes)
    if n > population:
        raise InputError(f"clusters_in_population is {population:g}, but {n} were sampled")
    if (tows > sizes).any():
        raise InputError(
            f"cluster {labels[np.argmax(tows > sizes)]} has more rows than cluster_size"
        )

    means = np.bincount(codes, sample) / tows
    squares = np.bincount(codes, (sample - means[codes]) ** 2)
    tow_variances = squares / np.where(tows > 1, tows - 1, np.nan)
    within = np.sum(sizes * (sizes - tows) * tow_variances / tows, where=tows < sizes)
    totals, raising = sizes * means, population / n

    def se_of_total(deviations: Floats) -> float:
        spread = float(deviations @ deviations) / (n - 1) if n > 1 else math.nan
        between = raising * (population - n) * spread if n < population else 0.0
        return math.sqrt(between + raising * within)

    mean, elements = float(totals.sum() / sizes.sum()), raising * float(sizes.sum())
    mean_se = se_of_total(totals - mean * sizes) / elements
    total_se = se_of_total(totals - totals.mean())
    flags = ("one_cluster",) if n == 1 < population else ()
    lone_tows = ("one_tow",) if math.isnan(within) else ()
    about = ("two-stage cluster sample", n - 1 or math.inf, flags + lone_tows)
    return {
        "mean": Estimate(mean, mean_se, f"{unit} per tow", *about),
        "total": Estimate(mean * elements, total_se, unit, *about),
    }
