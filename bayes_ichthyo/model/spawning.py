"""The survey's half of the model: from production, through season, death and space, to tows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.ages import Ages, Growth, given_ages, larval_growth
from bayes_ichthyo.model.context import Array, Context
from bayes_ichthyo.model.design import Design, Occasions
from bayes_ichthyo.model.gear import gear_columns, log_catchability
from bayes_ichthyo.model.level import Levels, class_deviations
from bayes_ichthyo.model.mortality import Mortality, mortality
from bayes_ichthyo.model.observation import observe_catches
from bayes_ichthyo.model.options import ModelOptions
from bayes_ichthyo.model.priors import Prior
from bayes_ichthyo.model.season import Season, season
from bayes_ichthyo.model.space import Field, field
from bayes_ichthyo.model.stage_integral import log_stage_integral

# A visit whose dates have a smaller SD, in days, took place at one time.
_ONE_DAY_SD = 0.25


@dataclass(frozen=True)
class Spawning:
    """The latent state behind a survey."""

    design: Design
    season: Season
    mortality: Mortality | None
    typical_ages: Ages | None
    growth: Growth | None
    field: Field | None
    visit_log_deviation: Array
    # By group. With a field it is the mean over the whole area, the same for a year's strata.
    log_production_per_m2: Array
    log_catchability: Array | None


def resolve_options(
    options: ModelOptions, design: Design, priors: Mapping[str, Prior], is_daily: bool
) -> ModelOptions:
    """Replace each "auto" with what it means for this survey."""
    has_positions = "cell" in design.survey.dims and not design.is_summary
    spatial = has_positions if options.spatial == "auto" else options.spatial
    if spatial and not has_positions:
        raise InputError(
            "spatial = true needs single tows, each with a latitude and longitude, that span an "
            "area; give the positions or set spatial = false"
        )
    if options.peak_drift and not spatial:
        raise InputError("peak_drift = true needs the spatial model")
    shape = options.season if options.season != "auto" else "constant" if is_daily else "gaussian"
    if shape == "constant" and options.peak_drift:
        raise InputError("peak_drift = true needs a season; season = 'constant' has no peak")
    form = options.mortality
    if form == "auto":
        form = "constant" if design.is_larval else "by_stage"
    is_fixed = "mortality_per_day" in priors and priors["mortality_per_day"].is_fixed
    if form == "by_stage" and (is_fixed or len(design.stages) == 1):
        form = "constant"
    return options.model_copy(update={"spatial": spatial, "season": shape, "mortality": form})


@dataclass(frozen=True)
class SpawningBlock:
    design: Design
    options: ModelOptions
    basis: xr.Dataset | None = None
    timing: xr.Dataset | None = None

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
        return [mean] if sd.max() < _ONE_DAY_SD else [mean - sd, mean + sd]

    @cached_property
    def occasions(self) -> Occasions:
        design, survey = self.design, self.design.survey
        columns = [*gear_columns(design), *(["x_km", "y_km"] * self.options.peak_drift)]
        ages = [*design.ages_days[0], *design.ages_days[1]] if design.has_ages else []
        return Occasions.where_equal(
            [design.sample_visit, *self._days, *(survey[c].values for c in columns), *ages]
        )

    def run(self, ctx: Context) -> Spawning:
        design, options = self.design, self.options
        ctx.dimension("stage", design.stages)
        ctx.dimension("stratum", design.strata)
        ctx.dimension("year", design.years)
        ctx.dimension("visit", design.visits.label)

        timing = season(ctx, design, options.season, self.timing)
        growth = ages = deaths = spread = None
        if design.is_larval:
            growth = larval_growth(ctx, design, options.hatch_length_mm)
            ages = growth.ages
        elif design.has_ages:
            ages = given_ages(ctx, "typical", *design.typical_ages_days)
        if ages is not None:
            deaths = mortality(ctx, design, options.mortality)
        if self.basis is not None:
            age_days = ages.middle_days if ages is not None and len(design.stages) > 1 else None
            spread = field(ctx, design, self.basis, age_days, options.peak_drift)
        levels = Levels(
            ctx, design, spread is None, self._rough_log_share(ctx, timing, deaths, ages)
        )
        # A daily method asks about the days of its one cruise, so that cruise departs from nothing.
        if options.season == "constant" and design.visits.group.is_unique:
            deviation = ctx.data("visit_zeros", np.zeros(len(design.visits)))
        else:
            deviation = levels.cruise_deviations()
        level = levels.log_production_per_m2(deviation)

        catchability = log_catchability(
            ctx, design, self.occasions.first_sample, growth, options.net_radius_m
        )
        state = Spawning(
            design, timing, deaths, ages, growth, spread, deviation, level, catchability
        )
        if catchability is not None:
            ctx.report("catchability", ctx.xp.exp(catchability.mean(axis=(0, 1))), "")
        by_class = 0.0
        if design.is_larval and len(design.stages) > 1:
            by_class = class_deviations(
                ctx, design, design.sample_visit[self.occasions.first_sample]
            )
        observe_catches(
            ctx,
            design,
            options.observation,
            self.occasions,
            lambda: self._log_density(ctx, state) + by_class,
            None if spread is None else spread.log_factor,
            options.reference_density_per_m2,
            # Across a season and with no field, a tow effect would absorb the patch and cost
            # coverage. There the cruise deviations take up what the stages of a tow share.
            correlated=len(design.stages) > 1
            and (spread is not None or options.season == "constant"),
        )
        return state

    def _log_density(self, ctx: Context, state: Spawning) -> Array:
        """The expected density per m², (stage, occasion)."""
        design, samples = self.design, self.occasions.first_sample
        visit = design.sample_visit[samples]
        group = ctx.index("occasion_group", design.visits.group.to_numpy()[visit])
        days = [ctx.data(f"occasion_day_{i}", day[samples]) for i, day in enumerate(self._days)]
        delay = None if state.field is None else state.field.delay_days("", samples)
        curve = state.season.at(group, delay)
        if state.mortality is None:
            shares = [curve.log_rate(day)[None, :] for day in days]
        else:
            if state.growth is not None:
                ages = state.growth.ages
            else:
                ages = given_ages(ctx, "occasion", *(days[:, samples] for days in design.ages_days))
            year = ctx.index("occasion_year", design.visits.year_index.to_numpy()[visit])
            survival = state.mortality.over(ages, year)
            shares = [log_stage_integral(curve, survival, day) for day in days]
            if design.quantity == "daily_abundance":
                shares = [share - ctx.xp.log(ages.duration_days) for share in shares]
        log_share = reduce(ctx.xp.logaddexp, shares) - math.log(len(shares))
        log_level = state.log_production_per_m2[group]
        log_level = log_level + state.visit_log_deviation[ctx.index("occasion_visit", visit)]
        if state.log_catchability is not None:
            log_level = log_level + state.log_catchability
        return log_share + log_level

    def _rough_log_share(
        self, ctx: Context, timing: Season, deaths: Mortality | None, ages: Ages | None
    ) -> Array:
        """By visit, about the log share of production that its tows see, over all stages."""
        visits = self.design.visits
        curve = timing.at(ctx.index("visit_group", visits.group))
        day = ctx.data("visit_day", visits.day)
        if deaths is None or ages is None:
            return curve.log_rate(day)
        hazard = deaths.over(ages, ctx.index("visit_year", visits.year_index)).hazard(
            ages.middle_days
        )
        log_share = curve.log_rate(day - ages.middle_days.mean(axis=(0, 1))) - hazard.mean(axis=0)
        if self.design.quantity == "daily_abundance":
            return log_share
        return log_share + ctx.xp.log(ages.duration_days.sum(axis=(0, 1)))
