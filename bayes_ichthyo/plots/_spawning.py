"""When the eggs were spawned, and how they died."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, CLASSICAL, CLASSICAL_LABEL, PALE_BLUE
from bayes_ichthyo.plots._words import interval_name, literal
from bayes_ichthyo.posterior import breakdown
from bayes_ichthyo.posterior.places import season_origins
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.posterior.value import HasPosterior, Posterior


@_axes.marked_if_quick
def season(
    fit: HasPosterior,
    ax: Axes | None = None,
    *,
    stratum: str | int | None = None,
    year: str | int | None = None,
) -> Axes:
    """Daily egg production through the season, with the cruises' own estimates.

    A cruise that missed a stratum gives no total, and its point is hollow.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.
    stratum
        By default the whole area.
    year
        By default the latest.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    posterior = Posterior.of(fit)
    model = posterior.model
    if not isinstance(model, SpawningModel) or model.options.season == "constant":
        raise InputError("this fit has no season curve: its model has no season, or a constant one")
    design, level = model.design, posterior.interval()
    if stratum is not None and str(stratum) not in design.strata:
        raise InputError(
            f"the survey has no stratum '{stratum}'; {suggest(str(stratum), design.strata)}"
        )
    strata = design.strata if stratum is None else [str(stratum)]
    year = breakdown.chosen_year(design.years, year)
    days, draws = breakdown.daily_production(posterior, model, design.years.index(year), strata)
    curve, ax = summarise(draws, level), _axes.prepared(ax)
    ax.plot(days, curve["median"], color=BLUE, label="Median")
    label = interval_name(level)
    ax.fill_between(days, curve.lower, curve.upper, color=PALE_BLUE, linewidth=0, label=label)

    cruises = _cruise_estimates(posterior, year, strata)
    for is_total, rows in reversed(list(cruises.groupby("is_total"))):
        label = "Cruise estimate ± SE" if is_total else "Cruise that missed a stratum"
        style: dict[str, Any] = CLASSICAL | ({} if is_total else {"markerfacecolor": "white"})
        spawned = rows.day - model.extent.calendar.age_days
        points = ax.errorbar(spawned, rows.estimate, rows.se, label=label, zorder=3, **style)
        points.lines[0].set_clip_on(False)
    ax.set_ylim(bottom=0)
    ax.margins(x=0.01)
    of_hatching = " of hatching" * posterior.has("larval_production")
    name = f"Date{of_hatching}{f' in {literal(year)}' * posterior.is_series}"
    _axes.label_days(ax.xaxis, name, str(season_origins(model.survey).get(year, year)), 6)
    where = "" if stratum is None else f", {literal(stratum, 24)}"
    _axes.label_axis(ax.yaxis, f"Egg production{where}", "eggs per day")
    _axes.legend(ax, 2 if cruises.is_total.nunique() > 1 else 3)
    return ax


def _cruise_estimates(posterior: Posterior, year: str, strata: list[str]) -> pd.DataFrame:
    classical = posterior.setup.classical_fit
    visits = classical.visits.drop(index=list(classical.stray_visits)).dropna(subset="estimate")
    visits = visits[(visits.year == year) & visits.stratum.isin(strata)]
    cruises = visits.groupby("cruise").agg(
        day=("day", "mean"),
        estimate=("estimate", "sum"),
        se=("se", np.linalg.norm),
        n_strata=("stratum", "size"),
    )
    return cruises.assign(is_total=cruises.n_strata == len(strata))


@_axes.marked_if_quick
def survival(fit: HasPosterior, ax: Axes | None = None) -> Axes:
    """The share that survives to the middle of each stage, with the classical stage totals.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    posterior = Posterior.of(fit)
    if not posterior.has("survival_by_stage") or (posterior.draws("survival_by_stage") == 1).all():
        raise InputError(
            "this fit has no survival curve: its data have no ages, or mortality is fixed at zero"
        )
    level, ax = posterior.interval(), _axes.prepared(ax)
    stages = summarise(posterior.draws("survival_by_stage"), level)
    ages_days = np.median(posterior.draws("age_by_stage"), axis=-1)
    ax.set_yscale("log")
    ax.plot([0, *ages_days], [1, *stages["median"]], color=PALE_BLUE, zorder=1)
    ax.vlines(ages_days, stages.lower, stages.upper, color=BLUE, linewidth=1.2)
    label = f"Median and {interval_name(level)}"
    ax.plot(ages_days, stages["median"], "o", color=BLUE, markersize=4.5, label=label)
    shown = [1.0, *stages.lower]
    if len(found := posterior.setup.classical_fit.stages):
        beside = found.age_days + 0.012 * ages_days.max()
        ax.errorbar(beside, found.survival, found.se, label=CLASSICAL_LABEL, **CLASSICAL)
        shown += [*found.survival, *(found.survival + found.se)]
    is_larval = posterior.model.survey.attrs["quantity"] == "larvae_at_length"
    ax.set_xlim(left=0)
    ax.set_ylim(_axes.log_limits(shown))
    ax.set_xlabel(f"Age since {'hatching' if is_larval else 'spawning'} (days)")
    _axes.label_axis(ax.yaxis, "Share surviving")
    if len(labels := posterior.dataset.stage.values) > 1:
        step = -(-len(labels) // 10)
        for label, age_days, upper in list(zip(labels, ages_days, stages.upper, strict=True))[
            ::step
        ]:
            ax.annotate(
                literal(label, 12),
                (age_days, upper),
                (0, 3),
                textcoords="offset points",
                ha="center",
                rotation=90 if is_larval else 0,
                fontsize="small",
            )
    _axes.legend(ax)
    return ax
