"""The classical estimate of a daily survey with an hour of spawning: a GLM of daily cohorts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical_fit.area_weighted import weighted_mean
from bayes_ichthyo.classical_fit.chain import ClassicalChain
from bayes_ichthyo.classical_fit.cruise_means import CruiseMeans
from bayes_ichthyo.classical_fit.daily_tows import DailyTows
from bayes_ichthyo.classical_fit.spawning import ClassicalYear
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.spawning_model import SpawningModel

_METHOD = "daily cohorts at the stated hour"


def has_cohorts(model: SpawningModel) -> bool:
    return "spawning_hour" in model.priors and model.options.season == "constant"


class CohortYear(ClassicalYear):
    """Stages are not in proportion to their durations here, so their totals are not used."""

    def __init__(self, chain: ClassicalChain, year: int, means: CruiseMeans) -> None:
        super().__init__(chain, year, means)
        self.tows, self.obstacle = DailyTows(chain, year), ""
        try:
            found = self.tows.by_cohorts(is_glm=True)
        except InputError as error:
            found, self.obstacle = {}, f"daily cohorts give no estimate: {error}"
        found = {name: replace(e, method=f"{_METHOD}, {e.method}") for name, e in found.items()}
        self.production, self.mortality = found.pop("egg_production", None), found
        self.production_weights = np.full(len(self.total), np.nan if self.obstacle else 1.0)
        self.by_visit = self._by_visit()

    def _by_visit(self) -> pd.DataFrame:
        """Eggs a day in each visit's stratum, with their SE, scaled to add up to the GLM's."""
        table = pd.DataFrame(np.nan, self.visits.index, ["estimate", "se"])
        if self.production is None:
            return table
        tows, fitted = self.tows, self.mortality.get("mortality_per_day")
        rate = self.chain.assumed_strength if fitted is None else fitted.estimate
        density, ages_days = tows.cohorts
        alive = (np.exp(-rate * ages_days) * np.isfinite(density)).sum(axis=1)
        for visit, area_m2 in zip(self.visits.index, self.area_m2, strict=True):
            if (own := (tows.visit == visit) & (alive > 0) & (tows.area_m2 > 0)).any():
                spawned = np.nansum(density[own], axis=1) / alive[own]
                mean, errors = weighted_mean(spawned, tows.area_m2[own] / tows.area_m2[own].sum())
                table.loc[visit] = area_m2 * np.array([mean, np.linalg.norm(errors)])
        return table * self.production.estimate / (table.estimate * self.days).sum()

    def _raised(
        self, by_visit: np.ndarray, unit: str, extra_cv: float = 0.0, source: str = ""
    ) -> Estimate:
        assert self.production is not None
        estimate = float((self.by_visit.estimate * by_visit).sum())
        se = estimate * float(np.hypot(self.production.cv, extra_cv))
        is_partial = self.visits.stratum.nunique() < len(self.design.strata)
        flags = self.production.flags + ("stratum_missing",) * is_partial
        return replace(self.production, estimate=estimate, se=se, unit=unit, flags=flags)

    def why_no_total(self) -> str:
        return self.obstacle

    def visit_table(self) -> pd.DataFrame:
        visits = self.design.visits[self.design.visits.year_index == self.year]
        days = pd.Series(self.days, self.visits.index).reindex(visits.index, fill_value=0.0)
        labels = visits[["year", "stratum", "cruise", "label", "day"]]
        return labels.join(self.by_visit).assign(days_represented=days)

    def stage_table(self) -> pd.DataFrame:
        return pd.DataFrame(columns=["age_days", "survival", "se"])
