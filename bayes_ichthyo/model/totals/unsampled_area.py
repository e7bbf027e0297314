"""Spawning in the area that a cruise did not sample: predicted but capped, or empty."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from bayes_ichthyo.model.core.context import Array
from bayes_ichthyo.model.totals.coverage import CruiseCoverage
from bayes_ichthyo.model.totals.extent import Extent
from bayes_ichthyo.model.totals.patterns import Patterns

_LEAST_SHARE = 1e-300


def empty_unsampled_cells(patterns: Patterns, extent: Extent) -> Array:
    """For each of the patterns' cells: zero if it counts as empty, and otherwise one."""
    assert extent.coverage is not None
    cells, calendar = patterns.cells, extent.calendar
    cruise = calendar.design.visit_cruise[0][calendar.periods.visit][cells.domain]
    counts = extent.coverage.sampled[cruise, cells.cell] | ~extent.period_is_empty[cells.domain]
    return patterns.ctx.data("period_cell_counts", counts)


@dataclass(frozen=True)
class AreaCap:
    patterns: Patterns
    coverage: CruiseCoverage

    @cached_property
    def by_cell(self) -> Array:
        """For each of the patterns' cells, the share of its prediction that counts."""
        is_missed = self.patterns.ctx.data("period_cell_is_missed", self._is_missed)
        return 1 - is_missed * (1 - self.cap_beyond_reach)[self.patterns.period]

    @cached_property
    def cap_beyond_reach(self) -> Array:
        """By period, the share that counts of what is predicted beyond its cruise's reach.

        There the field is held by nothing, and its exponential can invent any number of eggs. So
        that area as a whole holds no more than the largest of three totals: with each cell like
        the cruise's nearest tow, as the last cruise there found it, and as the next one did.
        """
        ctx, cells, coverage = self.patterns.ctx, self.patterns.cells, self.coverage
        km2 = coverage.design.survey.cell_area_km2.values[cells.cell]
        position = np.zeros(coverage.reached.shape, int)
        visited = np.flatnonzero(self._is_visited)
        position[self._cruise[visited], cells.cell[visited]] = visited
        missed = np.flatnonzero(self._is_missed)
        cruise, cell = self._cruise[missed], cells.cell[missed]
        own = position[cruise, coverage.nearest_towed_cell[cruise, cell]]
        stand_ins = {"predicted": missed, "own": own}
        for side, adjacent in coverage.adjacent_cruises.items():
            other = adjacent[cruise, cell]
            stand_ins[side] = np.where(other < 0, own, position[other, cell])
        predicted, *ceilings = (
            self._by_period(
                ctx.data(f"missed_{name}_size", km2[missed] / km2[stand_in])
                * self.patterns.eggs_at_visit[ctx.index(f"missed_{name}", stand_in)]
            )
            for name, stand_in in stand_ins.items()
        )
        allowed = reduce(ctx.xp.maximum, ceilings)
        return (ctx.xp.minimum(allowed, predicted) + _LEAST_SHARE) / (predicted + _LEAST_SHARE)

    @cached_property
    def _is_missed(self) -> np.ndarray:
        """A stratum with no visit in a year is left to the other years."""
        return ~self.coverage.reached[self._cruise, self.patterns.cells.cell] & self._is_visited

    @property
    def _cruise(self) -> np.ndarray:
        visit = self.patterns.calendar.periods.visit
        return self.coverage.design.visit_cruise[0][visit][self.patterns.cells.domain]

    @property
    def _is_visited(self) -> np.ndarray:
        """The first periods are the visits."""
        return self.patterns.cells.domain < len(self.coverage.design.visits)

    def _by_period(self, by_missed_cell: Array) -> Array:
        ctx, cells = self.patterns.ctx, self.patterns.cells
        period = ctx.index("missed_domain", cells.domain[self._is_missed])
        return ctx.xp.sum_by(by_missed_cell[None, :], period, cells.size)[0]
