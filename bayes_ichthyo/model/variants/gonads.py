"""The adults' gonadosomatic index falls as the season's eggs are spawned, and shows its timing."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.model.core.context import Array, Context, Likelihood, Observation
from bayes_ichthyo.model.core.likelihoods import Gamma, Normal
from bayes_ichthyo.model.variants.season_shapes import OtherCurve


def has_gonads(timing: xr.Dataset | None) -> bool:
    return timing is not None and "gonad_index" in timing


def observe_gonads(ctx: Context, timing: xr.Dataset, years: list[str]) -> None:
    """The fish of one sample are alike, so their mean is one observation. Its variance is in
    proportion to the index, with a part for the sample that no number of fish reduces."""
    xp, day = ctx.xp, ctx.data("gonad_day", timing.gonad_day.values)
    member, labels = pd.factorize(timing.gonad_year.values, sort=True)
    sd_days = xp.exp(_by_sample(ctx, timing, years, "log_width"))
    curve = OtherCurve(xp, "logistic", _by_sample(ctx, timing, years, "peak"), sd_days)
    typical = xp.log(ctx.prior("gonad_index_fall"))
    dim, sd = ctx.dimension("gonad_year", labels), ctx.prior("year_gonad_sd")
    fall = xp.exp(ctx.effect("year_log_gonad_fall", dim, sd, typical))
    fall = fall[ctx.index("gonad_year_row", member)]
    mean = ctx.prior("spent_gonad_index") + fall * (1 - curve.share_before(day))
    per_fish = ctx.data("gonad_per_fish", 1 / timing.gonad_fish.values)
    spread = ctx.prior("gonad_sample_sd") ** 2 + ctx.prior("gonad_fish_sd") ** 2 * per_fish
    values = timing.gonad_index.values
    likelihood: Likelihood = Gamma()
    parameters = mean, mean / spread
    if ctx.used_priors["spent_gonad_index"].stated.fixed == 0:
        # A curve that falls to zero would leave no variance for the spent fish, so all have one.
        likelihood = Normal()
        parameters = mean, xp.sqrt(spread * ctx.data("mean_gonad_index", values.mean()))
    dim = ctx.dimension("gonad_sample", range(1, len(member) + 1))
    ctx.observe(Observation("gonad_index", values, (dim,), likelihood, lambda: parameters))


def _by_sample(ctx: Context, timing: xr.Dataset, years: list[str], feature: str) -> Array:
    """Its year's "peak" or "log_width". Years with no tows are drawn from the same spread."""
    year = timing.gonad_year.values
    row = pd.Index(years).get_indexer(year)
    values = ctx.drawn[f"year_{feature}"][ctx.index("gonad_survey_year", np.maximum(row, 0))]
    if (row >= 0).all():
        return values
    others = sorted(set(year[row < 0]))
    typical, sd = ctx.drawn["typical_peak_day"], ctx.drawn["year_peak_sd_days"]
    if feature == "log_width":
        typical, sd = ctx.xp.log(ctx.drawn["typical_season_sd_days"]), ctx.drawn["year_width_sd"]
    own = ctx.effect(
        f"unsurveyed_year_{feature}", ctx.dimension("unsurveyed_year", others), sd, typical
    )
    own = own[ctx.index("gonad_other_year", np.maximum(pd.Index(others).get_indexer(year), 0))]
    return values + ctx.data("gonad_is_other_year", row < 0) * (own - values)
