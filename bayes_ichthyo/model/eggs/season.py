"""The spawning season: its shape, and its timing by year and stratum."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import Array, Context, Observation, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.likelihoods import Normal
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.timing import nearest_season_day

_SMALLEST_DEFAULT_PEAK_SD_DAYS = 30.0
_CRUISES_FOR_A_CURVE = 3
# Rough precisions of a peak (days) and a log width that three positive cruises give.
_INFORMATION = {"peak": 1 / 6**2, "log_width": 1 / 0.2**2}
# Cruises further apart than this, as quarterly ones are, give far less.
_USUAL_GAP_DAYS = {"stratum": 40, "year": 25}


@dataclass(frozen=True)
class Curve:
    """The share of the season's spawning that falls on each day. "constant" is one a day."""

    xp: Ops
    shape: str
    peak_day: Array = 0.0
    sd_days: Array = 1.0
    skew: Array = 0.0
    gap_days: Array = 0.0
    first_share: Array = 0.5

    def gaussians(self) -> list[tuple[Array, Array]]:
        """(log weight, peak day) of each Gaussian of the curve; none if it is no such mixture."""
        if self.shape == "gaussian":
            return [(0.0, self.peak_day)]
        if self.shape != "two_peaked":
            return []
        share, gap = self.first_share, self.gap_days
        return [
            (self.xp.log(share), self.peak_day - (1 - share) * gap),
            (self.xp.log1p(-share), self.peak_day + share * gap),
        ]

    def log_rate(self, day: Array) -> Array:
        xp = self.xp
        if self.shape == "constant":
            return 0.0 * day
        log_norm = HALF_LOG_2PI + xp.log(self.sd_days)
        if self.shape == "skewed":
            # A two-piece normal: the peak stays the mode, and the two widths average to sd_days.
            early_sd, late_sd = self._widths()
            lag = day - self.peak_day
            return -0.5 * (lag / xp.where(lag < 0, early_sd, late_sd)) ** 2 - log_norm
        terms = [
            log_weight - 0.5 * ((day - peak) / self.sd_days) ** 2
            for log_weight, peak in self.gaussians()
        ]
        return (terms[0] if len(terms) == 1 else xp.logaddexp(*terms)) - log_norm

    def log_fall(self, day: Array) -> Array:
        """How far the log rate is below that of one Gaussian's peak."""
        return -self.log_rate(day) - HALF_LOG_2PI - self.xp.log(self.sd_days)

    def share_before(self, day: Array) -> Array:
        """The cumulative share of spawning."""
        xp = self.xp
        if self.shape == "skewed":
            early_sd, late_sd = self._widths()
            lag = day - self.peak_day
            early = early_sd * xp.ndtr(xp.minimum(lag, 0) / early_sd)
            return (early + late_sd * (xp.ndtr(xp.maximum(lag, 0) / late_sd) - 0.5)) / self.sd_days
        return sum(xp.exp(w) * xp.ndtr((day - peak) / self.sd_days) for w, peak in self.gaussians())

    def share_between(self, first_day: Array, last_day: Array) -> Array:
        if self.shape != "gaussian":
            return self.share_before(last_day) - self.share_before(first_day)
        # Mirrored into the lower tail, where a small share is not lost in rounding.
        half = (last_day - first_day) / (2 * self.sd_days)
        middle = -self.xp.abs((first_day + last_day) / 2 - self.peak_day) / self.sd_days
        return self.xp.ndtr(middle + half) - self.xp.ndtr(middle - half)

    def _widths(self) -> tuple[Array, Array]:
        late_sd = 2 * self.sd_days * self.xp.sigmoid(2 * self.skew)
        return 2 * self.sd_days - late_sd, late_sd


@dataclass(frozen=True)
class Season:
    """A curve for each group (a year's stratum), or one for all."""

    curve: Curve
    by_group: bool

    def at(self, group: Array, delay_days: Array | None = None) -> Curve:
        curve = self.curve
        if self.by_group:
            curve = replace(curve, peak_day=curve.peak_day[group], sd_days=curve.sd_days[group])
        return curve if delay_days is None else replace(curve, peak_day=curve.peak_day + delay_days)


def season(
    ctx: Context,
    design: Design,
    shape: str,
    timing: xr.Dataset | None,
    everywhere: bool,
    age_days: float,
) -> Season:
    """Unless `everywhere`, strata and years have their own timing only where it can be seen.

    `age_days` is about how long before its cruise the catch began life.
    """
    if shape == "constant":
        return Season(Curve(ctx.xp, shape), by_group=False)
    peak = ctx.prior("peak_day", _default_peak(design, age_days), stated=_stated_peak(ctx, design))
    log_sd = ctx.xp.log(ctx.prior("season_sd_days"))
    factors = ["stratum"] * (len(design.strata) > 1 and (everywhere or _strata_differ(ctx, design)))
    factors += ["year"] * (len(design.years) > 1 or timing is not None)
    # A year with no eggs could otherwise be explained by moving its season away from the cruises.
    caught = np.bincount(design.visits.year_index, design.visits.n_positive) > 0
    is_empty = ~caught & (not everywhere)
    peak = _pooled(ctx, design, factors, timing, "peak", peak, is_empty)
    log_sd = _pooled(ctx, design, factors, timing, "log_width", log_sd, is_empty)
    curve = Curve(ctx.xp, shape, peak, ctx.xp.exp(log_sd))
    if shape == "skewed":
        curve = replace(curve, skew=ctx.prior("season_skew"))
    elif shape == "two_peaked":
        gap, share = ctx.prior("peak_gap_days"), ctx.prior("first_peak_share")
        curve = replace(curve, gap_days=gap, first_share=share)
    return Season(curve, by_group=bool(factors))


