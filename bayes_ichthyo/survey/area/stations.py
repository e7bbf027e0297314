"""Tows' positions -> the distinct stations among them, and the triangles between those."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError

from bayes_ichthyo.survey.area.geometry import group_means, square_numbers

# Tows closer than this share of the usual gap are one station.
_REPEAT_SHARE = 0.3
# Fewer clusters than this are separate grounds, and not stations, if a cruise has more tows.
_FEWEST_STATIONS = 12
# More would only add detail to the outline that its cells cannot show.
_MOST_STATIONS = 3000


@dataclass
class Stations:
    """Positions, and the corners of their Delaunay triangles as row numbers."""

    points_km: np.ndarray
    triangles: np.ndarray

    @property
    def sides_km(self) -> np.ndarray:
        """For each triangle, the distance from each corner to the next."""
        corners_km = self.points_km[self.triangles]
        return np.linalg.norm(np.roll(corners_km, -1, axis=1) - corners_km, axis=2)

    @property
    def usual_gap_km(self) -> float:
        """The median of the triangles' longest sides, which span the gaps between transects."""
        return float(np.quantile(self.sides_km.max(axis=1), 0.5, method="lower"))


def _without_strays(
    seeds_km: np.ndarray, points_km: np.ndarray, n_tows: np.ndarray, radius_km: float
) -> np.ndarray:
    """Drop seeds with few tows beside one with many: they are its widest repeats."""
    size = np.bincount(KDTree(seeds_km).query(points_km)[1], n_tows)
    is_small = size < 0.4 * np.median(np.repeat(size, size.astype(int)))
    is_beside = KDTree(seeds_km[~is_small]).query(seeds_km)[0] < 1.6 * radius_km
    return seeds_km[~(is_small & is_beside)]


def _merged(positions_km: np.ndarray, radius_km: float) -> Stations | None:
    """Stations that each stand for the positions within a radius; None if they make no triangle."""
    square = square_numbers(positions_km, radius_km / 4)
    points_km = group_means(positions_km, square)
    tree, is_seed = KDTree(points_km), np.zeros(len(points_km), dtype=bool)
    is_taken = is_seed.copy()
    # Crowded places go first: a seed on the rim of a station's repeats would split them in two.
    pairs, n_tows = tree.query_pairs(0.7 * radius_km, output_type="ndarray"), np.bincount(square)
    n_around = n_tows + np.bincount(pairs.ravel(), n_tows[pairs[:, ::-1]].ravel(), len(n_tows))
    for row in np.argsort(-n_around, kind="stable"):
        if not is_taken[row]:
            is_seed[row] = True
            is_taken[tree.query_ball_point(points_km[row], radius_km)] = True
    seeds_km = _without_strays(points_km[is_seed], points_km, n_tows, radius_km)
    points_km = group_means(points_km, KDTree(seeds_km).query(points_km)[1])
    try:
        return Stations(points_km, Delaunay(points_km).simplices)
    except QhullError:
        return None


def _radius_of_a_strip_km(
    positions_km: np.ndarray, coarse: Stations, radius_km: float
) -> float | None:
    """A smaller radius at which most of the coarse stations turn out to be one or two strips.

    From afar a narrow shelf is a single row of stations, whose gaps are those across its bends.
    Repeats and transects fall apart on a closer look, and a shelf holds together.
    """
    # Along a row the fourth neighbour is twice as far as the second; on a lattice it is as near.
    second_km, fourth_km = KDTree(coarse.points_km).query(coarse.points_km, [3, 5])[0].T
    if np.median(fourth_km / second_km) < 1.55:
        return None
    for finer_km in radius_km / np.array([2, 4, 8, 16]):
        fine = _merged(positions_km, finer_km)
        if fine is None or fine.usual_gap_km > coarse.usual_gap_km / 2:
            continue
        n_fine = len(fine.points_km)
        pairs = KDTree(fine.points_km).query_pairs(1.5 * fine.usual_gap_km, output_type="ndarray")
        graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_fine, n_fine))
        piece = connected_components(graph, directed=False)[1]
        closest = KDTree(fine.points_km).query(coarse.points_km)[1]
        if np.sort(np.bincount(piece[closest]))[-2:].sum() > 0.75 * len(closest):
            return finer_km
        if n_fine > _MOST_STATIONS:
            break
    return None


def find_stations(positions_km: np.ndarray, tows_per_cruise: int) -> Stations:
    """Merge repeats among distinct, sorted positions that do not lie on a line.

    The radius comes down from the survey's extent until it is small beside the gaps that are left.
    Going up from the nearest neighbours would instead stop at the scatter among repeats.
    """
    fewest = min(_FEWEST_STATIONS, max(tows_per_cruise, 4), len(positions_km))
    extent_km = float(np.ptp(positions_km, axis=0).max())
    radius_km, stations = extent_km / 2, None
    while radius_km > 1e-7 * extent_km:
        stations = _merged(positions_km, radius_km) or stations
        if stations is None or len(stations.points_km) < fewest:
            radius_km *= 0.7
            continue
        if len(stations.points_km) > _MOST_STATIONS:
            break
        if (wanted_km := _REPEAT_SHARE * stations.usual_gap_km) < 0.95 * radius_km:
            radius_km = wanted_km
        elif strip_km := _radius_of_a_strip_km(positions_km, stations, radius_km):
            radius_km = strip_km
        else:
            break
    return stations or Stations(positions_km, Delaunay(positions_km).simplices)
