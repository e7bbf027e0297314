"""The density that a posterior expects at any places and dates. NumPy only; draws come last."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np

from bayes_ichthyo.model.eggs.survival import log_stage_integral
from bayes_ichthyo.model.totals.calendar import Neighbours
from bayes_ichthyo.model.totals.spawned import Totals
from bayes_ichthyo.model.variants.terms import Term


@dataclass(frozen=True)
class Places:
    """A value for each place. `visit` is −1 unless its cruise is named."""

    group: np.ndarray
    day: np.ndarray
    visit: np.ndarray
    # Only where the survey has a map, and a field.
    points_km: np.ndarray | None
    basis: np.ndarray | None = None
    # The matrix of each covariate's term.
    terms: Mapping[Term, np.ndarray] = MappingProxyType({})

    def subset(self, rows: slice) -> "Places":
        points_km = None if self.points_km is None else self.points_km[rows]
        terms = {term: matrix[rows] for term, matrix in self.terms.items()}
        return Places(self.group[rows], self.day[rows], self.visit[rows], points_km, None, terms)


@dataclass(frozen=True)
class Expected:
    totals: Totals
    places: Places

    def density(self) -> np.ndarray:
        """(stage, place), per m² in the water, at the survey's typical ages."""
        state, places, season = self.totals.spawning, self.places, self.totals.season
        log_density = self._log_share_alive()
        departure = np.where(
            places.visit[:, None] < 0,
            season.log_factor(places.group, self._spawning_day),
            state.log_cruise_effect[places.visit],
        )
        density = np.exp(log_density + state.log_production_per_m2[places.group] + departure)
        if state.data.options.season != "constant":
            density = density * self._share_in_season()
        if state.field is None:
            return density
        weight = self._near.weight_of_after[:, None]
        before, after = (self._factor(period) for period in self._periods)
        return density * ((1 - weight) * before + weight * after)

    def _log_share_alive(self) -> np.ndarray:
        state, places, delay_days = self.totals.spawning, self.places, None
        if state.season.drift is not None and places.points_km is not None:
            delay_days = state.season.drift.delay_days("place", places.points_km)
        curve, day = state.season.at(places.group, delay_days), places.day[:, None]
        design, mortality = state.data.design, state.survival.mortality
        if mortality is None or (ages := state.survival.typical_ages) is None:
            return curve.log_rate(day)[None, :]
        hazard = mortality.over(ages, design.group_year[places.group])
        share = log_stage_integral(curve, hazard, day)
        return share - np.log(ages.duration_days) * (design.quantity == "daily_abundance")

    def is_extrapolated(self) -> np.ndarray:
        """Outside the dates of the place's stratum and year, or off the nearest cruise's ground."""
        design, places = self.totals.spawning.data.design, self.places
        first, last = design.group_dates.reindex(places.group).to_numpy().T
        is_seen = np.isfinite(first)
        if self.totals.spawning.data.options.season != "constant":
            is_seen = (first <= places.day) & (places.day <= last)
        nearest = np.where(self._near.weight_of_after < 0.5, *self._periods)
        return ~(is_seen & self._is_covered(nearest))

    def _share_in_season(self) -> np.ndarray:
        """Of each stage's span of ages, the share that was spawned within the season."""
        calendar, ages = self.totals.extent.calendar, self.totals.spawning.survival.typical_ages
        day = self.places.day[:, None]
        if ages is None:
            return (calendar.first_day <= day) & (day <= calendar.last_day)
        youngest = np.maximum(ages.start_days, day - calendar.last_day)
        oldest = np.minimum(ages.end_days, day - calendar.first_day)
        return np.maximum(oldest - youngest, 0) / ages.duration_days

    @property
    def _spawning_day(self) -> np.ndarray:
        return self.places.day - self.totals.extent.calendar.age_days

    @cached_property
    def _near(self) -> Neighbours:
        return self.totals.extent.calendar.neighbours(self.places.group, self._spawning_day)

    @cached_property
    def _periods(self) -> list[np.ndarray]:
        """The periods whose patterns are blended: those of the visits before and after."""
        places, periods = self.places, self.totals.extent.calendar.periods
        unvisited = periods[periods.day.isna()].reset_index().set_index("group")["index"]
        own = unvisited.reindex(places.group, fill_value=-1).to_numpy()
        own = np.where(places.visit < 0, own, places.visit)
        return [np.where(own < 0, visit, own) for visit in (self._near.before, self._near.after)]

    def _is_covered(self, period: np.ndarray) -> np.ndarray:
        design, coverage, points_km = (
            self.totals.spawning.data.design,
            self.totals.extent.coverage,
            self.places.points_km,
        )
        covered = np.ones(len(period), bool)
        if coverage is not None and points_km is not None:
            cruise = design.visit_cruise[0][self.totals.extent.calendar.periods.visit][period]
            stratum = design.group_stratum[self.places.group]
            for number in np.unique(cruise):
                own = cruise == number
                covered[own] = coverage.covers(number, points_km[own], stratum[own])
        return covered

    def _factor(self, period: np.ndarray) -> np.ndarray:
        field, places, totals = self.totals.spawning.field, self.places, self.totals
        assert field is not None and places.basis is not None and places.points_km is not None
        pattern = self.totals.spawning.data.visit_pattern[
            self.totals.extent.calendar.periods.visit
        ][period]
        stratum = self.totals.spawning.data.design.group_stratum[places.group]
        factor = np.exp(
            field.log_factor_at(places.basis, places.terms, places.points_km, pattern, stratum)
        )
        if totals.unsampled is None:
            return factor
        return factor * np.where(self._is_covered(period)[:, None], 1, totals.under_cap[period])
