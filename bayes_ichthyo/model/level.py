"""How much was spawned: production per m² by year and stratum, and each cruise's departure."""

import numpy as np
import pandas as pd

from bayes_ichthyo.model.context import Array, Context
from bayes_ichthyo.model.design import Design

# A visit's log mean has a variance of roughly this over its number of positive tows.
_LOG_VARIANCE_PER_POSITIVE_TOW = 2.0
# The rough precision with which its strata fix a year's level, or its years a stratum's.
_MARGIN_INFORMATION = 5.0


def cruise_deviations(ctx: Context, design: Design) -> Array:
    """The log of a mean-one factor for each visit: real seasons do not follow a curve.

    This is Pennington and Berrien's variance due to time. Half of it is common to the strata of
    a cruise, or cutting a survey into many strata would average it away.
    """
    sd = ctx.prior("cruise_sd")
    visits = design.visits
    cruise, cruises = pd.factorize(visits.year + ", " + visits.cruise)
    information = _information(design)
    if len(cruises) == len(visits):
        own = ctx.effect(
            "visit_deviation", "visit", sd, 0.0, ctx.data("visit_information", information)
        )
        return own - sd**2 / 2
    half = sd * float(np.sqrt(0.5))
    own = ctx.effect(
        "visit_deviation", "visit", half, 0.0, ctx.data("visit_information", information)
    )
    pooled = ctx.data("cruise_information", np.bincount(cruise, np.minimum(information, 10)))
    common = ctx.effect("cruise_deviation", ctx.dimension("cruise", cruises), half, 0.0, pooled)
    return own + common[ctx.index("visit_cruise", cruise)] - sd**2 / 2


def log_production_per_m2(
    ctx: Context, design: Design, by_stratum: bool, log_visit_share: Array
) -> Array:
    """A value for each group. `log_visit_share` is roughly the density that each visit would see
    if production were one: sampling the level seen by the tows, and not the season's total,
    straightens the ridge along which production trades off against timing and mortality."""
    visits, n_years = design.visits, len(design.years)
    by_stratum = by_stratum and len(design.strata) > 1
    level_of_group = np.arange(len(design.group_year)) if by_stratum else design.group_year
    weights = np.zeros((level_of_group.max() + 1, len(visits)))
    weights[level_of_group[visits.group], np.arange(len(visits))] = _information(design)
    total = weights.sum(axis=1)
    weights /= np.where(total > 0, total, 1)[:, None]
    seen = ctx.data("visit_log_density", np.log(visits.density.where(visits.density > 0, 1.0)))
    anchor = ctx.matrix("level_weights", weights) @ (seen - log_visit_share)
    information = ctx.data("level_information", total)

    if len(total) == 1:
        typical = ctx.prior("production_per_m2", information=information[0], anchor=anchor[0])
        return ctx.xp.log(typical) + ctx.data("group_zeros", np.zeros(len(level_of_group)))
    mean = ctx.xp.log(ctx.prior("production_per_m2"))
    if by_stratum and n_years > 1:
        for dim, member in (("year", design.group_year), ("stratum", design.group_stratum)):
            sd = ctx.prior(f"{dim}_density_sd")
            shift = ctx.effect(f"{dim}_log_density", dim, sd, 0.0, _MARGIN_INFORMATION)
            mean = mean + shift[ctx.index(f"group_{dim}", member)]
        sd, dim = ctx.prior("stratum_year_sd"), ctx.dimension("group", design.group_labels)
    else:
        dim = "stratum" if by_stratum else "year"
        sd = ctx.prior(f"{dim}_density_sd")
    level = ctx.effect("log_production_per_m2", dim, sd, mean, information, anchor)
    return level[ctx.index("group_level", level_of_group)]


def _information(design: Design) -> np.ndarray:
    return design.visits.n_positive.to_numpy() / _LOG_VARIANCE_PER_POSITIVE_TOW
