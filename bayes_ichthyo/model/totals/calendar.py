"""The days of the season, and the visits that speak for each. All of this is data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ichthyo.model.core.by_label import by_label
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.variants.timing import nearest_season_day

DAYS_PER_YEAR = 365.0
_FOR_EVER_DAYS = 1e5
_STEPS_PER_HALF_GAP = 5
# Before the first visit and after the last, steps end at these shares of the days that remain.
_OUTER_STEPS = np.array([0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.4, 0.65, 1])


@dataclass(frozen=True)
class Neighbours:
    """For some days: the visits before and after, and the days to each (infinite if none)."""

    before: np.ndarray
    after: np.ndarray
    since_days: np.ndarray
    until_days: np.ndarray
    # Every group has one gap more than it has visits.
    gap: np.ndarray

    @property
    def is_between(self) -> np.ndarray:
        return np.isfinite(self.since_days + self.until_days)

    @property
    def weight_of_after(self) -> np.ndarray:
        """As in a straight line between the two, or all to the only one."""
        since, until = (np.minimum(days, 1e12) for days in (self.since_days, self.until_days))
        return since / np.maximum(since + until, 1e-12)


@dataclass(frozen=True)
class Calendar:
    design: Design
    # The typical age of what the nets catch.
    age_days: float
    # By group, the ends of the season.
    first_day: np.ndarray
    last_day: np.ndarray
    # Whether a pulse of spawning between two cruises is common to the strata.
    shares_gaps: bool

    @classmethod
    def of(cls, design: Design, age_days: float, options: ModelOptions) -> "Calendar":
        """Without `spawning_days` the season is the year centred on the visits."""
        day = design.visits.day.to_numpy() - age_days
        middle, reach = (day.min() + day.max()) / 2, max(np.ptp(day), DAYS_PER_YEAR) / 2
        default = middle - reach, middle + reach
        if options.departures == "noise":
            default = -_FOR_EVER_DAYS, _FOR_EVER_DAYS
        labels = {
            "stratum": np.array(design.strata)[design.group_stratum],
            "year": np.array(design.years)[design.group_year],
        }
        stated = by_label("spawning_days", options.spawning_days, pd.DataFrame(labels), None)
        ends = [default if days is None else _in_season(design, days) for days in stated]
        first_day, last_day = np.array(ends, float).T
        return cls(design, age_days, first_day, last_day, options.gap_effects == "shared")

    @property
    def visit_day(self) -> np.ndarray:
        """The day on which each visit's catch was typically spawned."""
        return self.design.visits.day.to_numpy() - self.age_days

    @cached_property
    def gaps(self) -> tuple[np.ndarray, pd.Index]:
        """For each gap of each group in turn, the number of its effect; and the effects' labels.
        Strata share the effect of the gap that follows a cruise, and of that before their first."""
        design, labels = self.design, []
        visits = design.visits[~design.is_stray]
        for group, year in enumerate(np.array(design.years)[design.group_year]):
            cruises = visits.cruise[visits.group == group]
            if self.shares_gaps and len(design.strata) > 1:
                labels += [f"{year}, start", *(f"{year}, after {cruise}" for cruise in cruises)]
            else:
                labels += [f"{design.group_labels[group]}, {n}" for n in range(len(cruises) + 1)]
        return pd.Index(labels).factorize()

    @cached_property
    def periods(self) -> pd.DataFrame:
        """The days nearest to each visit, then the whole season of each group that had none.
        A stray visit informs the curve, but stands for no days of its own."""
        design = self.design
        periods = pd.DataFrame({"group": design.visits.group, "day": self.visit_day})
        periods["visit"] = periods.index
        # Ground that a year's cruises all missed is given the pattern of the year's first.
        first_of_year = periods.visit.groupby(design.visits.year_index).first().to_numpy()
        missed = np.setdiff1d(np.arange(len(design.group_year)), periods.group)
        others = {"group": missed, "day": np.nan, "visit": first_of_year[design.group_year[missed]]}
        periods = pd.concat([periods, pd.DataFrame(others)], ignore_index=True)
        periods["counts"] = np.append(~design.is_stray, np.ones(len(missed), bool))
        counted = periods[periods.counts]
        for edge, shift in (("first_day", 1), ("last_day", -1)):
            halfway = (counted.day + counted.groupby("group").day.shift(shift)) / 2
            days = halfway.fillna(pd.Series(getattr(self, edge)[periods.group]))
            days = days.reindex(periods.index).fillna(periods.day)
            periods[edge] = days.clip(self.first_day[periods.group], self.last_day[periods.group])
        return periods.assign(
            stratum=design.group_stratum[periods.group], year=design.group_year[periods.group]
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The periods cut into steps, short enough for a departure to be constant over each."""
        even, rows = np.linspace(0, 1, _STEPS_PER_HALF_GAP + 1), []
        for period in self.periods.itertuples():
            day = np.clip(np.nan_to_num(period.day), period.first_day, period.last_day)
            for end in (period.first_day, period.last_day):
                is_outer = end in (self.first_day[period.group], self.last_day[period.group])
                edges = np.sort(day + (end - day) * (_OUTER_STEPS if is_outer else even))
                rows += [
                    (period.Index, period.group, *pair) for pair in np.c_[edges[:-1], edges[1:]]
                ]
        return pd.DataFrame(rows, columns=["period", "group", "first_day", "last_day"])

    @cached_property
    def cruises_by_group(self) -> pd.DataFrame:
        """For each cruise of a group's year: its `day`, and whether the stratum `is_missed`."""
        design, (cruise, _) = self.design, self.design.visit_cruise
        visits = design.visits.assign(number=cruise, day=self.visit_day)[~design.is_stray]
        cruises = visits.groupby("number").agg(day=("day", "mean"), year=("year_index", "first"))
        groups = pd.DataFrame({"year": design.group_year, "stratum": design.group_stratum})
        rows = groups.reset_index(names="group").merge(cruises.reset_index(), on="year")
        own = visits.set_index(["group", "number"]).day
        own = own.reindex(pd.MultiIndex.from_frame(rows[["group", "number"]])).to_numpy()
        was_there = design.visits.assign(number=cruise).set_index(["group", "number"]).index
        is_missed = ~pd.MultiIndex.from_frame(rows[["group", "number"]]).isin(was_there)
        rows = rows.assign(day=np.where(np.isnan(own), rows.day, own), is_missed=is_missed)
        return rows.sort_values(["group", "day"])

    def periods_around(self, group: np.ndarray, near: Neighbours) -> tuple[np.ndarray, np.ndarray]:
        """Those of the visits before and after; or twice its own, for a group with no visit."""
        own, unvisited = np.full(len(self.first_day), -1), self.periods[self.periods.day.isna()]
        own[unvisited.group] = unvisited.index
        own = own[group]
        return np.where(own < 0, near.before, own), np.where(own < 0, near.after, own)

    @cached_property
    def outer_days(self) -> tuple[np.ndarray, np.ndarray]:
        """By group, the days of the first and last visit in its season; or twice its middle."""
        periods = self.periods[self.periods.counts]
        is_within = periods.day.between(
            self.first_day[periods.group], self.last_day[periods.group], "neither"
        )
        days = periods.day.where(is_within).groupby(periods.group)
        middle = pd.Series((self.first_day + self.last_day) / 2)
        return days.min().fillna(middle).to_numpy(), days.max().fillna(middle).to_numpy()

    def neighbours(self, group: np.ndarray, day: np.ndarray) -> Neighbours:
        visit = np.flatnonzero(~self.design.is_stray)
        visit_group, visit_day = self.design.visits.group.to_numpy()[visit], self.visit_day[visit]
        # Visits are in order of group and then of day, so one search finds both.
        span = 1 + np.ptp(np.concatenate([day, visit_day]))
        place = np.searchsorted(visit_group * span + visit_day, group * span + day)
        before, after = np.maximum(place - 1, 0), np.minimum(place, len(visit) - 1)
        has_before = (place > 0) & (visit_group[before] == group)
        has_after = (place < len(visit)) & (visit_group[after] == group)
        return Neighbours(
            visit[np.where(has_before, before, after)],
            visit[np.where(has_after, after, before)],
            np.where(has_before, np.abs(day - visit_day[before]), np.inf),
            np.where(has_after, np.abs(visit_day[after] - day), np.inf),
            place + group,
        )


def _in_season(design: Design, days: tuple[float, float]) -> tuple[float, float]:
    """Moved by whole years to the season sampled."""
    middle = sum(days) / 2
    shift = nearest_season_day(middle, design.visits.day.mean()) - middle
    return days[0] + shift, days[1] + shift
