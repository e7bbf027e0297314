"""Seasons that are not one Gaussian: logistic, skewed, two-peaked, constant or drifting."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_ichthyo.classical.gonads import SD_PER_SCALE
from bayes_ichthyo.model.core.context import Array, Context, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI
from bayes_ichthyo.model.core.priors import Prior

# By default the peak may move this many days (1 SD) over the area's typical radius.
_DRIFT_SD_DAYS = 10.0


@dataclass(frozen=True)
class OtherCurve:
    """It has the methods of `GaussianCurve`. A constant season spawns one share a day."""

    xp: Ops
    shape: str
    peak_day: Array = 0.0
    sd_days: Array = 1.0
    skew: Array = 0.0
    gap_days: Array = 0.0
    first_share: Array = 0.5

    def gaussians(self) -> list[tuple[Array, Array]]:
        """(log weight, peak day) of each Gaussian of the curve; none if it is no such mixture."""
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
        if self.shape == "logistic":
            z = self._in_scales(day)
            return z - 2 * xp.softplus(z) - xp.log(self.sd_days * (1 / SD_PER_SCALE))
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
        return xp.logaddexp(*terms) - log_norm

    def log_fall(self, day: Array) -> Array:
        """How far the log rate is below that of one Gaussian's peak."""
        return -self.log_rate(day) - HALF_LOG_2PI - self.xp.log(self.sd_days)

    def share_before(self, day: Array) -> Array:
        """The cumulative share of spawning."""
        xp = self.xp
        if self.shape == "logistic":
            return xp.sigmoid(self._in_scales(day))
        if self.shape == "skewed":
            early_sd, late_sd = self._widths()
            lag = day - self.peak_day
            early = early_sd * xp.ndtr(xp.minimum(lag, 0) / early_sd)
            return (early + late_sd * (xp.ndtr(xp.maximum(lag, 0) / late_sd) - 0.5)) / self.sd_days
        return sum(xp.exp(w) * xp.ndtr((day - peak) / self.sd_days) for w, peak in self.gaussians())

    def share_between(self, first_day: Array, last_day: Array) -> Array:
        return self.share_before(last_day) - self.share_before(first_day)

    def _in_scales(self, day: Array) -> Array:
        return (day - self.peak_day) * SD_PER_SCALE / self.sd_days

    def _widths(self) -> tuple[Array, Array]:
        late_sd = 2 * self.sd_days * self.xp.sigmoid(2 * self.skew)
        return 2 * self.sd_days - late_sd, late_sd


def other_curve(ctx: Context, shape: str, peak_day: Array, sd_days: Array) -> OtherCurve:
    curve = OtherCurve(ctx.xp, shape, peak_day, sd_days)
    if shape == "logistic":
        return curve
    if shape == "skewed":
        return replace(curve, skew=ctx.prior("season_skew"))
    gap_days, share = ctx.prior("peak_gap_days"), ctx.prior("first_peak_share")
    return replace(curve, gap_days=gap_days, first_share=share)


@dataclass(frozen=True)
class PeakDrift:
    ctx: Context
    design: Design
    east_days_per_100km: Array
    north_days_per_100km: Array

    def delay_days(self, name: str, points_km: np.ndarray) -> Array:
        """How much later the peak is at some points."""
        east, north = self.design.from_centre_km(points_km).T / 100
        east, north = (
            self.ctx.data(f"x_{name}_100km", east),
            self.ctx.data(f"y_{name}_100km", north),
        )
        return self.east_days_per_100km * east + self.north_days_per_100km * north


def draw_peak_drift(ctx: Context, design: Design) -> PeakDrift:
    default = Prior(mean=0.0, sd=_DRIFT_SD_DAYS * 100 / design.radius_km)
    east, north = ctx.prior("peak_drift_east", default), ctx.prior("peak_drift_north", default)
    return PeakDrift(ctx, design, east, north)
