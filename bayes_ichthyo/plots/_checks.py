"""Does the model fit the survey, and did the sampler explore it?"""

from itertools import cycle
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, GREEN, INK, ORANGE, PALE_BLUE, PURPLE, VERMILION
from bayes_ichthyo.plots._words import interval_name, literal, variable_label
from bayes_ichthyo.posterior.predictive import Predictive, posterior_predictive
from bayes_ichthyo.posterior.value import HasPosterior, Posterior


@_axes.marked_if_quick
def predictive_check(
    fit: HasPosterior | Predictive,
    ax: Axes | None = None,
    *,
    statistic: Literal["share of zeros", "mean catch", "largest catch"] = "mean catch",
) -> Axes:
    """A statistic of the survey, overall and by cruise, against simulated repeats of it.

    Parameters
    ----------
    fit
        A fit, or what `posterior_predictive` or `prior_predictive` returned.
    ax
        The matplotlib axes to draw on; by default new ones.
    statistic
        "mean catch", "share of zeros" or "largest catch".

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    predictive = fit if isinstance(fit, Predictive) else posterior_predictive(Posterior.of(fit))
    checks = predictive.check()
    if statistic not in (known := checks.index.unique("statistic")):
        raise InputError(f"this survey has no '{statistic}' to check; it has: {', '.join(known)}")
    table, ax = checks.loc[statistic], _axes.prepared(ax)
    x = np.arange(len(table))
    width = float(np.clip(4 * _axes.room(ax) / len(x), 1, 9))
    label = f"{predictive.source.capitalize()} simulations: median and "
    label += interval_name(table.interval.iloc[0])
    ax.vlines(x, table.lower, table.upper, color=PALE_BLUE, linewidth=width)
    ax.plot(x, table["median"], "_", color=BLUE, markersize=width, markeredgewidth=1.5, label=label)
    outside = ((table.observed < table.lower) | (table.observed > table.upper)).to_numpy()
    marks = {"Observed": (~outside, "o", INK), "Observed, outside it": (outside, "X", VERMILION)}
    for label, (rows, marker, colour) in marks.items():
        if rows.any():
            size = min(width, 4.5) + 2 * (marker == "X")
            (points,) = ax.plot(x[rows], table.observed[rows], marker, color=colour, label=label)
            points.set(markersize=size, markeredgewidth=0, clip_on=False)
    if statistic == "share of zeros":
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
        ax.set_ylabel("Share of zeros")
    else:
        _log_scale_with_zero(ax, table[["observed", "median", "lower", "upper"]].to_numpy())
        _axes.label_axis(ax.yaxis, statistic.capitalize(), predictive.unit)
    ax.set_xlim(-0.7, len(x) - 0.3)
    _axes.label_categories(ax.xaxis, x, list(table.index), 20)
    ax.set_xlabel(predictive.checked_by.capitalize())
    _axes.legend(ax, 3)
    return ax


def _log_scale_with_zero(ax: Axes, values: np.ndarray) -> None:
    positive = values[np.isfinite(values) & (values > 0)]
    if positive.size == values.size:
        ax.set_yscale("log")
    elif positive.size:
        top = np.ceil(np.log10(positive.max()))
        floor = max(np.floor(np.log10(positive.min())), top - 6)
        ax.set_yscale("symlog", linthresh=10**floor, linscale=0.7)
        ax.set_yticks([0, *10 ** np.arange(floor, top + 1)])
        ax.set_ylim(0, 10**top)
    else:
        ax.set_ylim(0, 1)


@_axes.marked_if_quick
def trace(fit: HasPosterior, ax: Axes | None = None, *, name: str | None = None) -> Axes:
    """Each chain's draws of a variable. Chains that agree overlap.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    name
        By default the main result. Of a variable with several values, the one whose chains differ
        most is shown.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    posterior = Posterior.of(fit)
    name = name or posterior.main_result
    if name not in posterior.dataset:
        raise InputError(f"this fit has no '{name}'; {suggest(name, map(str, posterior.dataset))}")
    variable, ax, label = (
        posterior.dataset[name],
        _axes.prepared(ax),
        literal(variable_label(name), 60),
    )
    if variable.ndim > 2:
        spread = variable.std(("chain", "draw"))
        disagreement = variable.mean("draw").std("chain") / spread.where(spread > 0)
        variable = variable.isel(disagreement.fillna(0).argmax(...))
        label += f": {literal(', '.join(str(variable[dim].item()) for dim in spread.dims), 20)}"
    chains = variable.values
    for chain, colour in zip(chains, cycle([BLUE, ORANGE, GREEN, PURPLE])):
        ax.plot(chain, color=colour, linewidth=0.5, alpha=0.75)
    if (diverging := posterior.sample_stats.diverging.values).any():
        draws = np.nonzero(diverging)[1]
        ax.plot(draws, chains[diverging], "x", color=INK, markersize=4, label="Divergent")
        _axes.legend(ax)
    if chains.min() > 0 and chains.max() > 4 * chains.min():
        ax.set_yscale("log")
    prior = posterior.setup.used_priors.get(name)
    unit = variable.attrs.get("unit", QUANTITIES[prior.key].unit if prior else "")
    ax.margins(x=0)
    ax.set_xlabel("Draw (a colour for each chain)")
    _axes.label_axis(ax.yaxis, label, unit)
    return ax
