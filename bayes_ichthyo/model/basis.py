"""The spatial basis: eigenfunctions of a Matérn covariance on the survey area itself.

A Hilbert-space basis on a bounding box spends most of its functions on land and on sea outside the
survey, and they are far from orthogonal on what is left. These are orthogonal on the area,
whatever its shape. As on a box, each has a frequency, at which the spectrum gives its variance.
"""

import numpy as np
import xarray as xr
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from bayes_ichthyo.model.context import Array

SMOOTHNESS = 1.5
_MOST_KNOTS = 1000
# The basis is exact at this range, as a share of the root of the area; others are approximated.
REFERENCE_RANGE = 0.5


def default_size(n_tows: int) -> int:
    return 64 if n_tows <= 800 else 128


def coefficient_variance(frequency_squared: Array, range_km: Array, area_km2: Array) -> Array:
    """The two-dimensional Matérn spectrum of a field of unit variance, per unit area."""
    kappa_squared = 8 * SMOOTHNESS / range_km**2
    height = 4 * np.pi * SMOOTHNESS / (kappa_squared * area_km2)
    return height * (1 + frequency_squared / kappa_squared) ** -(SMOOTHNESS + 1)


def spatial_basis(survey: xr.Dataset, size: int | None = None) -> xr.Dataset:
    """Each function at the tows and the cells; over the area it has mean 0 and mean square 1."""
    cells = np.column_stack([survey.cell_x_km, survey.cell_y_km])
    area_km2 = float(survey.cell_area_km2.sum())
    cell_weight = survey.cell_area_km2.values / area_km2
    knots, weight = _knots(cells, cell_weight)
    range_km = REFERENCE_RANGE * np.sqrt(area_km2)

    def covariance(points: np.ndarray) -> np.ndarray:
        distance = np.sqrt(8 * SMOOTHNESS) * cdist(points, knots) / range_km
        return (1 + distance) * np.exp(-distance)

    # The field's mean over the area is production's business, so it is projected out.
    centring = (np.eye(len(knots)) - weight[:, None]) * np.sqrt(weight)
    size = min(size or default_size(survey.sizes["sample"]), len(knots) - 1)
    largest = [len(knots) - size, len(knots) - 1]
    variance, vectors = eigh(centring.T @ covariance(knots) @ centring, subset_by_index=largest)
    kept = np.flatnonzero(variance > 1e-10 * variance.max())[::-1]
    variance, extension = variance[kept], centring @ vectors[:, kept] / variance[kept]

    at_cells = covariance(cells) @ extension
    at_tows = covariance(np.column_stack([survey.x_km, survey.y_km])) @ extension
    mean = cell_weight @ at_cells
    ratio = coefficient_variance(0.0, range_km, area_km2) / variance
    frequency_squared = (ratio ** (1 / (SMOOTHNESS + 1)) - 1) * 8 * SMOOTHNESS / range_km**2
    return xr.Dataset(
        {
            "at_tows": (("sample", "basis"), at_tows - mean),
            "at_cells": (("cell", "basis"), at_cells - mean),
            "frequency_squared": ("basis", np.maximum(frequency_squared, 0)),
        }
    )


def _knots(cells: np.ndarray, cell_weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells, or for a fine grid the centres of coarser squares that gather them."""
    knots, weight = cells, cell_weight
    side_km = np.ptp(cells, axis=0).max() / _MOST_KNOTS
    while len(knots) > _MOST_KNOTS:
        _, square = np.unique(cells // side_km, axis=0, return_inverse=True)
        weight = np.bincount(square.ravel(), cell_weight)
        sums = [np.bincount(square.ravel(), cell_weight * axis) for axis in cells.T]
        knots = np.column_stack(sums) / weight[:, None]
        side_km *= 1.2
    return knots, weight
