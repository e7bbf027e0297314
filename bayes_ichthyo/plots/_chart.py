"""What every map has: a frame in degrees, the coast, and cells drawn from their centres."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import grey_closing
from scipy.spatial import KDTree

from bayes_ichthyo.plots import _axes
from bayes_ichthyo.survey.area.coast import land_degrees
from bayes_ichthyo.survey.area.geometry import polygons_of

COLOURS = "viridis"
_LAND, _SHORE = "#E8E4DA", "#6B675E"
_HATCH = "////"
_PIXELS = 400
# As a share of the distance that a cell reaches from its centre.
_WIDEST_SEAM = 0.6


class CellImage:
    """The cells of an area, as an image."""

    def __init__(self, longitude: np.ndarray, latitude: np.ndarray) -> None:
        centres = tuple(zip(unbroken(longitude), latitude, strict=True))
        self.east, self.north, self.nearest = _nearest_cells(centres)

    def draw(
        self,
        ax: Axes,
        values: np.ndarray,
        norm: Normalize,
        is_extrapolated: np.ndarray,
        colours: str = COLOURS,
    ) -> None:
        extent = (self.east[0], self.east[-1], self.north[0], self.north[-1])
        pixels = np.append(values, np.nan)[self.nearest]
        ax.imshow(pixels, colours, norm, origin="lower", extent=extent, interpolation="nearest")
        if is_extrapolated.any():
            marked = np.append(is_extrapolated, False)[self.nearest].astype(float)
            ax.contourf(
                self.east, self.north, marked, [0.5, 1.5], colors="none", hatches=[_HATCH]
            ).set(hatchcolor="white", hatch_linewidth=0.6, rasterized=True)
            key: dict[str, Any] = {"facecolor": _axes.GREY, "hatchcolor": "white", "linewidth": 0}
            ax.fill([], [], hatch=_HATCH, label="Not sampled", **key)
        frame(ax, self.east, self.north)


@lru_cache(maxsize=1)
def _nearest_cells(
    degrees: tuple[tuple[float, float], ...],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cells are known only by their centres, so each pixel takes the nearest; one that is over
    half a spacing from them all is outside the area, and takes the index after the last."""
    longitude, latitude = np.transpose(degrees)
    shrink = np.cos(np.radians(latitude.mean()))
    centres = np.column_stack([longitude * shrink, latitude])
    tree = KDTree(centres)
    spacing = np.median(tree.query(centres, [min(5, len(centres))], p=np.inf)[0])
    reach = 0.56 * spacing or 0.1
    east, north = (np.linspace(x.min() - reach, x.max() + reach, _PIXELS) for x in centres.T)
    pixels = np.stack(np.meshgrid(east, north), axis=-1)
    inside = np.isfinite(tree.query(pixels, p=np.inf, distance_upper_bound=reach)[0])
    # Cells that lie further apart than is typical would leave seams.
    seam = [1 + int(_WIDEST_SEAM * reach / (axis[1] - axis[0])) for axis in (north, east)]
    inside |= grey_closing(inside, seam, mode="constant")
    nearest = np.full(inside.shape, len(centres))
    nearest[inside] = tree.query(pixels[inside])[1]
    return east / shrink, north, nearest


def unbroken(longitude: Any) -> np.ndarray:
    """Longitudes within 180° of their mean, so that a survey across the date line stays whole."""
    degrees = np.asarray(longitude, dtype=float)
    centre = np.degrees(np.angle(np.exp(1j * np.radians(degrees)).mean()))
    return (degrees - centre + 180) % 360 - 180 + centre


def frame(ax: Axes, longitude: np.ndarray, latitude: np.ndarray) -> None:
    shrink = max(np.cos(np.radians((latitude.min() + latitude.max()) / 2)), 0.05)
    spans = np.array([np.ptp(longitude) * shrink, np.ptp(latitude)])
    longest = spans.max() or 0.2
    # A transect still gets a map of some width.
    margin = 0.03 * longest + np.maximum(0.4 * longest - spans, 0) / 2
    ax.set_xlim(longitude.min() - margin[0] / shrink, longitude.max() + margin[0] / shrink)
    ax.set_ylim(latitude.min() - margin[1], latitude.max() + margin[1])
    ax.set_aspect(1 / shrink)
    ax.spines[:].set_visible(True)
    for axis, signs in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
        axis.set_major_locator(
            MaxNLocator(
                4 if _axes.room(ax) > _axes.SHORT or axis is ax.yaxis else 3, steps=[1, 2, 5, 10]
            )
        )
        axis.set_major_formatter(partial(_degrees, signs))
    _coast(ax)


def _coast(ax: Axes) -> None:
    """Land lies under the data and its shore over them: an estuary's tows may be on the land."""
    if (land := _land(*ax.get_xlim(), *ax.get_ylim())) is not None:
        ax.add_artist(PathPatch(land, facecolor=_LAND, linewidth=0, zorder=-1))
        shore: dict[str, Any] = {
            "fill": False,
            "edgecolor": _SHORE,
            "linewidth": 0.4,
            "zorder": 0.9,
        }
        ax.add_artist(PathPatch(land, label="_shore", **shore))


@lru_cache(maxsize=4)
def _land(west: float, east: float, south: float, north: float) -> Path | None:
    # The edge of the cut stays out of sight.
    margin, pixel = 0.05 * (north - south), (north - south) / _PIXELS
    parts = polygons_of(land_degrees(west - margin, south - margin, east + margin, north + margin))
    parts = polygons_of(
        shapely.simplify(parts[shapely.area(parts) > pixel**2], pixel, preserve_topology=False)
    )
    rings = shapely.get_rings(shapely.orient_polygons(parts))
    if not len(rings):
        return None
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))


def _degrees(signs: str, value: float, _position: int | None) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°" + ("" if value % 180 == 0 else signs[int(value < 0)])


def colour_bar(
    axes: list[Axes], colours: ScalarMappable, name: str, unit: str, extend: str = "neither"
) -> None:
    bar = axes[0].figure.colorbar(colours, ax=axes, shrink=0.8, aspect=25, extend=extend)
    if len(axes) == 1 and _axes.room(axes[0]) < _axes.SHORT:
        # Beside its bar, a narrow map's latitudes would be laid out off the figure's edge.
        axes[0].set_anchor("W")
    # The maps' shape sets the bar's length only later, so its label is not wrapped to it.
    _axes.label_axis(bar.ax.yaxis, name, unit, share=10)
