"""The ages of the stages: as the survey gives them, with any error, or from larval growth."""

from dataclasses import dataclass

from bayes_ichthyo.model.core.context import Context
from bayes_ichthyo.model.core.stage_ages import StageAges, given_ages
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.variants.development import AgeError, age_error
from bayes_ichthyo.model.variants.larvae import Growth, larval_growth


@dataclass(frozen=True)
class Ageing:
    # The median over the survey's tows.
    typical: StageAges
    growth: Growth | None = None
    error: AgeError | None = None

    def at_tows(self, ctx: Context, data: EggData) -> StageAges:
        """(stage, tow set)"""
        if self.growth is not None:
            return self.typical
        samples = data.tow_sets.first_sample
        ages = given_ages(ctx, "tow_set", *(days[:, samples] for days in data.design.ages_days))
        return ages if self.error is None else self.error.applied(ages, samples)


def draw_ageing(ctx: Context, data: EggData) -> Ageing | None:
    """None where the catches are already eggs spawned a day."""
    if data.design.is_larval:
        growth = larval_growth(ctx, data.design, data.options.hatch_length_mm)
        return Ageing(growth.ages, growth)
    if not data.design.has_ages:
        return None
    ages = given_ages(ctx, "typical", *data.design.typical_ages_days)
    error = age_error(ctx, data.design)
    return Ageing(ages if error is None else error.applied(ages), error=error)
