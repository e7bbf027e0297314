"""Catches as whole numbers, each with the sea surface that it came from."""

import numpy as np
import pandas as pd

from bayes_ichthyo.model.core.design import Design

# Of positive densities, this quantile is taken as one egg: the smallest may be a slip.
_ONE_EGG_QUANTILE = 0.05
# The catches that make up the total count at least this many, so that rounding cannot matter.
_LEAST_TYPICAL_COUNT = 20


def whole_counts(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Counts and their effort in m², (stage, tow). Densities count in units of one egg."""
    density = design.mean_density
    if "count" not in design.survey:
        effort_m2 = np.ones_like(density) / _one_egg_per_m2(design)[design.sample_visit]
        return _whole(density * effort_m2), effort_m2
    counts = _whole(design.by_stage("count"))
    # A count that had to be rounded keeps its density.
    return counts, np.divide(counts, density, design.by_stage("effort_m2"), where=counts > 0)


def _one_egg_per_m2(design: Design) -> np.ndarray:
    """By visit. A poor year, or a cruise with a larger net, is not rounded up to the others'."""
    density, visits = design.mean_density, design.visits
    unit = np.full(len(visits), _unit_of(density[density > 0]) if (density > 0).any() else 1.0)
    if design.one_egg == "of_survey":
        return unit
    caught = pd.Series(density.ravel(), np.tile(design.sample_visit, len(density)))
    caught = caught[caught > 0]
    for year, own in caught.groupby(visits.year_index.to_numpy()[caught.index]):
        unit[visits.year_index == year] = _unit_of(own.to_numpy())
    cruise = design.visit_cruise[0]
    for number, own in caught.groupby(cruise[caught.index]):
        unit[cruise == number] = np.minimum(unit[cruise == number], _smallest(own.to_numpy()))
    return unit


def _unit_of(positive: np.ndarray) -> float:
    smallest, typical = _smallest(positive), np.average(positive, weights=positive)
    return float(smallest / np.ceil(_LEAST_TYPICAL_COUNT * smallest / typical))


def _smallest(positive: np.ndarray) -> float:
    """Densities began as counts, and the smallest of them show what one egg was worth."""
    return float(np.quantile(positive, _ONE_EGG_QUANTILE, method="lower"))


def _whole(counts: np.ndarray) -> np.ndarray:
    return np.where(counts > 0, np.maximum(np.round(counts), 1), counts)
