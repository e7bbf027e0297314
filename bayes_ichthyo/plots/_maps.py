"""Where the eggs were caught, and where they were spawned."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.design import M2_PER_KM2
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.plots import _axes, _chart
from bayes_ichthyo.posterior import breakdown
from bayes_ichthyo.posterior.cruise_density import density_by_cruise
from bayes_ichthyo.posterior.predictive import catch_unit
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

_DOTS: dict[str, Any] = {"cmap": _chart.COLOURS, "linewidths": 0}
_CROSSES: dict[str, Any] = {"marker": "x", "linewidths": 0.6, "color": _axes.GREY}
# Production thins out without limit. Below this share of its peak, all is one colour.
_FAINTEST_SHARE = 1e-3
_DOUBT_COLOURS = "magma_r"


@_axes.marked_if_quick
def catch_map(
    fit: HasPosterior,
    ax: Axes | None = None,
    *,
    cruise: str | int | None = None,
    year: str | int | None = None,
) -> Axes:
    """A map of each tow's catch, summed over stages. Crosses are empty tows.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    cruise
        By default all of the year's. They share their extent and colours.
    year
        By default the latest.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    posterior = Posterior.of(fit)
    catches = Catches(posterior, year)
    cruise = None if cruise is None else _known(cruise, catches.cruises)
    ax = catches.draw(_axes.prepared(ax), cruise)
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
        self.tows = tows.assign(longitude=_chart.unbroken(tows.longitude)).sort_values("catch")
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
        _chart.frame(ax, self.tows.longitude.to_numpy(), self.tows.latitude.to_numpy())
        return ax

    def add_colour_bar(self, axes: list[Axes]) -> None:
        if self.norm is not None:
            _chart.colour_bar(axes, ScalarMappable(self.norm, _chart.COLOURS), "Catch", self.unit)


@_axes.marked_if_quick
def production_map(
    fit: HasPosterior, ax: Axes | None = None, *, year: str | int | None = None
) -> Axes:
    """A map of the median production per m², from a spatial fit.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    year
        By default the latest.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    cells, ax = _production_by_cell(Posterior.of(fit), year), _axes.prepared(ax)
    per_m2 = (cells["median"] / (cells.area_km2 * M2_PER_KM2)).to_numpy()
    norm = _scale(per_m2)
    _draw_cells(ax, cells, per_m2, norm, _chart.COLOURS)
    unit = cells.unit.iloc[0].replace("eggs", "eggs per m²")
    _add_colour_bar([ax], norm, per_m2, "Median production", unit)
    return ax


@_axes.marked_if_quick
def uncertainty_map(
    fit: HasPosterior, ax: Axes | None = None, *, year: str | int | None = None
) -> Axes:
    """A map of the posterior SD of log production, from a spatial fit.

    An SD of 0.7 is a factor of two. Cells that may hold no eggs at all are left blank.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    year
        By default the latest.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    cells, ax = _production_by_cell(Posterior.of(fit), year), _axes.prepared(ax)
    if cells.log_se.isna().all():
        raise InputError("this fit expects no eggs anywhere, so there is no map to draw")
    norm = Normalize(0, cells.log_se.max())
    _draw_cells(ax, cells, cells.log_se.to_numpy(), norm, _DOUBT_COLOURS)
    _chart.colour_bar([ax], ScalarMappable(norm, _DOUBT_COLOURS), "SD of log production", "")
    return ax


def _production_by_cell(posterior: Posterior, year: str | int | None) -> pd.DataFrame:
    if "cell" not in breakdown.available(posterior):
        raise InputError("a map of production needs the spatial model: set [model] spatial = true")
    model = posterior.model
    assert isinstance(model, SpawningModel) and model.extent.coverage is not None
    design, cells = model.design, breakdown.production(posterior, "cell", year=year)
    in_year = design.visits.year == breakdown.chosen_year(design.years, year)
    is_missed = ~model.extent.coverage.sampled[design.visit_cruise[0][in_year]].any(axis=0)
    return cells.assign(is_missed=is_missed)[cells.area_km2 > 0]


def _draw_cells(
    ax: Axes, cells: pd.DataFrame, values: np.ndarray, norm: Normalize, colours: str
) -> None:
    image = _chart.CellImage(cells.longitude.to_numpy(), cells.latitude.to_numpy())
    image.draw(ax, values, norm, cells.is_missed.to_numpy(), colours)
    if cells.is_missed.any():
        _axes.legend(ax)


@_axes.marked_if_quick
def density_map(
    fit: HasPosterior,
    ax: Axes | None = None,
    *,
    cruise: str | int | None = None,
    year: str | int | None = None,
) -> Axes:
    """A map of the median density in the water during one cruise, over all stages.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    cruise
        By default the year's last. The cruises of a year share their colours.
    year
        By default the latest.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    densities = Densities(Posterior.of(fit), year)
    cruise = densities.cruises[-1] if cruise is None else _known(cruise, densities.cruises)
    ax = densities.draw(_axes.prepared(ax), cruise)
    densities.add_colour_bar([ax])
    if ax.get_legend_handles_labels()[0]:
        _axes.legend(ax)
    return ax


class Densities:
    """What the cruises of one year met, on one colour scale."""

    def __init__(self, posterior: Posterior, year: str | int | None) -> None:
        model = posterior.model
        if not isinstance(model, SpawningModel) or not model.options.spatial:
            raise InputError("a map of density needs the spatial model: set [model] spatial = true")
        survey = model.survey
        self.table = density_by_cruise(posterior, breakdown.chosen_year(model.design.years, year))
        self.cruises = list(self.table.cruise.unique())
        self.cells = _chart.CellImage(survey.cell_longitude.values, survey.cell_latitude.values)
        self.norm, self.unit = _scale(self.table["median"].to_numpy()), catch_unit(survey)

    def draw(self, ax: Axes, cruise: str) -> Axes:
        own = self.table[self.table.cruise == cruise]
        # A density of zero has no place on a log scale, and would be left blank like land.
        values = np.maximum(own["median"].to_numpy(), self.norm.vmin or 0)
        self.cells.draw(ax, values, self.norm, ~own.reached.to_numpy())
        return ax

    def add_colour_bar(self, axes: list[Axes]) -> None:
        _add_colour_bar(
            axes, self.norm, self.table["median"].to_numpy(), "Median density", self.unit
        )


def _known(cruise: str | int, cruises: list[str]) -> str:
    if str(cruise) not in cruises:
        raise InputError(f"the year has no cruise '{cruise}'; {suggest(str(cruise), cruises)}")
    return str(cruise)


def _scale(values: np.ndarray) -> LogNorm:
    if not values.max() > 0:
        raise InputError("this fit expects no eggs anywhere, so there is no map to draw")
    return LogNorm(
        *_axes.log_limits(max(values.min(), _FAINTEST_SHARE * values.max()), values.max())
    )


def _add_colour_bar(
    axes: list[Axes], norm: LogNorm, values: np.ndarray, name: str, unit: str
) -> None:
    extend = "min" if values.min() < norm.vmin else "neither"
    _chart.colour_bar(axes, ScalarMappable(norm, _chart.COLOURS), name, unit, extend)
