"""Where a stated area lies: the stations' reach, grown or shrunk over water until it fits."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from bayes_ichthyo.survey.area.geometry import Projection, discs, nearest_point, polygons_of
from bayes_ichthyo.survey.area.pixels import Pixels
from bayes_ichthyo.survey.area.reach import StationReach
from bayes_ichthyo.survey.area.water import water_km

# Ground to choose from, over the area wanted: strata do not all grow by the same share.
_CHOICE = 1.6
_FURTHEST_GROWTH_KM = 2000


def ground_to_choose_from(
    reach: StationReach,
    sea_km: Any,
    tows_km: list[np.ndarray],
    wanted_km2: np.ndarray,
    projection: Projection,
) -> Any:
    """Water around the strata's tows with room for their areas, if there is so much."""
    total_km2, all_km = wanted_km2.sum(), np.vstack(tows_km)
    if total_km2 < sea_km.area / 20:
        # Pixels over the whole reach would be too coarse for so small an area.
        around = []
        for own_km, km2 in zip(tows_km, wanted_km2, strict=True):
            one_each = np.unique(reach.nearest(own_km), return_index=True)[1]
            around += list(discs(own_km[one_each], np.sqrt(4 * km2 / np.pi / len(one_each))))
        near_km = shapely.union_all(around).intersection(sea_km)
        return shapely.multipolygons(polygons_of(near_km)) if near_km.area else sea_km
    outline_km, lacking_km2 = reach.outline_km, _CHOICE * total_km2 - sea_km.area
    growth_km = min(lacking_km2 / outline_km.length, np.sqrt(abs(lacking_km2) / np.pi))
    growth_km = max(growth_km, np.median(reach.spacing_km))
    while True:
        grown_km = outline_km.buffer(min(growth_km, _FURTHEST_GROWTH_KM))
        before_km2, sea_km = sea_km.area, water_km(grown_km, reach, all_km, projection)
        is_enclosed = sea_km.area < 1.001 * before_km2
        if sea_km.area >= _CHOICE * total_km2 or is_enclosed or growth_km >= _FURTHEST_GROWTH_KM:
            return sea_km
        growth_km *= 1.2 * _CHOICE * min(total_km2 / sea_km.area, 2)


def _by_water_km(pixels: Pixels, is_source: np.ndarray) -> np.ndarray:
    """The distance to the nearest source, going from pixel to pixel and so around land."""
    points_km = pixels.points_km
    first, second = KDTree(points_km).query_pairs(1.5 * pixels.step_km, output_type="ndarray").T
    steps_km = np.linalg.norm(points_km[first] - points_km[second], axis=1)
    graph = coo_array((steps_km, (first, second)), shape=(len(points_km),) * 2)
    return dijkstra(graph, directed=False, indices=np.flatnonzero(is_source), min_only=True)


def _nearest_first(
    pixels: Pixels, reach: StationReach, sea_km: Any, tows_km: np.ndarray
) -> np.ndarray:
    """The pixels in order: between the stations, then in their margin, then beyond it."""
    points_km = pixels.points_km
    to_tow_km = nearest_point(tows_km, points_km)[0]
    in_reach = shapely.contains_xy(sea_km, *points_km.T) | (to_tow_km < pixels.step_km)
    in_core = in_reach & shapely.contains_xy(reach.core_km, *points_km.T)
    beyond_km = _by_water_km(pixels, in_reach)
    margin_km = np.zeros(len(points_km))
    in_margin = in_reach & ~in_core
    inner_km = np.vstack([points_km[in_core], tows_km])
    margin_km[in_margin] = nearest_point(inner_km, points_km[in_margin])[0]
    # Ground right by a tow comes first even on the rim, so that a small area surrounds its tows.
    spacing_km = reach.spacing_km[reach.nearest(points_km)]
    margin_km[to_tow_km < spacing_km / 5] = 0
    return np.lexsort([to_tow_km, margin_km, beyond_km.round(6)])


def share_out(
    pixels: Pixels,
    reach: StationReach,
    sea_km: Any,
    tows_km: list[np.ndarray],
    wanted_km2: np.ndarray,
) -> np.ndarray:
    """For each pixel the position of its stratum, or -1. Each stratum has its tows and area.

    All strata spread from their tows at one pace, and each stops when it is full: first over the
    outline that has their total area, then beyond it. None goes more than a station spacing into
    ground that is nearer another's tows, so one that is hemmed in stays short.
    """
    all_km, points_km = np.vstack(tows_km), pixels.points_km
    order = _nearest_first(pixels, reach, sea_km, all_km)
    rank = np.argsort(order)
    n_within = np.searchsorted(pixels.area_km2[order].cumsum(), wanted_km2.sum()) + 1
    if len(tows_km) == 1:
        return np.where(rank < n_within, 0, -1)
    # In an area much smaller than the reach, a whole spacing would lead to another stratum's tows.
    share = min(1, np.sqrt(wanted_km2.sum() / sea_km.area))
    slack_km = share * reach.spacing_km[reach.nearest(points_km)]
    limit_km = nearest_point(all_km, points_km)[0] + slack_km
    claims = []
    for stratum, own_km in enumerate(tows_km):
        distance_km = KDTree(own_km).query(points_km, distance_upper_bound=limit_km.max())[0]
        near = np.flatnonzero(distance_km <= limit_km)
        claims.append((near, np.full(len(near), stratum), distance_km[near]))
    claimed, claimant, distance_km = map(np.concatenate, zip(*claims, strict=True))
    turn = np.lexsort([distance_km, np.maximum(rank[claimed], n_within - 1)])
    owner, lacking_km2 = [-1] * len(points_km), wanted_km2.tolist()
    area_km2 = pixels.area_km2.tolist()
    for pixel, stratum in zip(claimed[turn].tolist(), claimant[turn].tolist(), strict=True):
        if owner[pixel] < 0 and lacking_km2[stratum] > 0:
            owner[pixel] = stratum
            lacking_km2[stratum] -= area_km2[pixel]
    return np.array(owner)
