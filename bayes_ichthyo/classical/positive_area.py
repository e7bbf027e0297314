"""The ground on which a stock was spawning."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_ichthyo.classical import _checks

_TOLERANCE_KM = 1e-6


def positive_stations(density: ArrayLike, x_km: ArrayLike, y_km: ArrayLike) -> NDArray[np.bool_]:
    """Which stations make up the positive spawning area of the daily egg production method.

    They are those with eggs, and the empty ones within their convex hull. Production is estimated
    there and raised to that area (Picquelle and Stauffer 1985).

    Parameters
    ----------
    density
        The eggs at each station.
    x_km
        Projected positions of the stations, east.
    y_km
        Projected positions of the stations, north.

    Returns
    -------
    numpy.ndarray
        True for each station of that area.
    """
    from scipy.spatial import ConvexHull, QhullError

    has_eggs = _checks.vector("density", density, "non-negative") > 0
    east, north = _checks.vector("x_km", x_km, "finite"), _checks.vector("y_km", y_km, "finite")
    _checks.same_length(density=has_eggs, x_km=east, y_km=north)
    points = np.column_stack([east, north, np.ones(len(east))])
    try:
        sides = ConvexHull(points[has_eggs, :2]).equations
    except (QhullError, ValueError):
        # Too few to enclose anything, or all on one line.
        return has_eggs
    return has_eggs | (points @ sides.T < _TOLERANCE_KM).all(axis=1)
