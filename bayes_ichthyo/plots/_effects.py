"""The effect of a covariate on density, or of a ship or gear on the catch."""

import numpy as np
from matplotlib.axes import Axes

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.variants.terms import Labelled
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._words import column_name, interval_name
from bayes_ichthyo.posterior.effects import effects, terms_of
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

_MOST_LABELS, _MOST_MARKS = 14, 400
# Values that span this ratio, as depths do, get a log axis.
_LOG_RATIO = 30


@_axes.marked_if_quick
def effect(fit: HasPosterior, column: str | None = None, ax: Axes | None = None) -> Axes:
    """The effect of a covariate on density, or of a ship or gear on the catch.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    column
        One of `[model] covariates` or `catchability`; by default the first.
    ax
        The matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    posterior = Posterior.of(fit)
    table, terms = effects(posterior), {t.column: t for t in terms_of(posterior).values()}
    if (column := column or next(iter(terms))) not in terms:
        raise InputError(f"this fit has no effect of '{column}'; {suggest(column, terms)}")
    table, term, ax = table.loc[[column]], terms[column], _axes.prepared(ax)
    heading = column_name(column)
    name = interval_name(table.interval.iloc[0])
    ax.axhline(1, color=_axes.GREY, linewidth=0.8)
    if isinstance(term, Labelled):
        x = np.arange(len(table))
        ax.vlines(x, table.lower, table.upper, color=_axes.PALE_BLUE, linewidth=5, label=name)
        ax.plot(x, table["median"], "o", color=_axes.BLUE, label="Median")
        ax.set(xlim=(-0.6, len(x) - 0.4), xlabel=heading)
        _axes.label_categories(ax.xaxis, x, table.value.tolist(), _MOST_LABELS)
    else:
        x = table.value.to_numpy(float)
        ax.fill_between(x, table.lower, table.upper, color=_axes.PALE_BLUE, lw=0, label=name)
        ax.plot(x, table["median"], color=_axes.BLUE, label="Median")
        marks = np.sort(term.at_tows)[:: -(-len(term.at_tows) // _MOST_MARKS)]
        on_axis = ax.get_xaxis_transform()
        ax.plot(marks, 0 * marks + 0.02, "|", c=_axes.INK, mew=0.4, transform=on_axis, label="Tows")
        if 0 < _LOG_RATIO * x[0] < x[-1]:
            ax.set_xscale("log")
        ax.set_xlim(x[0], x[-1])
        _axes.label_axis(ax.xaxis, heading)
    ax.set(yscale="log", ylim=_axes.log_limits(table.lower, table.upper, 1))
    _axes.label_axis(ax.yaxis, f"Factor on the {table.on.iloc[0]}")
    _axes.legend(ax, 3)
    return ax
