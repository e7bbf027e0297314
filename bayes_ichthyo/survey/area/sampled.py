"""The area that some tows sampled: at their stations and between them, and half a spacing more."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree, QhullError

from bayes_ichthyo.survey.area.reach import find_reach
from bayes_ichthyo.survey.area.stations import Stations

# Tows further apart than this many of the usual gaps have no sampled area between them. On a
# lattice it bridges two skipped transects, and more where transects are usually skipped.
_LONGEST_IN_GAPS = 3.0
# In cell widths. With every other transect skipped, the outline runs through the centres of the
# next row of cells, and rounding should not decide whether they count.
_LEAST_DEPTH = 0.1


def sampled_outline_km(tows_km: np.ndarray) -> Any:
    """One transect samples a strip as wide as its stations are apart, and one station no area."""
    places_km = np.unique(tows_km, axis=0)
    if len(places_km) == 1:
        return shapely.Polygon()
    margin_km = np.median(KDTree(places_km).query(places_km, [2])[0]) / 2
    try:
        reach = find_reach(places_km, len(tows_km), _LONGEST_IN_GAPS)
    except QhullError:
        return shapely.multipoints(places_km).convex_hull.buffer(margin_km)
    # The reach merges close tows into stations, which draws the ends of transects inward.
    places = Stations(places_km, Delaunay(places_km).simplices)
    is_short = places.sides_km.max(axis=1) <= _LONGEST_IN_GAPS * reach.gap_km
    between_km = shapely.union_all(shapely.polygons(places_km[places.triangles[is_short]]))
    return reach.outline_km.union(between_km.buffer(margin_km))


def sampled_cells(
    outline_km: Any, tows_km: np.ndarray, cells_km: np.ndarray, cell_area_km2: np.ndarray
) -> np.ndarray:
    """Whether each cell has its centre in the outline, or is the nearest to a tow."""
    shapely.prepare(edge_km := outline_km.boundary)
    is_sampled = shapely.contains_xy(outline_km, *cells_km.T)
    depth_km = _LEAST_DEPTH * np.sqrt(cell_area_km2)
    is_sampled &= ~shapely.dwithin(edge_km, shapely.points(cells_km), depth_km)
    is_sampled[KDTree(cells_km).query(tows_km)[1]] = True
    return is_sampled
