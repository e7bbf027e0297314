"""The generative model, in the order of its equations. docs/model.md writes them out.

`ctx.prior(key)` draws a quantity of `core/quantities.py`, where its default prior is.
`ctx.effect(name, dim, sd, mean)` draws independent normals, and `ctx.contrast` takes off their
mean. `ctx.data`, `ctx.index` and `ctx.matrix` only name known numbers, and `ctx.xp` is NumPy or its
like. A *group* is one stratum in one year, and a *visit* is one cruise in one group.
"""

from bayes_ichthyo.model.adults.method import UNITS, AdultMethod
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.gear import draw_gear
from bayes_ichthyo.model.eggs.production import draw_cruise_effects, draw_production
from bayes_ichthyo.model.eggs.season import draw_season
from bayes_ichthyo.model.eggs.space import draw_field
from bayes_ichthyo.model.eggs.state import Spawning
from bayes_ichthyo.model.eggs.survival import draw_survival, log_share_at_tows
from bayes_ichthyo.model.eggs.tows import draw_patchiness, observe_tows
from bayes_ichthyo.model.totals import results
from bayes_ichthyo.model.totals.extent import Extent
from bayes_ichthyo.model.totals.spawned import add_up


def generative_model(
    ctx: Context, data: EggData, extent: Extent | None = None, adults: AdultMethod | None = None
) -> Spawning:
    """Production × season × survival × space → tows, and eggs ÷ fecundity → biomass.

    No tow depends on the second half, so the sampler gives no `extent` of days and area to add up.
    """
    data.name_dimensions(ctx)
    season = draw_season(ctx, data)
    survival = draw_survival(ctx, data)
    patchiness = draw_patchiness(ctx, data)
    field = draw_field(ctx, data)
    cruise_effect = draw_cruise_effects(ctx, data)
    production = draw_production(ctx, data)
    gear = draw_gear(ctx, data)

    def log_mean() -> Array:
        """The mean density over the stratum, by stage, for each set of like tows."""
        group, visit = data.at_tows(ctx, "group"), data.at_tows(ctx, "visit")
        spawned = production[group] + cruise_effect[visit] + gear.log_factor
        return log_share_at_tows(ctx, data, season, survival) + spawned

    def log_expected() -> Array:
        """The density at each tow, (stage, tow)."""
        mean = log_mean()[:, ctx.index("sample_tow_set", data.tow_sets.of_sample)]
        return mean if field is None else mean + field.log_factor()

    observe_tows(ctx, data, log_expected, log_mean, patchiness)
    state = Spawning(data, season, survival, field, cruise_effect, production, gear, log_expected)

    if extent is not None:
        totals = add_up(ctx, state, extent)
        per_egg = {} if adults is None else adults.run(ctx)
        eggs = results.report_eggs(totals)
        for name, adults_per_egg in per_egg.items():
            results.report_total(totals, name, eggs * adults_per_egg, UNITS[name])
        results.report_season_and_mortality(totals, eggs)
    return state
