"""Posterior production broken down by day, cruise and cell. NumPy only; draws come last."""

from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.totals.spawned import Totals


class Production:
    """Eggs or, for a larval survey, the eggs behind the hatchlings."""

    def __init__(self, totals: Totals) -> None:
        assert isinstance(totals.ctx, NumpyContext)
        self.totals, self.state, self.design = totals, totals.spawning, totals.design
        self.periods = totals.extent.calendar.periods
        self.under_curve = totals.under_curve / totals.ctx.values.get("egg_survival", 1.0)

    @cached_property
    def by_period_cell(self) -> np.ndarray:
        group = self.periods.group.to_numpy()[self.totals.cells.domain]
        return self.under_curve[group] * self.totals.period_cell_share

    def by_cell(self, year: int) -> np.ndarray:
        cells = self.totals.cells
        in_year = self.periods.year.to_numpy()[cells.domain, None] == year
        eggs = (self.by_period_cell * in_year)[None]
        return self.totals.ctx.xp.sum_by(eggs, cells.cell, self.design.survey.sizes["cell"])[0]

    def by_day(self, year: int, days: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
        """Summed over the strata for which `is_counted`."""
        total = np.zeros((len(days), self.under_curve.shape[-1]))
        periods = self.periods[(self.periods.year == year) & is_counted[self.periods.stratum]]
        for period in periods.itertuples():
            if (within := (days >= period.first_day) & (days < period.last_day)).any():
                log_factor = self.totals.season.log_factor(
                    np.full(within.sum(), period.group), days[within]
                )
                total[within] += self._on_curve(period.Index, days[within]) * np.exp(log_factor)
        return total

    def by_visit(self) -> np.ndarray:
        """Eggs spawned a day in each visit's stratum, with its departure from the curve."""
        days = self.design.visits.day.to_numpy()
        if self.totals.delay_days is None:
            group = self.design.visits.group.to_numpy()
            rate = np.exp(self.state.season.at(group).log_rate(days[:, None]))
            on_curve = self.under_curve[group] * self.totals.kept[: len(days)] * rate
        else:
            on_curve = np.array([self._on_curve(v, days[[v]])[0] for v in range(len(days))])
        return on_curve * np.exp(self.state.log_cruise_effect)

    def _on_curve(self, period: int, days: np.ndarray) -> np.ndarray:
        group = self.periods.group[period]
        if self.totals.delay_days is None:
            rate = np.exp(self.state.season.at(np.array([group])).log_rate(days[:, None]))
            return self.under_curve[group] * self.totals.kept[period] * rate
        in_period = self.totals.cells.domain == period
        curve = self.state.season.at(np.array([group]), self.totals.delay_days[in_period])
        share = self.totals.cell_share[in_period]
        rate = [(share * np.exp(curve.log_rate(day))).sum(axis=0) for day in days]
        return self.under_curve[group] * np.array(rate)
