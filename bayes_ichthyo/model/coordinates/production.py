"""Production, and the cruises' effects.

Production trades off against timing, mortality and those effects along a curved ridge. These
coordinates follow what the tows saw instead, which straightens it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import helmert

from bayes_ichthyo.model.core.context import Array, Context, Coordinate, once_per_run
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.stage_ages import StageAges
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.gear import draw_ship_effects
from bayes_ichthyo.model.eggs.production import draw_cruise_effects, draw_stratum_effects
from bayes_ichthyo.model.eggs.season import draw_season
from bayes_ichthyo.model.eggs.survival import draw_survival, log_stage_integral

# A visit's log mean has a variance of roughly this over its number of positive tows.
LOG_VARIANCE_PER_POSITIVE_TOW = 2.0
# Roughly the precision that one stratum gives to what it shares with the others.
_INFORMATION_PER_STRATUM = 8.0
_LEAST_INFORMATION = 1e-3
_LEAST_HAZARD = 1e-4
# In the season's tails, the rate in the middle of a longer stage is far below its mean rate.
_SHORT_STAGE_DAYS = 14


@dataclass(frozen=True)
class ProductionCoordinates:
    """Each public method is named for its variable. A *level* is one value of production."""

    data: EggData

    def cruise_deviation(self, ctx: Context) -> Coordinate:
        information = np.minimum(self._own_information, _INFORMATION_PER_STRATUM)
        pooled = np.bincount(self.data.design.visit_cruise[0], information)
        return Coordinate(ctx.data("cruise_information", pooled))

    def visit_deviation(self, ctx: Context) -> Coordinate:
        implied = log_implied_production(ctx, self.data)
        residual = implied - self._by_level(ctx, implied)[ctx.index("visit_level", self._of_visit)]
        if "cruise_deviation" in ctx.drawn:
            cruise = ctx.index("visit_cruise", self.data.design.visit_cruise[0])
            residual = residual - ctx.drawn["cruise_deviation"][cruise]
        return Coordinate(ctx.data("visit_information", self._own_information), residual)

    def typical_production_per_m2(self, ctx: Context) -> Coordinate | None:
        if len(self._level_information) > 1:
            return None
        level = self.log_production_per_m2(ctx)
        return Coordinate(level.information[0], level.anchor[0])

    def log_production_per_m2(self, ctx: Context) -> Coordinate:
        return Coordinate(ctx.data("level_information", self._level_information), self._seen(ctx))

    def stratum_log_density(self, ctx: Context) -> Coordinate:
        return self._margin(ctx, "stratum", self._seen(ctx))

    def year_log_density(self, ctx: Context) -> Coordinate:
        return self._margin(ctx, "year", self._seen(ctx) - draw_stratum_effects(ctx, self.data))

    def stratum_contrast(self, ctx: Context) -> Coordinate:
        design, weight = self.data.design, self._level_weight
        contrasts = helmert(len(design.strata)).T[design.group_stratum]
        by_year = (design.group_year[:, None] == design.group_year) * weight
        centring = np.eye(len(weight)) - by_year / np.maximum(by_year.sum(axis=1), 1e-9)[:, None]
        scores = (centring @ contrasts).T * weight
        precision = scores @ contrasts + _LEAST_INFORMATION * np.eye(len(scores))
        weights = ctx.matrix("stratum_contrast_weights", np.linalg.solve(precision, scores))
        information = 1 / np.diag(np.linalg.inv(precision))
        return Coordinate(
            ctx.data("stratum_contrast_information", information), weights @ self._seen(ctx)
        )

    def _margin(self, ctx: Context, dim: str, by_level: Array) -> Coordinate:
        member = getattr(self.data.design, f"group_{dim}")
        weights = (np.arange(member.max() + 1)[:, None] == member) * self._level_weight
        information = weights.sum(axis=1)
        average = ctx.matrix(f"{dim}_weights", weights / np.maximum(information, 1e-9)[:, None])
        return Coordinate(ctx.data(f"{dim}_density_information", information), average @ by_level)

    def _seen(self, ctx: Context) -> Array:
        """By level, the log production that its tows imply."""
        implied = log_implied_production(ctx, self.data)
        return self._by_level(ctx, implied - draw_cruise_effects(ctx, self.data))

    def _by_level(self, ctx: Context, by_visit: Array) -> Array:
        weighted = (ctx.data("visit_level_share", self._share) * by_visit)[None, :]
        level = ctx.index("visit_level", self._of_visit)
        return ctx.xp.sum_by(weighted, level, len(self._level_information))[0]

    @cached_property
    def _of_visit(self) -> np.ndarray:
        return self.data.production_of_group[self.data.design.visits.group]

    @cached_property
    def _information(self) -> np.ndarray:
        return self.data.design.visits.n_positive.to_numpy() / LOG_VARIANCE_PER_POSITIVE_TOW

    @cached_property
    def _level_information(self) -> np.ndarray:
        n_levels = self.data.production_of_group.max() + 1
        return np.bincount(self._of_visit, self._information, n_levels)

    @property
    def _level_weight(self) -> np.ndarray:
        return np.minimum(self._level_information, _INFORMATION_PER_STRATUM)

    @cached_property
    def _share(self) -> np.ndarray:
        """Each visit's part in what is known of its level."""
        return self._information / np.maximum(self._level_information[self._of_visit], 1e-9)

    @property
    def _own_information(self) -> np.ndarray:
        """A visit that sets its level alone says nothing of its own effect."""
        return self._information * (1 - self._share)


