"""Survival from spawning: a rate for each stage, one rate, or Pareto decay (Lo 1993, eq. 2)."""

from dataclasses import dataclass

from bayes_ichthyo.model.core.context import Array, Context, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.ages import Ages

_LARVAL_DEFAULT = Prior(lower=0.02, upper=0.3)


@dataclass(frozen=True)
class Survival:
    """The cumulative hazard within each stage; arrays are (stage, occasion)."""

    xp: Ops
    ages: Ages
    rate_per_day: Array = None
    hazard_at_end: Array = None
    pareto_exponent: Array = None

    def hazard(self, age_days: Array) -> Array:
        if self.pareto_exponent is not None:
            return self.pareto_exponent * self.xp.log1p(age_days)
        return self.hazard_at_end - self.rate_per_day * (self.ages.end_days - age_days)


@dataclass(frozen=True)
class Mortality:
    xp: Ops
    form: str
    # The rate (a column of rates, if by stage) or the Pareto exponent.
    strength: Array
    year_factor: Array = None

    def over(self, ages: Ages, year: Array) -> Survival:
        strength = self.strength
        if self.year_factor is not None:
            strength = strength * self.year_factor[year]
        if self.form == "pareto":
            return Survival(self.xp, ages, pareto_exponent=strength)
        if self.form == "constant":
            return Survival(self.xp, ages, strength, strength * ages.end_days)
        # Ages that no stage covers take the rate of the stage that follows them.
        hazard = self.xp.cumsum(strength * (ages.end_days - ages.previous_end_days), axis=0)
        return Survival(self.xp, ages, strength, hazard)


def mortality(ctx: Context, design: Design, form: str) -> Mortality:
    if form == "pareto":
        strength = ctx.prior("pareto_exponent")
    else:
        strength = ctx.prior("mortality_per_day", _LARVAL_DEFAULT if design.is_larval else None)
    if form == "by_stage":
        departure = ctx.contrast("stage_log_mortality", "stage", ctx.prior("stage_mortality_sd"))
        strength = (strength * ctx.xp.exp(departure))[:, None]
    stated = ctx.priors.get("pareto_exponent" if form == "pareto" else "mortality_per_day")
    if len(design.years) == 1 or len(design.stages) == 1 or (stated and stated.is_fixed):
        return Mortality(ctx.xp, form, strength)
    departure = ctx.effect("year_log_mortality", "year", ctx.prior("year_mortality_sd"))
    return Mortality(ctx.xp, form, strength, ctx.xp.exp(departure))
