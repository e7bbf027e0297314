"""The main result: its posterior, and its course over the years."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.plots import _axes, _words
from bayes_ichthyo.plots._axes import BLUE, CLASSICAL, CLASSICAL_LABEL, INK, PALE_BLUE, VERMILION
from bayes_ichthyo.posterior import breakdown
from bayes_ichthyo.posterior.value import HasPosterior, Posterior


def reference_point_t(posterior: Posterior, given_t: float | None) -> float | None:
    """The reference biomass that was given or, failing that, the model file's."""
    has_biomass = posterior.main_result == "spawning_biomass"
    if given_t is None:
        return posterior.setup.spec.report.reference_biomass_t if has_biomass else None
    if not 0 < given_t < math.inf:
        raise InputError(f"reference_biomass_t must be a positive number of tonnes, not {given_t}")
    if not has_biomass:
        raise InputError(
            "reference_biomass_t needs a biomass to compare with, and this fit has only "
            f"{posterior.main_result}; biomass needs [adults] in the model file"
        )
    return float(given_t)


@_axes.marked_if_quick
def biomass(
    fit: HasPosterior, ax: Axes | None = None, *, reference_biomass_t: float | None = None
) -> Axes:
    """The posterior of biomass or, without adults, of egg production, with the classical estimate.

    The axis is logarithmic, and area under the curve is probability. The reference point is by
    default that of `[report]`.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    reference_biomass_t
        A reference point to mark, with the probability of being below it.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import bayes_ichthyo as bi
    >>> fit = bi.Analysis.from_example("silver-hake-1979").fit(seed=1, progress=False)
    >>> ax = bi.plots.biomass(fit, reference_biomass_t=250_000)
    >>> ax.figure.savefig("biomass.pdf")
    """
    posterior = Posterior.of(fit)
    reference_t = reference_point_t(posterior, reference_biomass_t)
    ax, name = _axes.prepared(ax), posterior.main_result
    result, logs = posterior.summary().loc[name], np.log(posterior.draws(name))
    low, high = np.quantile(logs, [0.001, 0.999])
    grid = np.linspace(low - 0.08 * (high - low), high + 0.08 * (high - low), 200)
    values = np.union1d(np.exp(grid), [result.lower, result["median"], result.upper])
    density = _axes.smooth_density(logs, np.log(values))
    ax.set_xscale("log")
    ax.plot(values, density, color=BLUE, linewidth=1.2)
    height = np.interp(result["median"], values, density)
    label = f"Median: {_words.number(result['median'])} {result.unit}"
    ax.plot([result["median"]] * 2, [0, height], color=BLUE, linewidth=2, label=label)
    inside = (values >= result.lower) & (values <= result.upper)
    label = f"{_words.interval_name(result.interval)}: "
    label += _words.span(result.lower, result.upper, result["median"])
    ax.fill_between(values[inside], density[inside], color=PALE_BLUE, linewidth=0, label=label)

    shown = [values[0], values[-1]]
    if (found := posterior.setup.classical_fit.estimates.get(name)) is not None:
        label = f"Classical ± SE: {_words.with_se(found.estimate, found.se)}"
        ax.errorbar(found.estimate, 0.1, xerr=found.se, label=label, zorder=3, **CLASSICAL)
        shown += [found.estimate, found.estimate + found.se]
    if reference_t is not None:
        below = _words.chance(posterior.probability_below(reference_t))
        label = f"Probability below {reference_t:,.10g} t: {below}"
        ax.axvline(reference_t, color=INK, linestyle="--", linewidth=1, label=label)
        shown.append(reference_t)
    ax.set(xlim=_axes.log_limits(shown), ylim=(0, 1.05), ylabel="Posterior density")
    year = f" in {_words.literal(posterior.dataset.year.values[-1])}" if posterior.is_series else ""
    _axes.label_axis(ax.xaxis, _words.quantity_name(name) + year, result.unit)
    ax.set_yticks([])
    _axes.legend(ax)
    return ax


@_axes.marked_if_quick
def series(fit: HasPosterior, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """A result by year, with the classical estimates and the probability of a decline.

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
    posterior = Posterior.of(fit)
    table = breakdown.series(posterior, quantity)
    ax, years, latest = _axes.prepared(ax), list(table.index), table.iloc[-1]
    x = year_positions(years)
    ax.vlines(x, table.lower, table.upper, color=BLUE, linewidth=1.2)
    label = f"Median and {_words.interval_name(latest.interval)}"
    ax.plot(x, table["median"], "o", color=BLUE, markersize=4.5, label=label)
    beside = x + min(0.3, 0.02 * np.ptp(x))
    if table.classical.notna().any():
        style: dict[str, Any] = CLASSICAL | {"markersize": 3.5, "elinewidth": 0.8}
        ax.errorbar(beside, table.classical, table.classical_se, label=CLASSICAL_LABEL, **style)
    if latest.unit != "day of year" and (table.lower > 0).all():
        ax.set_yscale("log")
        tops = table.classical + table.classical_se
        ax.set_ylim(_axes.log_limits(table.lower, table.upper, table.classical, tops))
        if len(empty := beside[table.classical == 0]):
            label, edge = "Classical estimate of zero", ax.get_xaxis_transform()
            ax.plot(
                empty, np.full(len(empty), 0.02), "v", color=VERMILION, transform=edge, label=label
            )
    _axes.label_axis(ax.yaxis, _words.quantity_name(latest.quantity), latest.unit)
    label_years(ax, years)
    declines = {years[-2]: latest.probability_below_previous}
    declines[years[0]] = latest.probability_below_first
    for year, probability in declines.items():
        label = (
            f"Probability of a decline from {_words.literal(year)} to {_words.literal(years[-1])}: "
        )
        ax.errorbar([], [], fmt=" ", label=label + _words.chance(probability))
    _axes.legend(ax)
    return ax


def year_positions(years: list[str]) -> np.ndarray:
    """Real years keep their gaps."""
    are_numbers = all(year.isdecimal() for year in years)
    return np.array([int(year) for year in years]) if are_numbers else np.arange(len(years))


def label_years(ax: Axes, years: list[str]) -> None:
    if all(year.isdecimal() for year in years):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:.0f}")
    else:
        _axes.label_categories(ax.xaxis, year_positions(years), years, 12)
    ax.set_xlabel("Year")
