"""The area that some tows sampled: at their stations and between them, and half a spacing more."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree, QhullError

from bayes_ichthyo.survey.area.reach import find_reach

# On a lattice this bridges up to three skipped transects. A wider gap parts two grounds.
_LONGEST_IN_GAPS = 3.0


def sampled_outline_km(tows_km: np.ndarray) -> Any:
    """One transect samples a strip as wide as its stations are apart, and one station no area."""
    stations_km = np.unique(tows_km, axis=0)
    if len(stations_km) == 1:
        return shapely.Polygon()
    try:
        outline_km = find_reach(stations_km, len(tows_km), _LONGEST_IN_GAPS).outline_km
    except QhullError:
        spacing_km = np.median(KDTree(stations_km).query(stations_km, [2])[0])
        outline_km = shapely.multipoints(stations_km).convex_hull.buffer(spacing_km / 2)
    shapely.prepare(outline_km)
    return outline_km


def sampled_cells(outline_km: Any, tows_km: np.ndarray, cells_km: np.ndarray) -> np.ndarray:
    """Whether each cell has its centre in the outline, or is the nearest to a tow."""
    is_sampled = shapely.contains_xy(outline_km, *cells_km.T)
    is_sampled[KDTree(cells_km).query(tows_km)[1]] = True
    return is_sampled
