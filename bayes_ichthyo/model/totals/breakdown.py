"""Posterior production broken down by day, cruise and cell. NumPy only; draws come last."""

import numpy as np

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.totals.spawned import Totals


class Production:
    """Eggs or, for a larval survey, the eggs behind the hatchlings."""

    def __init__(self, totals: Totals) -> None:
        assert isinstance(totals.ctx, NumpyContext)
        self.totals, self.state, self.design = totals, totals.spawning, totals.design
        self.periods = totals.extent.calendar.periods
        self.hatching = totals.ctx.values.get("egg_survival", 1.0)
        self.under_curve = totals.under_curve / self.hatching

    def by_group(self) -> np.ndarray:
        return self.totals.by_group / self.hatching

    def by_cell(self, year: int) -> np.ndarray:
        cells = self.totals.patterns.cells
        periods = self.periods.iloc[cells.domain]
        eggs = self.under_curve[periods.group] * self.totals.period_cell_share
        eggs = eggs * (periods.year == year).to_numpy()[:, None]
        return self.totals.ctx.xp.sum_by(eggs[None], cells.cell, len(self.design.cells_km))[0]

    def by_day(self, year: int, days: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
        """Summed over the strata for which `is_counted`."""
        design, season, calendar = self.design, self.totals.season, self.totals.extent.calendar
        total = np.zeros((len(days), self.under_curve.shape[-1]))
        for number in np.flatnonzero(
            (design.group_year == year) & is_counted[design.group_stratum]
        ):
            within = (days >= calendar.first_day[number]) & (days < calendar.last_day[number])
            if not within.any():
                continue
            group, day = np.full(within.sum(), number), days[within]
            near = calendar.neighbours(group, day)
            before, after = (self._on_curve(p, day) for p in calendar.periods_around(group, near))
            weight = season.blend_patterns(near)
            total[within] += ((1 - weight) * before + weight * after) * season.factor(group, day)
        return total

    def by_visit(self) -> np.ndarray:
        """Eggs spawned a day in each visit's stratum, when its catch was typically spawned."""
        days = self.totals.extent.calendar.visit_day
        return self._on_curve(np.arange(len(days)), days) * np.exp(self.state.log_cruise_effect)

    def _on_curve(self, period: np.ndarray, day: np.ndarray) -> np.ndarray:
        """For each pair of a period and a day, over the area that counts."""
        totals, patterns = self.totals, self.totals.patterns
        group = self.periods.group.to_numpy()[period]
        if patterns.delay_days is None:
            rate = np.exp(self.state.season.at(group).log_rate(day[:, None]))
            return self.under_curve[group] * totals.area_counted[period] * rate
        rates = []
        for own, its_day in zip(period, day, strict=True):
            rows = np.flatnonzero(patterns.cells.domain == own)
            rate = np.exp(patterns.curve_of("day", rows).log_rate(its_day))
            rates.append((totals.cell_counted[rows] * rate).sum(axis=0))
        return self.under_curve[group] * np.array(rates)
