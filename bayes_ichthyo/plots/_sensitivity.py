"""How much the priors matter, and where the uncertainty comes from."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, GREY, INK, VERMILION
from bayes_ichthyo.plots._words import interval_name, quantity_name, variable_label
from bayes_ichthyo.posterior import budget
from bayes_ichthyo.posterior.sensitivity import (
    CENTRE_SENSITIVE_ABOVE,
    SENSITIVE_ABOVE,
    Sensitivity,
    power_scaling,
)
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

_PRIORS_SHOWN = 10


@_axes.marked_if_quick
def sensitivity(
    fit: HasPosterior | Sensitivity,
    ax: Axes | None = None,
    *,
    method: Literal["power_scaling", "centres", "refits"] = "power_scaling",
) -> Axes:
    """The priors that matter most, or the main result under other priors.

    Parameters
    ----------
    fit
        A fit, or what `Fit.sensitivity` returned. Refits need the latter.
    ax
        The matplotlib axes to draw on; by default new ones.
    method
        "power_scaling" shows the effect of each prior's width, and "centres" that of its centre,
        for up to ten priors: as many as the axes have room for. "refits" shows the result of each
        refit.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if method in ("power_scaling", "centres"):
        table = (
            fit.power_scaling if isinstance(fit, Sensitivity) else power_scaling(Posterior.of(fit))
        )
        if table.empty:
            raise InputError("every prior of this fit is fixed, so none can be power-scaled")
        column, draw = (
            ("centre_sensitivity", _centres)
            if method == "centres"
            else ("sensitivity", _power_scaling)
        )
        table, ax = table.nlargest(_PRIORS_SHOWN, column), _axes.prepared(ax)
        names = table.index.map(variable_label)
        names = names.where(table.reliable | (method != "centres"), names + " (unreliable)")
        return draw(table.set_axis(names).head(_axes.n_rows_that_fit(ax, names)), ax)
    if method != "refits":
        raise InputError(f"method must be 'power_scaling', 'centres' or 'refits', not {method!r}")
    if not isinstance(fit, Sensitivity) or fit.refits is None:
        raise InputError(
            "there are no refits to plot; pass the result of fit.sensitivity(alternatives=...)"
        )
    return _refits(fit.refits, fit.quantity, _axes.prepared(ax))


def _power_scaling(table: pd.DataFrame, ax: Axes) -> Axes:
    y, share = _axes.label_rows(ax, table.index)
    styles: dict[str, dict[str, Any]] = {
        "Not sensitive": {"color": BLUE},
        "Sensitive": {"color": VERMILION},
        "Unreliable: refit": {"facecolor": "white", "edgecolor": GREY, "hatch": "////"},
    }
    by_width = np.where(table.sensitivity > SENSITIVE_ABOVE, "Sensitive", "Not sensitive")
    verdicts = np.where(table.reliable, by_width, "Unreliable: refit")
    for verdict, style in styles.items():
        if (rows := verdicts == verdict).any():
            ax.barh(y[rows], table.sensitivity[rows], 0.65, label=verdict, **style)
    ax.axvline(SENSITIVE_ABOVE, color=INK, linestyle="--", linewidth=1, label="Threshold")
    _axes.name_axis(ax.xaxis, "Sensitivity of the log result to the prior’s width", share)
    _axes.legend(ax, 4, "right")
    return ax


def _centres(table: pd.DataFrame, ax: Axes) -> Axes:
    y, share = _axes.label_rows(ax, table.index)
    ax.axvline(0, color=GREY, linewidth=0.8)
    for side, colour, offset in (("lower", BLUE, -0.18), ("higher", VERMILION, 0.18)):
        label = f"Prior {side} by its SD"
        ax.barh(y + offset, table[f"median_if_{side}"] - 1, 0.36, color=colour, label=label)
    # Changes that do not matter should look small.
    ax.update_datalim([(-CENTRE_SENSITIVE_ABOVE / 2, 0), (CENTRE_SENSITIVE_ABOVE / 2, 0)])
    _in_percent(ax)
    _axes.name_axis(ax.xaxis, "Change in the result’s median", share)
    _axes.legend(ax, 2, "right")
    return ax


def _refits(table: pd.DataFrame, quantity: str, ax: Axes) -> Axes:
    (y, share), stated = _axes.label_rows(ax, table.index), table.iloc[0]
    drawn = (table.quantity == quantity).to_numpy()
    converged = table.sampling_ok.eq(True).to_numpy()
    ax.set_xscale("log")
    ax.axvline(stated["median"], color=GREY, linestyle=":", linewidth=1)
    ax.hlines(y[drawn], table.lower[drawn], table.upper[drawn], color=BLUE, linewidth=1.2)
    named = f"Median and {interval_name(stated.interval)}"
    marks = {named: (converged, BLUE), f"{named}; sampling failed": (~converged, "white")}
    for label, (rows, fill) in marks.items():
        if (rows := rows & drawn).any():
            ax.plot(table["median"][rows], y[rows], "o", color=BLUE, mfc=fill, label=label)
    for row in y[~drawn]:
        ax.text(0.02, row, "no result", transform=ax.get_yaxis_transform(), va="center")
    _axes.label_axis(ax.xaxis, quantity_name(quantity), stated.unit, share)
    _axes.legend(ax, 2, "right")
    return ax


@_axes.marked_if_quick
def variance_budget(fit: HasPosterior | Sensitivity, ax: Axes | None = None) -> Axes:
    """Each source's share of the variance of the log of the main result.

    Parameters
    ----------
    fit
        A fit, or what `Fit.sensitivity` returned.
    ax
        The matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if isinstance(fit, Sensitivity):
        table, quantity = fit.budget, fit.quantity
    else:
        posterior = Posterior.of(fit)
        table, quantity = budget.variance_budget(posterior), posterior.main_result
    if len(table) < 2:
        raise InputError("this fit has one source of variance, so there is no budget to plot")
    ax = _axes.prepared(ax)
    y, width = _axes.label_rows(ax, table.index.str.capitalize())
    bars = ax.barh(y, table.share, 0.65, color=BLUE)
    labels = [f"{round(100 * share)}%".replace("-", "−") for share in table.share]
    ax.bar_label(bars, labels, padding=3, fontsize="small")
    ax.margins(x=0.22)
    _in_percent(ax)
    name = f"Share of the variance of log {quantity_name(quantity).lower()}"
    _axes.name_axis(ax.xaxis, name, width)
    return ax


def _in_percent(ax: Axes) -> None:
    """Ticks stand only at values that their labels give exactly."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(
        lambda share, _: f"{round(100 * share, 6) + 0:g}%".replace("-", "−")
    )
