"""The area of sea that each station stands for."""

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._geometry import stations_and_outline


def polygon_areas(x_km: ArrayLike, y_km: ArrayLike, boundary_km: ArrayLike | None = None) -> Floats:
    """The km² inside the boundary that lie nearest to each station (Sette and Ahlstrom 1948).

    Coordinates are projected, not degrees. The boundary is a list of (x, y) corners, and by
    default the stations' convex hull. Tows at one position share its area equally.
    """
    import shapely

    stations, outline = stations_and_outline(x_km, y_km, boundary_km)
    # GEOS cannot tell apart sites that differ only by rounding.
    places = np.round(stations / (1e-9 * np.sqrt(outline.area)))
    _, first, site_of = np.unique(places, axis=0, return_index=True, return_inverse=True)
    sites, repeats = stations[first], np.bincount(site_of)
    if len(sites) == 1:
        return np.full(len(stations), outline.area / len(stations))
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=outline, ordered=True)
    areas = shapely.area(shapely.intersection(shapely.get_parts(cells), outline))
    return (areas / repeats)[site_of]
