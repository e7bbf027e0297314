"""A plan's designs: their precision against their cost, and their stations."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_ichthyo.plots import _axes, _chart
from bayes_ichthyo.plots._words import literal, quantity_name
from bayes_ichthyo.posterior.value import Posterior

_COLOURS = (_axes.INK, _axes.BLUE, _axes.VERMILION, _axes.GREEN, _axes.PURPLE, _axes.ORANGE)
_MARKERS = "osD^vP*X"


@_axes.marked_if_quick
def precision_against_cost(
    posterior: Posterior,
    ax: Axes | None,
    designs: pd.DataFrame,
    budget: float | None,
    by_budget: pd.DataFrame | None,
) -> Axes:
    ax, has_costs = _axes.prepared(ax), designs.cost.notna().all()
    for number, (name, design) in enumerate(designs.iterrows()):
        x = design.cost if has_costs else design.ship_days
        look: dict[str, Any] = {
            "color": _COLOURS[number % len(_COLOURS)],
            "marker": _MARKERS[number % len(_MARKERS)],
        }
        ax.plot(x, design.log_se, linestyle="", label=literal(name, 28), **look)
        ax.errorbar(x, design.rmse, design.rmse_mcse, mfc="white", alpha=0.6, lw=0.8, **look)
    if by_budget is not None:
        curve = by_budget.approximate_log_se
        ax.plot(curve.index, curve, color=_axes.GREY, zorder=0, label="Search's approximation")
    if budget is not None:
        ax.axvline(budget, color=_axes.GREY, linestyle=":", zorder=0, label="Budget")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    _axes.label_axis(ax.xaxis, "Cost" if has_costs else "Ship days")
    name = quantity_name(posterior.main_result).lower()
    _axes.label_axis(ax.yaxis, f"Simulated error of log {name}\n(filled: posterior SD; open: RMSE)")
    _axes.legend(ax, 3)
    return ax


def station_map(tows: pd.DataFrame, ax: Axes, cruise: str) -> Axes:
    """One cruise, in the frame of all. A larger dot is several tows at one place."""
    tows = tows.assign(longitude=_chart.unbroken(tows.longitude))
    n_tows = tows[tows.cruise == cruise].groupby(["longitude", "latitude"]).size()
    east, north = np.array(n_tows.index.tolist()).T
    ax.scatter(east, north, 5 * n_tows, _axes.BLUE, linewidths=0)
    _chart.frame(ax, tows.longitude.to_numpy(), tows.latitude.to_numpy())
    return ax
