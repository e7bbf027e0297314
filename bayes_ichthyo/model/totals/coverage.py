"""The area that each cruise reached. All of this is data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from bayes_ichthyo.model.core.design import Design, usual_tows

# A cruise covers the area within this many typical station spacings of its tows. Among random
# stations, one cell in a thousand would lie further off by chance.
_REACH_IN_SPACINGS = 1.5


@dataclass(frozen=True)
class CruiseCoverage:
    design: Design

    def covers(self, cruise: int, points_km: np.ndarray, stratum: np.ndarray) -> np.ndarray:
        return self._trees[cruise].query(points_km)[0] <= self._reach_km[stratum]

    @cached_property
    def covered(self) -> np.ndarray:
        """(cruise, cell)"""
        cells, stratum = self.design.cells_km, self.design.cell_stratum
        return np.array([self.covers(c, cells, stratum) for c in range(len(self._trees))])

    @cached_property
    def nearest_towed_cell(self) -> np.ndarray:
        """(cruise, cell): the cell of the cruise's nearest tow in the same stratum, if any."""
        design, cells = self.design, self.design.cells_km
        nearest = np.zeros(self.covered.shape, int)
        for visit, stratum in enumerate(design.visits.stratum_index):
            own = np.flatnonzero(design.cell_stratum == stratum)
            towed = own[KDTree(cells[own]).query(design.tows_km[design.sample_visit == visit])[1]]
            closest = KDTree(cells[towed]).query(cells[own])[1]
            nearest[design.visit_cruise[0][visit], own] = towed[closest]
        return nearest

    @cached_property
    def adjacent_cruises(self) -> dict[str, np.ndarray]:
        """(cruise, cell): the last other cruise to cover the cell, and the next; or −1."""
        design, cruise = self.design, self.design.visit_cruise[0]
        visited = np.zeros((len(self.covered), len(design.strata)), bool)
        visited[cruise, design.visits.stratum_index] = ~design.is_stray
        saw = self.covered & visited[:, design.cell_stratum]
        dates = design.visits.groupby(cruise)[["year_index", "day"]].mean()
        in_order, found = dates.sort_values(["year_index", "day"]).index, {}
        for side, cruises in (("before", in_order), ("after", in_order[::-1])):
            found[side], latest = np.empty(saw.shape, int), np.full(saw.shape[1], -1)
            for number in cruises:
                found[side][number], latest = latest, np.where(saw[number], number, latest)
        return found

    @cached_property
    def _trees(self) -> list[KDTree]:
        cruise, points_km = (
            self.design.visit_cruise[0][self.design.sample_visit],
            self.design.tows_km,
        )
        return [KDTree(points_km[cruise == c]) for c in range(cruise.max() + 1)]

    @cached_property
    def _reach_km(self) -> np.ndarray:
        """By stratum."""
        design = self.design
        usual = design.visits.groupby("stratum").n_tows.agg(usual_tows).astype(float)
        n_tows = usual.reindex(design.strata, fill_value=np.inf).to_numpy()
        return _REACH_IN_SPACINGS * np.sqrt(design.survey.area_km2.values / n_tows)
