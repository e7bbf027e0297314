"""Spawning at one hour of the day, and what it does to the stages that a tow meets.

Each day's eggs are spawned at a normal time, apart from a share that is spread round the clock, and
leave each stage at a normal age. The eggs alive beyond a stage's limit are then a sum over daily
cohorts, of which only the two on either side of the limit are divided by it. So the cost does not
grow with the number of cohorts, and there is no quadrature.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Context, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.stage_ages import StageAges
from bayes_ichthyo.survey.hours import why_no_hours

# Up to this SD, in days, two cohorts are enough. Beyond it the cycle is one sine wave, which fades.
_WIDEST_SD_DAYS = 0.28
# The sum over cohorts is 0 / 0 without mortality.
_LEAST_RATE_PER_DAY = 1e-5
_LEAST_FACTOR = 1e-6
# Eggs at sea meet a range of temperatures, so an incubator's spread is only a guide to theirs.
_INCUBATOR_SPREAD_CV = 0.3
_TRIED_HOURS = np.arange(0, 24, 0.5)


@dataclass(frozen=True)
class DailyCycle:
    xp: Ops
    peak_hour: Array
    sd_hours: Array
    off_peak_share: Array
    # The CV of the age at which eggs leave a stage.
    spread: Array
    oldest_days: float

    def factor(self, hour: Array, ages: StageAges, rate_per_day: Array) -> Array:
        """(stage, tow set): the eggs at `hour`, over those of even spawning and sharp stages."""
        xp, rate = self.xp, rate_per_day + _LEAST_RATE_PER_DAY
        since_peak_days = (hour - self.peak_hour) * (1 / 24)
        surviving = xp.exp(-rate * ages.duration_days)
        entered, left = (
            self._beyond(since_peak_days, age_days, rate)
            for age_days in (ages.start_days, ages.end_days)
        )
        return xp.maximum((entered - surviving * left) / (1 - surviving), 0.0) + _LEAST_FACTOR

    def _beyond(self, since_peak_days: Array, age_days: Array, rate: Array) -> Array:
        """The eggs that have passed a limit, over exp(−rate · age) / rate, if none ever hatched."""
        xp = self.xp
        limit_variance = (self.spread * age_days) ** 2
        variance = limit_variance + (self.sd_hours * (1 / 24)) ** 2
        kept = xp.minimum(variance, _WIDEST_SD_DAYS**2)
        # How far the last cohort to reach the limit is past it. Mortality favours its late eggs.
        past = self._within_a_day(since_peak_days - age_days + rate * (limit_variance - kept))
        per_sd, daily = 1 / xp.sqrt(kept), xp.exp(-rate)
        cohorts = (
            _normal_below(xp, (past - 1) * per_sd) * xp.exp(rate)
            + _normal_below(xp, past * per_sd)
            + daily / (1 - daily)
        )
        wave = rate * xp.exp(-rate * (past + rate * kept * 0.5)) * cohorts - 1
        fading = xp.exp(-2 * np.pi**2 * (variance - kept))
        even = xp.exp(rate**2 * limit_variance * 0.5)
        return even * (1 + (1 - self.off_peak_share) * fading * wave)

    def _within_a_day(self, days: Array) -> Array:
        """`days` less its floor, which the contexts lack: by whole steps, each a third as long."""
        xp, days = self.xp, days - 0.5
        # Room for ages twice those stated, and for a peak that is stated past midnight.
        n_steps = int(np.ceil(np.log(2 * (2 * self.oldest_days + 3)) / np.log(3)))
        for step in (3.0**power for power in reversed(range(n_steps))):
            days = days - xp.where(days > step / 2, step, xp.where(days < -step / 2, -step, 0.0))
        return days + 0.5


def _normal_below(xp: Ops, z: Array) -> Array:
    """The normal distribution function to within 0.00015, at a small part of its cost."""
    return xp.sigmoid(z * (1.5976 + 0.070566 * z**2))


def draw_daily_cycle(ctx: Context, design: Design) -> DailyCycle:
    _checked_hours(design)
    survey, peak_hour = design.survey, ctx.prior("spawning_hour")
    sd_hours = ctx.prior("spawning_hour_sd")
    ctx.report("peak_hour", peak_hour, "hour of day")
    ctx.report("peak_sd_hours", sd_hours, "hours")
    incubated = None
    if "incubation_spread" in survey:
        incubated = Prior(median=min(float(survey.incubation_spread), 0.5), cv=_INCUBATOR_SPREAD_CV)
    off_peak, spread = ctx.prior("off_peak_share"), ctx.prior("development_spread", incubated)
    return DailyCycle(ctx.xp, peak_hour, sd_hours, off_peak, spread, design.ages_days[1].max())


def hour_profile(design: Design) -> np.ndarray:
    """A rough log likelihood of each half hour as the peak, from the stages' shares of each tow.

    The true one has false peaks, where whole cohorts fall into the wrong stages, and a chain that
    started on one would stay there.
    """
    hour = _checked_hours(design)
    start, end = design.ages_days
    ages, is_known = StageAges(start, end, start), np.isfinite(design.mean_density)
    caught = np.nan_to_num(design.mean_density)
    shares = caught / np.where(caught.any(axis=0), caught.sum(axis=0), 1)
    rate = 0.3
    even = ages.duration_days * np.exp(-rate * ages.middle_days)

    def log_likelihood(peak_hour: float) -> float:
        cycle = DailyCycle(NUMPY_OPS, peak_hour, 2.0, 0.1, 0.1, end.max())
        expected = even * cycle.factor(hour, ages, rate)
        return float((shares * np.log(expected / (expected * is_known).sum(axis=0))).sum())

    return np.array([log_likelihood(peak_hour) for peak_hour in _TRIED_HOURS])


def stage_cohorts(design: Design, peak_hour: float) -> np.ndarray:
    """(stage, tow): how many nights ago the cohort nearest to each stage in age was spawned."""
    since_peak_days = (design.survey.hour.values - peak_hour) / 24
    return np.maximum.accumulate(np.round(np.mean(design.ages_days, axis=0) - since_peak_days))


def likeliest_hour(profile: np.ndarray, prior: Prior) -> float:
    """Within 12 hours of the prior's centre, and so perhaps over 24 or below zero."""
    normal = prior.on_scale("identity")
    if normal.scale == 0:
        return normal.location
    hours = normal.location + (_TRIED_HOURS - normal.location + 12) % 24 - 12
    return float(hours[np.argmax(profile - normal.standardise(hours) ** 2 / 2)])


def _checked_hours(design: Design) -> np.ndarray:
    survey = design.survey
    if design.is_summary or design.is_larval or not design.has_ages:
        raise InputError("spawning_hour needs single tows of eggs, in stages that have ages")
    if "hour" not in survey or survey.hour.isnull().any():
        raise InputError(f"{why_no_hours(survey.attrs)} (spawning_hour needs every tow's hour)")
    return survey.hour.values
