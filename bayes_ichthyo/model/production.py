"""Posterior production broken down by day, cruise and cell. NumPy only; draws come last."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bayes_ichthyo.model.design import Design
from bayes_ichthyo.model.numpy_context import NumpyContext
from bayes_ichthyo.model.season import Curve
from bayes_ichthyo.model.spawning import Spawning

# A cruise covers the ground within this many typical station spacings of its tows. Among random
# stations, one cell in a thousand would lie further off by chance.
_REACH_IN_SPACINGS = 1.5


class Production:
    """Eggs or, for a larval survey, the eggs behind the hatchlings."""

    def __init__(self, ctx: NumpyContext, state: Spawning) -> None:
        self.state, self.design = state, state.design
        self.by_group = ctx.values["egg_production_by_group"]

    def by_cell(self, year: int) -> np.ndarray:
        return self.by_group[self.design.group_year == year].sum(axis=0) * self._cell_share

    def by_day(self, year: int, days: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
        """Summed over the strata for which `is_counted`."""
        eggs, curve, stratum = self._patches(year)
        eggs = eggs * is_counted[stratum, None]
        return np.array([(eggs * np.exp(curve.log_rate(day))).sum(axis=0) for day in days])

    def by_visit(self) -> np.ndarray:
        """Eggs spawned a day in each visit's stratum, with its departure from the curve."""
        on_curve = []
        for visit in self.design.visits.itertuples():
            eggs, curve, stratum = self._patches(visit.year_index)
            daily = eggs * np.exp(curve.log_rate(visit.day))
            on_curve.append(daily[stratum == visit.stratum_index].sum(axis=0))
        return np.array(on_curve) * np.exp(self.state.visit_log_deviation)

    def share_outside_dates(self, year: int) -> np.ndarray:
        """The share spawned before the oldest eggs of the first tow, or after the last tow."""
        design, ages = self.design, self.state.typical_ages
        visits = design.visits.iloc[design.sample_visit].assign(day=design.survey.day.values)
        dates = visits[visits.year_index == year].groupby("stratum_index").day.agg(["min", "max"])
        eggs, curve, stratum = self._patches(year)
        # A stratum with no tow that year lies wholly outside.
        first, last = dates.reindex(stratum).fillna(0).to_numpy().T[:, :, None]
        oldest_days = 0.0 if ages is None else ages.end_days[-1, 0]
        seen = curve.share_before(last) - curve.share_before(first - oldest_days)
        return np.clip(1 - (eggs * seen).sum(axis=0) / eggs.sum(axis=0), 0, 1)

    def share_extrapolated(self, year: int) -> np.ndarray:
        """The share spawned on ground that the cruise nearest in time did not reach."""
        days, covered = cruise_coverage(self.design, year)
        eggs, curve, _ = self._patches(year, by_cell=True)
        if curve.shape == "constant":
            return (eggs * (~covered).mean(axis=0)[:, None]).sum(axis=0) / eggs.sum(axis=0)
        handovers = (days.to_numpy()[1:] + days.to_numpy()[:-1]) / 2
        before: list[Any] = [0.0, *(curve.share_before(day) for day in handovers), 1.0]
        missed = sum(
            (before[i + 1] - before[i]) * ~cells[:, None] for i, cells in enumerate(covered)
        )
        return (eggs * missed).sum(axis=0) / eggs.sum(axis=0)

    @cached_property
    def _cell_share(self) -> np.ndarray:
        assert self.state.field is not None
        return self.state.field.cell_share()

    def _patches(self, year: int, by_cell: bool = False) -> tuple[np.ndarray, Curve, np.ndarray]:
        """The pieces of ground with a season of their own: their eggs, curves and strata."""
        design, field = self.design, self.state.field
        first_group = year * len(design.strata)
        delay_days = None if field is None else field.delay_days("cell_")
        if by_cell or delay_days is not None:
            stratum = pd.Index(design.strata).get_indexer(design.survey.cell_stratum.values)
            return (
                self.by_cell(year),
                self.state.season.at(first_group + stratum, delay_days),
                stratum,
            )
        stratum = np.arange(len(design.strata))
        return (
            self.by_group[first_group + stratum],
            self.state.season.at(first_group + stratum),
            stratum,
        )


def cruise_coverage(design: Design, year: int) -> tuple[pd.Series, np.ndarray]:
    """The year's cruises with their mean days, in order, and the cells that each one covered."""
    survey = design.survey
    tows = survey[["cruise", "stratum", "year", "day", "x_km", "y_km"]].to_pandas()
    tows = tows[tows.year == design.years[year]]
    area_km2 = pd.Series(survey.area_km2.values, design.strata)
    typical_tows = tows.groupby(["stratum", "cruise"]).size().groupby("stratum").median()
    spacing_km = np.sqrt(area_km2 / typical_tows).reindex(survey.cell_stratum.values).fillna(0)
    cells = np.column_stack([survey.cell_x_km, survey.cell_y_km])
    days = tows.groupby("cruise").day.mean().sort_values()
    distances = [
        KDTree(tows.loc[tows.cruise == c, ["x_km", "y_km"]]).query(cells)[0] for c in days.index
    ]
    return days, np.array(distances) <= _REACH_IN_SPACINGS * spacing_km.to_numpy()
