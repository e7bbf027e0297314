"""Which tows lie clearly outside a grid or polygon."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

_NEIGHBOURS = 8


def _tolerance_km(area_km2: float) -> float:
    """How far beyond the edge a tow meant for a station on it may be."""
    return min(0.02 * np.sqrt(area_km2), 5.0)


def outside_outlines(outlines_km: list[Any], tows_km: np.ndarray) -> np.ndarray:
    """Whether each tow is clearly outside all the outlines."""
    whole_km = shapely.union_all(outlines_km)
    return ~shapely.intersects_xy(whole_km.buffer(_tolerance_km(whole_km.area)), *tows_km.T)


def _cell_shapes(centres_km: np.ndarray, area_km2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's direction as a unit complex number, and its sides along and across that.

    A grid gives no corners. On a lattice, however turned, the step to the nearest cell is the
    short side, and the area then gives the long one.
    """
    if len(centres_km) == 1:
        return np.ones(1, dtype=complex), np.full((1, 2), np.sqrt(area_km2))
    distance_km, near = KDTree(centres_km).query(centres_km, min(_NEIGHBOURS + 1, len(centres_km)))
    step_km = distance_km[:, 1]
    direction = (centres_km[near[:, 1]] - centres_km) @ [1, 1j] / step_km
    steps_km = step_km[near[:, :4]]
    is_lattice = np.mean(steps_km.max(axis=1) < 1.15 * steps_km.min(axis=1)) >= 0.5
    if not is_lattice:
        # Scattered points leave gaps wider than their mean spacing.
        side_km = 2 * np.maximum(np.sqrt(area_km2), np.median(step_km))
        return direction, np.column_stack([side_km, side_km])
    # A coastal cell's area may leave out its land, so neighbours at its own spacing speak for it.
    is_alike = abs(step_km[near] / step_km[:, None] - 1) < 0.15
    whole_km2 = (area_km2[near] * is_alike).max(axis=1)
    sides_km = np.column_stack([step_km, np.maximum(whole_km2 / step_km, step_km)])
    # A cell with no neighbour beside it takes the shape of the nearest that has one.
    adjoins = np.flatnonzero(step_km <= 1.15 * np.median(step_km[near], axis=1))
    model = adjoins[KDTree(centres_km[adjoins]).query(centres_km)[1]]
    scale = np.sqrt(area_km2 / sides_km[model].prod(axis=1)).clip(1)
    return direction[model], sides_km[model] * scale[:, None]


def cell_radii_km(cells: pd.DataFrame) -> np.ndarray:
    """From each cell's centre to its corners."""
    areas = cells.groupby(["x_km", "y_km"])["area_km2"].sum()
    sides_km = _cell_shapes(np.array(areas.index.tolist()), areas.to_numpy())[1]
    return np.hypot(*sides_km.T)[cells.groupby(["x_km", "y_km"]).ngroup()] / 2


def outside_cells(cells: pd.DataFrame, tows_km: np.ndarray) -> np.ndarray:
    """Whether each tow is clearly outside the rectangles that a grid's rows stand for."""
    areas = cells.groupby(["x_km", "y_km"], as_index=False)["area_km2"].sum()
    centres_km, area_km2 = areas[["x_km", "y_km"]].to_numpy(), areas["area_km2"].to_numpy()
    direction, sides_km = _cell_shapes(centres_km, area_km2)
    half_km = 0.55 * sides_km + _tolerance_km(area_km2.sum())
    tree, is_outside = KDTree(centres_km), np.ones(len(tows_km), dtype=bool)
    for rank in range(1, min(_NEIGHBOURS, len(centres_km)) + 1):
        cell = tree.query(tows_km[is_outside], [rank])[1][:, 0]
        offset_km = (tows_km[is_outside] - centres_km[cell]) @ [1, 1j] / direction[cell]
        along_and_across_km = abs(np.column_stack([offset_km.real, offset_km.imag]))
        is_outside[is_outside] = (along_and_across_km > half_km[cell]).any(axis=1)
    return is_outside
