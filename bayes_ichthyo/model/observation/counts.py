"""Catches as whole numbers, each with the sea surface that it came from."""

import numpy as np

from bayes_ichthyo.model.core.design import Design

# Of positive densities, this quantile is taken as one egg: the smallest may be a slip.
_ONE_EGG_QUANTILE = 0.05
# The catches that make up the total count at least this many, so that rounding cannot matter.
_LEAST_TYPICAL_COUNT = 20


def whole_counts(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Counts and their effort in m², (stage, tow). Densities count in units of one egg."""
    density = design.mean_density
    if "count" not in design.survey:
        effort_m2 = np.full_like(density, 1 / one_egg_per_m2(design))
        return _whole(density * effort_m2), effort_m2
    counts = _whole(design.by_stage("count"))
    # A count that had to be rounded keeps its density.
    return counts, np.divide(counts, density, design.by_stage("effort_m2"), where=counts > 0)


def one_egg_per_m2(design: Design) -> float:
    """Densities began as counts, and the smallest of them show what one egg was worth."""
    positive = design.mean_density[design.mean_density > 0]
    if not positive.size:
        return 1.0
    typical = np.average(positive, weights=positive)
    smallest = np.quantile(positive, _ONE_EGG_QUANTILE, method="lower")
    return float(smallest / np.ceil(_LEAST_TYPICAL_COUNT * smallest / typical))


def _whole(counts: np.ndarray) -> np.ndarray:
    return np.where(counts > 0, np.maximum(np.round(counts), 1), counts)
