"""What the tows saw, apart from what the model filled in. NumPy only; draws come last."""

import numpy as np

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.totals.breakdown import Production

_LEAST_EGGS = 1e-300


def report_sampled(ctx: NumpyContext, production: Production) -> None:
    """For the latest year: what was spawned outside the dates, off the ground, and within both."""
    periods = production.periods
    is_latest = (periods.year == len(production.design.years) - 1).to_numpy()[:, None]
    eggs = production.under_curve[periods.group] * production.totals.period_share * is_latest
    total = eggs.sum(axis=0) + _LEAST_EGGS
    in_dates, on_ground = _share_in_dates(production), _share_on_ground(production)
    unit = ctx.reported_units["egg_production"]
    ctx.report("egg_production_sampled", (eggs * in_dates * on_ground).sum(axis=0), unit)
    if production.state.data.options.season != "constant":
        outside = 1 - (eggs * in_dates).sum(axis=0) / total
        ctx.report("share_outside_dates", np.clip(outside, 0, 1), "")
    if production.state.field is not None:
        ctx.report("share_extrapolated", (eggs * (1 - on_ground)).sum(axis=0) / total, "")


def _share_in_dates(production: Production) -> np.ndarray:
    """By period, the share spawned from the oldest eggs of its group's first tow to its last."""
    design, state, season = production.design, production.state, production.totals.season
    if state.data.options.season == "constant":
        return production.periods.day.notna().to_numpy()[:, None]
    totals, periods = production.totals, production.periods
    if totals.delay_days is None:
        pieces, eggs = season.calendar.steps, np.multiply(*season.by_step)
        period, curve = pieces.period.to_numpy(), state.season.at(pieces.group.to_numpy())
    else:
        period, curve, eggs = totals.cells.domain, totals.cell_curve, totals.period_cell_share
        pieces = periods.iloc[period]
    # A stratum with no tow that year lies wholly outside.
    first, last = design.group_dates.reindex(pieces.group).fillna(np.inf).to_numpy().T[:, :, None]
    if (ages := state.survival.typical_ages) is not None:
        first = first - ages.end_days[-1, 0]
    edges = pieces.first_day.to_numpy()[:, None], pieces.last_day.to_numpy()[:, None]
    seen = curve.share_between(np.clip(first, *edges), np.clip(last, *edges))
    seen = np.clip(seen / (curve.share_between(*edges) + _LEAST_EGGS), 0, 1)
    sums = season.ctx.xp.sum_by(np.array([seen * eggs, eggs]), period, len(periods))
    return sums[0] / (sums[1] + _LEAST_EGGS)


def _share_on_ground(production: Production) -> np.ndarray:
    """By period, the share spawned on ground that its cruise reached."""
    design, periods = production.design, production.periods
    is_visited = periods.day.notna().to_numpy()[:, None]
    if (coverage := production.totals.extent.coverage) is None:
        return is_visited
    covered = coverage.covered[design.visit_cruise[0][periods.visit]]
    if production.state.field is None:
        in_stratum = periods.stratum.to_numpy()[:, None] == design.cell_stratum
        km2 = in_stratum * design.survey.cell_area_km2.values
        return is_visited * np.average(covered, axis=1, weights=km2)[:, None]
    cells, eggs = production.totals.cells, production.by_period_cell
    seen = eggs * covered[cells.domain, cells.cell][:, None]
    sums = production.totals.ctx.xp.sum_by(np.array([seen, eggs]), cells.domain, cells.size)
    return is_visited * sums[0] / (sums[1] + _LEAST_EGGS)
