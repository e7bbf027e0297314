"""Spawning in the area that a cruise did not sample: predicted by the field, but capped."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.eggs.data import Domains
from bayes_ichthyo.model.totals.coverage import CruiseCoverage

_LEAST_SHARE = 1e-300


@dataclass(frozen=True)
class UnsampledArea:
    """`cells` has a domain for each period, and the first periods are the visits."""

    ctx: Context
    coverage: CruiseCoverage
    cells: Domains
    period_visit: np.ndarray

    def cap(self, eggs: Array) -> Array:
        """By period, the share that counts of the `eggs` predicted beyond its cruise's reach.

        There the field is held by nothing, and its exponential can invent any number of eggs. So
        that area as a whole holds no more than the largest of three totals: with each cell like
        the cruise's nearest tow, as the last cruise there found it, and as the next one did.
        """
        ctx, cells, coverage = self.ctx, self.cells, self.coverage
        km2 = coverage.design.survey.cell_area_km2.values[cells.cell]
        position = np.zeros(coverage.covered.shape, int)
        visited = np.flatnonzero(self._is_visited)
        position[self._cruise[visited], cells.cell[visited]] = visited
        missed = np.flatnonzero(self.is_missed)
        cruise, cell = self._cruise[missed], cells.cell[missed]
        own = position[cruise, coverage.nearest_towed_cell[cruise, cell]]
        stand_ins = {"predicted": missed, "own": own}
        for side, adjacent in coverage.adjacent_cruises.items():
            other = adjacent[cruise, cell]
            stand_ins[side] = np.where(other < 0, own, position[other, cell])
        predicted, *ceilings = (
            self._by_period(
                ctx.data(f"missed_{name}_size", km2[missed] / km2[stand_in])
                * eggs[ctx.index(f"missed_{name}", stand_in)]
            )
            for name, stand_in in stand_ins.items()
        )
        allowed = reduce(ctx.xp.maximum, ceilings)
        return (ctx.xp.minimum(allowed, predicted) + _LEAST_SHARE) / (predicted + _LEAST_SHARE)

    def share_missed(self, shares: Array) -> Array:
        missed = self.ctx.index("missed_predicted", np.flatnonzero(self.is_missed))
        return self._by_period(shares[missed])

    @cached_property
    def is_missed(self) -> np.ndarray:
        """A stratum with no visit in a year is left to the other years."""
        return ~self.coverage.covered[self._cruise, self.cells.cell] & self._is_visited

    @property
    def _cruise(self) -> np.ndarray:
        return self.coverage.design.visit_cruise[0][self.period_visit][self.cells.domain]

    @property
    def _is_visited(self) -> np.ndarray:
        return self.cells.domain < len(self.coverage.design.visits)

    def _by_period(self, by_missed_cell: Array) -> Array:
        period = self.ctx.index("missed_domain", self.cells.domain[self.is_missed])
        return self.ctx.xp.sum_by(by_missed_cell[None, :], period, self.cells.size)[0]
