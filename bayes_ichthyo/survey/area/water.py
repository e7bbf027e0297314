"""The water within an outline that the stations can be said to sample."""

from typing import Any

import numpy as np
import shapely

from bayes_ichthyo.classical.polygons import nearest_tiles
from bayes_ichthyo.survey.area import coast, geometry
from bayes_ichthyo.survey.area.reach import StationReach

# How far the coastline, or a rounded position, may put a tow at sea on land.
_SHORE_ERROR_KM = 2.0
# The projection ends at the antipode, 12,700 km from its centre.
_MAP_KM = shapely.Point(0, 0).buffer(12_650)


def _ground_of(stations_km: np.ndarray, chosen: np.ndarray, outline_km: Any) -> Any:
    """The part of the outline that is nearer to the chosen stations than to the others."""
    if chosen.all() or not chosen.any():
        return outline_km if chosen.all() else shapely.Polygon()
    tiles = nearest_tiles(stations_km, outline_km)
    return shapely.union_all(tiles[chosen]).intersection(outline_km)


def water_km(
    outline_km: Any, reach: StationReach, tows_km: np.ndarray, projection: geometry.Projection
) -> Any:
    """The outline without its land, and without water that land cuts off from every tow."""
    outline_km = outline_km.intersection(_MAP_KM)
    land_km = coast.land_km(projection, outline_km)
    shapely.prepare(land_km)
    if not land_km.intersects(outline_km):
        return outline_km
    wet_km = shapely.multipolygons(geometry.polygons_of(outline_km.difference(land_km)))
    shapely.prepare(wet_km)
    stations_km, is_ashore = reach.stations_km, shapely.contains_xy(land_km, *tows_km.T)
    on_land = shapely.contains_xy(land_km, *stations_km.T)
    if is_ashore.mean() > 0.5:
        # The coastline does not know this water, so it cannot bound it either.
        kept = [_ground_of(stations_km, on_land, outline_km)]
    else:
        # The mean of tows around an island is on land, though none of them is.
        ashore_km = tows_km[is_ashore]
        is_inland = ~shapely.dwithin(wet_km, shapely.points(ashore_km), _SHORE_ERROR_KM)
        on_land &= np.isin(np.arange(len(on_land)), reach.nearest(ashore_km[is_inland]))
        kept = [_ground_of(stations_km, on_land, reach.outline_km)]
        if len(ashore_km):
            spots_km = geometry.group_means(
                ashore_km, geometry.square_numbers(ashore_km, _SHORE_ERROR_KM / 4)
            )
            around_km = shapely.union_all(geometry.discs(spots_km, 1.25 * _SHORE_ERROR_KM))
            kept.append(around_km.intersection(reach.outline_km))
    parts = geometry.polygons_of(
        shapely.union_all([wet_km, *geometry.polygons_of(kept)]).intersection(outline_km)
    )
    shapely.prepare(parts)
    return shapely.multipolygons([p for p in parts if shapely.intersects_xy(p, *tows_km.T).any()])
