"""Mean density from a quadratic surface through the tows."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._geometry import stations_and_outline
from bayes_ichthyo.classical._regression import LinearFit
from bayes_ichthyo.classical.estimate import Estimate


def trend_surface_mean(
    values: ArrayLike,
    x_km: ArrayLike,
    y_km: ArrayLike,
    boundary_km: ArrayLike | None = None,
    *,
    unit: str = "per m²",
) -> Estimate:
    """The mean height of a least-squares quadratic within the boundary (Bates 1987, eq. 4.11).

    It suits one concentration of eggs. Coordinates and boundary are as in `polygon_areas`. A
    surface that dips below zero at a station or a corner is flagged, and integrated as it is.

    Parameters
    ----------
    values
        The density at each station.
    x_km
        Projected positions of the stations, east.
    y_km
        Projected positions of the stations, north.
    boundary_km
        The (x, y) corners of the area; by default the stations' convex hull.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    Estimate
        The mean density.
    """
    import shapely

    densities = _checks.vector("values", values, "non-negative", at_least=7)
    stations, outline = stations_and_outline(x_km, y_km, boundary_km)
    _checks.same_length(values=densities, x_km=stations)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(outline))
    # Each is a closed ring: (triangle, its three corners and the first again, x and y).
    rings = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    extent = np.ptp(rings, axis=(0, 1))
    stations, rings = stations / extent, rings / extent
    fit = LinearFit(densities, list(_terms(stations)[1:]), "x_km and y_km")

    # A quadratic's mean over a triangle is exactly its mean at the midpoints of the three sides.
    at_midpoints = _terms((rings[:, :-1] + rings[:, 1:]) / 2).mean(axis=1)
    mean_terms = np.average(at_midpoints, axis=1, weights=shapely.area(triangles))
    mean = fit.combination(mean_terms, unit, "quadratic trend surface")
    lowest = min(fit.fitted.min(), (fit.coefficients @ _terms(rings.reshape(-1, 2))).min())
    return replace(mean, flags=("negative_surface",)) if lowest < -1e-9 * densities.max() else mean


def _terms(points: Floats) -> Floats:
    x, y = points.T
    return np.array([np.ones_like(x), x, y, x * x, x * y, y * y])
