"""From production under the curve to the eggs that were spawned, over the season and the area."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, once_per_run
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.eggs.data import Domains
from bayes_ichthyo.model.eggs.season import Curve
from bayes_ichthyo.model.eggs.state import Spawning
from bayes_ichthyo.model.totals.calendar import Calendar
from bayes_ichthyo.model.totals.coverage import CruiseCoverage
from bayes_ichthyo.model.totals.unsampled_area import UnsampledArea
from bayes_ichthyo.model.totals.unsampled_days import CorrectedSeason, corrected_season

_LEAST_SHARE = 1e-300


@dataclass(frozen=True)
class Extent:
    """The days and the area that a total runs over, and what the cruises saw of them."""

    calendar: Calendar
    # None without a map.
    coverage: CruiseCoverage | None


@once_per_run
def add_up(ctx: Context, spawning: Spawning, extent: Extent) -> "Totals":
    return Totals(ctx, spawning, extent, corrected_season(ctx, spawning, extent.calendar))


@dataclass(frozen=True)
class Totals:
    ctx: Context
    spawning: Spawning
    extent: Extent
    season: CorrectedSeason

    @property
    def design(self) -> Design:
        return self.spawning.data.design

    @cached_property
    def by_group(self) -> Array:
        return self.under_curve * self._sum_periods(self.period_share)

    @cached_property
    def under_curve(self) -> Array:
        """By group."""
        ctx, design = self.ctx, self.design
        area_m2 = ctx.data("stratum_area_m2", design.area_m2)
        if self.spawning.data.has_fixed_field:
            cells = self._shares("area", Domains.of(design, np.zeros(1, int), None))[None, :]
            stratum = ctx.index("cell_stratum", design.cell_stratum)
            area_m2 = area_m2.sum(axis=0) * ctx.xp.sum_by(cells, stratum, len(design.strata))[0]
        stratum = ctx.index("group_stratum", design.group_stratum)
        return ctx.xp.exp(self.spawning.log_production_per_m2) * area_m2[stratum]

    @cached_property
    def period_share(self) -> Array:
        """What each period spawned, relative to its group's production under the curve."""
        if self.delay_days is None:
            on_curve, factor = self.season.by_period
            return on_curve * factor * self.kept
        return self._sum_cells(self.period_cell_share)

    @cached_property
    def cells(self) -> Domains:
        """The cells of each period's stratum. They need a field."""
        periods = self.extent.calendar.periods
        pattern = self.spawning.data.visit_pattern[periods.visit]
        return Domains.of(self.design, pattern, periods.stratum.to_numpy())

    @cached_property
    def period_cell_share(self) -> Array:
        """As `period_share`, for each of `cells`."""
        ctx, periods = self.ctx, self.extent.calendar.periods.iloc[self.cells.domain]
        on_curve, factor = (values[self._period_of_cells] for values in self.season.by_period)
        if self.delay_days is not None:
            edges = (ctx.data(f"period_cell_{e}", periods[e]) for e in ("first_day", "last_day"))
            on_curve = self.cell_curve.share_between(*edges)
        return self.cell_share * on_curve * factor

    @cached_property
    def unsampled(self) -> UnsampledArea | None:
        """None where it needs no cap: there is none, or no cruise's own field fills it."""
        field, coverage = self.spawning.field, self.extent.coverage
        if field is None or field.plateau is None or coverage is None or coverage.covered.all():
            return None
        period_visit = self.extent.calendar.periods.visit.to_numpy()
        return UnsampledArea(self.ctx, coverage, self.cells, period_visit)

    @cached_property
    def cell_share(self) -> Array:
        """Each cell's share of its period's pattern, less what is over the cap."""
        if self.unsampled is None:
            return self._pattern_share
        is_missed = self.ctx.data("period_cell_is_missed", self.unsampled.is_missed)
        return self._pattern_share * (1 - is_missed * (1 - self.under_cap)[self._period_of_cells])

    @cached_property
    def kept(self) -> Array:
        """By period, the share of its pattern that is under the cap."""
        if self.unsampled is None:
            return self.ctx.data("period_ones", np.ones(len(self.extent.calendar.periods)))
        return 1 - self.unsampled.share_missed(self._pattern_share) * (1 - self.under_cap)

    @cached_property
    def under_cap(self) -> Array:
        """By period, the share that counts of what the field predicts in the unsampled area."""
        assert self.unsampled is not None
        return self.unsampled.cap(self._spawned_at_visit * self._pattern_share)

    @property
    def _spawned_at_visit(self) -> Array:
        """For each of `cells`, what its whole stratum would spawn on the day of its visit."""
        ctx, calendar, period = self.ctx, self.extent.calendar, self._period_of_cells
        group = ctx.index("period_group", calendar.periods.group)
        day = ctx.data("period_visit_day", calendar.visit_day[calendar.periods.visit])
        effect = self.spawning.log_cruise_effect[ctx.index("period_visit", calendar.periods.visit)]
        if self.delay_days is None:
            log_rate = self.spawning.season.at(group).log_rate(day)
            return (self.under_curve[group] * ctx.xp.exp(log_rate + effect))[period]
        log_rate = self.cell_curve.log_rate(day[period]) + effect[period]
        return self.under_curve[group][period] * ctx.xp.exp(log_rate)

    @cached_property
    def _pattern_share(self) -> Array:
        return self._shares("period_cell", self.cells)

    def _shares(self, name: str, cells: Domains) -> Array:
        """Each cell's share of what is spawned in its domain."""
        ctx, field = self.ctx, self.spawning.field
        assert field is not None
        domain = ctx.index(f"{name}_domain", cells.domain)
        spawned = ctx.data(f"{name}_weight", cells.weight) * field.in_cells(name, cells)
        return spawned / ctx.xp.sum_by(spawned[None, :], domain, cells.size)[0][domain]

    @cached_property
    def delay_days(self) -> Array | None:
        """For each of `cells`, how much a drifting peak delays its spawning."""
        if (drift := self.spawning.season.drift) is None:
            return None
        return drift.delay_days("period_cell", self.design.cells_km[self.cells.cell])

    @cached_property
    def cell_curve(self) -> Curve:
        group = self.extent.calendar.periods.group.to_numpy()[self.cells.domain]
        return self.spawning.season.at(self.ctx.index("period_cell_group", group), self.delay_days)

    def mean_delay_days(self) -> Array | None:
        """By group."""
        if self.delay_days is None:
            return None
        delayed = self._sum_periods(self._sum_cells(self.period_cell_share * self.delay_days))
        return delayed / (self._sum_periods(self.period_share) + _LEAST_SHARE)

    @property
    def _period_of_cells(self) -> Array:
        return self.ctx.index("period_cell_domain", self.cells.domain)

    def _sum_cells(self, by_cell: Array) -> Array:
        return self.ctx.xp.sum_by(by_cell[None, :], self._period_of_cells, self.cells.size)[0]

    def _sum_periods(self, by_period: Array) -> Array:
        group = self.ctx.index("period_group", np.asarray(self.extent.calendar.periods.group))
        return self.ctx.xp.sum_by(by_period[None, :], group, len(self.design.group_year))[0]
