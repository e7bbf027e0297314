"""What the priors contribute, and where the uncertainty comes from."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import expit

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.priors import LinkedNormal
from bayes_ichthyo.model.core.quantities import QUANTITIES, variable_name
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, GREY, INK, PALE_BLUE, VERMILION
from bayes_ichthyo.plots._words import interval_name, literal, quantity_name
from bayes_ichthyo.posterior import budget
from bayes_ichthyo.posterior.sensitivity import (
    CENTRE_SENSITIVE_ABOVE,
    SENSITIVE_ABOVE,
    Sensitivity,
    power_scaling,
)
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

_PRIORS_SHOWN = 10
_PRIOR_SDS_SHOWN = 3


@_axes.marked_if_quick
def prior_posterior(fit: HasPosterior, name: str, ax: Axes | None = None) -> Axes:
    """A prior and its posterior, scaled to the same height. `name` is a row of
    `analysis.priors()`, or a key of `[priors]`."""
    posterior = Posterior.of(fit)
    priors = posterior.setup.used_priors
    name = name if name in priors or variable_name(name) not in priors else variable_name(name)
    if name not in priors:
        raise InputError(f"this model has no prior on '{name}'; {suggest(name, priors)}")
    prior = priors[name]
    if prior.normal.scale == 0:
        raise InputError(f"{name} is {prior.stated}, so it has no distribution to plot")
    # Both are densities on the scale where the prior is normal, which is that of the axis.
    z, ax = prior.normal.standardise(posterior.draws(name)), _axes.prepared(ax)
    near = np.linspace(z.min() - 0.3 * z.std(), z.max() + 0.3 * z.std(), 120)
    wide = np.linspace(-_PRIOR_SDS_SHOWN, _PRIOR_SDS_SHOWN, 80)
    prior_values, values = (_natural(prior.normal, grid) for grid in (wide, near))
    ax.set_xscale({"identity": "linear"}.get(prior.normal.link, prior.normal.link))
    ax.plot(prior_values, np.exp(-0.5 * wide**2), "--", color=INK, linewidth=1, label="Prior")
    density = _axes.smooth_density(z, near)
    ax.fill_between(values, density, facecolor=PALE_BLUE, edgecolor=BLUE, label="Posterior")
    ax.set(ylim=(0, 1.05), yticks=[], ylabel="Density, relative to its peak")
    ax.margins(x=0)
    if prior.normal.link == "logit":
        ax.set_xticks(_fraction_ticks(*ax.get_xlim()))
        ax.minorticks_off()
    _axes.label_axis(ax.xaxis, literal(name, 40), QUANTITIES[prior.key].unit)
    _axes.legend(ax)
    return ax


def _natural(normal: LinkedNormal, z: np.ndarray) -> np.ndarray:
    linked = normal.location + normal.scale * z
    if normal.link == "identity":
        return linked
    return np.exp(linked) if normal.link == "log" else expit(linked)


def _fraction_ticks(low: float, high: float) -> np.ndarray:
    """Round fractions, for a logit axis."""
    ticks = np.array([0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999])
    if ((ticks > low) & (ticks < high)).sum() < 2:
        ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(ticks > low) & (ticks < high)]


@_axes.marked_if_quick
def sensitivity(
    fit: HasPosterior | Sensitivity,
    ax: Axes | None = None,
    *,
    method: Literal["power_scaling", "centres", "refits"] = "power_scaling",
) -> Axes:
    """The ten priors whose width matters most; with `method="centres"`, those whose centre does;
    or with `"refits"`, the result under other priors. Refits need what `fit.sensitivity()` returns
    in place of the fit."""
    if method in ("power_scaling", "centres"):
        table = (
            fit.power_scaling if isinstance(fit, Sensitivity) else power_scaling(Posterior.of(fit))
        )
        if table.empty:
            raise InputError("every prior of this fit is fixed, so none can be power-scaled")
        if method == "centres":
            return _centres(table.nlargest(_PRIORS_SHOWN, "centre_sensitivity"), _axes.prepared(ax))
        return _power_scaling(table.nlargest(_PRIORS_SHOWN, "sensitivity"), _axes.prepared(ax))
    if method != "refits":
        raise InputError(f"method must be 'power_scaling', 'centres' or 'refits', not {method!r}")
    if not isinstance(fit, Sensitivity) or fit.refits is None:
        raise InputError(
            "there are no refits to plot; pass the result of fit.sensitivity(alternatives=...)"
        )
    return _refits(fit.refits, fit.quantity, _axes.prepared(ax))


def _power_scaling(table: pd.DataFrame, ax: Axes) -> Axes:
    y = _rows(ax, table.index)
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
    ax.set_xlabel("Sensitivity of the log result to the prior’s width")
    _axes.legend(ax, 4)
    return ax


def _centres(table: pd.DataFrame, ax: Axes) -> Axes:
    y = _rows(ax, table.index.where(table.reliable, table.index + " (unreliable)"))
    ax.axvline(0, color=GREY, linewidth=0.8)
    for side, colour, offset in (("lower", BLUE, -0.18), ("higher", VERMILION, 0.18)):
        label = f"Prior {side} by its SD"
        ax.barh(y + offset, table[f"median_if_{side}"] - 1, 0.36, color=colour, label=label)
    # Changes that do not matter should look small.
    ax.update_datalim([(-CENTRE_SENSITIVE_ABOVE / 2, 0), (CENTRE_SENSITIVE_ABOVE / 2, 0)])
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel("Change in the result’s median")
    _axes.legend(ax)
    return ax


def _refits(table: pd.DataFrame, quantity: str, ax: Axes) -> Axes:
    y, stated = _rows(ax, table.index), table.iloc[0]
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
    _axes.label_axis(ax.xaxis, quantity_name(quantity), stated.unit)
    _axes.legend(ax)
    return ax


@_axes.marked_if_quick
def variance_budget(fit: HasPosterior | Sensitivity, ax: Axes | None = None) -> Axes:
    """Each source's share of the variance of the log of the main result."""
    if isinstance(fit, Sensitivity):
        table, quantity = fit.budget, fit.quantity
    else:
        posterior = Posterior.of(fit)
        table, quantity = budget.variance_budget(posterior), posterior.main_result
    if len(table) < 2:
        raise InputError("this fit has one source of variance, so there is no budget to plot")
    ax = _axes.prepared(ax)
    bars = ax.barh(_rows(ax, table.index.str.capitalize()), table.share, 0.65, color=BLUE)
    labels = [f"{round(100 * share)}%".replace("-", "−") for share in table.share]
    ax.bar_label(bars, labels, padding=3, fontsize="small")
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel(f"Share of the variance of log {quantity_name(quantity).lower()}")
    return ax


def _rows(ax: Axes, labels: pd.Index) -> np.ndarray:
    """A labelled row for each, from the top down."""
    y = np.arange(len(labels))
    ax.set_yticks(y, [literal(label) for label in labels])
    ax.set_ylim(len(y) - 0.4, -0.6)
    return y
