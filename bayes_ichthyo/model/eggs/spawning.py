"""The survey's half of the model: from production, through season, death and space, to tows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design, Occasions
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.ages import (
    Growth,
    StageAges,
    given_ages,
    larval_growth,
    rough_larval_age_days,
)
from bayes_ichthyo.model.eggs.coefficients import Tier, draw_coefficients, tiers
from bayes_ichthyo.model.eggs.course import Course
from bayes_ichthyo.model.eggs.covariates import Covariates
from bayes_ichthyo.model.eggs.daily_cycle import (
    DailyCycle,
    daily_cycle,
    hour_profile,
    likeliest_hour,
    stage_cohorts,
)
from bayes_ichthyo.model.eggs.development import AgeError, age_error
from bayes_ichthyo.model.eggs.gear import gear_columns, log_catchability
from bayes_ichthyo.model.eggs.level import Levels, class_deviations
from bayes_ichthyo.model.eggs.mortality import Mortality, mortality, temperature_anomalies
from bayes_ichthyo.model.eggs.reach import CruiseCoverage
from bayes_ichthyo.model.eggs.rough_share import rough_log_share, visit_means
from bayes_ichthyo.model.eggs.season import Curve, Season, season
from bayes_ichthyo.model.eggs.space import Field, field, tows_km, visit_patterns
from bayes_ichthyo.model.eggs.stage_integral import log_stage_integral
from bayes_ichthyo.model.eggs.staging import log_as_recorded
from bayes_ichthyo.model.observation import CATCH, observe_catches
from bayes_ichthyo.model.observation.cohorts import observe_cohorts

# A visit whose dates have a smaller SD, in days, took place at one time.
_ONE_DAY_SD = 0.25
# For the sampler's coordinates: roughly the precision that a positive tow gives the field.
_TOW_PRECISION = 0.3


@dataclass(frozen=True)
class Spawning:
    """The latent state behind a survey."""

    design: Design
    season: Season
    mortality: Mortality | None
    typical_ages: StageAges | None
    growth: Growth | None
    field: Field | None
    visit_log_deviation: Array
    # (length class, occasion) for larvae, and else zero.
    class_log_deviation: Array
    # By group, under the curve. With a fixed field it is the mean over the whole area.
    log_production_per_m2: Array
    log_catchability: Array | None
    # None where no cruise departs from the season.
    cruise_sd: Array | None
    # None where the ages are exact, and where spawning is even over the day.
    age_error: AgeError | None = None
    cycle: DailyCycle | None = None
    # No tow depends on these, so they are added after the block has run.
    course: Course | None = None
    reach: CruiseCoverage | None = None


def log_share_alive(
    ctx: Context,
    state: Spawning,
    curve: Curve,
    ages: StageAges | None,
    year: np.ndarray,
    days: list[Array],
    hour: Array = None,
    warmer_c: Array = None,
) -> Array:
    """By stage, the share of a season's production that is in the water, averaged over `days`.

    Without `hour` it is the mean round the clock. `warmer_c` is as in `Mortality.over`.
    """
    at_hour = 0.0
    if state.mortality is None or ages is None:
        shares = [curve.log_rate(day)[None, :] for day in days]
    else:
        survival = state.mortality.over(ages, ctx.index("occasion_year", year), warmer_c)
        shares = [log_stage_integral(curve, survival, day) for day in days]
        if state.design.quantity == "daily_abundance":
            shares = [share - ctx.xp.log(ages.duration_days) for share in shares]
        if state.cycle is not None and hour is not None:
            at_hour = ctx.xp.log(state.cycle.factor(hour, ages, survival.mean_rate_per_day))
    return reduce(ctx.xp.logaddexp, shares) - math.log(len(shares)) + at_hour


def tow_conditions(priors: Mapping[str, Prior]) -> tuple[str, ...]:
    """For `SpawningBlock.conditions`."""
    needs = {"spawning_hour": "hour", "mortality_per_c": "temperature_c"}
    return tuple(column for key, column in needs.items() if key in priors)


@dataclass(frozen=True)
class SpawningBlock:
    design: Design
    options: ModelOptions
    basis: xr.Dataset | None = None
    timing: xr.Dataset | None = None
    # Why the tows' family was chosen, if it was.
    family_reason: str = ""
    # The survey's further columns, such as the hour, that the stated priors make matter.
    conditions: tuple[str, ...] = ()

    @cached_property
    def _days(self) -> list[np.ndarray]:
        """The days whose expected densities are averaged for each sample.

        With a field, that is the tow's own day. Without one, the order of a cruise's stations
        would be mistaken for the season: a ship that steams towards the patch sees spawning
        "rise". Each tow then expects its visit's mean, which two days give to third order.
        """
        day, visit = self.design.survey.day.values, self.design.sample_visit
        if self.basis is not None:
            return [day]
        mean = self.design.visits.day.to_numpy()[visit]
        sd = np.sqrt(np.bincount(visit, (day - mean) ** 2) / np.bincount(visit))[visit]
        is_one_time = self.options.season == "constant" or sd.max() < _ONE_DAY_SD
        return [mean] if is_one_time else [mean - sd, mean + sd]

    @cached_property
    def occasions(self) -> Occasions:
        design, survey = self.design, self.design.survey
        columns = [*gear_columns(design), *(["x_km", "y_km"] * self.options.peak_drift)]
        # Without ages nothing dies, and a prior on mortality goes unused.
        columns += self.conditions * (design.has_ages or design.is_larval)
        ages = [*design.ages_days[0], *design.ages_days[1]] if design.has_ages else []
        gear = [self.covariates.at_tows[term] for term in self.covariates.of_catch]
        return Occasions.where_equal(
            [design.sample_visit, *self._days, *(survey[c].values for c in columns), *ages, *gear]
        )

    @cached_property
    def covariates(self) -> Covariates:
        return Covariates.of(self.design, self.options)

    @cached_property
    def _tiers(self) -> list[Tier]:
        assert self.basis is not None
        return tiers(self.design, self.basis, visit_patterns(self.design, self.options))

    @cached_property
    def _hour_profile(self) -> np.ndarray:
        return hour_profile(self.design)

    def _rough_hour(self, ctx: Context) -> float:
        return likeliest_hour(self._hour_profile, ctx.priors["spawning_hour"])

    def run(self, ctx: Context) -> Spawning:
        design, options = self.design, self.options
        ctx.dimension("stage", design.stages)
        ctx.dimension("stratum", design.strata)
        ctx.dimension("year", design.years)
        ctx.dimension("visit", design.visits.label)

        age = rough_larval_age_days(ctx, design, options.hatch_length_mm)
        everywhere = options.own_timing == "everywhere"
        timing = season(ctx, design, options.season, self.timing, everywhere, age)
        growth = ages = deaths = spread = error = cycle = None
        if design.is_larval:
            growth = larval_growth(ctx, design, options.hatch_length_mm)
            ages = growth.ages
        elif design.has_ages:
            ages = given_ages(ctx, "typical", *design.typical_ages_days)
            if (error := age_error(ctx, design)) is not None:
                ages = error.applied(ages)
        if "hour" in self.conditions:
            cycle = daily_cycle(ctx, design, self._rough_hour(ctx))
        if ages is not None:
            deaths = mortality(ctx, design, options.mortality, ages)
        count_cv = ctx.prior("count_cv") if options.observation == "negative_binomial" else None
        if self.basis is not None:
            age_days = ages.middle_days if ages is not None and len(design.stages) > 1 else None
            precision = _TOW_PRECISION if count_cv is None else _TOW_PRECISION / (0.5 + count_cv**2)
            coefficients = draw_coefficients(ctx, design, self.basis, self._tiers, precision)
            spread = field(ctx, design, self.basis, coefficients, age_days, options)
            spread = replace(spread, effects=self.covariates.draw(ctx, self.covariates.of_density))
        by_stratum = spread is None or not spread.is_fixed
        log_share, samples = (
            rough_log_share(ctx, design, timing, deaths, ages),
            self.occasions.first_sample,
        )
        by_gear = self.covariates.log_catch_factor(ctx, samples)
        if by_gear is not None:
            log_share = log_share + visit_means(ctx, design, samples, by_gear)
        levels = Levels(ctx, design, by_stratum, log_share)
        # A daily method asks about the days of its one cruise, so that cruise departs from nothing.
        if options.season == "constant" and design.visits.group.is_unique:
            cruise_sd, deviation = None, ctx.data("visit_zeros", np.zeros(len(design.visits)))
        else:
            cruise_sd = ctx.prior("cruise_sd")
            deviation = levels.cruise_deviations(cruise_sd, self._log_fall(ctx, timing, ages))
        level = levels.log_production_per_m2(deviation, options.years == "pooled")

        catchability = log_catchability(ctx, design, samples, growth, options.net_radius_m, by_gear)
        if catchability is not None:
            ctx.report("catchability", ctx.xp.exp(catchability.mean(axis=(0, 1))), "")
        by_class = 0.0
        if design.is_larval and len(design.stages) > 1:
            by_class = class_deviations(ctx, design, design.sample_visit[samples])
        state = Spawning(
            design,
            timing,
            deaths,
            ages,
            growth,
            spread,
            deviation,
            by_class,
            level,
            catchability,
            cruise_sd,
            error,
            cycle,
        )
        self._observe(ctx, state, count_cv)
        return state

    def _observe(self, ctx: Context, state: Spawning, count_cv: Array | None) -> None:
        design, options, spread = self.design, self.options, state.field
        is_shared = count_cv is not None and len(design.stages) > 1
        if state.cycle is not None and is_shared and options.stage_shares == "equal_cv":
            cohort = stage_cohorts(design, self._rough_hour(ctx))
            by_tow = partial(self.log_expected, ctx, state)
            observe_cohorts(ctx, design, CATCH, by_tow, count_cv, cohort, spread is not None)
            return
        observe_catches(
            ctx,
            design,
            options.observation,
            self.occasions,
            lambda: self._log_density(ctx, state),
            None if spread is None else spread.log_factor,
            options.reference_density_per_m2,
            correlated=len(design.stages) > 1 and options.correlated_stages is True,
            count_cv=count_cv,
            share_form=options.stage_shares,
        )

    def log_expected(self, ctx: Context, state: Spawning) -> Array:
        """The catch per m² that each sample expects, (stage, sample)."""
        expected = self._log_density(ctx, state)[:, self.occasions.of_sample]
        return expected if state.field is None else expected + state.field.log_factor()

    def _log_density(self, ctx: Context, state: Spawning) -> Array:
        """The expected density per m², (stage, occasion)."""
        design, samples = self.design, self.occasions.first_sample
        visit = design.sample_visit[samples]
        group = ctx.index("occasion_group", design.visits.group.to_numpy()[visit])
        days = [ctx.data(f"occasion_day_{i}", day[samples]) for i, day in enumerate(self._days)]
        delay = (
            None if state.field is None else state.field.delay_days("tow", tows_km(design)[samples])
        )
        curve = state.season.at(group, delay)
        ages = state.typical_ages
        if design.has_ages and not design.is_larval:
            ages = given_ages(ctx, "occasion", *(days[:, samples] for days in design.ages_days))
            if state.age_error is not None:
                ages = state.age_error.applied(ages, samples)
        year = design.visits.year_index.to_numpy()[visit]
        hour = warmer_c = None
        if "hour" in self.conditions:
            hour = ctx.data("occasion_hour", design.survey.hour.values[samples])
        if "temperature_c" in self.conditions and state.mortality is not None:
            warmer_c = ctx.data("occasion_warmer_c", temperature_anomalies(design)[1][samples])
        log_share = log_share_alive(ctx, state, curve, ages, year, days, hour, warmer_c)
        if "recorded_share" in design.survey:
            log_share = log_as_recorded(ctx, design.survey.recorded_share.values, log_share)
        log_level = state.log_production_per_m2[group]
        log_level = log_level + state.visit_log_deviation[ctx.index("occasion_visit", visit)]
        if state.log_catchability is not None:
            log_level = log_level + state.log_catchability
        return log_share + log_level + state.class_log_deviation

    def _log_fall(self, ctx: Context, timing: Season, ages: StageAges | None) -> Array | None:
        """By visit, how far into the season's tail its eggs were spawned."""
        if self.options.departures == "noise" or self.options.season == "constant":
            return None
        visits = self.design.visits
        day = ctx.data("visit_day", visits.day)
        if ages is not None:
            day = day - ages.middle_days.mean(axis=(0, 1))
        return timing.at(ctx.index("visit_group", visits.group)).log_fall(day)
