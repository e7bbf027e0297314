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
        density = np.exp(self._log_share_alive()) * self.local_production()
        is_daily = self.totals.spawning.data.options.season == "constant"
        return density if is_daily else density * self._share_in_season()

    def local_production(self) -> np.ndarray:
        """Production per m², as at that place and day: `density` over season × survival."""
        state, places, season = self.totals.spawning, self.places, self.totals.season
        factor = np.where(
            places.visit[:, None] < 0,
            season.factor(places.group, self._spawning_day),
            np.exp(state.log_cruise_effect[places.visit]),
        )
        by_group = np.exp(state.log_production_per_m2) * self.totals.for_rare_patches
        density = by_group[places.group] * factor
        weight = season.blend_patterns(self._near)
        if self.totals.extent.is_stepped or state.data.options.season == "constant":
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
        """Outside the dates of the place's stratum and year, or the nearest cruise's area."""
        design, places = self.totals.design, self.places
        first, last = design.group_dates.reindex(places.group).to_numpy().T
        is_seen = np.isfinite(first)
        if self.totals.spawning.data.options.season != "constant":
            is_seen = (first <= places.day) & (places.day <= last)
        nearest = np.where(self._near.weight_of_after < 0.5, *self._periods)
        return ~(is_seen & self._is_within(nearest, sampled=True))

    def _share_in_season(self) -> np.ndarray:
        """Of each stage's span of ages, the share that was spawned within the season."""
        calendar, ages = self.totals.extent.calendar, self.totals.spawning.survival.typical_ages
        day, group = self.places.day[:, None], self.places.group[:, None]
        first_day, last_day = calendar.first_day[group], calendar.last_day[group]
        if ages is None:
            return (first_day <= day) & (day <= last_day)
        youngest = np.maximum(ages.start_days, day - last_day)
        oldest = np.minimum(ages.end_days, day - first_day)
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
        around = self.totals.extent.calendar.periods_around(self.places.group, self._near)
        return [np.where(self.places.visit < 0, period, self.places.visit) for period in around]

    def _is_within(self, period: np.ndarray, sampled: bool) -> np.ndarray:
        """The area that the period's cruise sampled or, if not `sampled`, that in its reach."""
        design, extent, points_km = self.totals.design, self.totals.extent, self.places.points_km
        is_within = np.ones(len(period), bool)
        if (coverage := extent.coverage) is not None and points_km is not None:
            cruise = design.visit_cruise[0][extent.calendar.periods.visit][period]
            stratum = design.group_stratum[self.places.group]
            for number in np.unique(cruise):
                own = cruise == number
                is_within[own] = (
                    coverage.samples(number, points_km[own])
                    if sampled
                    else coverage.reaches(number, points_km[own], stratum[own])
                )
        return is_within

    def _factor(self, period: np.ndarray) -> np.ndarray:
        """The period's pattern at each place, less what is over the cap or empty."""
        totals, places, state = self.totals, self.places, self.totals.spawning
        factor = np.ones((len(period), 1))
        if (is_empty := totals.extent.period_is_empty[period]).any():
            factor = factor * (~is_empty | self._is_within(period, sampled=True))[:, None]
        if state.field is None:
            return factor
        assert places.basis is not None and places.points_km is not None
        if totals.cap is not None:
            is_reached = self._is_within(period, sampled=False)[:, None]
            factor = factor * np.where(is_reached, 1, totals.cap.cap_beyond_reach[period])
        pattern = state.data.visit_pattern[totals.extent.calendar.periods.visit][period]
        at = places.points_km, pattern, totals.design.group_stratum[places.group]
        return factor * np.exp(state.field.log_factor_at(places.basis, places.terms, *at))
