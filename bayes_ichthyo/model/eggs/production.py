"""Posterior production broken down by day, cruise and cell. NumPy only; draws come last."""

from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.eggs.spawning import Spawning
from bayes_ichthyo.model.eggs.totals import Totals


class Production:
    """Eggs or, for a larval survey, the eggs behind the hatchlings."""

    def __init__(self, ctx: NumpyContext, state: Spawning, totals: Totals | None = None) -> None:
        assert state.course is not None
        self.state, self.design, self.course = state, state.design, state.course
        self.totals = totals or Totals(ctx, state, state.course)
        self.spells = state.course.calendar.spells
        self.under_curve = self.totals.under_curve / ctx.values.get("egg_survival", 1.0)

    @cached_property
    def by_spell(self) -> np.ndarray:
        return self.under_curve[self.spells.group] * self.totals.spell_share

    @cached_property
    def by_patch(self) -> np.ndarray:
        group = self.spells.group.to_numpy()[self.totals.sheets.sheet]
        return self.under_curve[group] * self.totals.patch_share

    def by_cell(self, year: int) -> np.ndarray:
        sheets = self.totals.sheets
        in_year = self.spells.year.to_numpy()[sheets.sheet, None] == year
        eggs = (self.by_patch * in_year)[None]
        return self.course.ctx.xp.sum_by(eggs, sheets.cell, self.design.survey.sizes["cell"])[0]

    def by_day(self, year: int, days: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
        """Summed over the strata for which `is_counted`."""
        total = np.zeros((len(days), self.under_curve.shape[-1]))
        spells = self.spells[(self.spells.year == year) & is_counted[self.spells.stratum]]
        for spell in spells.itertuples():
            if (within := (days >= spell.first_day) & (days < spell.last_day)).any():
                log_factor = self.course.log_factor(
                    np.full(within.sum(), spell.group), days[within]
                )
                total[within] += self._on_curve(spell.Index, days[within]) * np.exp(log_factor)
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
        return on_curve * np.exp(self.state.visit_log_deviation)

    def _on_curve(self, spell: int, days: np.ndarray) -> np.ndarray:
        group = self.spells.group[spell]
        if self.totals.delay_days is None:
            rate = np.exp(self.state.season.at(np.array([group])).log_rate(days[:, None]))
            return self.under_curve[group] * self.totals.kept[spell] * rate
        patches = self.totals.sheets.sheet == spell
        curve = self.state.season.at(np.array([group]), self.totals.delay_days[patches])
        share = self.totals.cell_share[patches]
        rate = [(share * np.exp(curve.log_rate(day))).sum(axis=0) for day in days]
        return self.under_curve[group] * np.array(rate)
