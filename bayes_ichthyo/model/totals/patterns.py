"""How each period's eggs lie over the cells of its stratum, as the field predicts them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.eggs.data import Domains
from bayes_ichthyo.model.eggs.season import Curve
from bayes_ichthyo.model.eggs.state import Spawning
from bayes_ichthyo.model.totals.calendar import Calendar


@dataclass(frozen=True)
class Patterns:
    """None of this depends on what a total counts. All but `under_curve` needs a field."""

    ctx: Context
    spawning: Spawning
    calendar: Calendar

    @cached_property
    def under_curve(self) -> Array:
        """By group, the eggs under the season's curve."""
        ctx, design = self.ctx, self.calendar.design
        area_m2 = ctx.data("stratum_area_m2", design.area_m2)
        if self.spawning.data.has_fixed_field:
            cells = self._shares("area", Domains.of(design, np.zeros(1, int), None))[None, :]
            stratum = ctx.index("cell_stratum", design.cell_stratum)
            area_m2 = area_m2.sum(axis=0) * ctx.xp.sum_by(cells, stratum, len(design.strata))[0]
        stratum = ctx.index("group_stratum", design.group_stratum)
        return ctx.xp.exp(self.spawning.log_production_per_m2) * area_m2[stratum]

    @cached_property
    def cells(self) -> Domains:
        """The cells of each period's stratum."""
        periods = self.calendar.periods
        pattern = self.spawning.data.visit_pattern[periods.visit]
        return Domains.of(self.calendar.design, pattern, periods.stratum.to_numpy())

    @property
    def period(self) -> Array:
        """That of each of `cells`."""
        return self.ctx.index("period_cell_domain", self.cells.domain)

    def by_period(self, by_cell: Array) -> Array:
        return self.ctx.xp.sum_by(by_cell[None, :], self.period, self.cells.size)[0]

    @cached_property
    def share(self) -> Array:
        """Each cell's share of its period's eggs."""
        return self._shares("period_cell", self.cells)

    @cached_property
    def eggs_at_visit(self) -> Array:
        """What each cell spawned on the day of its period's visit."""
        ctx, calendar, period = self.ctx, self.calendar, self.period
        group = ctx.index("period_group", calendar.periods.group)
        day = ctx.data("period_visit_day", calendar.visit_day[calendar.periods.visit])
        effect = self.spawning.log_cruise_effect[ctx.index("period_visit", calendar.periods.visit)]
        if self.delay_days is None:
            log_rate = self.spawning.season.at(group).log_rate(day)
            return (self.under_curve[group] * ctx.xp.exp(log_rate + effect))[period] * self.share
        curve = self.curve_of("period_cell", np.arange(len(self.cells.cell)))
        log_rate = curve.log_rate(day[period]) + effect[period]
        return self.under_curve[group][period] * ctx.xp.exp(log_rate) * self.share

    @cached_property
    def delay_days(self) -> Array | None:
        """For each of `cells`, how much a drifting peak delays its spawning."""
        if (drift := self.spawning.season.drift) is None:
            return None
        return drift.delay_days("period_cell", self.calendar.design.cells_km[self.cells.cell])

    def curve_of(self, name: str, rows: np.ndarray) -> Curve:
        """The season in these rows of `cells`, under a drifting peak."""
        assert self.delay_days is not None
        group = self.calendar.periods.group.to_numpy()[self.cells.domain[rows]]
        delay_days = self.delay_days[self.ctx.index(f"{name}_row", rows)]
        return self.spawning.season.at(self.ctx.index(f"{name}_group", group), delay_days)

    def _shares(self, name: str, cells: Domains) -> Array:
        """Each cell's share of what is spawned in its domain."""
        ctx, field = self.ctx, self.spawning.field
        assert field is not None
        domain = ctx.index(f"{name}_domain", cells.domain)
        spawned = ctx.data(f"{name}_weight", cells.weight) * field.in_cells(name, cells)
        return spawned / ctx.xp.sum_by(spawned[None, :], domain, cells.size)[0][domain]
