"""The designs that a budget buys best, by the quick approximation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize

from bayes_ichthyo.common.display import counted, number
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.planning.adults import Adults
from bayes_ichthyo.planning.approximation import Approximation
from bayes_ichthyo.planning.changes import planned_tows
from bayes_ichthyo.planning.costs import at_sea_cost, grid_track_km, work_of
from bayes_ichthyo.planning.ground import Ground, cruise_length_days
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.planning.settings import Change, Costs, PlanSettings
from bayes_ichthyo.planning.tow_table import outside_season

_FEWEST_STATIONS, _FEWEST_ADULTS, _MOST_ADULTS = 5, 0.2, 20.0
# Fewer cannot show a season, unless the present survey does with fewer.
_FEWEST_CRUISES, _MOST_CRUISES = 3, 12
_MOST_TOWS, _MOST_ADDED = 20_000, 5
_BISECTIONS = 12
# Moving a cruise this far matters about as much as a step of one in the log of its stations.
_DAYS_PER_STEP = 10.0
# By default the search may go this far outside the present survey's dates.
_MARGIN_DAYS = 20
_BUDGET_SHARES = (0.5, 0.7, 1, 1.4, 2)
# The cruises' shares of the stations stay within this log factor of even, so that none is a stray.
_LARGEST_LOG_SHARE = 1.2


@dataclass(frozen=True)
class Candidate:
    days: np.ndarray
    # (cruise, stratum): the shares of the stations that the budget leaves beyond the fewest.
    shares: np.ndarray
    adults: float
    is_even: bool = False


def search_days(present: Present, settings: PlanSettings) -> tuple[float, float]:
    """The first and last on which a searched cruise may be centred."""
    possible, day, half = present.possible_days, present.tows.day, cruise_length_days(present) / 2
    margin = 0 if present.is_daily else _MARGIN_DAYS
    first = (
        max(day.min() - margin, possible[0]) if settings.first_day is None else settings.first_day
    )
    last = min(day.max() + margin, possible[1]) if settings.last_day is None else settings.last_day
    for key, stated in (("first_day", first), ("last_day", last)):
        if not possible[0] <= stated <= possible[1]:
            raise InputError(f"{key}: {stated:g} {outside_season(present)}")
    if last - first < 2 * half - 1e-9:
        raise InputError(
            f"from first_day ({first:g}) to last_day ({last:g}) there is no room for a cruise, "
            f"which now lasts {2 * half:.0f} days"
        )
    return first + half, max(last - half, first + half)


@dataclass(frozen=True)
class Search:
    ground: Ground
    approximation: Approximation
    adults: Adults
    costs: Costs
    budget: float

    def best_by_cruises(self) -> list[Candidate]:
        """The best for each number of cruises, in order of merit."""
        present = self.ground.present
        n_now = present.tows.cruise.nunique()
        fewest = 1 if present.is_daily else min(_FEWEST_CRUISES, n_now)
        most = 1 if present.is_daily else min(max(n_now + 3, 8), _MOST_CRUISES)
        evens = [
            replace(self.even(n), adults=self.adult_bounds[0]) for n in range(fewest, most + 1)
        ]
        if not (affordable := [each for each in evens if self._least_cost(each) < self.budget]):
            raise InputError(
                f"a budget of {number(self.budget)} is too small for any survey: "
                f"{counted(fewest, 'cruise')} of {_FEWEST_STATIONS} stations in each stratum, with "
                f"the fewest adults, would cost {number(self._least_cost(evens[0]))}"
            )
        return sorted(map(self._improved, affordable), key=self.log_se)

    def even(self, n_cruises: int) -> Candidate:
        """Equal cruises, evenly spaced over the present ones' dates, and the adults' present share
        of the cost."""
        present, window = self.ground.present, self.ground.days[[0, -1]]
        middles = present.tows.groupby("cruise").day.mean().clip(*window)
        first, last = (middles.min(), middles.max()) if middles.nunique() > 1 else window
        days = np.linspace(first, last, n_cruises) if n_cruises > 1 else np.array([middles.mean()])
        now = at_sea_cost(self.costs, *work_of(present.tows, present)) + self._adult_cost(1)
        adults = float(np.clip(self.budget / now, *self.adult_bounds))
        return Candidate(days, self._area_km2(days), adults, is_even=True)

    def log_se(self, candidate: Candidate) -> float:
        if (n_tows := self.n_tows_bought(candidate)) is None:
            return np.inf
        scale, rest = self._calibration
        eggs = scale * self.approximation.variance(candidate.days, n_tows) + rest
        return float(np.sqrt(eggs + self.adults.variance(candidate.adults)))

    def tows(self, candidate: Candidate) -> pd.DataFrame | None:
        """As many as the budget allows, by the cost of their own track; None if too few."""

        def of(budget: float) -> pd.DataFrame | None:
            if (n_tows := replace(self, budget=budget).n_tows_bought(candidate)) is None:
                return None
            return self.ground.tows(candidate.days, n_tows.round().astype(int), candidate.is_even)

        return self._most(of, self._least_cost(candidate), 3 * self.budget, candidate.adults)

    def present_resized(self, adults: float) -> pd.DataFrame | None:
        """The present survey, with its stations thinned or added to as the budget allows."""
        present = self.ground.present

        def of(log_factor: float) -> pd.DataFrame:
            return planned_tows(Change(stations=np.exp(log_factor)), present, Path())

        fewest = _FEWEST_STATIONS / present.tows.groupby("cruise").size().median()
        return self._most(of, np.log(min(fewest, 1)), np.log(_MOST_ADDED), adults)

    def _most(
        self, of: Callable[[float], pd.DataFrame | None], low: float, high: float, adults: float
    ) -> pd.DataFrame | None:
        """The largest design within the budget, of those that grow from `low` to `high`."""
        left, found = self.budget - self._adult_cost(adults), None
        for _ in range(_BISECTIONS):
            tows = of(middle := (low + high) / 2)
            if (
                tows is not None
                and at_sea_cost(self.costs, *work_of(tows, self.ground.present)) <= left
            ):
                low, found = middle, tows
            else:
                high = middle
        return found

    def by_budget(self, candidates: list[Candidate]) -> pd.DataFrame:
        """What other budgets would buy, with the dates and shares of these candidates."""
        rows = []
        for budget in self.budget * np.array(_BUDGET_SHARES):
            other = replace(self, budget=budget)
            options = [
                replace(each, adults=float(np.clip(each.adults * scale, *other.adult_bounds)))
                for each in candidates
                for scale in (1, budget / self.budget)
            ]
            if (n_tows := other.n_tows_bought(best := min(options, key=other.log_se))) is not None:
                rows.append(
                    (budget, other.log_se(best), len(n_tows), round(n_tows.sum()), best.adults)
                )
        columns = ["budget", "approximate_log_se", "cruises", "tows", "adults"]
        return pd.DataFrame(rows, columns=columns).set_index("budget")

    def _improved(self, start: Candidate) -> Candidate:
        n_cruises, n_strata = start.shares.shape
        (first, last), quick = self.ground.days[[0, -1]], self.approximation
        # A stratum's share of the stations follows its share of the eggs, by its root.
        eggs = self.ground.density * self.ground.places.area_km2.to_numpy()[:, None]
        eggs = self.ground.by_stratum(eggs).mean(axis=-1).T
        eggs = eggs / (eggs.sum(axis=0) + 1e-300)

        def candidate(x: np.ndarray) -> Candidate:
            when, by_cruise, by_stratum, adults = np.split(
                x, np.cumsum([n_cruises] * 2 + [n_strata])
            )
            days = first + when * _DAYS_PER_STEP
            shares = np.exp(by_cruise[:, None] + by_stratum) * np.sqrt(quick.at_dates(eggs, days).T)
            order = np.argsort(days)
            return Candidate(days[order], shares[order], float(np.exp(adults[0])))

        least = self._least_cost(start) - self._adult_cost(start.adults)
        most_adults = min(
            self.adult_bounds[1], 0.99 * (self.budget - least) / (self._adult_cost(1) or 1e-300)
        )
        adults = np.log([self.adult_bounds[0], max(most_adults, self.adult_bounds[0])])
        when = (start.days - first) / _DAYS_PER_STEP
        x = np.concatenate([when, np.zeros(n_cruises + n_strata), [adults.mean()]])
        bounds = [(0.0, (last - first) / _DAYS_PER_STEP)] * n_cruises
        bounds += [(-_LARGEST_LOG_SHARE, _LARGEST_LOG_SHARE)] * n_cruises
        found = minimize(
            lambda x: np.log(self.log_se(candidate(x))),
            x,
            method="L-BFGS-B",
            bounds=[*bounds, *[(-3, 3)] * n_strata, tuple(adults)],
            options={"eps": 1e-4, "ftol": 1e-6, "maxiter": 40},
        )
        return candidate(found.x)

    @cached_property
    def _calibration(self) -> tuple[float, float]:
        """A factor and a term that make the formula give this year's own variance. The term is
        what it leaves out, such as mortality."""
        present = self.ground.present
        n_tows = present.tows.groupby(["cruise", "stratum"]).size().unstack()
        n_tows = n_tows.reindex(columns=present.design.strata).fillna(1e-6)
        days = present.tows.groupby("cruise").day.mean()[n_tows.index].to_numpy()
        formula = self.approximation.variance(days, n_tows.to_numpy())
        fitted = float(np.log(present.posterior.draws("egg_production")).var())
        return min(fitted / formula, 1), max(fitted - formula, 0)

    @property
    def adult_bounds(self) -> tuple[float, float]:
        """Samples that cost nothing, or cannot change, stay as they are."""
        is_free = self.adults.can_change and self._adult_cost(1) > 0
        return (_FEWEST_ADULTS, _MOST_ADULTS) if is_free else (1.0, 1.0)

    def _adult_cost(self, factor: float) -> float:
        return self.adults.cost(self.costs, factor)

    @cached_property
    def _km2_by_date(self) -> np.ndarray:
        return self.ground.by_stratum(self.ground.area_km2()).T

    def _area_km2(self, days: np.ndarray) -> np.ndarray:
        return self.approximation.at_dates(self._km2_by_date, days).T

    def _least_cost(self, candidate: Candidate) -> float:
        n_tows = np.full(candidate.shares.shape, _FEWEST_STATIONS)
        return self._cost(
            candidate, n_tows, np.tile(self._km2_by_date.max(axis=1), (len(n_tows), 1))
        )

    def _cost(self, candidate: Candidate, n_tows: np.ndarray, km2: np.ndarray) -> float:
        at_sea = at_sea_cost(self.costs, len(n_tows), n_tows.sum(), grid_track_km(n_tows, km2))
        return at_sea + self._adult_cost(candidate.adults)

    def n_tows_bought(self, candidate: Candidate) -> np.ndarray | None:
        """By cruise and stratum, as many as the budget buys on square grids; None if too few."""
        km2, shares = self._area_km2(candidate.days), candidate.shares / candidate.shares.sum()

        def excess(n_more: float) -> float:
            return self._cost(candidate, _FEWEST_STATIONS + n_more * shares, km2) - self.budget

        if excess(0) > 0:
            return None
        n_more = brentq(excess, 0, _MOST_TOWS) if excess(_MOST_TOWS) > 0 else _MOST_TOWS
        return _FEWEST_STATIONS + n_more * shares
