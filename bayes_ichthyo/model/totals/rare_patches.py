"""The doubt that is left where a few hauls hold most of a year's catch."""

import numpy as np
import pandas as pd

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.eggs.data import EggData


def allow_for_rare_patches(ctx: Context, data: EggData) -> Array | None:
    """By year, a factor on its eggs, whose median is one.

    The likelihood learns the scatter of catches from the many small ones. On real surveys the
    densest patches are rarer and denser than that implies, and a few tows cannot show by how much.
    So the share of a total that rests on them is taken as known only to within a lognormal factor.
    """
    if data.design.is_summary or not data.options.rare_patch_sd:
        return None
    sd = ctx.data("rare_patch_sd", data.options.rare_patch_sd)
    effect = ctx.effect("rare_patch_effect", "year", sd)
    return 1 + ctx.data("rare_patch_share", rare_patch_share(data.design)) * (
        ctx.xp.exp(effect) - 1
    )


def rare_patch_share(design: Design) -> np.ndarray:
    """By year, the squared CV of its catches' total, with each tow raised to an equal part of its
    stratum. It is zero for even catches, and about 1/n where n equal hauls hold them all."""
    visits, visit = design.visits, design.sample_visit
    m2_per_tow = design.area_m2[visits.stratum_index] / np.bincount(visit) * ~design.is_stray
    eggs = pd.Series(np.nansum(design.mean_density, axis=0) * m2_per_tow[visit])
    year = visits.year_index.to_numpy()[visit]
    variance = ((eggs - eggs.groupby(visit).transform("mean")) ** 2).groupby(year).sum()
    return (variance / eggs.groupby(year).sum() ** 2).fillna(0).to_numpy()
