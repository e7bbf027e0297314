"""What the tows saw, apart from what the model filled in. NumPy only; draws come last."""

import numpy as np

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.eggs.production import Production

_LEAST_EGGS = 1e-300


def report_sampled(ctx: NumpyContext, production: Production) -> None:
    """For the latest year: what was spawned outside the dates, off the ground, and within both."""
    spells = production.spells
    is_latest = (spells.year == len(production.design.years) - 1).to_numpy()[:, None]
    eggs = production.by_spell * is_latest
    total = eggs.sum(axis=0) + _LEAST_EGGS
    in_dates, on_ground = _share_in_dates(production), _share_on_ground(production)
    unit = ctx.reported_units["egg_production"]
    ctx.report("egg_production_sampled", (eggs * in_dates * on_ground).sum(axis=0), unit)
    if production.state.season.curve.shape != "constant":
        outside = 1 - (eggs * in_dates).sum(axis=0) / total
        ctx.report("share_outside_dates", np.clip(outside, 0, 1), "")
    if production.state.field is not None:
        ctx.report("share_extrapolated", (eggs * (1 - on_ground)).sum(axis=0) / total, "")


def _share_in_dates(production: Production) -> np.ndarray:
    """By spell, the share spawned between the oldest eggs of its group's first tow and its last."""
    design, state, course = production.design, production.state, production.course
    if state.season.curve.shape == "constant":
        return production.spells.day.notna().to_numpy()[:, None]
    totals, spells = production.totals, production.spells
    if totals.delay_days is None:
        pieces, eggs = course.calendar.steps, np.multiply(*course.by_step)
        spell, curve = pieces.spell.to_numpy(), state.season.at(pieces.group.to_numpy())
    else:
        spell, curve, eggs = totals.sheets.sheet, totals.patch_curve, totals.patch_share
        pieces = spells.iloc[spell]
    # A stratum with no tow that year lies wholly outside.
    first, last = design.group_dates.reindex(pieces.group).fillna(np.inf).to_numpy().T[:, :, None]
    first = first - (0.0 if state.typical_ages is None else state.typical_ages.end_days[-1, 0])
    edges = pieces.first_day.to_numpy()[:, None], pieces.last_day.to_numpy()[:, None]
    seen = curve.share_between(np.clip(first, *edges), np.clip(last, *edges))
    seen = np.clip(seen / (curve.share_between(*edges) + _LEAST_EGGS), 0, 1)
    sums = course.ctx.xp.sum_by(np.array([seen * eggs, eggs]), spell, len(spells))
    return sums[0] / (sums[1] + _LEAST_EGGS)


def _share_on_ground(production: Production) -> np.ndarray:
    """By spell, the share spawned on ground that its cruise reached."""
    design, spells = production.design, production.spells
    is_visited = spells.day.notna().to_numpy()[:, None]
    if (reach := production.state.reach) is None:
        return is_visited
    covered = reach.covered[design.visit_cruise[0][spells.visit]]
    if production.state.field is None:
        in_stratum = spells.stratum.to_numpy()[:, None] == design.cell_stratum
        km2 = in_stratum * design.survey.cell_area_km2.values
        return is_visited * np.average(covered, axis=1, weights=km2)[:, None]
    sheets, eggs = production.totals.sheets, production.by_patch
    seen = eggs * covered[sheets.sheet, sheets.cell][:, None]
    sums = production.course.ctx.xp.sum_by(np.array([seen, eggs]), sheets.sheet, sheets.size)
    return is_visited * sums[0] / (sums[1] + _LEAST_EGGS)
