"""How many of the eggs are alive: exponential mortality, at a rate for each stage."""

import math
from dataclasses import dataclass
from functools import reduce

from bayes_ichthyo.model.core.context import Array, Context, Ops, once_per_run
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.stage_ages import StageAges
from bayes_ichthyo.model.eggs.ages import Ageing, draw_ageing
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.season import Curve, GaussianCurve, Season
from bayes_ichthyo.model.variants.daily_cycle import DailyCycle, draw_daily_cycle
from bayes_ichthyo.model.variants.development import log_as_recorded
from bayes_ichthyo.model.variants.mortality import (
    ParetoHazard,
    log_days_alive,
    log_quadrature,
    temperature_anomalies,
)

_LARVAL_MORTALITY = Prior(lower=0.02, upper=0.3)
_ROOT_2 = math.sqrt(2)


@dataclass(frozen=True)
class Hazard:
    """Minus the log of survival from spawning, within each stage. Arrays are (stage, tow set)."""

    ages: StageAges
    rate_per_day: Array
    at_end: Array

    def at(self, age_days: Array) -> Array:
        return self.at_end - self.rate_per_day * (self.ages.end_days - age_days)


@dataclass(frozen=True)
class Mortality:
    xp: Ops
    form: str
    # The rate (a column of rates, if by stage) or the Pareto exponent.
    strength: Array
    year_factor: Array = None
    log_rise_per_c: Array = None
    # For "with_development": the age at the last stage's end, at which the rate is as given.
    typical_end_days: Array = None

    def over(self, ages: StageAges, year: Array, warmer_c: Array = None) -> Hazard | ParetoHazard:
        rate = self.strength
        if warmer_c is not None:
            rate = rate * self.xp.exp(self.log_rise_per_c * warmer_c)
        if self.year_factor is not None:
            rate = rate * self.year_factor[year]
        if self.form == "by_stage":
            # Ages that no stage covers take the rate of the stage that follows them.
            by_stage = rate * (ages.end_days - ages.previous_end_days)
            return Hazard(ages, rate, self.xp.cumsum(by_stage, axis=0))
        if self.form == "pareto":
            return ParetoHazard(self.xp, ages, rate)
        if self.form == "with_development":
            # The default for one stage whose duration varies: the same share always survives it.
            rate = rate * (self.typical_end_days / ages.end_days[-1])
        return Hazard(ages, rate, rate * ages.end_days)


@dataclass(frozen=True)
class Survival:
    """Without ages nothing dies. Without a cycle, spawning is even over the day."""

    ageing: Ageing | None = None
    mortality: Mortality | None = None
    cycle: DailyCycle | None = None

    @property
    def typical_ages(self) -> StageAges | None:
        return None if self.ageing is None else self.ageing.typical


@once_per_run
def draw_survival(ctx: Context, data: EggData) -> Survival:
    design, form, ageing = data.design, data.options.mortality, draw_ageing(ctx, data)
    cycle = draw_daily_cycle(ctx, design) if "hour" in data.conditions else None
    if ageing is None:
        return Survival()
    key = "pareto_exponent" if form == "pareto" else "mortality_per_day"
    strength = ctx.prior(key, _LARVAL_MORTALITY if design.is_larval and form != "pareto" else None)
    if form == "by_stage":
        strength = (strength * draw_stage_factors(ctx, data))[:, None]
    by_year = per_c = None
    is_fixed = key in ctx.priors and ctx.priors[key].is_fixed
    if len(design.years) > 1 and len(design.stages) > 1 and not is_fixed:
        by_year = ctx.effect("year_log_mortality", "year", ctx.prior("year_mortality_sd"))
        by_year = ctx.xp.exp(by_year)
    if "temperature_c" in data.conditions:
        per_c = ctx.prior("mortality_per_c")
        by_warmth = ctx.xp.exp(per_c * ctx.data("year_warmer_c", temperature_anomalies(design)[0]))
        by_year = by_warmth if by_year is None else by_year * by_warmth
    end_days = ageing.typical.end_days[-1]
    return Survival(ageing, Mortality(ctx.xp, form, strength, by_year, per_c, end_days), cycle)


