"""What the model of eggs or larvae is given. Nothing here is uncertain."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design, TowSets
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.variants.catchability import gear_columns
from bayes_ichthyo.model.variants.covariates import Covariates
from bayes_ichthyo.model.variants.daily_cycle import hour_profile

# A visit whose dates have a smaller SD, in days, took place at one time.
_ONE_DAY_SD = 0.25


@dataclass(frozen=True)
class FieldLayer:
    """The shared field, the years' fields or the cruises'. Each member has its own coefficients."""

    # "", "year_" or "cruise_".
    prefix: str
    labels: list[str]
    # For each member, that of the layer above about which it varies.
    parent: np.ndarray | None


@dataclass(frozen=True)
class Domains:
    """Strata, each under one cruise's spatial pattern. The arrays list every cell of each."""

    size: int
    cell: np.ndarray
    domain: np.ndarray
    pattern: np.ndarray
    # The cell's share of its domain's area.
    weight: np.ndarray

    @classmethod
    def of(cls, design: Design, pattern: np.ndarray, stratum: np.ndarray | None) -> "Domains":
        """One for each pattern, over its `stratum` or else over the whole area."""
        is_in = np.ones((design.survey.sizes["cell"], len(pattern)), bool)
        if stratum is not None:
            is_in = design.cell_stratum[:, None] == stratum
        domain, cell = np.nonzero(is_in.T)
        km2 = design.survey.cell_area_km2.values[cell]
        weight = km2 / np.bincount(domain, km2)[domain]
        return cls(len(pattern), cell, domain, pattern[domain], weight)


def tow_conditions(priors: Mapping[str, Prior]) -> tuple[str, ...]:
    """For `EggData.conditions`."""
    needs = {"spawning_hour": "hour", "mortality_per_c": "temperature_c"}
    return tuple(column for key, column in needs.items() if key in priors)


@dataclass(frozen=True)
class EggData:
    design: Design
    options: ModelOptions
    # From `spatial_basis`; None without a spatial field.
    basis: xr.Dataset | None = None
    timing: xr.Dataset | None = None
    # Why the tows' family was chosen, if it was.
    family_reason: str = ""
    # The survey's further columns, such as the hour, that the stated priors make matter.
    conditions: tuple[str, ...] = ()

    def name_dimensions(self, ctx: Context) -> None:
        design = self.design
        ctx.dimension("stage", design.stages)
        ctx.dimension("stratum", design.strata)
        ctx.dimension("year", design.years)
        ctx.dimension("visit", design.visits.label)
        if not ctx.for_sampler:
            ctx.dimension("sample", design.survey.label.values)

    def at_tows(self, ctx: Context, index: str) -> Array:
        """For each tow set, the number of its "visit", "group" or "year"."""
        visits = self.design.visits
        of_visit = {"visit": visits.index, "group": visits.group, "year": visits.year_index}[index]
        visit = self.design.sample_visit[self.tow_sets.first_sample]
        return ctx.index(f"tow_set_{index}", of_visit.to_numpy()[visit])

    @cached_property
    def days(self) -> list[np.ndarray]:
        """The days whose expected densities are averaged for each sample.

        With a field, that is the tow's own day. Without one, the order of a cruise's stations
        would be mistaken for the season: a ship that steams towards the patch sees spawning
        "rise". Each tow then expects its visit's mean, which two days give to third order.
        """
        day, visit = self.design.survey.day.values, self.design.sample_visit
        if self.basis is not None:
            return [day]
        mean = self.design.visits.day.to_numpy()[visit]
        sd = np.sqrt(np.bincount(visit, (day - mean) ** 2) / np.bincount(visit))[visit]
        is_one_time = self.options.season == "constant" or sd.max() < _ONE_DAY_SD
        return [mean] if is_one_time else [mean - sd, mean + sd]

    @cached_property
    def tow_sets(self) -> TowSets:
        design, survey = self.design, self.design.survey
        columns = [*gear_columns(design), *(["x_km", "y_km"] * self.options.peak_drift)]
        # Without ages nothing dies, and a prior on mortality goes unused.
        columns += self.conditions * (design.has_ages or design.is_larval)
        ages = [*design.ages_days[0], *design.ages_days[1]] if design.has_ages else []
        gear = [self.covariates.at_tows[term] for term in self.covariates.of_catch]
        return TowSets.where_equal(
            [design.sample_visit, *self.days, *(survey[c].values for c in columns), *ages, *gear]
        )

    @cached_property
    def covariates(self) -> Covariates:
        return Covariates.of(self.design, self.options)

    @cached_property
    def hour_profile(self) -> np.ndarray:
        return hour_profile(self.design)

    @property
    def has_fixed_field(self) -> bool:
        """Format 1 had one log-Gaussian field for all cruises, which also divided the strata."""
        return self.basis is not None and self.options.field == "fixed"

    @property
    def has_production_by_stratum(self) -> bool:
        return len(self.design.strata) > 1 and not self.has_fixed_field

    @property
    def production_of_group(self) -> np.ndarray:
        """Which value of production each group takes: its own, or its year's."""
        year = self.design.group_year
        return np.arange(len(year)) if self.has_production_by_stratum else year

    @cached_property
    def visit_pattern(self) -> np.ndarray:
        """Which spatial pattern each visit met: its cruise's, or the one fixed field."""
        return self.design.visit_cruise[0] * (not self.has_fixed_field)

    @cached_property
    def pattern_year(self) -> np.ndarray:
        return self.design.visits.year_index.groupby(self.visit_pattern).first().to_numpy()

    @cached_property
    def field_layers(self) -> list[FieldLayer]:
        """From the top down. The members of the last are the patterns."""
        design, n_patterns = self.design, self.visit_pattern.max() + 1
        layers, n_years = [FieldLayer("", [""], None)], len(design.years)
        if n_patterns >= n_years > 1:
            layers.append(FieldLayer("year_", design.years, np.zeros(n_years, int)))
        if n_patterns > n_years:
            layers.append(FieldLayer("cruise_", list(design.visit_cruise[1]), self.pattern_year))
        return layers
