"""The area of sea that each station stands for."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._geometry import stations_and_outline


def polygon_areas(x_km: ArrayLike, y_km: ArrayLike, boundary_km: ArrayLike | None = None) -> Floats:
    """The km² inside the boundary that lie nearest to each station (Sette and Ahlstrom 1948).

    Coordinates are projected, not degrees. The boundary is a list of (x, y) corners, and by
    default the stations' convex hull. Tows at one position share its area equally.

    Parameters
    ----------
    x_km
        Projected positions of the stations, east.
    y_km
        Projected positions of the stations, north.
    boundary_km
        The (x, y) corners of the area; by default the stations' convex hull.

    Returns
    -------
    numpy.ndarray
        The area of each station, in km².
    """
    import shapely

    stations, outline = stations_and_outline(x_km, y_km, boundary_km)
    # Sites that differ only by rounding cannot be told apart.
    places = np.round(stations / (1e-6 * np.sqrt(outline.area)))
    _, first, site_of = np.unique(places, axis=0, return_index=True, return_inverse=True)
    sites, repeats = stations[first], np.bincount(site_of)
    if len(sites) == 1:
        return np.full(len(stations), outline.area / len(stations))
    areas = shapely.area(shapely.intersection(nearest_tiles(sites, outline), outline))
    return (areas / repeats)[site_of]


def nearest_tiles(sites: Floats, outline: Any) -> np.ndarray:
    """The Voronoi polygon of each of some distinct sites. Together they cover the outline.

    On a lattice four sites lie on one circle, and GEOS's own polygons may then cross themselves.
    Each is convex, so the hull of Qhull's corners is always sound.
    """
    import shapely
    from scipy.spatial import Voronoi

    everything = np.vstack([sites, np.reshape(outline.bounds, (2, 2))])
    centre, width = everything.mean(axis=0), np.ptp(everything, axis=0).max()
    # Four far sites close the outer polygons, and are nearest to no part of the outline.
    far = 4 * width * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    diagram = Voronoi(np.vstack([sites - centre, far]))
    corners = [diagram.regions[region] for region in diagram.point_region[: len(sites)]]
    owner = np.repeat(np.arange(len(sites)), [len(own) for own in corners])
    points = diagram.vertices[np.concatenate(corners)] + centre
    return shapely.convex_hull(shapely.multipoints(points, indices=owner))
