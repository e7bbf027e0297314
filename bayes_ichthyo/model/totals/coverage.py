"""The area that each cruise sampled, and the wider one within its reach. All of this is data."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.survey.area.sampled import sampled_cells, sampled_outline_km

# Predictions are capped beyond this many typical station spacings from a cruise's tows. Among
# random stations, one cell in a thousand would lie further off by chance.
_REACH_IN_SPACINGS = 1.5


@dataclass(frozen=True)
class CruiseCoverage:
    design: Design

    @cached_property
    def sampled(self) -> np.ndarray:
        """(cruise, cell). A cruise samples only the strata in which it has tows."""
        design = self.design
        sampled = np.zeros((len(self._trees), len(design.cells_km)), bool)
        for visit, stratum in enumerate(design.visits.stratum_index):
            own, cruise = design.cell_stratum == stratum, design.visit_cruise[0][visit]
            tows_km = design.tows_km[design.sample_visit == visit]
            cells = design.cells_km[own], design.survey.cell_area_km2.values[own]
            sampled[cruise, own] = sampled_cells(self._outlines_km[cruise], tows_km, *cells)
        return sampled

    def samples(self, cruise: int, points_km: np.ndarray) -> np.ndarray:
        """Whether points lie in the cruise's sampled cells, and not far outside the survey area."""
        km, cell = KDTree(self.design.cells_km).query(points_km)
        is_near = km <= np.sqrt(self.design.survey.cell_area_km2.values[cell])
        is_near |= shapely.contains_xy(self._outlines_km[cruise], *points_km.T)
        return self.sampled[cruise, cell] & is_near

    @cached_property
    def _outlines_km(self) -> list[Any]:
        return [_outline_km(tree.data.tobytes()) for tree in self._trees]

    def reaches(self, cruise: int, points_km: np.ndarray, stratum: np.ndarray) -> np.ndarray:
        return self._trees[cruise].query(points_km)[0] <= self._reach_km[stratum]

    @cached_property
    def reached(self) -> np.ndarray:
        """(cruise, cell)"""
        cells, stratum = self.design.cells_km, self.design.cell_stratum
        return np.array([self.reaches(c, cells, stratum) for c in range(len(self._trees))])

    @cached_property
    def nearest_towed_cell(self) -> np.ndarray:
        """(cruise, cell): the cell of the cruise's nearest tow in the same stratum, if any."""
        design, cells = self.design, self.design.cells_km
        nearest = np.zeros(self.reached.shape, int)
        for visit, stratum in enumerate(design.visits.stratum_index):
            own = np.flatnonzero(design.cell_stratum == stratum)
            towed = own[KDTree(cells[own]).query(design.tows_km[design.sample_visit == visit])[1]]
            closest = KDTree(cells[towed]).query(cells[own])[1]
            nearest[design.visit_cruise[0][visit], own] = towed[closest]
        return nearest

    @cached_property
    def adjacent_cruises(self) -> dict[str, np.ndarray]:
        """(cruise, cell): the last other cruise to reach the cell, and the next; or −1."""
        design, cruise = self.design, self.design.visit_cruise[0]
        visited = np.zeros((len(self.reached), len(design.strata)), bool)
        visited[cruise, design.visits.stratum_index] = ~design.is_stray
        saw = self.reached & visited[:, design.cell_stratum]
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
        usual = design.visits.groupby("stratum").n_tows.agg(design.usual_tows).astype(float)
        n_tows = usual.reindex(design.strata, fill_value=np.inf).to_numpy()
        return _REACH_IN_SPACINGS * np.sqrt(design.survey.area_km2.values / n_tows)


@lru_cache(maxsize=256)
def _outline_km(tows_km: bytes) -> Any:
    """Refits and planned surveys have the same tows again, and this is slow."""
    return sampled_outline_km(np.frombuffer(tows_km).reshape(-1, 2))


def sampled_shares(design: Design, coverage: CruiseCoverage | None) -> np.ndarray:
    """By visit, the share of its stratum that it sampled. Without positions it is all of it."""
    survey, stratum = design.survey, design.visits.stratum_index.to_numpy()
    if coverage is not None:
        km2 = (stratum[:, None] == design.cell_stratum) * survey.cell_area_km2.values
        return np.average(coverage.sampled[design.visit_cruise[0]], axis=1, weights=km2)
    if design.is_summary or "x_km" not in survey or survey.x_km.isnull().any():
        return np.ones(len(stratum))
    # The tows lie on a line or at a point, and so the survey has no cells.
    tows_km = (design.tows_km[design.sample_visit == visit] for visit in range(len(stratum)))
    sampled_km2 = np.array([sampled_outline_km(own).area for own in tows_km])
    return np.minimum(sampled_km2 / survey.area_km2.values[stratum], 1)