@once_per_run
def draw_stage_factors(ctx: Context, data: EggData) -> Array:
    """Each stage's rate over the typical one."""
    return ctx.xp.exp(ctx.contrast("stage_log_mortality", "stage", ctx.prior("stage_mortality_sd")))


def log_share_at_tows(ctx: Context, data: EggData, season: Season, survival: Survival) -> Array:
    """Season × survival: the share of a season's eggs that is in the water, (stage, tow set)."""
    design, xp, samples = data.design, ctx.xp, data.tow_sets.first_sample
    days = [ctx.data(f"tow_set_day_{i}", day[samples]) for i, day in enumerate(data.days)]
    delay_days = season.drift and season.drift.delay_days("tow", design.tows_km[samples])
    curve = season.at(data.at_tows(ctx, "group"), delay_days)
    if survival.ageing is None or survival.mortality is None:
        return _log_mean(xp, [curve.log_rate(day)[None, :] for day in days])
    ages, warmer_c = survival.ageing.at_tows(ctx, data), None
    if "temperature_c" in data.conditions:
        warmer_c = ctx.data("tow_set_warmer_c", temperature_anomalies(design)[1][samples])
    hazard = survival.mortality.over(ages, data.at_tows(ctx, "year"), warmer_c)
    share = _log_mean(xp, [log_stage_integral(curve, hazard, day) for day in days])
    if design.quantity == "daily_abundance":
        share = share - xp.log(ages.duration_days)
    if survival.cycle is not None:
        hour = ctx.data("tow_set_hour", design.survey.hour.values[samples])
        share = share + xp.log(survival.cycle.factor(hour, ages, hazard.rate_per_day))
    if "recorded_share" in design.survey:
        share = log_as_recorded(ctx, design.survey.recorded_share.values, share)
    return share


def _log_mean(xp: Ops, logs: list[Array]) -> Array:
    return reduce(xp.logaddexp, logs) - math.log(len(logs))


def log_stage_integral(curve: Curve, hazard: Hazard | ParetoHazard, day: Array) -> Array:
    """The integral of rate(day − x) × survival(x) over a stage's ages x (Bates 1987, eq. 5.11)."""
    xp, ages = curve.xp, hazard.ages
    if isinstance(hazard, Hazard):
        if isinstance(curve, GaussianCurve):
            return _log_gaussian_integral(xp, day - curve.peak_day, curve.sd_days, hazard)
        if curve.shape == "constant":
            alive = log_days_alive(xp, hazard.rate_per_day, ages) - hazard.at(ages.start_days)
            return alive + curve.log_rate(day)
        if peaks := curve.gaussians():
            each = (
                w + _log_gaussian_integral(xp, day - t, curve.sd_days, hazard) for w, t in peaks
            )
            return xp.logaddexp(*each)
    return log_quadrature(xp, lambda age: curve.log_rate(day - age) - hazard.at(age), ages)


def _log_gaussian_integral(xp: Ops, lag_days: Array, sd_days: Array, hazard: Hazard) -> Array:
    """Exact, and in logs, because cruises fall many SDs from the peak."""
    ages = hazard.ages
    centre = lag_days - hazard.rate_per_day * sd_days**2
    # The integrand at the stage's higher end. Taken from its value at the centre, it would be the
    # difference of two huge terms in a very wide season, and the rounding could trap a chain.
    log_height = xp.maximum(
        *(
            -hazard.at(age) - ((lag_days - age) / (_ROOT_2 * sd_days)) ** 2
            for age in (ages.start_days, ages.end_days)
        )
    )
    # Φ(b) − Φ(a) is symmetric about zero, so it can always be taken in the upper tail,
    # where the scaled erfc keeps its precision at any distance.
    width = ages.duration_days / (_ROOT_2 * sd_days)
    near = xp.abs(ages.middle_days - centre) / (_ROOT_2 * sd_days) - width / 2
    beyond = xp.erfcx(near + width) * xp.exp(-width * (2 * near + width))
    return log_height + xp.log((xp.erfcx(near) - beyond) / 2)