def _strata_differ(ctx: Context, design: Design) -> bool:
    """Without a curve to show it, a stratum's odd share would pass for an early or a late peak."""
    is_stated = bool({"stratum_peak_sd_days", "stratum_width_sd"} & ctx.priors.keys())
    return is_stated or int(design.visits.groupby("group").size().max()) >= _CRUISES_FOR_A_CURVE


def _pooled(
    ctx: Context,
    design: Design,
    factors: list[str],
    timing: xr.Dataset | None,
    feature: str,
    typical: Array,
    is_empty_year: np.ndarray,
) -> Array:
    """A value for each group. The last factor varies about `typical`, and the other sums to zero.

    A timing table adds an independent estimate for each year that it lists.
    """
    total: Array = 0.0 if factors else typical
    for factor in factors:
        name, is_last = f"{factor}_{feature}", factor == factors[-1]
        sd = ctx.prior(f"{factor}_peak_sd_days" if feature == "peak" else f"{factor}_width_sd")
        anchor, information = _rough_timing(design, factor, feature)
        listed = np.array([], dtype=int)
        if factor == "year" and timing is not None:
            estimate, se = (
                timing[n].reindex(year=design.years).values for n in (feature, f"{feature}_se")
            )
            listed = np.flatnonzero(np.isfinite(estimate))
            anchor[listed], information[listed] = (
                estimate[listed],
                information[listed] + se[listed] ** -2,
            )
        if is_last:
            known = ctx.data(f"{name}_information", information), ctx.data(f"{name}_anchor", anchor)
            values = ctx.effect(name, factor, sd, typical, *known)
        else:
            values = ctx.contrast(name, factor, sd)
        if factor == "year" and is_empty_year.any():
            is_typical = is_empty_year & ~np.isin(np.arange(len(design.years)), listed)
            values = values + ctx.data(f"{name}_is_typical", is_typical) * (typical - values)
        if listed.size:
            dim = ctx.dimension(f"{name}_listed", np.array(design.years)[listed])
            normal = values[ctx.index(f"{name}_rows", listed)], ctx.data(f"{name}_se", se[listed])
            ctx.observe(
                Observation(
                    f"{name}_estimate", estimate[listed], (dim,), Normal(), partial(tuple, normal)
                )
            )
        total = total + values[ctx.index(f"group_{factor}", getattr(design, f"group_{factor}"))]
    return total


def _rough_timing(design: Design, factor: str, feature: str) -> tuple[np.ndarray, np.ndarray]:
    """By year or stratum, the catch-weighted mean or log SD of the dates, and its precision."""
    visits = design.visits
    member, day, density, year = (
        visits[name].to_numpy() for name in (f"{factor}_index", "day", "density", "year_index")
    )
    size = len(design.years if factor == "year" else design.strata)
    anchor, information = np.zeros(size), np.zeros(size)
    has_catch = visits.n_positive.to_numpy() > 0
    for position in np.unique(member[has_catch]):
        caught = has_catch & (member == position)
        one_of_each = np.unique(design.visit_cruise[0][caught], return_index=True)[1]
        cruise_day, cruise_year = day[caught][one_of_each], year[caught][one_of_each]
        if np.bincount(cruise_year).max() >= _CRUISES_FOR_A_CURVE:
            peak = np.average(day[caught], weights=density[caught])
            variance = np.average((day[caught] - peak) ** 2, weights=density[caught])
            anchor[position] = peak if feature == "peak" else np.log(max(variance, 1.0)) / 2
            gaps = [np.diff(np.sort(cruise_day[cruise_year == each])) for each in set(cruise_year)]
            gap_days = np.concatenate(gaps).mean()
            sparsity = max(gap_days / _USUAL_GAP_DAYS[factor], 1)
            information[position] = _INFORMATION[feature] / sparsity**4
    return anchor, information


def _default_peak(design: Design, age_days: float) -> Prior:
    """Centred on the dates that the cruises see, so the calendar's origin cannot matter."""
    first, last = design.visits.day.min(), design.visits.day.max()
    sd_days = max((last - first) / 2, _SMALLEST_DEFAULT_PEAK_SD_DAYS)
    return Prior(mean=float(first + last) / 2 - age_days, sd=float(sd_days))


def _stated_peak(ctx: Context, design: Design) -> Prior | None:
    stated = ctx.priors.get("peak_day")
    if stated is None:
        return None
    normal = stated.on_scale("identity")
    moved = nearest_season_day(normal.location, design.visits.day.mean())
    return stated if moved == normal.location else Prior(mean=float(moved), sd=normal.scale)
