"""Ground as a fine lattice of pixels, which are easy to rank, share out and gather into cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bayes_ichthyo.survey.area.geometry import group_means, nearest_point, square_numbers

_MOST_TRIED = 4_000_000


@dataclass
class Pixels:
    """Points `step_km` apart, and the area that each stands for."""

    points_km: np.ndarray
    area_km2: np.ndarray
    step_km: float


def scatter(outline_km: Any, n_pixels: float) -> Pixels:
    """About so many pixels, whose areas add up to that of each part of the outline."""
    parts = shapely.get_parts(outline_km)
    boxes_km2 = shapely.area(shapely.envelope(parts)).sum()
    step_km = float(np.sqrt(max(outline_km.area / n_pixels, boxes_km2 / _MOST_TRIED)))
    points, areas = [], []
    for part in parts:
        west, south, east, north = part.bounds
        lattice = np.mgrid[
            west + step_km / 2 : east : step_km, south + step_km / 2 : north : step_km
        ]
        inside_km = lattice[:, shapely.contains_xy(part, *lattice)].T
        if not len(inside_km):
            inside_km = shapely.get_coordinates(part.representative_point())
        points.append(inside_km)
        areas.append(np.full(len(inside_km), part.area / len(inside_km)))
    return Pixels(np.vstack(points), np.concatenate(areas), step_km)


def gather(pixels: Pixels, owner: np.ndarray, n_cells: int) -> pd.DataFrame:
    """About `n_cells` squares of the pixels, each with one `owner`. Owner -1 is left out."""
    points_km, area_km2, owner = (v[owner >= 0] for v in (pixels.points_km, pixels.area_km2, owner))
    side_km, tried = np.sqrt(area_km2.sum() / n_cells), []
    # Squares on an edge are part empty, so a ragged area needs larger ones.
    for _ in range(12):
        keys = square_numbers(points_km, side_km) * (owner.max() + 1) + owner
        tried.append(np.unique(keys, return_inverse=True)[1])
        excess = (tried[-1].max() + 1) / n_cells
        if abs(excess - 1) < 0.03:
            break
        side_km *= np.sqrt(excess)
    cell = min(tried, key=lambda numbers: abs(numbers.max() + 1 - n_cells))
    centres_km = group_means(points_km, cell)
    # The middle of a cell that bends round a headland is not on its water.
    away_km, closest = nearest_point(points_km, centres_km)
    is_off = away_km > 0.75 * pixels.step_km
    centres_km[is_off] = points_km[closest[is_off]]
    return pd.DataFrame(
        {
            "x_km": centres_km[:, 0],
            "y_km": centres_km[:, 1],
            "area_km2": np.bincount(cell, area_km2),
            "owner": owner[np.unique(cell, return_index=True)[1]],
        }
    )