@once_per_run
def log_implied_production(ctx: Context, data: EggData) -> Array:
    """By visit, its mean catch over the share that it sees."""
    design, log_share = data.design, _rough_log_share(ctx, data)
    if (by_ship := draw_ship_effects(ctx, data)) is not None:
        visit = design.sample_visit[data.tow_sets.first_sample]
        weighted = ctx.data("tow_set_visit_share", 1 / np.bincount(visit)[visit]) * by_ship
        member = data.at_tows(ctx, "visit")
        log_share = log_share + ctx.xp.sum_by(weighted[None, :], member, len(design.visits))[0]
    density = design.visits.density
    return ctx.data("visit_log_density", np.log(density.where(density > 0, 1.0))) - log_share


def _rough_log_share(ctx: Context, data: EggData) -> Array:
    """Over all stages. It must hold at a high mortality too: where that is only a prior, its long
    tail is otherwise a wall at which the sampler diverges."""
    xp, design, visits = ctx.xp, data.design, data.design.visits
    survival = draw_survival(ctx, data)
    mortality, ages = survival.mortality, survival.typical_ages
    curve = draw_season(ctx, data).at(ctx.index("visit_group", visits.group))
    day = ctx.data("visit_day", visits.day)
    if mortality is None or ages is None:
        return curve.log_rate(day)
    if not design.is_larval:
        pace = ctx.data("visit_age_factor", _age_factor(design))
        ages = StageAges(
            ages.start_days * pace, ages.end_days * pace, ages.previous_end_days * pace
        )
    hazard = mortality.over(ages, ctx.index("visit_year", visits.year_index))
    if _has_one_long_stage(design):
        log_share = (log_stage_integral(curve, hazard, day) - xp.log(ages.duration_days))[0]
    else:
        before = hazard.at(ages.start_days)
        during = hazard.at(ages.end_days) - before + _LEAST_HAZARD
        alive = (xp.log((1 - xp.exp(-during)) / during) - before).mean(axis=0)
        log_share = curve.log_rate(day - ages.middle_days.mean(axis=0)) + alive
    if design.quantity == "daily_abundance":
        return log_share
    return log_share + xp.log(ages.duration_days.sum(axis=0))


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
