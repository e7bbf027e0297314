"""When the eggs are spawned: a Gaussian curve, whose peak and width vary by stratum and year."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, Ops, once_per_run
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.variants.gonads import has_gonads, observe_gonads
from bayes_ichthyo.model.variants.larvae import rough_larval_age_days
from bayes_ichthyo.model.variants.season_shapes import (
    OtherCurve,
    PeakDrift,
    draw_peak_drift,
    other_curve,
)
from bayes_ichthyo.model.variants.timing import in_season_sampled, listed_timing, observe_timing

CRUISES_FOR_A_CURVE = 3
_SMALLEST_DEFAULT_PEAK_SD_DAYS = 30.0
_HALF_YEAR_DAYS = 182.5


@dataclass(frozen=True)
class GaussianCurve:
    """The share of the season's spawning that falls on each day."""

    xp: Ops
    peak_day: Array
    sd_days: Array

    def log_rate(self, day: Array) -> Array:
        return -self.log_fall(day) - (HALF_LOG_2PI + self.xp.log(self.sd_days))

    def log_fall(self, day: Array) -> Array:
        """How far the log rate is below that at the peak."""
        return 0.5 * ((day - self.peak_day) / self.sd_days) ** 2

    def share_between(self, first_day: Array, last_day: Array) -> Array:
        # Mirrored into the lower tail, where a small share is not lost in rounding.
        half = (last_day - first_day) / (2 * self.sd_days)
        middle = -self.xp.abs((first_day + last_day) / 2 - self.peak_day) / self.sd_days
        return self.xp.ndtr(middle + half) - self.xp.ndtr(middle - half)


type Curve = GaussianCurve | OtherCurve


@dataclass(frozen=True)
class Season:
    """A curve for each group, or one for all."""

    curve: Curve
    by_group: bool
    drift: PeakDrift | None = None

    def at(self, group: Array, delay_days: Array | None = None) -> Curve:
        curve = self.curve
        if self.by_group:
            curve = replace(curve, peak_day=curve.peak_day[group], sd_days=curve.sd_days[group])
        return curve if delay_days is None else replace(curve, peak_day=curve.peak_day + delay_days)


@once_per_run
def draw_season(ctx: Context, data: EggData) -> Season:
    design, shape, days = data.design, data.options.season, data.design.visits.day
    if shape == "constant":
        return Season(OtherCurve(ctx.xp, shape), by_group=False)
    # The default is centred on the dates sampled, so the calendar's origin cannot matter.
    age_days = rough_larval_age_days(ctx, design, data.options.hatch_length_mm)
    middle_day, half_span_days = float(days.min() + days.max()) / 2 - age_days, np.ptp(days) / 2
    default = Prior(mean=middle_day, sd=float(max(half_span_days, _SMALLEST_DEFAULT_PEAK_SD_DAYS)))
    stated = in_season_sampled(ctx.priors.get("peak_day"), days.mean())
    peak_day = ctx.prior("peak_day", default, stated=stated)
    log_sd = ctx.xp.log(ctx.prior("season_sd_days"))

    varies_by = ["stratum"] * _strata_differ(ctx, data)
    varies_by += ["year"] * (len(design.years) > 1 or data.timing is not None)
    peak_day = _by_group(ctx, data, varies_by, "peak", peak_day)
    if stated is None:
        # From further off, every cruise is so far down a tail that any catches would fit.
        reach_days = max(half_span_days, _HALF_YEAR_DAYS)
        peak_day = ctx.xp.maximum(peak_day, ctx.data("earliest_peak_day", middle_day - reach_days))
        peak_day = ctx.xp.minimum(peak_day, ctx.data("latest_peak_day", middle_day + reach_days))
    sd_days = ctx.xp.exp(_by_group(ctx, data, varies_by, "log_width", log_sd))
    if data.timing is not None and has_gonads(data.timing):
        observe_gonads(ctx, data.timing, design.years)
    curve: Curve = GaussianCurve(ctx.xp, peak_day, sd_days)
    if shape != "gaussian":
        curve = other_curve(ctx, shape, peak_day, sd_days)
    drift = draw_peak_drift(ctx, design) if data.options.peak_drift else None
    return Season(curve, bool(varies_by), drift)


def _strata_differ(ctx: Context, data: EggData) -> bool:
    """Without a curve to show it, a stratum's odd share would pass for an early or a late peak."""
    is_seen = data.design.visits.groupby("group").size().max() >= CRUISES_FOR_A_CURVE
    is_stated = bool({"stratum_peak_sd_days", "stratum_width_sd"} & ctx.priors.keys())
    is_free = bool(is_seen or is_stated or data.options.own_timing == "everywhere")
    return len(data.design.strata) > 1 and is_free


def _by_group(
    ctx: Context, data: EggData, varies_by: list[str], feature: str, typical: Array
) -> Array:
    """The last of `varies_by` is normal about `typical`, and any other adds a contrast."""
    design, total = data.design, 0.0 if varies_by else typical
    for dim in varies_by:
        name = f"{dim}_{feature}"
        sd = ctx.prior(f"{dim}_peak_sd_days" if feature == "peak" else f"{dim}_width_sd")
        is_last = dim == varies_by[-1]
        values = ctx.effect(name, dim, sd, typical) if is_last else ctx.contrast(name, dim, sd)
        if dim == "year":
            # A year with no eggs has the typical season: else it would move away from the cruises.
            is_empty = np.bincount(design.visits.year_index, design.visits.n_positive) == 0
            if is_empty.any() and data.options.own_timing != "everywhere":
                is_empty[listed_timing(data.timing, design.years, feature)[0]] = False
                values = values + ctx.data(f"{name}_is_typical", is_empty) * (typical - values)
            observe_timing(ctx, data.timing, design.years, feature, values)
        total = total + values[ctx.index(f"group_{dim}", getattr(design, f"group_{dim}"))]
    return total
