"""Plain means in which each tow counts for the ground that lies nearest to it."""

from collections.abc import Callable

import numpy as np

from bayes_ichthyo.classical_fit.cruise_means import CruiseMeans
from bayes_ichthyo.classical_fit.nearest_tow import CellShapes
from bayes_ichthyo.model.core.design import Design


def area_weighted_means(
    design: Design, divisor: np.ndarray, cells_of: Callable[[int], CellShapes]
) -> CruiseMeans:
    """Of density / `divisor`. A tow that lacks a stage leaves its ground to its neighbours."""
    values, tows_km = design.mean_density / divisor, design.tows_km
    n_visits, n_stages = len(design.visits), len(values)
    mean = np.full((n_visits, n_stages), np.nan)
    covariance = np.zeros((n_visits, n_stages, n_stages))
    for visit in range(n_visits):
        tows = np.flatnonzero(design.sample_visit == visit)
        influence = np.zeros((n_stages, len(tows)))
        shares: dict[bytes, np.ndarray] = {}
        for stage, catches in enumerate(values[:, tows]):
            if not (known := np.isfinite(catches)).any():
                continue
            if (key := known.tobytes()) not in shares:
                shares[key] = cells_of(visit).nearest_shares(tows_km[tows[known]])
            mean[visit, stage], influence[stage, known] = weighted_mean(catches[known], shares[key])
        covariance[visit] = influence @ influence.T
    return CruiseMeans("area-weighted means", mean, covariance)


def weighted_mean(values: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean, and each tow's part in its error; their sum of squares is its variance.

    A heavy tow pulls the mean towards itself, which hides its error: its residual has only
    1 − 2wᵢ + Σw² of a tow's variance. Dividing by that is unbiased, and gives s²/n for equal
    shares. A smooth pattern counts as noise, so the SE errs on the wide side.
    """
    mean = float(shares @ values)
    if np.count_nonzero(shares) == 1:
        return mean, np.full(len(values), np.nan)
    return mean, shares * (values - mean) / np.sqrt(1 - 2 * shares + shares @ shares)
