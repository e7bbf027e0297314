"""One year of a daily survey, tow by tow, with the area that each tow stands for."""

from functools import cached_property

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical.daily_cohorts import Cohorts
from bayes_ichthyo.classical_fit.chain import ClassicalChain
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.design import M2_PER_KM2
from bayes_ichthyo.model.observation.counts import whole_counts

# Cohorts are cut off until this many SDs after the daily peak, when 98% of the eggs are out.
_SDS_TO_FINISH_SPAWNING = 2
_LEAST_YOUNGEST_HOURS = 4.0


class DailyTows:
    """Arrays have a row for each tow, and stages or cohorts as columns."""

    def __init__(self, chain: ClassicalChain, year: int) -> None:
        self.chain, design = chain, chain.design
        self.visits = design.visits[(design.visits.year_index == year) & ~chain.is_stray]
        self.rows = np.flatnonzero(np.isin(design.sample_visit, self.visits.index))
        self.visit, self.survey = (
            design.sample_visit[self.rows],
            design.survey.isel(sample=self.rows),
        )
        self.start_days, self.end_days = (
            days.T[self.rows] * chain.centre("age_factor", 1.0) for days in design.ages_days
        )
        in_the_net = design.mean_density
        if design.quantity == "daily_abundance":
            in_the_net = in_the_net * (design.ages_days[1] - design.ages_days[0])
        caught = np.ones_like(in_the_net)
        if (log_catchability := chain.state.gear.log_catchability) is not None:
            tow_sets = chain.model.data.tow_sets
            shape = len(design.stages), len(tow_sets.first_sample)
            caught = np.broadcast_to(np.exp(log_catchability[..., 0]), shape)[:, tow_sets.of_sample]
        self.density = (in_the_net / caught).T[self.rows] / chain.hatching
        effort_m2 = np.nanmean(whole_counts(design)[1] * caught, axis=0)
        self.effort_m2 = effort_m2[self.rows] * chain.hatching

    @cached_property
    def area_m2(self) -> np.ndarray:
        """The ground nearest to each tow or, without a map, an equal part of its stratum. Repeated
        cruises share a stratum equally."""
        area_m2 = np.zeros(len(self.rows))
        n_visits = self.visits.stratum.value_counts()
        for visit in self.visits.itertuples():
            own = self.visit == visit.Index
            shares = 1 / own.sum()
            if self.chain.is_area_weighted:
                tows_km = np.column_stack([self.survey.x_km[own], self.survey.y_km[own]])
                shares = self.chain.cells_of(visit.Index).nearest_shares(tows_km)
            area_m2[own] = shares * self.chain.area_m2[visit.Index] / n_visits[visit.stratum]
        return area_m2

    @cached_property
    def is_positive(self) -> np.ndarray:
        """Without a map, no tow can be said to lie outside the spawning ground."""
        if not self.chain.is_area_weighted:
            return np.ones(len(self.rows), bool)
        total = np.nansum(self.density, axis=1)
        return classical.positive_stations(total, self.survey.x_km, self.survey.y_km)

    def positive_area(self) -> Estimate:
        area_km2 = float(self.area_m2 @ self.is_positive) / M2_PER_KM2
        return Estimate(
            area_km2, np.nan, "km²", "stations with eggs, and the empty ones among them"
        )

    @cached_property
    def cohorts(self) -> Cohorts:
        centre = self.chain.centre
        spawning_hours = _SDS_TO_FINISH_SPAWNING * centre("spawning_hour_sd", 0.0)
        return classical.daily_cohorts(
            self.density,
            self.start_days,
            self.end_days,
            self.survey.hour,
            spawning_hour=centre("spawning_hour", np.nan),
            youngest_hours=max(spawning_hours, _LEAST_YOUNGEST_HOURS),
        )

    def by_cohorts(self, is_glm: bool) -> dict[str, Estimate]:
        """`egg_production` over the positive area and, unless it is fixed, `mortality_per_day`."""
        chain, area_m2 = self.chain, self.area_m2 * self.is_positive
        is_stated = not (chain.fits_mortality or chain.is_pareto)
        found = classical.fit_cohort_decay(
            *self.cohorts,
            method="negative_binomial" if is_glm else "least_squares",
            weights=area_m2,
            effort_m2=self.effort_m2,
            mortality_per_day=chain.assumed_strength if is_stated else None,
        )
        total = {"egg_production": found["daily_production"].scaled(area_m2.sum(), "eggs per day")}
        return total if is_stated else total | {"mortality_per_day": found["mortality_per_day"]}

    def stage_based(self) -> Estimate:
        """Where stages are left out, the ages that the rest span stand for the age at hatching."""
        whole = np.isfinite(self.density).all(axis=1)
        if whole.sum() < 2:
            raise InputError("fewer than two tows have every stage recorded")
        start, end = self.start_days[whole], self.end_days[whole]
        per_m2 = classical.stage_based_production(
            self.density[whole],
            (start + end) / 2,
            (end - start).sum(axis=1),
            mortality_per_day=self.chain.assumed_strength,
            weights=self.area_m2[whole],
        )
        return per_m2.scaled(self.area_m2.sum(), "eggs per day")
