"""The course that a season really took: its curve, corrected by the cruises.

Between two visits, the curve is scaled by the ratio of two straight lines: one through the rates
that the visits met, and one through the curve's own. So close cruises give their trapezoids, the
curve speaks only in the gaps, and a large departure in a tail stays as small as its eggs. Beyond
the outer visits their departures fade. Every gap also has a departure of its own, that no tow saw.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.eggs.calendar import Calendar
from bayes_ichthyo.model.eggs.season import Season

# Departures this far apart have a correlation of 1/e.
_MEMORY_DAYS = 20.0
# One value stands for a whole gap. A Brownian bridge's mean has this much of that value's variance.
_BRIDGE_VARIANCE = (1 / 12) / (np.pi / 8) ** 2
# The largest log factor, where it would lift the rate above that of both neighbouring visits.
_MOST_CARRIED = 2.0
_LEAST_SHARE = 1e-300
# Only draws from the prior get here, with a narrow season far from every cruise.
_LARGEST_FINITE_LOG = 600.0


@dataclass(frozen=True)
class Departures:
    """Logs of factors on the curve: by visit, and by gap with the SD `sd`."""

    seen: Array
    unseen: Array
    sd: Array


@dataclass(frozen=True)
class Course:
    ctx: Context
    calendar: Calendar
    season: Season
    # None where they are taken as noise, and the curve alone gives the total.
    departures: Departures | None

    def log_factor(self, group: np.ndarray, day: np.ndarray) -> Array:
        """The log of the rate of spawning over the curve's."""
        ctx, xp, departures = self.ctx, self.ctx.xp, self.departures
        if departures is None:
            return ctx.data("step_zeros", np.zeros(len(day)))
        near = self.calendar.neighbours(group, day)
        before, after = ctx.index("step_before", near.before), ctx.index("step_after", near.after)
        visits = self.calendar.design.visits
        on_curve = self.season.at(ctx.index("visit_group", visits.group)).log_rate(
            ctx.data("visit_spawning_day", self.calendar.visit_day)
        )
        odds = np.clip(near.weight_of_after, 1e-12, 1 - 1e-12)
        odds = ctx.data("step_log_odds", np.log(odds / (1 - odds)))
        odds = odds + on_curve[after] - on_curve[before]
        seen = xp.logaddexp(departures.seen[before], departures.seen[after] + odds)
        seen = seen - xp.softplus(odds)

        since, until = (np.exp(-days / _MEMORY_DAYS) for days in (near.since_days, near.until_days))
        unknown = (1 - since**2) * (1 - until**2) / np.maximum(1 - (since * until) ** 2, 1e-12)
        unknown = np.where(near.is_between, _BRIDGE_VARIANCE * unknown, unknown)
        kept = np.where(near.is_between, 1.0, since + until)
        # This much of the variance is taken off again, so that the factor's mean stays one.
        excess = np.where(near.is_between, unknown, 1 - kept)
        # A departure far down a tail can be huge, and must not be carried up to the peak.
        met = on_curve + departures.seen
        here = self.season.at(ctx.index("step_group", group)).log_rate(ctx.data("step_day", day))
        most = xp.maximum(xp.maximum(met[before], met[after]) - here, _MOST_CARRIED)
        unseen = departures.unseen[ctx.index("step_gap", near.gap)]
        return (
            xp.minimum(ctx.data("step_memory", kept) * seen, most)
            + ctx.data("step_unknown", np.sqrt(unknown)) * unseen
            - ctx.data("step_excess", excess / 2) * departures.sd**2
        )

    @cached_property
    def by_step(self) -> tuple[Array, Array]:
        """The curve's share of each step, and the factor on it."""
        ctx, steps = self.ctx, self.calendar.steps
        share = self.season.at(ctx.index("step_group", steps.group)).share_between(
            ctx.data("step_first_day", steps.first_day), ctx.data("step_last_day", steps.last_day)
        )
        middle = (steps.first_day + steps.last_day).to_numpy() / 2
        log_factor = self.log_factor(steps.group.to_numpy(), middle)
        return share, ctx.xp.exp(ctx.xp.minimum(log_factor, _LARGEST_FINITE_LOG))

    @cached_property
    def by_spell(self) -> tuple[Array, Array]:
        """The curve's share of each spell, and the mean factor on it."""
        if self.season.curve.shape == "constant":
            counts = self.calendar.spells.counts
            n_spells = counts.groupby(self.calendar.spells.group).transform("sum")
            ones = self.ctx.data("spell_ones", np.ones(len(n_spells)))
            return self.ctx.data("spell_share", counts / n_spells), ones
        share, factor = self.by_step
        spell, size = (
            self.ctx.index("step_spell", self.calendar.steps.spell),
            len(self.calendar.spells),
        )
        on_curve, spawned = (
            self.ctx.xp.sum_by(values[None, :], spell, size)[0]
            for values in (share, share * factor)
        )
        return on_curve, spawned / (on_curve + _LEAST_SHARE)
