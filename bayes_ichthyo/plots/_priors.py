"""Each prior, alone or with its posterior."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import expit, ndtri

from bayes_ichthyo.analysis_setup import HasSetup, Setup
from bayes_ichthyo.common.display import kind_of
from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import UsedPrior
from bayes_ichthyo.model.core.priors import LinkedNormal
from bayes_ichthyo.model.core.quantities import QUANTITIES, variable_name
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, INK, PALE_BLUE
from bayes_ichthyo.plots._words import literal, span, variable_label
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

_PRIOR_SDS_SHOWN = 3


def prior(analysis: HasSetup, name: str, ax: Axes | None = None) -> Axes:
    """One prior, with its 90% range. It needs no fit.

    Parameters
    ----------
    analysis
        An analysis, or a fit of it.
    name
        A row of `analysis.priors()`, or a key of `[priors]`.
    ax
        The matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    name, used = _free_prior(Setup.of(analysis), name)
    _draw_prior(ax := _axes.prepared(ax), used.normal)
    z = np.linspace(-1, 1, 40) * ndtri(0.95)
    values = _natural(used.normal, z)
    label = f"90%: {span(values[0], values[-1], values[20])}"
    ax.fill_between(values, np.exp(-0.5 * z**2), color=PALE_BLUE, linewidth=0, label=label)
    return _labelled(ax, name, used)


def priors(analysis: HasSetup, columns: int = 3) -> Figure:
    """Every prior that is not fixed, each in a panel. It needs no fit.

    Parameters
    ----------
    analysis
        An analysis, or a fit of it.
    columns
        The number of panels in a row.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    Examples
    --------
    >>> import bayes_ichthyo as bi
    >>> bi.plots.priors(bi.Analysis.from_example("pollock-1981")).savefig("priors.pdf")
    """
    from matplotlib import pyplot

    used = Setup.of(analysis).used_priors
    if not (names := [name for name in used if used[name].normal.scale > 0]):
        raise InputError("every prior of this model is fixed, so there is none to plot")
    if columns < 1:
        raise InputError(f"columns must be at least 1, not {columns}")
    rows = -(-len(names) // columns)
    figure = pyplot.figure(figsize=(3.3 * columns, 1.9 * rows), layout="constrained")
    for number, name in enumerate(names, 1):
        ax = prior(analysis, name, figure.add_subplot(rows, columns, number))
        ax.set_ylabel("")
        ax.legend().remove()
        source = "Default" if used[name].is_default else "Stated"
        ax.set_title(f"{source}, {ax.collections[0].get_label()}", size="small")
    return figure


@_axes.marked_if_quick
def prior_posterior(fit: HasPosterior, name: str, ax: Axes | None = None) -> Axes:
    """A prior and its posterior, scaled to the same height.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    name
        A row of `analysis.priors()`, or a key of `[priors]`.
    ax
        The matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    posterior = Posterior.of(fit)
    name, used = _free_prior(posterior.setup, name)
    # Both are densities on the scale where the prior is normal, which is that of the axis.
    z, ax = used.normal.standardise(posterior.draws(name)), _axes.prepared(ax)
    near = np.linspace(z.min() - 0.3 * z.std(), z.max() + 0.3 * z.std(), 120)
    _draw_prior(ax, used.normal)
    values, density = _natural(used.normal, near), _axes.smooth_density(z, near)
    ax.fill_between(values, density, facecolor=PALE_BLUE, edgecolor=BLUE, label="Posterior")
    return _labelled(ax, name, used)


def _free_prior(setup: Setup, name: str) -> tuple[str, UsedPrior]:
    """By its variable or its key."""
    if not isinstance(name, str):
        raise InputError(f"name must be a row of analysis.priors(), and not {kind_of(name)}")
    used = setup.used_priors
    name = name if name in used or variable_name(name) not in used else variable_name(name)
    if name not in used:
        raise InputError(f"this model has no prior on '{name}'; {suggest(name, used)}")
    if used[name].normal.scale == 0:
        raise InputError(f"{name} is {used[name].stated}, so it has no distribution to plot")
    return name, used[name]


def _draw_prior(ax: Axes, normal: LinkedNormal) -> None:
    z = np.linspace(-_PRIOR_SDS_SHOWN, _PRIOR_SDS_SHOWN, 80)
    ax.set_xscale({"identity": "linear"}.get(normal.link, normal.link))
    ax.plot(_natural(normal, z), np.exp(-0.5 * z**2), "--", color=INK, linewidth=1, label="Prior")


def _labelled(ax: Axes, name: str, used: UsedPrior) -> Axes:
    ax.set(ylim=(0, 1.05), yticks=[], ylabel="Relative density")
    ax.margins(x=0)
    if used.normal.link == "logit":
        ax.set_xticks(_fraction_ticks(*ax.get_xlim()))
        ax.minorticks_off()
    _axes.label_axis(ax.xaxis, literal(variable_label(name), 80), QUANTITIES[used.key].unit)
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
