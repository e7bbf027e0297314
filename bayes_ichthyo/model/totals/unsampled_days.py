"""Spawning on the days between and beyond the cruises: the curve, corrected by what they met."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.eggs.state import Spawning
from bayes_ichthyo.model.totals.calendar import Calendar, Neighbours
from bayes_ichthyo.model.totals.extent import Extent

# Cruise effects this far apart have a correlation of 1/e.
MEMORY_DAYS = 20.0
# One value stands for a whole gap. A Brownian bridge's mean has this much of that value's variance.
_BRIDGE_VARIANCE = (1 / 12) / (np.pi / 8) ** 2
# The largest log factor, where it would lift the rate above that of both neighbouring visits.
_MOST_CARRIED = 2.0
# Only draws from the prior get here, with a narrow season far from every cruise.
_LARGEST_FINITE_LOG = 600.0


@dataclass(frozen=True)
class CorrectedSeason:
    ctx: Context
    extent: Extent
    spawning: Spawning
    # By gap, with the SD `cruise_sd`. None where the curve alone gives the total.
    gap_effect: Array | None

    @property
    def calendar(self) -> Calendar:
        return self.extent.calendar

    def factor(self, group: np.ndarray, day: np.ndarray) -> Array:
        """The rate of spawning over the curve's, by all the rules below."""
        xp = self.ctx.xp
        factor = xp.exp(xp.minimum(self._log_factor(group, day), _LARGEST_FINITE_LOG))
        if self.extent.tapers:
            factor = factor * self.taper_ends(group, day)
        if not self.extent.presence.has_eggs.all():
            factor = factor * self.empty_missed_strata(group, day)
        return factor

    def _log_factor(self, group: np.ndarray, day: np.ndarray) -> Array:
        if self.gap_effect is None:
            return self.ctx.data("step_zeros", np.zeros(len(day)))
        near = self.calendar.neighbours(group, day)
        seen = self.fade_beyond_cruises(near, self.interpolate_cruises(near))
        return self.cap_carried_effect(near, group, day, seen) + self.unseen_effect(near)

    def interpolate_cruises(self, near: Neighbours) -> Array:
        """The ratio of two straight lines: one through the rates that the visits met, and one
        through the curve's own. So close cruises give their trapezoids, the curve speaks only in
        the gaps, and a large effect in a tail stays as small as its eggs."""
        xp, effect, (before, after) = self.ctx.xp, self.spawning.log_cruise_effect, self._of(near)
        odds = self._log_odds(near)
        return xp.logaddexp(effect[before], effect[after] + odds) - xp.softplus(odds)

    def fade_beyond_cruises(self, near: Neighbours, log_effect: Array) -> Array:
        """Before the first visit and after the last, its effect dies away."""
        return self.ctx.data("step_memory", _share_remembered(near)) * log_effect

    def cap_carried_effect(
        self, near: Neighbours, group: np.ndarray, day: np.ndarray, log_effect: Array
    ) -> Array:
        """An effect far down a tail can be huge, and must not be carried up to the peak."""
        ctx, xp, (before, after) = self.ctx, self.ctx.xp, self._of(near)
        met = self._log_curve_at_visits + self.spawning.log_cruise_effect
        curve = self.spawning.season.at(ctx.index("step_group", group))
        to_neighbours = xp.maximum(met[before], met[after]) - curve.log_rate(
            ctx.data("step_day", day)
        )
        return xp.minimum(log_effect, xp.maximum(to_neighbours, _MOST_CARRIED))

    def unseen_effect(self, near: Neighbours) -> Array:
        """Each gap has an effect of its own, which no tow saw. It is zero at the cruises."""
        assert self.gap_effect is not None
        ctx, (since, until) = self.ctx, _correlations(near)
        unknown = (1 - since**2) * (1 - until**2) / np.maximum(1 - (since * until) ** 2, 1e-12)
        unknown = np.where(near.is_between, _BRIDGE_VARIANCE * unknown, unknown)
        # This much of the variance is taken off again, so that the factor's mean stays one.
        excess = np.where(near.is_between, unknown, 1 - _share_remembered(near))
        effect = self.gap_effect[ctx.index("step_gap", self.calendar.gaps[0][near.gap])]
        return (
            ctx.data("step_unknown", np.sqrt(unknown)) * effect
            - ctx.data("step_excess", excess / 2) * ctx.drawn["cruise_sd"] ** 2
        )

    def taper_ends(self, group: np.ndarray, day: np.ndarray) -> Array:
        """Each end of the season is like a cruise that found no eggs. Where the curve is flat,
        production falls to it in a straight line; where it is already low, little changes."""
        ctx, calendar, factor = self.ctx, self.calendar, 1.0
        curve = self.spawning.season.at(ctx.index("step_group", group))
        ends = calendar.first_day, calendar.last_day
        for side, end, visit in zip(("first", "last"), ends, calendar.outer_days, strict=True):
            end, visit = end[group], visit[group]
            odds = ctx.data(
                f"step_{side}_log_odds", logit(((day - end) / (visit - end)).clip(0, 1))
            )
            odds = odds + curve.log_rate(ctx.data(f"step_{side}_visit_day", visit))
            odds = odds - curve.log_rate(ctx.data(f"step_{side}_end_day", end))
            factor = factor * ctx.xp.sigmoid(odds)
        return factor

    def empty_missed_strata(self, group: np.ndarray, day: np.ndarray) -> Array:
        """Production falls in a straight line to zero at a cruise that left its stratum out."""
        factor, presence = np.ones(len(day)), self.extent.presence
        for number in presence.group[~presence.has_eggs].unique():
            own, cruises = group == number, presence[presence.group == number]
            factor[own] = np.interp(day[own], cruises.day, cruises.has_eggs)
        return self.ctx.data("step_presence", factor)

    def blend_patterns(self, near: Neighbours) -> Array:
        """The share of a day's eggs that lies as the next cruise found them, and not as the last.
        Each counts by its part in the straight line through their rates, so that what is counted
        of the area follows a straight line too."""
        if self.extent.is_stepped:
            return self.ctx.data("step_is_nearer_after", near.weight_of_after >= 0.5)
        effect, (before, after) = self.spawning.log_cruise_effect, self._of(near)
        return self.ctx.xp.sigmoid(self._log_odds(near) + effect[after] - effect[before])

    def _of(self, near: Neighbours) -> tuple[Array, Array]:
        return self.ctx.index("step_before", near.before), self.ctx.index("step_after", near.after)

    def _log_odds(self, near: Neighbours) -> Array:
        """Of the later visit's part, in a straight line through the curve's rates at the two."""
        before, after = self._of(near)
        odds = self.ctx.data("step_log_odds", logit(near.weight_of_after.clip(1e-12, 1 - 1e-12)))
        return odds + self._log_curve_at_visits[after] - self._log_curve_at_visits[before]

    @cached_property
    def _log_curve_at_visits(self) -> Array:
        ctx, calendar = self.ctx, self.calendar
        curve = self.spawning.season.at(ctx.index("visit_group", calendar.design.visits.group))
        return curve.log_rate(ctx.data("visit_spawning_day", calendar.visit_day))


def draw_gap_effects(ctx: Context, spawning: Spawning, calendar: Calendar) -> Array | None:
    options = spawning.data.options
    if options.departures == "noise" or options.season == "constant":
        return None
    gaps = ctx.dimension("gap", calendar.gaps[1])
    return ctx.effect("gap_deviation", gaps, ctx.drawn["cruise_sd"])


def _correlations(near: Neighbours) -> list[np.ndarray]:
    return [np.exp(-days / MEMORY_DAYS) for days in (near.since_days, near.until_days)]


def _share_remembered(near: Neighbours) -> np.ndarray:
    return np.where(near.is_between, 1.0, sum(_correlations(near)))
