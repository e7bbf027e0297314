"""The survey's map: an equal-area projection, outlines, and the cells they are cut into."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
import shapely.affinity
from scipy.spatial import KDTree

from bayes_ichthyo.common.settings import nested_at_most
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import header_key, tidy_label

# A hull thinner than this, for its length, is a transect and not an area.
_THINNEST_HULL = 0.005
_SQUARES_PER_CELL_LIMIT = 5


class Projection:
    """Lambert's azimuthal equal-area projection of WGS 84, centred on the given points."""

    def __init__(self, latitude: np.ndarray, longitude: np.ndarray) -> None:
        north, east = np.radians(latitude), np.radians(longitude)
        # Averaged as vectors, so that the date line is nothing special.
        level = (np.cos(north) * np.exp(1j * east)).mean()
        self.latitude = round(float(np.degrees(np.arctan2(np.sin(north).mean(), abs(level)))), 6)
        self.longitude = round(float(np.degrees(np.angle(level))), 6)
        self._proj = pyproj.Proj(
            f"+proj=laea +lat_0={self.latitude} +lon_0={self.longitude} +ellps=WGS84 +units=km"
        )

    def to_km(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Points as rows of (east, north); NaN for a blank position."""
        points_km = np.column_stack(self._proj(longitude.tolist(), latitude.tolist()))
        return np.where(np.isfinite(points_km), points_km, np.nan)

    def to_degrees(self, points_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitudes and longitudes."""
        east_km, north_km = points_km.T.tolist()
        longitude, latitude = self._proj(east_km, north_km, inverse=True)
        return np.array(latitude), np.array(longitude)

    def outline_km(self, outline: Any) -> Any:
        """An outline in degrees, whose edges are straight in degrees, on the map."""
        dense = shapely.segmentize(outline, 0.05)
        return shapely.make_valid(shapely.transform(dense, lambda p: self.to_km(p[:, 1], p[:, 0])))


def projection_of(survey: Any) -> Projection:
    """That of a survey's dataset, whose positions in km it gave."""
    centre = (survey.attrs[f"projection_{name}"] for name in ("latitude", "longitude"))
    return Projection(*(np.array([degrees]) for degrees in centre))


def _is_thin(points: np.ndarray) -> bool:
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([points, points[:1]])))
    return bool(hull.area <= _THINNEST_HULL * (hull.length / 2) ** 2)


def on_a_line(projection: Projection, samples: pd.DataFrame) -> bool:
    """Whether the samples lie on a line or at a point."""
    points_km = samples[["x_km", "y_km"]].to_numpy()
    east = (samples["longitude"] - projection.longitude + 180) % 360
    # A transect along a parallel curves on the map, and so has a hull there.
    degrees = np.column_stack([east * np.cos(np.radians(projection.latitude)), samples["latitude"]])
    # One far-off position makes any survey look thin.
    distance_km = np.linalg.norm(points_km - np.median(points_km, axis=0), axis=1)
    is_near = distance_km <= 10 * np.median(distance_km)
    return all(
        _is_thin(points_km[rows]) or _is_thin(degrees[rows]) for rows in (slice(None), is_near)
    )


def polygons_of(shapes: Any) -> np.ndarray:
    """The single polygons in shapes, without the lines and points that overlays leave."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]


def discs(centres_km: np.ndarray, radius_km: np.ndarray | float) -> np.ndarray:
    return shapely.buffer(shapely.points(centres_km), radius_km, quad_segs=4)


def square_numbers(points_km: np.ndarray, side_km: float) -> np.ndarray:
    """For each point, which of the occupied squares of a grid holds it, counting from 0."""
    column, row = ((points_km - points_km.min(axis=0)) / side_km).astype(np.int64).T
    return pd.factorize(column * (row.max() + 1) + row, sort=True)[0]


def group_means(points_km: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The mean point of each group, for groups numbered from 0."""
    sums_km = np.column_stack([np.bincount(group, axis) for axis in points_km.T])
    return sums_km / np.bincount(group)[:, None]


def cut_into_cells(outline_km: Any, side_km: float) -> tuple[np.ndarray, np.ndarray]:
    """The centres and areas of the pieces that a square grid cuts an outline into."""
    pieces = []
    for part in shapely.get_parts(outline_km):
        west, south, east, north = part.bounds
        n_east, n_north = np.ceil(np.array([east - west, north - south]) / side_km).clip(1)
        limit = _SQUARES_PER_CELL_LIMIT * limits.MAX_GRID_CELLS
        limits.refuse_above(limit, n_east * n_north, "squares around the area", "n_cells")
        xs = np.linspace(west, east, int(n_east) + 1)
        ys = np.linspace(south, north, int(n_north) + 1)[:, None]
        squares = shapely.box(xs[:-1], ys[:-1], xs[1:], ys[1:]).ravel()
        shapely.prepare(part)
        squares = squares[shapely.intersects(part, squares)]
        on_edge = ~shapely.contains(part, squares)
        squares[on_edge] = shapely.intersection(squares[on_edge], part)
        pieces.append(squares)
    cells = np.concatenate(pieces)
    cells = cells[shapely.area(cells) > 1e-9 * side_km**2]
    return shapely.get_coordinates(shapely.centroid(cells)), shapely.area(cells)


