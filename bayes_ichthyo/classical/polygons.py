"""The area of sea that each station stands for."""

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._geometry import stations_and_outline, triangle_areas


def polygon_areas(x_km: ArrayLike, y_km: ArrayLike, boundary_km: ArrayLike | None = None) -> Floats:
    """The km² inside the boundary that lie nearest to each station (Sette and Ahlstrom 1948).

    Coordinates are projected, not degrees. The boundary is a list of (x, y) corners, and by
    default the stations' convex hull. Tows at one position share its area equally.
    """
    stations, outline = stations_and_outline(x_km, y_km, boundary_km)
    sites, site_of, repeats = np.unique(stations, axis=0, return_inverse=True, return_counts=True)
    areas = np.array([_nearest_area(outline - site, sites - site) for site in sites])
    return (areas / repeats)[site_of]


def _nearest_area(cell: Floats, sites: Floats) -> float:
    """The part of `cell` that is nearer to the site at the origin than to any other."""
    distances = np.hypot(*sites.T)
    for other in np.argsort(distances)[1:]:
        # No site further than twice the furthest corner can cut the cell.
        if not len(cell) or distances[other] > 2 * np.hypot(*cell.T).max():
            break
        cell = _clip(cell, cell @ sites[other] - distances[other] ** 2 / 2)
    return max(0.0, float(triangle_areas(cell).sum()))


def _clip(polygon: Floats, beyond: Floats) -> Floats:
    """Cut away the side of a line where `beyond`, given at each corner, is positive."""
    if (beyond <= 0).all():
        return polygon
    next_corner, next_beyond = np.roll(polygon, -1, axis=0), np.roll(beyond, -1)
    crosses = (beyond > 0) != (next_beyond > 0)
    along = beyond / np.where(crosses, beyond - next_beyond, 1)
    crossings = polygon + along[:, None] * (next_corner - polygon)
    return np.stack([polygon, crossings], axis=1)[np.column_stack([beyond <= 0, crosses])]
