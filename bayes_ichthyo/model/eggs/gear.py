"""All that multiplies a catch besides the density in the water. By default there is nothing."""

from dataclasses import dataclass

from bayes_ichthyo.model.core.context import Array, Context, once_per_run
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.survival import draw_survival
from bayes_ichthyo.model.variants.catchability import log_catchability
from bayes_ichthyo.model.variants.larvae import length_class_effects


@dataclass(frozen=True)
class Gear:
    """Both broadcast to (stage, tow set)."""

    # None where the net takes what is there.
    log_catchability: Array | None
    # That, and for larvae the effect of each length class in each visit.
    log_factor: Array


@once_per_run
def draw_ship_effects(ctx: Context, data: EggData) -> Array | None:
    """By tow set, the log factor of the columns in `[model] catchability`."""
    return data.covariates.log_catch_factor(ctx, data.tow_sets.first_sample)


def draw_gear(ctx: Context, data: EggData) -> Gear:
    design, samples = data.design, data.tow_sets.first_sample
    ageing, radius_m = draw_survival(ctx, data).ageing, data.options.net_radius_m
    growth, by_ship = None if ageing is None else ageing.growth, draw_ship_effects(ctx, data)
    catchability = log_catchability(ctx, design, samples, growth, radius_m, by_ship)
    log_factor = 0.0 if catchability is None else catchability
    if catchability is not None:
        ctx.report("catchability", ctx.xp.exp(catchability.mean(axis=(0, 1))), "")
    if design.is_larval and len(design.stages) > 1:
        log_factor = log_factor + length_class_effects(ctx, design, design.sample_visit[samples])
    return Gear(catchability, log_factor)
