"""Stations and the survey's outline on a flat map."""

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.errors import InputError


def stations_and_outline(
    x_km: ArrayLike, y_km: ArrayLike, boundary_km: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Both as rows of (x, y) about the stations' centre, the outline anticlockwise."""
    from scipy.spatial import ConvexHull, QhullError

    x, y = _checks.vector("x_km", x_km, "finite"), _checks.vector("y_km", y_km, "finite")
    _checks.same_length(x_km=x, y_km=y)
    centre = np.array([x.mean(), y.mean()])
    stations = np.column_stack([x, y]) - centre
    if boundary_km is None:
        try:
            return stations, stations[ConvexHull(stations).vertices]
        except (QhullError, ValueError) as error:
            raise InputError("x_km and y_km enclose no area: give boundary_km") from error
    outline = _checks.array("boundary_km", boundary_km, "finite")
    if outline.ndim != 2 or outline.shape[1] != 2 or len(outline) < 3:
        raise InputError(f"boundary_km must be three or more rows of (x, y), not {outline.shape}")
    outline = outline - centre
    if _crosses_itself(outline):
        raise InputError("boundary_km crosses itself: list its corners in order around the edge")
    area = triangle_areas(outline).sum()
    if abs(area) <= 1e-12 * np.ptp(outline) ** 2:
        raise InputError("boundary_km encloses no area")
    return stations, outline if area > 0 else outline[::-1]


def triangle_areas(polygon: Floats) -> Floats:
    """The signed area between the origin and each edge. They sum to the polygon's."""
    return _cross(polygon, np.roll(polygon, -1, axis=0)) / 2


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _crosses_itself(polygon: Floats) -> bool:
    ends = np.roll(polygon, -1, axis=0)
    edges = ends - polygon
    for start, end, edge in zip(polygon, ends, edges, strict=True):
        straddle_it = _cross(edge, polygon - start) * _cross(edge, ends - start) < 0
        it_straddles = _cross(edges, start - polygon) * _cross(edges, end - polygon) < 0
        if (straddle_it & it_straddles).any():
            return True
    return False
