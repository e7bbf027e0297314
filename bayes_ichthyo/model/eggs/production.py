"""How much is spawned: production per m² by year and stratum, and each cruise's effect on it."""

import numpy as np
from scipy.linalg import helmert

from bayes_ichthyo.model.core.context import Array, Context, once_per_run
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.season import draw_season
from bayes_ichthyo.model.eggs.survival import draw_survival

# Fixed: the few cruises in the tails cannot show it, and left free it makes a funnel.
_TAIL_SD = Prior(fixed=0.3)
# Years that stand alone may differ 150-fold, so no year is drawn towards the others.
_SEPARATE_YEAR_SD = 5.0


@once_per_run
def draw_cruise_effects(ctx: Context, data: EggData) -> Array:
    """The log of a factor for each visit, since real seasons do not follow a curve.

    This is Pennington and Berrien's variance due to time. Half of it is common to the strata of a
    cruise, or cutting a survey into many strata would average it away. It widens in the tails, or
    a few stray eggs, which add nothing to the total, would set the width of the season.
    """
    visits, (cruise, cruises) = data.design.visits, data.design.visit_cruise
    is_daily = data.options.season == "constant"
    if is_daily and visits.group.is_unique:
        # A daily method asks about the days of its one cruise, which so has no effect.
        return ctx.data("visit_zeros", np.zeros(len(visits)))
    sd = own_sd = ctx.prior("cruise_sd")
    common = 0.0
    if len(cruises) < len(visits):
        own_sd = sd * float(np.sqrt(0.5))
        common = ctx.effect("cruise_deviation", ctx.dimension("cruise", cruises), own_sd)
        common = common[ctx.index("visit_cruise", cruise)]
    if not is_daily and data.options.departures == "counted":
        spawning_day = ctx.data("visit_day", visits.day)
        if (ages := draw_survival(ctx, data).typical_ages) is not None:
            spawning_day = spawning_day - ages.middle_days.mean(axis=(0, 1))
        curve = draw_season(ctx, data).at(ctx.index("visit_group", visits.group))
        # Whoever fixes cruise_sd at zero means a season that follows its curve exactly.
        follows_curve = ctx.used_priors["cruise_sd"].stated.fixed == 0
        tail_sd = ctx.prior("tail_sd", Prior(fixed=0.0) if follows_curve else _TAIL_SD)
        in_tail = tail_sd * curve.log_fall(spawning_day)
        own_sd = ctx.xp.sqrt(own_sd**2 + in_tail**2 + 1e-30)  # The root has no slope at zero.
    effect = ctx.effect("visit_deviation", "visit", own_sd) + common - sd**2 / 2
    if is_daily and data.options.daily_mean == "of_cruises":
        # Daily production is the mean over its own cruises, so their factors average one.
        counts, group = ~data.design.is_stray, ctx.index("visit_group", visits.group)
        weight = ctx.data("visit_weight", counts / np.bincount(visits.group, counts)[visits.group])
        mean = ctx.xp.sum_by(
            (weight * ctx.xp.exp(effect))[None, :], group, int(visits.group.max()) + 1
        )
        effect = effect - ctx.xp.log(mean[0][group])
    return effect


def draw_production(ctx: Context, data: EggData) -> Array:
    """By group, the log of the eggs per m² under the season's curve."""
    design, typical = data.design, ctx.xp.log(ctx.prior("production_per_m2"))
    by_stratum, by_year = data.has_production_by_stratum, len(design.years) > 1
    if by_stratum and by_year:
        pools_years = data.options.years == "pooled"
        strata = draw_stratum_effects(ctx, data)
        years = ctx.effect(
            "year_log_density", "year", _year_sd(ctx, data), 0.0 if pools_years else typical
        )
        mean = strata + years[ctx.index("group_year", design.group_year)]
        sd, dim = ctx.prior("stratum_year_sd"), ctx.dimension("group", design.group_labels)
    elif by_stratum:
        mean, sd, dim = typical, ctx.prior("stratum_density_sd"), "stratum"
    elif by_year:
        mean, sd, dim = typical, _year_sd(ctx, data), "year"
    else:
        return typical + ctx.data("group_zeros", np.zeros(len(design.group_year)))
    production = ctx.effect("log_production_per_m2", dim, sd, mean)
    return production[ctx.index("group_level", data.production_of_group)]


@once_per_run
def draw_stratum_effects(ctx: Context, data: EggData) -> Array:
    """By group, what its stratum adds in every year of a series."""
    design, sd = data.design, ctx.prior("stratum_density_sd")
    if data.options.years == "pooled":
        typical = ctx.xp.log(ctx.drawn["typical_production_per_m2"])
        effect = ctx.effect("stratum_log_density", "stratum", sd, typical)
        return effect[ctx.index("group_stratum", design.group_stratum)]
    # They sum to zero, since separate years leave nothing to fix their mean.
    effect = ctx.effect("stratum_contrast", ctx.dimension("contrast", design.strata[1:]), sd)
    contrasts = helmert(len(design.strata)).T[design.group_stratum]
    return ctx.matrix("stratum_contrasts", contrasts) @ effect


def _year_sd(ctx: Context, data: EggData) -> Array:
    if data.options.years == "pooled":
        return ctx.prior("year_density_sd")
    return ctx.data("separate_year_sd", _SEPARATE_YEAR_SD)
