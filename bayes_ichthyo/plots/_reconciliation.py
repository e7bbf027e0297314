"""The waterfall from a classical or official figure to the posterior median."""

import numpy as np
from matplotlib.axes import Axes

from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, GREEN, GREY, ORANGE, VERMILION
from bayes_ichthyo.plots._words import quantity_name
from bayes_ichthyo.posterior.reconcile import reconcile
from bayes_ichthyo.posterior.value import HasPosterior, Posterior


@_axes.marked_if_quick
def reconciliation(
    fit: HasPosterior,
    ax: Axes | None = None,
    *,
    official: float | None = None,
    quantity: str | None = None,
) -> Axes:
    """The steps of `Fit.reconcile`, each as a bar from the total before it to the total after.

    Parameters
    ----------
    fit
        A fit of eggs or larvae.
    ax
        The axes to draw on; by default, new ones.
    official, quantity
        As in `Fit.reconcile`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    table, ax = reconcile(Posterior.of(fit), official, quantity), _axes.prepared(ax)
    row = np.arange(len(table))
    is_total = (row == 0) | (row == row[-1])
    before = np.where(is_total, 0, table.value - table.change)
    colours = [VERMILION, *np.where(table.change[1:-1] > 0, GREEN, ORANGE), BLUE]
    ax.barh(row, table.value - before, 0.62, before, color=colours)
    ax.vlines(table.value[:-1], row[:-1] - 0.31, row[1:] + 0.31, color=GREY, linewidth=0.8)
    for y, end, ratio in zip(row, np.maximum(before, table.value), table.ratio, strict=True):
        if not is_total[y]:
            ax.annotate(
                f"× {ratio:.2f}", (end, y), (4, -3), textcoords="offset points", size="small"
            )
    _, share = _axes.label_rows(ax, table.index.str.capitalize())
    ax.set_xlim(0, (1 + 4.5 / (share * _axes.room(ax))) * table.value.max())
    _axes.label_axis(ax.xaxis, quantity_name(table.quantity.iloc[0]), table.unit.iloc[0], share)
    return ax
