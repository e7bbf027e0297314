"""The spatial basis: eigenfunctions of a Matérn covariance on the survey area itself.

A Hilbert-space basis on a bounding box spends most of its functions on land and on sea outside the
survey, and they are far from orthogonal on what is left. These are orthogonal on the area,
whatever its shape. As on a box, each has a frequency, at which the spectrum gives its variance.
"""

from functools import partial

import numpy as np
import xarray as xr
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from bayes_ichthyo.model.eggs.space import REFERENCE_RANGE, SMOOTHNESS, coefficient_variance

_MOST_KNOTS = 1000
_TOWS_PER_FUNCTION = 4
_MOST_COEFFICIENTS = 1000
_LEAST_CELLS_TO_AVERAGE = 32


def default_size(survey: xr.Dataset) -> int:
    """A function for every four tows of a cruise or, up to a limit, of all cruises together.
    With more, a rare large catch gets a narrow spike of its own, and counts for too little."""
    n_cruises = len(set(survey.cruise.values))
    of_all = survey.sizes["sample"] / _TOWS_PER_FUNCTION
    # Every cruise has a coefficient for each function, and the sampler's work grows with them.
    limit = np.clip(_MOST_COEFFICIENTS / n_cruises, 24, 64)
    return int(np.clip(max(of_all / n_cruises, min(of_all, limit)) // 8 * 8, 16, 128))


def spatial_basis(survey: xr.Dataset, size: int | None = None) -> xr.Dataset:
    """Each function at the tows and the cells; over the area it has mean 0 and mean square 1."""
    cells = np.column_stack([survey.cell_x_km, survey.cell_y_km])
    area_km2 = float(survey.cell_area_km2.sum())
    cell_weight = survey.cell_area_km2.values / area_km2
    knots, weight = _knots(cells, cell_weight)
    range_km = REFERENCE_RANGE * np.sqrt(area_km2)

    covariance = partial(_covariance, knots=knots, area_km2=area_km2)

    # The field's mean over the area is production's business, so it is projected out.
    centring = (np.eye(len(knots)) - weight[:, None]) * np.sqrt(weight)
    size = min(size or default_size(survey), len(knots) - 1)
    largest = [len(knots) - size, len(knots) - 1]
    variance, vectors = eigh(centring.T @ covariance(knots) @ centring, subset_by_index=largest)
    kept = np.flatnonzero(variance > 1e-10 * variance.max())[::-1]
    variance, extension = variance[kept], centring @ vectors[:, kept] / variance[kept]

    at_cells = covariance(cells) @ extension
    tows = np.column_stack([survey.x_km, survey.y_km])
    at_tows = covariance(_on_coarse_cells(survey, tows, survey.stratum.values)) @ extension
    mean = cell_weight @ at_cells
    ratio = coefficient_variance(0.0, range_km, area_km2) / variance
    frequency_squared = (ratio ** (1 / (SMOOTHNESS + 1)) - 1) * 8 * SMOOTHNESS / range_km**2
    return xr.Dataset(
        {
            # Rounded, so that the sampler can read them in half the time.
            "at_tows": (("sample", "basis"), (at_tows - mean).astype(np.float32).astype(float)),
            "at_cells": (("cell", "basis"), at_cells - mean),
            "frequency_squared": ("basis", np.maximum(frequency_squared, 0)),
        }
    )


def basis_at(
    survey: xr.Dataset, basis: xr.Dataset, points_km: np.ndarray, stratum: np.ndarray
) -> np.ndarray:
    """Each function at new points. It is a constant plus covariances with the knots, with weights
    that sum to zero, so its values at the cells give it everywhere."""
    cells, area_km2 = (
        np.column_stack([survey.cell_x_km, survey.cell_y_km]),
        survey.cell_area_km2.values,
    )
    knots, _ = _knots(cells, area_km2 / area_km2.sum())

    def terms(points: np.ndarray) -> np.ndarray:
        covariance = _covariance(points, knots, area_km2.sum())
        return np.column_stack([covariance[:, 1:] - covariance[:, :1], np.ones(len(points))])

    every = max(1, len(cells) // (4 * _MOST_KNOTS))
    weights = np.linalg.lstsq(terms(cells[::every]), basis.at_cells.values[::every], rcond=1e-14)[0]
    return terms(_on_coarse_cells(survey, points_km, survey.area_stratum.values[stratum])) @ weights


def _covariance(points: np.ndarray, knots: np.ndarray, area_km2: float) -> np.ndarray:
    distance = np.sqrt(8 * SMOOTHNESS / area_km2) * cdist(points, knots) / REFERENCE_RANGE
    return (1 + distance) * np.exp(-distance)


def _on_coarse_cells(survey: xr.Dataset, points_km: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """A few cells cannot average a field that varies between them. There each point is moved to
    the centre of its cell, so that the tows and the total see the same values."""
    cells, moved = np.column_stack([survey.cell_x_km, survey.cell_y_km]), points_km.copy()
    for label in np.unique(stratum):
        if len(own := cells[survey.cell_stratum.values == label]) < _LEAST_CELLS_TO_AVERAGE:
            moved[stratum == label] = own[cdist(points_km[stratum == label], own).argmin(axis=1)]
    return moved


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
