"""Stations and the survey's outline on a flat map."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.errors import InputError


def stations_and_outline(
    x_km: ArrayLike, y_km: ArrayLike, boundary_km: ArrayLike | None
) -> tuple[Floats, Any]:
    """Rows of (x, y) and a polygon, both about the stations' centre."""
    import shapely

    x, y = _checks.vector("x_km", x_km, "finite"), _checks.vector("y_km", y_km, "finite")
    _checks.same_length(x_km=x, y_km=y)
    centre = np.array([x.mean(), y.mean()])
    stations = np.column_stack([x, y]) - centre
    if boundary_km is None:
        if _is_flat(stations):
            raise InputError("x_km and y_km enclose no area: give boundary_km")
        return stations, shapely.multipoints(stations).convex_hull
    corners = _checks.array("boundary_km", boundary_km, "finite")
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"boundary_km must be three or more rows of (x, y), not {corners.shape}")
    if _is_flat(corners - centre):
        raise InputError("boundary_km encloses no area")
    outline = shapely.Polygon(corners - centre)
    # An edge that only touches another, or doubles back on itself, leaves the area as it is.
    mended = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    if not np.isclose(mended.area, outline.area, rtol=1e-9, atol=0):
        raise InputError("boundary_km crosses itself: list its corners in order around the edge")
    return stations, mended


def _is_flat(points: Floats) -> bool:
    import shapely

    return bool(shapely.multipoints(points).convex_hull.area <= 1e-12 * np.ptp(points) ** 2)
