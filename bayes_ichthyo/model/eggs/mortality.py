"""Survival from spawning: a rate for each stage, one rate, or Pareto decay (Lo 1993, eq. 2)."""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Context, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.ages import StageAges
from bayes_ichthyo.model.eggs.stage_rates import stage_rates

_LARVAL_DEFAULT = Prior(lower=0.02, upper=0.3)


@dataclass(frozen=True)
class Survival:
    """The cumulative hazard within each stage; arrays are (stage, occasion)."""

    xp: Ops
    ages: StageAges
    rate_per_day: Array = None
    hazard_at_end: Array = None
    pareto_exponent: Array = None

    def hazard(self, age_days: Array) -> Array:
        if self.pareto_exponent is not None:
            return self.pareto_exponent * self.xp.log1p(age_days)
        return self.hazard_at_end - self.rate_per_day * (self.ages.end_days - age_days)

    @property
    def mean_rate_per_day(self) -> Array:
        if self.pareto_exponent is None:
            return self.rate_per_day
        ages = self.ages
        return (self.hazard(ages.end_days) - self.hazard(ages.start_days)) / ages.duration_days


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

    def over(self, ages: StageAges, year: Array, warmer_c: Array = None) -> Survival:
        """At each year's mean temperature, or at `warmer_c` above it."""
        strength = self.strength
        if warmer_c is not None:
            strength = strength * self.xp.exp(self.log_rise_per_c * warmer_c)
        if self.year_factor is not None:
            strength = strength * self.year_factor[year]
        if self.form == "pareto":
            return Survival(self.xp, ages, pareto_exponent=strength)
        if self.form == "with_development":
            strength = strength * (self.typical_end_days / ages.end_days[-1])
        if self.form != "by_stage":
            return Survival(self.xp, ages, strength, strength * ages.end_days)
        # Ages that no stage covers take the rate of the stage that follows them.
        hazard = self.xp.cumsum(strength * (ages.end_days - ages.previous_end_days), axis=0)
        return Survival(self.xp, ages, strength, hazard)


def mortality(ctx: Context, design: Design, form: str, typical: StageAges) -> Mortality:
    default = _LARVAL_DEFAULT if design.is_larval else None
    if form == "pareto":
        strength = ctx.prior("pareto_exponent")
    elif form == "by_stage":
        strength = stage_rates(ctx, design, default)[:, None]
    else:
        strength = ctx.prior("mortality_per_day", default)
    stated = ctx.priors.get("pareto_exponent" if form == "pareto" else "mortality_per_day")
    year_factor = per_c = None
    if len(design.years) > 1 and len(design.stages) > 1 and not (stated and stated.is_fixed):
        departure = ctx.effect("year_log_mortality", "year", ctx.prior("year_mortality_sd"))
        year_factor = ctx.xp.exp(departure)
    if "mortality_per_c" in ctx.priors:
        per_c = ctx.prior("mortality_per_c")
        by_warmth = ctx.xp.exp(per_c * ctx.data("year_warmer_c", temperature_anomalies(design)[0]))
        year_factor = by_warmth if year_factor is None else year_factor * by_warmth
    return Mortality(ctx.xp, form, strength, year_factor, per_c, typical.end_days[-1])


def temperature_anomalies(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Each year's mean less that of all samples, and each sample's less its year's mean."""
    survey = design.survey
    temperature_c = survey.get("temperature_c", survey.day * np.nan).values
    if len(lacking := survey.label.values[np.isnan(temperature_c)]):
        raise InputError(
            f"{survey.attrs['source']}: mortality_per_c needs temperature_c, which is missing for "
            f"tow {listed(lacking)}; fill = {{ temperature_c = ... }} states a fallback"
        )
    year = design.visits.year_index.to_numpy()[design.sample_visit]
    year_mean_c = np.bincount(year, temperature_c) / np.bincount(year)
    return year_mean_c - temperature_c.mean(), temperature_c - year_mean_c[year]
