"""The density that a posterior expects at any places and dates. NumPy only; draws come last."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.eggs.calendar import Neighbours
from bayes_ichthyo.model.eggs.production import Production
from bayes_ichthyo.model.eggs.spawning import Spawning, log_share_alive
from bayes_ichthyo.model.eggs.terms import Term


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
    ctx: NumpyContext
    state: Spawning
    places: Places

    def density(self) -> np.ndarray:
        """(stage, place), per m² in the water, at the survey's typical ages."""
        state, places, course = self.state, self.places, self._production.course
        day, delay_days = places.day[:, None], None
        if state.field is not None and places.points_km is not None:
            delay_days = state.field.delay_days("place", places.points_km)
        curve = state.season.at(places.group, delay_days)
        year = state.design.group_year[places.group]
        log_density = log_share_alive(self.ctx, state, curve, state.typical_ages, year, [day])
        departure = np.where(
            places.visit[:, None] < 0,
            course.log_factor(places.group, self._spawning_day),
            state.visit_log_deviation[places.visit],
        )
        density = np.exp(log_density + state.log_production_per_m2[places.group] + departure)
        if curve.shape != "constant":
            density = density * self._share_in_season()
        if state.field is None:
            return density
        weight = self._near.weight_of_after[:, None]
        before, after = (self._factor(spell) for spell in self._spells)
        return density * ((1 - weight) * before + weight * after)

    def is_extrapolated(self) -> np.ndarray:
        """Outside the dates of the place's stratum and year, or off the nearest cruise's ground."""
        design, places = self.state.design, self.places
        first, last = design.group_dates.reindex(places.group).to_numpy().T
        is_seen = np.isfinite(first)
        if self.state.season.curve.shape != "constant":
            is_seen = (first <= places.day) & (places.day <= last)
        nearest = np.where(self._near.weight_of_after < 0.5, *self._spells)
        return ~(is_seen & self._is_covered(nearest))

    def _share_in_season(self) -> np.ndarray:
        """Of each stage's span of ages, the share that was spawned within the season."""
        calendar, ages = self._production.course.calendar, self.state.typical_ages
        day = self.places.day[:, None]
        if ages is None:
            return (calendar.first_day <= day) & (day <= calendar.last_day)
        youngest = np.maximum(ages.start_days, day - calendar.last_day)
        oldest = np.minimum(ages.end_days, day - calendar.first_day)
        return np.maximum(oldest - youngest, 0) / ages.duration_days

    @cached_property
    def _production(self) -> Production:
        return Production(self.ctx, self.state)

    @property
    def _spawning_day(self) -> np.ndarray:
        return self.places.day - self._production.course.calendar.age_days

    @cached_property
    def _near(self) -> Neighbours:
        return self._production.course.calendar.neighbours(self.places.group, self._spawning_day)

    @cached_property
    def _spells(self) -> list[np.ndarray]:
        """The spells whose patterns are blended: those of the visits before and after."""
        places, spells = self.places, self._production.spells
        unvisited = spells[spells.day.isna()].reset_index().set_index("group")["index"]
        own = unvisited.reindex(places.group, fill_value=-1).to_numpy()
        own = np.where(places.visit < 0, own, places.visit)
        return [np.where(own < 0, visit, own) for visit in (self._near.before, self._near.after)]

    def _is_covered(self, spell: np.ndarray) -> np.ndarray:
        design, reach, points_km = self.state.design, self.state.reach, self.places.points_km
        covered = np.ones(len(spell), bool)
        if reach is not None and points_km is not None:
            cruise = design.visit_cruise[0][self._production.spells.visit][spell]
            stratum = design.group_stratum[self.places.group]
            for number in np.unique(cruise):
                own = cruise == number
                covered[own] = reach.covers(number, points_km[own], stratum[own])
        return covered

    def _factor(self, spell: np.ndarray) -> np.ndarray:
        field, places, totals = self.state.field, self.places, self._production.totals
        assert field is not None and places.basis is not None and places.points_km is not None
        pattern = field.visit_pattern[self._production.spells.visit][spell]
        stratum = self.state.design.group_stratum[places.group]
        factor = np.exp(
            field.log_factor_at(places.basis, places.terms, places.points_km, pattern, stratum)
        )
        if totals.reach is None:
            return factor
        return factor * np.where(self._is_covered(spell)[:, None], 1, totals.kept_off_ground[spell])
