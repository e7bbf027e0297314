"""From production under the curve to the eggs that were spawned, over the season and the area."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, once_per_run
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.eggs.season import Curve
from bayes_ichthyo.model.eggs.state import Spawning
from bayes_ichthyo.model.totals.extent import Extent
from bayes_ichthyo.model.totals.patterns import Patterns
from bayes_ichthyo.model.totals.rare_patches import allow_for_rare_patches
from bayes_ichthyo.model.totals.unsampled_area import AreaCap, empty_unsampled_cells
from bayes_ichthyo.model.totals.unsampled_days import CorrectedSeason, draw_gap_effects

_LEAST_SHARE = 1e-300


@once_per_run
def add_up(ctx: Context, spawning: Spawning, extent: Extent) -> "Totals":
    patterns, cap, coverage = Patterns(ctx, spawning, extent.calendar), None, extent.coverage
    # Only a cruise's own field can invent eggs where it had no tow.
    has_own_field = spawning.field is not None and not spawning.data.has_fixed_field
    if has_own_field and coverage is not None and not coverage.reached.all():
        cap = AreaCap(patterns, coverage)
    gap_effect = draw_gap_effects(ctx, spawning, extent.calendar)
    rare_patches = allow_for_rare_patches(ctx, spawning.data)
    return Totals(ctx, spawning, extent, patterns, cap, gap_effect, rare_patches)


@dataclass(frozen=True)
class Totals:
    """A *period* is the spawning that lies in the pattern of one visit. Its shares are of its
    group's production under the curve."""

    ctx: Context
    spawning: Spawning
    extent: Extent
    patterns: Patterns
    cap: AreaCap | None
    gap_effect: Array | None
    # By year. None where the total makes no allowance for them.
    rare_patch_factor: Array | None

    def counting(self, **changes: Any) -> "Totals":
        """The same draws, added up over another `Extent`."""
        return replace(self, extent=replace(self.extent, **changes))

    @property
    def design(self) -> Design:
        return self.spawning.data.design

    @cached_property
    def season(self) -> CorrectedSeason:
        return CorrectedSeason(self.ctx, self.extent, self.spawning, self.gap_effect)

    @cached_property
    def by_group(self) -> Array:
        return self.under_curve * self._sum_periods(self.period_share)

    @cached_property
    def under_curve(self) -> Array:
        """By group, the eggs under the season's curve, with the allowance for rare patches."""
        return self.patterns.under_curve * self.for_rare_patches

    @property
    def for_rare_patches(self) -> Array:
        """By group."""
        year = self.design.group_year
        if self.rare_patch_factor is None or not self.extent.has_rare_patches:
            return self.ctx.data("group_ones", np.ones(len(year)))
        return self.rare_patch_factor[self.ctx.index("group_year", year)]

    @cached_property
    def period_share(self) -> Array:
        if self.patterns.delay_days is None:
            return self._whole_area * self.area_counted
        return self.patterns.by_period(self.period_cell_share)

    @cached_property
    def period_cell_share(self) -> Array:
        """For each of the patterns' cells."""
        if self.patterns.delay_days is None:
            return self.cell_counted * self._whole_area[self.patterns.period]
        return self.cell_counted * self._under_drift()

    @cached_property
    def cell_counted(self) -> Array:
        """Each cell's share of its period's pattern, less what is over the cap or empty."""
        share = self.patterns.share
        if self.cap is not None and self.extent.is_capped:
            share = share * self.cap.by_cell
        if self.extent.period_is_empty.any():
            share = share * empty_unsampled_cells(self.patterns, self.extent)
        return share

    @cached_property
    def area_counted(self) -> Array:
        """By period, the share of its eggs that counts."""
        is_empty, visit = self.extent.period_is_empty, self.extent.calendar.periods.visit
        share = np.where(is_empty, self.extent.sampled_share[visit], 1)
        by_area = self.ctx.data("period_area_share", share)
        if self.spawning.field is not None and (self.cap is not None or is_empty.any()):
            return self.patterns.by_period(self.cell_counted)
        return by_area

    def mean_delay_days(self) -> Array | None:
        """By group, how much a drifting peak delays its spawning."""
        if (delay_days := self.patterns.delay_days) is None:
            return None
        delayed = self._sum_periods(self.patterns.by_period(self.period_cell_share * delay_days))
        return delayed / (self._sum_periods(self.period_share) + _LEAST_SHARE)

    @cached_property
    def _whole_area(self) -> Array:
        """By period, before any of its area is left out."""
        ctx, periods = self.ctx, self.extent.calendar.periods
        if self.spawning.data.options.season == "constant":
            # The mean of the cruises, among which are those that found the stratum empty.
            cruises = self.extent.presence
            n_empty = (~cruises.has_eggs).groupby(cruises.group).sum()[periods.group].to_numpy()
            is_visited = periods.day.notna()
            n_visits = (periods.counts & is_visited).groupby(periods.group).transform("sum")
            share = (periods.counts / (n_visits + n_empty)).where(is_visited, 1.0 * (n_empty == 0))
            return ctx.data("period_share", share)
        eggs, (periods_around, weight) = self._on_curve * self._factor, self._blend
        return self._shared_out("step_period", eggs, weight, periods_around, len(periods))

    def _under_drift(self) -> Array:
        """For each of the patterns' cells, since each has a curve of its own."""
        ctx, cells, calendar = self.ctx, self.patterns.cells, self.extent.calendar
        if self.extent.is_stepped:
            rows, periods = np.arange(len(cells.cell)), calendar.periods.iloc[cells.domain]
            own = ctx.index("step_own_period", calendar.steps.period)
            on_curve = ctx.xp.sum_by(self._on_curve[None, :], own, cells.size)[0]
            factor = (self._whole_area / (on_curve + _LEAST_SHARE))[self.patterns.period]
            curve = self.patterns.curve_of("period_cell", rows)
            return self._share_of("period_cell", curve, periods) * factor
        # Each step goes with each cell of its stratum.
        (before, after), weight = self._blend
        first_row, n_cells = (
            np.searchsorted(cells.domain, range(cells.size)),
            np.bincount(cells.domain),
        )
        step = np.repeat(np.arange(len(before)), n_cells[before])
        within = np.arange(len(step)) - np.searchsorted(step, step)
        around = first_row[before[step]] + within, first_row[after[step]] + within
        curve, at = (
            self.patterns.curve_of("step_cell", around[0]),
            ctx.index("step_cell_step", step),
        )
        eggs = self._share_of("step_cell", curve, calendar.steps.iloc[step]) * self._factor[at]
        return self._shared_out("step_cell", eggs, weight[at], around, len(cells.cell))

    def _shared_out(
        self, name: str, eggs: Array, weight: Array, around: tuple[np.ndarray, ...], size: int
    ) -> Array:
        """Between the visit before and the visit after, which takes the share `weight`."""
        ctx = self.ctx
        before = ctx.xp.sum_by((eggs * (1 - weight))[None, :], ctx.index(name, around[0]), size)
        after = ctx.xp.sum_by((eggs * weight)[None, :], ctx.index(f"{name}_after", around[1]), size)
        return before[0] + after[0]

    def _share_of(self, name: str, curve: Curve, spans: Any) -> Array:
        """The curve's share between the `first_day` and `last_day` of each row."""
        ends = [self.ctx.data(f"{name}_{end}", spans[end]) for end in ("first_day", "last_day")]
        if (dates := self.extent.dates) is not None:
            ends = [np.clip(day[spans.group.to_numpy()], *ends) for day in dates]
        return curve.share_between(*ends)

    @cached_property
    def _on_curve(self) -> Array:
        steps = self.extent.calendar.steps
        curve = self.spawning.season.at(self.ctx.index("step_group", steps.group))
        return self._share_of("step", curve, steps)

    @cached_property
    def _factor(self) -> Array:
        return self.season.factor(*self._step_middles)

    @cached_property
    def _blend(self) -> tuple[tuple[np.ndarray, np.ndarray], Array]:
        """By step, the periods before and after it, and the later one's share."""
        calendar, (group, day) = self.extent.calendar, self._step_middles
        near = calendar.neighbours(group, day)
        return calendar.periods_around(group, near), self.season.blend_patterns(near)

    @property
    def _step_middles(self) -> tuple[np.ndarray, np.ndarray]:
        steps = self.extent.calendar.steps
        return steps.group.to_numpy(), (steps.first_day + steps.last_day).to_numpy() / 2

    def _sum_periods(self, by_period: Array) -> Array:
        group = self.ctx.index("period_group", np.asarray(self.extent.calendar.periods.group))
        return self.ctx.xp.sum_by(by_period[None, :], group, len(self.design.group_year))[0]
