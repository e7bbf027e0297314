"""Mean density from a quadratic surface through the tows."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._geometry import stations_and_outline, triangle_areas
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
    """
    densities = _checks.vector("values", values, "non-negative", at_least=7)
    stations, outline = stations_and_outline(x_km, y_km, boundary_km)
    _checks.same_length(values=densities, x_km=stations)
    extent = np.ptp(outline, axis=0)
    stations, outline = stations / extent, outline / extent
    fit = LinearFit(densities, list(_terms(stations)[1:]), "x_km and y_km")

    # A quadratic's mean over a triangle is exactly its mean at the midpoints of the three sides.
    following, areas = np.roll(outline, -1, axis=0), triangle_areas(outline)
    midpoints = (outline / 2, following / 2, (outline + following) / 2)
    mean_terms = np.mean([_terms(points) for points in midpoints], axis=0) @ areas / areas.sum()
    mean = fit.combination(mean_terms, unit, "quadratic trend surface")
    lowest = min(fit.fitted.min(), (fit.coefficients @ _terms(outline)).min())
    return replace(mean, flags=("negative_surface",)) if lowest < -1e-9 * densities.max() else mean


def _terms(points: Floats) -> Floats:
    x, y = points.T
    return np.array([np.ones_like(x), x, y, x * x, x * y, y * y])
