"""Spawning on the days between and beyond the cruises: the curve, corrected by what they met."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.eggs.state import Spawning
from bayes_ichthyo.model.totals.calendar import Calendar, Neighbours

# Cruise effects this far apart have a correlation of 1/e.
_MEMORY_DAYS = 20.0
# One value stands for a whole gap. A Brownian bridge's mean has this much of that value's variance.
_BRIDGE_VARIANCE = (1 / 12) / (np.pi / 8) ** 2
# The largest log factor, where it would lift the rate above that of both neighbouring visits.
_MOST_CARRIED = 2.0
_LEAST_SHARE = 1e-300
# Only draws from the prior get here, with a narrow season far from every cruise.
_LARGEST_FINITE_LOG = 600.0


@dataclass(frozen=True)
class CorrectedSeason:
    ctx: Context
    calendar: Calendar
    spawning: Spawning
    # By gap, with the SD `cruise_sd`. None where the curve alone gives the total.
    gap_effect: Array | None

    def log_factor(self, group: np.ndarray, day: np.ndarray) -> Array:
        """The log of the rate of spawning over the curve's."""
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
        weight = np.clip(near.weight_of_after, 1e-12, 1 - 1e-12)
        odds = self.ctx.data("step_log_odds", np.log(weight / (1 - weight)))
        odds = odds + self._log_curve_at_visits[after] - self._log_curve_at_visits[before]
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
        effect = self.gap_effect[ctx.index("step_gap", near.gap)]
        return (
            ctx.data("step_unknown", np.sqrt(unknown)) * effect
            - ctx.data("step_excess", excess / 2) * ctx.drawn["cruise_sd"] ** 2
        )

    def _of(self, near: Neighbours) -> tuple[Array, Array]:
        return self.ctx.index("step_before", near.before), self.ctx.index("step_after", near.after)

    @cached_property
    def _log_curve_at_visits(self) -> Array:
        ctx, calendar = self.ctx, self.calendar
        curve = self.spawning.season.at(ctx.index("visit_group", calendar.design.visits.group))
        return curve.log_rate(ctx.data("visit_spawning_day", calendar.visit_day))

    @cached_property
    def by_step(self) -> tuple[Array, Array]:
        """The curve's share of each step, and the factor on it."""
        ctx, steps = self.ctx, self.calendar.steps
        share = self.spawning.season.at(ctx.index("step_group", steps.group)).share_between(
            ctx.data("step_first_day", steps.first_day), ctx.data("step_last_day", steps.last_day)
        )
        middle = (steps.first_day + steps.last_day).to_numpy() / 2
        log_factor = self.log_factor(steps.group.to_numpy(), middle)
        return share, ctx.xp.exp(ctx.xp.minimum(log_factor, _LARGEST_FINITE_LOG))

    @cached_property
    def by_period(self) -> tuple[Array, Array]:
        """The curve's share of each period, and the mean factor on it."""
        if self.spawning.data.options.season == "constant":
            counts = self.calendar.periods.counts
            n_periods = counts.groupby(self.calendar.periods.group).transform("sum")
            ones = self.ctx.data("period_ones", np.ones(len(n_periods)))
            return self.ctx.data("period_share", counts / n_periods), ones
        share, factor = self.by_step
        period, size = (
            self.ctx.index("step_period", self.calendar.steps.period),
            len(self.calendar.periods),
        )
        on_curve, spawned = (
            self.ctx.xp.sum_by(values[None, :], period, size)[0]
            for values in (share, share * factor)
        )
        return on_curve, spawned / (on_curve + _LEAST_SHARE)


def corrected_season(ctx: Context, spawning: Spawning, calendar: Calendar) -> CorrectedSeason:
    options, gap_effect = spawning.data.options, None
    if options.departures == "counted" and options.season != "constant":
        gaps = ctx.dimension("gap", calendar.gap_labels)
        gap_effect = ctx.effect("gap_deviation", gaps, ctx.drawn["cruise_sd"])
    return CorrectedSeason(ctx, calendar, spawning, gap_effect)


def _correlations(near: Neighbours) -> list[np.ndarray]:
    return [np.exp(-days / _MEMORY_DAYS) for days in (near.since_days, near.until_days)]


def _share_remembered(near: Neighbours) -> np.ndarray:
    return np.where(near.is_between, 1.0, sum(_correlations(near)))
