"""The ground within reach of the stations, before any land is taken out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from bayes_ichthyo.survey.area.geometry import discs, group_means, polygons_of, square_numbers
from bayes_ichthyo.survey.area.stations import Stations, find_stations

# The longest side of a triangle that is filled, in usual gaps or in local spacings. On a lattice
# these bridge one missing row of stations, and not two.
_LONGEST_IN_GAPS = 1.9
_LONGEST_IN_SPACINGS = 2.4


@dataclass
class StationReach:
    """`core_km` lies between the stations, and `outline_km` adds half a spacing around it."""

    stations_km: np.ndarray
    spacing_km: np.ndarray
    core_km: Any
    outline_km: Any
    gap_km: float

    def nearest(self, points_km: np.ndarray) -> np.ndarray:
        """For each point, the position of the nearest station."""
        return KDTree(self.stations_km).query(points_km)[1]


def _local_spacing_km(stations: Stations) -> np.ndarray:
    """The distance to the third nearest station, as far as three neighbours are as sparse.

    So a sparse part of the survey has its own spacing, and a stray station does not.
    """
    points_km, triangles = stations.points_km, stations.triangles
    own_km = KDTree(points_km).query(points_km, [min(4, len(points_km))])[0][:, 0]
    pairs = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    station, neighbour = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0).T
    theirs = pd.Series(own_km[neighbour], station).sort_values(ascending=False)
    third_km = theirs.groupby(level=0).head(3).groupby(level=0).min()
    return np.fmin(own_km, third_km.reindex(range(len(points_km))).to_numpy())


def _aprons(corners_km: np.ndarray, widest_km: np.ndarray) -> np.ndarray:
    """A rectangle outside each side of each triangle, half as wide as the triangle is high.

    That is half a spacing in the side's own direction, along transects or across them.
    """
    start, end, apex = (np.roll(corners_km, -shift, axis=1) for shift in range(3))
    normal = (end - start)[..., ::-1] * [1, -1]
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    height_km = ((start - apex) * normal).sum(axis=2).clip(-widest_km, widest_km)
    out = normal * height_km[..., None] / 2
    aprons = shapely.polygons(np.stack([start, end, end + out, start + out], axis=2))
    return aprons[abs(height_km) > 0.01 * widest_km]


def _without_small_holes(outline_km: Any, smallest_km2: float) -> Any:
    return shapely.union_all(
        [
            shapely.Polygon(
                part.exterior, [r for r in part.interiors if shapely.Polygon(r).area > smallest_km2]
            )
            for part in polygons_of(outline_km)
        ]
    )


def find_reach(
    positions_km: np.ndarray, tows_per_cruise: int, longest_in_gaps: float = _LONGEST_IN_GAPS
) -> StationReach:
    """Fill the triangles of ordinary size between stations, and add a margin."""
    stations = find_stations(positions_km, tows_per_cruise)
    points_km, triangles, sides_km = stations.points_km, stations.triangles, stations.sides_km
    gap_km = stations.usual_gap_km
    local_km = _local_spacing_km(stations)
    # On a square lattice the gap is the diagonal.
    spacing_km = np.maximum(local_km, gap_km / np.sqrt(2))
    longest_km = np.maximum(longest_in_gaps * gap_km, _LONGEST_IN_SPACINGS * local_km)
    is_short = sides_km <= longest_km[triangles].max(axis=1, keepdims=True)
    is_filled = is_short.all(axis=1)
    filled = triangles[is_filled]
    core_km = shapely.union_all(shapely.polygons(points_km[filled]))
    core_km = _without_small_holes(core_km, 2 * gap_km**2)

    shortest = pd.Series(np.repeat(sides_km[is_filled].min(axis=1), 3)).groupby(filled.ravel())
    radius_km = shortest.median().reindex(range(len(points_km))).to_numpy() / 2
    is_alone = np.isnan(radius_km)
    radius_km = np.fmin(radius_km, spacing_km / 2)
    is_outer = ~shapely.contains_xy(core_km.buffer(-gap_km / 4), *points_km.T)
    outer = filled[is_outer[filled].any(axis=1)]
    widest_km = np.maximum(spacing_km[outer].min(axis=1, keepdims=True), gap_km)
    # A transect that runs out alone is a strip, and not a row of discs.
    ends = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2)
    links = ends[(sides_km <= longest_km[ends].min(axis=2)) & is_alone[ends].any(axis=2)]
    pieces = [
        np.array([core_km]),
        _aprons(points_km[outer], widest_km),
        discs(points_km[is_outer], radius_km[is_outer]),
        shapely.buffer(shapely.linestrings(points_km[links]), radius_km[links].min(axis=1)),
    ]
    outline_km = shapely.union_all(np.concatenate(pieces))
    # A station is the mean of its tows, so the outermost of those may not be covered yet.
    missed_km = positions_km[~shapely.contains_xy(outline_km, *positions_km.T)]
    if len(missed_km):
        missed_km = group_means(missed_km, square_numbers(missed_km, gap_km / 20))
        outline_km = shapely.union_all([outline_km, *discs(missed_km, gap_km / 10)])
    outline_km = outline_km.buffer(gap_km / 4, quad_segs=4).buffer(-gap_km / 4, quad_segs=4)
    outline_km = _without_small_holes(outline_km, gap_km**2)
    return StationReach(points_km, spacing_km, core_km, outline_km, gap_km)
