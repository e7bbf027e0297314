"""Where the eggs were caught, and where they were spawned."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.design import M2_PER_KM2
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.posterior import breakdown
from bayes_ichthyo.posterior.predictive import catch_unit
from bayes_ichthyo.posterior.value import HasPosterior, Posterior
from bayes_ichthyo.settings import suggest

_COLOURS = "viridis"
_DOTS: dict[str, Any] = {"cmap": _COLOURS, "linewidths": 0}
_CROSSES: dict[str, Any] = {"marker": "x", "linewidths": 0.6, "color": _axes.GREY}
_PIXELS = 400
# Production thins out without limit. Below this share of its peak, all is one colour.
_FAINTEST_SHARE = 1e-3


def catch_map(
    fit: HasPosterior,
    ax: Axes | None = None,
    *,
    cruise: str | int | None = None,
    year: str | int | None = None,
) -> Axes:
    """Each tow's catch, summed over stages, in `year` (by default the latest) or in one `cruise`
    of it. Crosses are empty tows. The cruises of a year share their extent and colours."""
    posterior = Posterior.of(fit)
    catches = Catches(posterior, year)
    if cruise is not None and str(cruise) not in catches.cruises:
        raise InputError(
            f"the year has no cruise '{cruise}'; {suggest(str(cruise), catches.cruises)}"
        )
    ax = catches.draw(_axes.prepared(ax), None if cruise is None else str(cruise))
    catches.add_colour_bar([ax])
    if ax.get_legend_handles_labels()[0]:
        _axes.legend(ax)
    return ax


class Catches:
    """The tows of one year, on one colour scale."""

    def __init__(self, posterior: Posterior, year: str | int | None) -> None:
        survey = posterior.model.survey
        if "latitude" not in survey:
            raise InputError("a map of catches needs positions, and this survey has none")
        density = survey["density_per_m2" if "density_per_m2" in survey else "mean_per_m2"]
        tows = pd.DataFrame(
            {name: survey[name].values for name in ("year", "cruise", "day", "latitude")}
            | {"longitude": survey.longitude.values, "catch": density.sum("stage", min_count=1)}
        )
        years = sorted(set(tows.year), key=lambda label: (len(label), label))
        tows = tows[tows.year == breakdown.chosen_year(years, year)]
        tows = tows.dropna(subset=["latitude", "longitude", "catch"])
        if tows.empty:
            raise InputError("a map of catches needs positions, and this year's tows have none")
        # The largest catches go on top.
        self.tows = tows.assign(longitude=_unbroken(tows.longitude)).sort_values("catch")
        self.cruises = list(tows.groupby("cruise").day.mean().sort_values().index)
        self.unit = catch_unit(survey)
        self.norm = LogNorm(*_axes.log_limits(tows.catch)) if tows.catch.any() else None

    def draw(self, ax: Axes, cruise: str | None, size: float = 22) -> Axes:
        tows = self.tows if cruise is None else self.tows[self.tows.cruise == cruise]
        # Thousands of vector marks would make a report slow to open.
        scatter = partial(ax.scatter, rasterized=len(tows) > 2000)
        if len(empty := tows[tows.catch == 0]):
            scatter(empty.longitude, empty.latitude, 0.6 * size, label="Empty tow", **_CROSSES)
        if len(full := tows[tows.catch > 0]):
            scatter(full.longitude, full.latitude, size, full.catch, norm=self.norm, **_DOTS)
        _frame(ax, self.tows.longitude.to_numpy(), self.tows.latitude.to_numpy())
        return ax

    def add_colour_bar(self, axes: list[Axes]) -> None:
        if self.norm is not None:
            _colour_bar(axes, ScalarMappable(self.norm, _COLOURS), "Catch", self.unit)


def production_map(
    fit: HasPosterior, ax: Axes | None = None, *, year: str | int | None = None
) -> Axes:
    """The median production per m² by cell of a spatial fit, in `year` (by default the latest)."""
    posterior = Posterior.of(fit)
    if "cell" not in breakdown.available(posterior):
        raise InputError("a map of production needs the spatial model: set [model] spatial = true")
    cells = breakdown.production(posterior, "cell", year=year)
    cells, ax = cells[cells.area_km2 > 0], _axes.prepared(ax)
    per_m2 = (cells["median"] / (cells.area_km2 * M2_PER_KM2)).to_numpy()
    longitude, latitude = _unbroken(cells.longitude), cells.latitude.to_numpy()
    east, north, nearest = _nearest_cells(longitude, latitude)
    faintest = max(per_m2.min(), _FAINTEST_SHARE * per_m2.max())
    image = ax.imshow(
        np.append(per_m2, np.nan)[nearest],
        _COLOURS,
        LogNorm(*_axes.log_limits(faintest, per_m2.max())),
        origin="lower",
        extent=(east[0], east[-1], north[0], north[-1]),
        interpolation="nearest",
    )
    _frame(ax, east, north)
    unit = cells.unit.iloc[0].replace("eggs", "eggs per m²")
    extend = "min" if faintest > per_m2.min() else "neither"
    _colour_bar([ax], image, "Median production", unit, extend)
    return ax


def _nearest_cells(
    longitude: np.ndarray, latitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cells are known only by their centres, so each pixel takes the nearest; one that is over
    half a spacing from them all is outside the area, and takes the index after the last."""
    shrink = np.cos(np.radians(latitude.mean()))
    centres = np.column_stack([longitude * shrink, latitude])
    tree = KDTree(centres)
    spacing = np.median(tree.query(centres, [min(5, len(centres))], p=np.inf)[0])
    reach = 0.56 * spacing or 0.1
    east, north = (np.linspace(x.min() - reach, x.max() + reach, _PIXELS) for x in centres.T)
    pixels = np.stack(np.meshgrid(east, north), axis=-1)
    inside = np.isfinite(tree.query(pixels, p=np.inf, distance_upper_bound=reach)[0])
    nearest = np.full(inside.shape, len(centres))
    nearest[inside] = tree.query(pixels[inside])[1]
    return east / shrink, north, nearest


def _unbroken(longitude: Any) -> np.ndarray:
    """Longitudes within 180° of their mean, so that a survey across the date line stays whole."""
    degrees = np.asarray(longitude, dtype=float)
    centre = np.degrees(np.angle(np.exp(1j * np.radians(degrees)).mean()))
    return (degrees - centre + 180) % 360 - 180 + centre


def _frame(ax: Axes, longitude: np.ndarray, latitude: np.ndarray) -> None:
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
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(partial(_degrees, signs))


def _degrees(signs: str, value: float, _position: int | None) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°" + ("" if value % 180 == 0 else signs[int(value < 0)])


def _colour_bar(
    axes: list[Axes], colours: ScalarMappable, name: str, unit: str, extend: str = "neither"
) -> None:
    bar = axes[0].figure.colorbar(colours, ax=axes, shrink=0.8, aspect=25, extend=extend)
    _axes.label_axis(bar.ax.yaxis, name, unit)
