"""How the years of a series relate: to each other, and to what was said before the last ones."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from bayes_ichthyo.common.display import kind_of
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, PALE_BLUE
from bayes_ichthyo.plots._results import label_years, year_positions
from bayes_ichthyo.plots._words import interval_name, literal, quantity_name
from bayes_ichthyo.posterior.breakdown import yearly_draws
from bayes_ichthyo.posterior.changes import correlation
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

_MOST_YEARS_WITH_NUMBERS, _MOST_TICKS, _MOST_NAMED_REFITS = 12, 13, 6


def retrospective(refits: Retrospective, ax: Axes | None = None) -> Axes:
    """The series of `fit.retrospective()`: the whole fit, and a line for each shorter one.

    Parameters
    ----------
    refits
        What `Fit.retrospective` returned.
    ax
        The matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(refits, Retrospective):
        raise InputError(
            f"this plot needs the refits of fit.retrospective(), and not {kind_of(refits)}"
        )
    ax, table = _axes.prepared(ax), refits.table
    latest, *earlier = table.index.unique("last_year")
    whole = table.loc[latest]
    x = pd.Series(year_positions(list(whole.index)), whole.index)
    label = f"All years, with {interval_name(whole.interval.iloc[0])}"
    ax.fill_between(x, whole.lower, whole.upper, color=PALE_BLUE, linewidth=0)
    ax.plot(x, whole["median"], "o-", color=BLUE, markersize=3.5, linewidth=2, label=label)
    colours = colormaps["inferno"](np.linspace(0.1, 0.78, len(earlier)))
    for last_year, colour in zip(earlier, colours, strict=True):
        own = table.loc[last_year]
        label = f"To {literal(last_year, 16)}" + " (sampling failed)" * (not own.sampling_ok.all())
        look: dict[str, Any] = {"color": colour, "linewidth": 1, "marker": "D", "markevery": [-1]}
        named = len(earlier) <= _MOST_NAMED_REFITS or last_year in (earlier[0], earlier[-1])
        ax.plot(x[own.index], own["median"], label=label if named else None, markersize=5, **look)
    ax.set_yscale("log")
    ax.set_ylim(_axes.log_limits(whole.lower, whole.upper, table["median"]))
    _axes.label_axis(ax.yaxis, quantity_name(refits.quantity), refits.unit)
    label_years(ax, list(whole.index))
    _axes.legend(ax, 3)
    return ax


@_axes.marked_if_quick
def declines(fit: HasPosterior, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """The probability of a decline from each year to each later one.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    quantity
        A result that the fit has by year, such as "egg_production"; by default the main one.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    draws = yearly_draws(Posterior.of(fit), quantity)
    values = draws.to_numpy()
    chance = np.array([(later < values).mean(axis=1) for later in values])
    ax = _pairs(ax, chance, list(draws.index), (0, 1), "Probability of a decline")
    ax.set(xlabel="From", ylabel="To")
    return ax


@_axes.marked_if_quick
def year_correlation(
    fit: HasPosterior, ax: Axes | None = None, *, quantity: str | None = None
) -> Axes:
    """The correlation between the errors of each pair of years, on the log scale.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    quantity
        A result that the fit has by year, such as "egg_production"; by default the main one.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    table = correlation(Posterior.of(fit), quantity)
    ax = _pairs(ax, table.to_numpy(), list(table.index), (-1, 1), "Correlation of errors")
    ax.set(xlabel="Year", ylabel="Later year")
    return ax


def _pairs(
    ax: Axes | None, values: np.ndarray, years: list[str], limits: tuple[int, int], name: str
) -> Axes:
    """`values` is (later year, earlier year), and only the part below its diagonal is drawn."""
    ax, n = _axes.prepared(ax), len(years) - 1
    shown = np.where(np.tri(n, dtype=bool), values[1:, :-1], np.nan)
    look: dict[str, Any] = {"vmin": limits[0], "vmax": limits[1], "interpolation": "nearest"}
    image = ax.imshow(shown, "RdBu_r", aspect="auto", **look)
    ax.figure.colorbar(image, ax=ax, label=name, aspect=25)
    if n < min(_MOST_YEARS_WITH_NUMBERS, _axes.room(ax) / 2.8):
        for row, column in np.argwhere(np.isfinite(shown)):
            value = shown[row, column]
            colour = "white" if abs(value - np.mean(limits)) > 0.3 * np.ptp(limits) else "black"
            ax.text(column, row, _cell(value), ha="center", va="center", color=colour, size="small")
    _axes.label_categories(ax.xaxis, np.arange(n), years[:-1], _MOST_TICKS)
    _axes.label_categories(ax.yaxis, np.arange(n), years[1:], _MOST_TICKS)
    ax.tick_params(axis="y", labelrotation=0)
    return ax


def _cell(value: float) -> str:
    """A finite sample of draws never shows that something is certain."""
    return ">0.99" if value > 0.99 else f"{round(value, 2) + 0.0:.2f}".replace("-", "−")
