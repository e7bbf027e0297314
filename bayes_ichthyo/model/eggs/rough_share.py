"""About the share of production that each visit sees. It chooses the sampler's coordinates, and
leaves the posterior as it is."""

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.eggs.ages import StageAges
from bayes_ichthyo.model.eggs.mortality import Mortality
from bayes_ichthyo.model.eggs.season import Season
from bayes_ichthyo.model.eggs.stage_integral import log_stage_integral

_LEAST_HAZARD = 1e-4
# In the season's tails, the rate in the middle of a longer stage is far below its mean rate.
_SHORT_STAGE_DAYS = 14


def rough_log_share(
    ctx: Context, design: Design, timing: Season, deaths: Mortality | None, ages: StageAges | None
) -> Array:
    """Over all stages. It must hold at a high mortality too: where that is only a prior, its long
    tail is otherwise a wall at which the sampler diverges."""
    xp, visits = ctx.xp, design.visits
    curve = timing.at(ctx.index("visit_group", visits.group))
    day = ctx.data("visit_day", visits.day)
    if deaths is None or ages is None:
        return curve.log_rate(day)
    if not design.is_larval:
        pace = ctx.data("visit_age_factor", _age_factor(design))
        ages = StageAges(
            ages.start_days * pace, ages.end_days * pace, ages.previous_end_days * pace
        )
    survival = deaths.over(ages, ctx.index("visit_year", visits.year_index))
    if _has_one_long_stage(design):
        log_share = (log_stage_integral(curve, survival, day) - xp.log(ages.duration_days))[0]
    else:
        before = survival.hazard(ages.start_days)
        during = survival.hazard(ages.end_days) - before + _LEAST_HAZARD
        alive = (xp.log((1 - xp.exp(-during)) / during) - before).mean(axis=0)
        log_share = curve.log_rate(day - ages.middle_days.mean(axis=0)) + alive
    if design.quantity == "daily_abundance":
        return log_share
    return log_share + xp.log(ages.duration_days.sum(axis=0))


def visit_means(ctx: Context, design: Design, samples: np.ndarray, values: Array) -> Array:
    """Of values for `samples`, of which every visit has some."""
    visit = design.sample_visit[samples]
    weight = ctx.data("occasion_visit_share", 1 / np.bincount(visit)[visit])
    member = ctx.index("occasion_visit", visit)
    return ctx.xp.sum_by((weight * values)[None, :], member, len(design.visits))[0]


def _has_one_long_stage(design: Design) -> bool:
    if design.is_larval or len(design.stages) > 1:
        return False
    return bool(np.ptp(design.typical_ages_days) > _SHORT_STAGE_DAYS)


def _age_factor(design: Design) -> np.ndarray:
    """By visit, the ages in its tows that caught something, over the survey's typical ages."""
    factor = design.ages_days[1][-1] / design.typical_ages_days[1][-1]
    weight = design.n_positive.max(axis=0) + 1e-6
    return np.bincount(design.sample_visit, weight * factor) / np.bincount(
        design.sample_visit, weight
    )