def nearest_point(targets_km: np.ndarray, points_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the distance to the nearest target, and that target's position."""
    return KDTree(targets_km, balanced_tree=False).query(points_km)


def nearest_outline(outlines_km: list[Any], points_km: np.ndarray) -> np.ndarray:
    """For each point, the position of the outline that holds it, or else is nearest."""
    tree = shapely.STRtree(outlines_km)
    return tree.query_nearest(shapely.points(points_km), all_matches=False)[1]


def _the_short_way(points: np.ndarray) -> np.ndarray:
    """Over the date line; or, with longitudes from 0 to 360, over Greenwich."""
    ways = points[:, 0] % 360, (points[:, 0] + 180) % 360 - 180
    return np.column_stack([ways[int(points[:, 0].min() >= 0)], points[:, 1]])


def _on_one_globe(outline: Any) -> Any:
    """With longitudes from −180 to 180, so that one place has one position."""
    pieces = [
        shapely.affinity.translate(outline, turn).intersection(shapely.box(-180, -90, 180, 90))
        for turn in (-360, 0, 360)
    ]
    return shapely.union_all(polygons_of(pieces))


def _united(parts: list[Any]) -> Any:
    """Parts may count longitude in different ways, and still cover the same ground."""
    whole = shapely.union_all(parts)
    once = _on_one_globe(whole)
    return whole if once.area > (1 - 1e-9) * whole.area else once


def _feature_outline(feature: dict[str, Any], where: str) -> Any:
    outline = shapely.from_geojson(json.dumps(feature.get("geometry", feature)))
    if outline.geom_type not in ("Polygon", "MultiPolygon") or outline.is_empty:
        raise InputError(f"{where}: is a {outline.geom_type}; only polygons have an area")
    west, south, east, north = outline.bounds
    if max(-south, north) > 90 or west < -360 or east > 360:
        raise InputError(f"{where}: positions must be [longitude, latitude] in degrees")
    parts = [
        shapely.transform(part, _the_short_way) if part.bounds[2] - part.bounds[0] > 180 else part
        for part in shapely.get_parts(outline)
    ]
    for part in parts:
        if not part.is_valid:
            at = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(part))
            near = f" near longitude {at[1]}, latitude {at[2]}" if at else ""
            raise InputError(f"{where}: is not a valid polygon: its edges cross or touch{near}")
    return shapely.union_all(parts)


def read_outlines(text: str, name: str, findings: Findings) -> dict[str | None, Any]:
    """A GeoJSON file's outlines in degrees, by their `stratum` property (None without one)."""
    parts: dict[str | None, list[Any]] = {}
    try:
        document = nested_at_most(json.loads, text, name)
        for number, feature in enumerate(document.get("features", [document]), start=1):
            if feature.get("geometry", feature) is None:
                findings.note(f"Feature {number} of {name} has no geometry, and adds no area.")
                continue
            properties = {header_key(k): v for k, v in (feature.get("properties") or {}).items()}
            stratum = properties.get("stratum")
            outline = _feature_outline(feature, f"{name}, feature {number}")
            parts.setdefault(None if stratum is None else tidy_label(stratum), []).append(outline)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}: is not GeoJSON: it cannot be read from line {error.lineno}, character "
            f"{error.colno}"
        ) from None
    except (AttributeError, TypeError, shapely.GEOSException):
        raise InputError(
            f"{name}: is not GeoJSON of polygons, each a closed ring of [longitude, latitude]"
        ) from None
    if not parts or (None in parts and len(parts) > 1):
        raise InputError(f"{name}: needs polygons, with a stratum property on all or on none")
    outlines = {stratum: _united(parts[stratum]) for stratum in sorted(parts, key=str)}
    apart = sum(outline.area for outline in outlines.values())
    if apart > 1.001 * shapely.union_all([*map(_on_one_globe, outlines.values())]).area:
        raise InputError(f"{name}: strata overlap, so some area would count twice")
    return outlines


def corners(outlines: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of the outlines' vertices."""
    points = shapely.get_coordinates(outlines)
    return points[:, 1], points[:, 0]
