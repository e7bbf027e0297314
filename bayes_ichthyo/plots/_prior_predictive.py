"""What the priors imply together, before any catch is seen."""

import numpy as np
from matplotlib.axes import Axes

from bayes_ichthyo.analysis_setup import HasSetup, Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.plots import _axes, _words
from bayes_ichthyo.plots._axes import BLUE, INK, PALE_BLUE, VERMILION
from bayes_ichthyo.posterior.places import season_origins
from bayes_ichthyo.posterior.predictive import Predictive, predictive
from bayes_ichthyo.posterior.value import RESULT_ORDER

_N_SEASONS, _N_DRAWS = 30, 1000
_DAYS_BEYOND_THE_TOWS = 90


def prior_season(analysis: HasSetup, ax: Axes | None = None, *, seed: int = 0) -> Axes:
    """Thirty spawning seasons drawn from the priors, above the dates of the tows.

    Parameters
    ----------
    analysis
        An analysis, or a fit of it.
    ax
        The matplotlib axes to draw on; by default new ones.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    model = Setup.of(analysis).model
    if not isinstance(model, SpawningModel) or model.options.season == "constant":
        raise InputError("this model has no season curve: it has no season, or a constant one")
    design, ax = model.design, _axes.prepared(ax)
    year = design.years[-1]
    towed = np.unique(design.survey.day.values[design.survey.year.values == year].round())
    days = np.arange(towed[0] - _DAYS_BEYOND_THE_TOWS, towed[-1] + _DAYS_BEYOND_THE_TOWS)
    ctx = NumpyContext(model.priors, n_draws=_N_SEASONS, rng=np.random.default_rng(seed))
    curve = model.blocks[0].run(ctx).season.at(-1)
    lines = ax.plot(
        days, 100 * np.exp(curve.log_rate(days[:, None])), color=BLUE, lw=0.8, alpha=0.5
    )
    lines[0].set_label("A season from the priors")
    on_axis = ax.get_xaxis_transform()
    ax.plot(towed, 0 * towed + 0.02, "|", color=INK, transform=on_axis, label="Days with tows")
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    _axes.label_days(ax.xaxis, "Date", str(season_origins(model.survey).get(year, year)), 6)
    _axes.label_axis(ax.yaxis, "Spawned each day", "% of the season")
    _axes.legend(ax)
    return ax


def prior_biomass(analysis: HasSetup, ax: Axes | None = None, *, seed: int = 0) -> Axes:
    """The biomass, or without adults the egg production, that the priors imply.

    Parameters
    ----------
    analysis
        An analysis, or a fit of it.
    ax
        The matplotlib axes to draw on; by default new ones.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    setup = Setup.of(analysis)
    simulated = predictive(setup.model, {}, _N_DRAWS, np.random.default_rng(seed), "prior")
    return draw_prior_result(setup, simulated, _axes.prepared(ax))


def draw_prior_result(setup: Setup, simulated: Predictive, ax: Axes) -> Axes:
    name = next(name for name in RESULT_ORDER if name in simulated.results)
    found, draws = simulated.summary().loc[name], simulated.results[name].to_numpy()
    logs = np.log(draws[np.isfinite(draws) & (draws > 0)])
    if not logs.size or np.ptp(logs) == 0:
        raise InputError(f"the priors fix {name}, so it has no distribution to plot")
    low, high = np.quantile(logs, [0.005, 0.995])
    grid = np.linspace(low, high, 200)
    values, density = np.exp(grid), _axes.smooth_density(logs, grid)
    ax.set_xscale("log")
    ax.plot(values, density, "--", color=INK, linewidth=1)
    inside = (values >= found.lower) & (values <= found.upper)
    label = f"90% of the prior: {_words.number(found.lower)} to {_words.number(found.upper)}"
    label += f" {found.unit}"
    ax.fill_between(values[inside], density[inside], color=PALE_BLUE, linewidth=0, label=label)
    shown = [values[0], values[-1]]
    if (classical := setup.classical_fit.estimates.get(name)) and classical.estimate > 0:
        ax.plot(classical.estimate, 0.1, "D", color=VERMILION, ms=4.5, label="Classical estimate")
        shown.append(classical.estimate)
    ax.set(xlim=_axes.log_limits(shown), ylim=(0, 1.05), yticks=[], ylabel="Prior density")
    _axes.label_axis(ax.xaxis, _words.quantity_name(name), found.unit)
    _axes.legend(ax)
    return ax
