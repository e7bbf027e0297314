"""The daily fecundity reduction method: eggs spawned are oocytes lost (Lo et al. 1993).

Both declines are positive by construction, so that biomass is positive and finite in every draw.
Where the data hardly show a decline its prior sets the upper limit, and a warning says so.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import DAILY_FECUNDITY_UNIT, GRAMS_PER_TONNE, AdultMethod
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.numpy_context import PointContext


class Coefficients(NamedTuple):
    """On the day of the egg survey: vectors by sample, or one sample's `Estimate`s."""

    female_weight_g: Array
    female_fraction: Array
    oocytes: Array
    oocytes_change_per_day: Array
    active_fraction: Array
    active_change_per_day: Array

    def eggs_per_gram(self) -> Array:
        """Eqs. 6 and 7."""
        change = (
            self.oocytes * self.active_change_per_day
            + self.active_fraction * self.oocytes_change_per_day
        )
        return -change * self.female_fraction / self.female_weight_g


class FecundityReduction(AdultMethod):
    """A *sample* is one depth stratum in one of the years of the table `measurements`."""

    is_daily = True
    measurements: ClassVar[str]

    @abstractmethod
    def coefficients(self, ctx: Context) -> Coefficients: ...

    @abstractmethod
    def classical_coefficients(self) -> list[Coefficients]: ...

    @cached_property
    def depth_strata(self) -> list[str]:
        """The adults' own strata. Eggs drift between them, so they need not be the survey's."""
        if "depth_strata" not in self.tables:
            return ["all"]
        return list(dict.fromkeys(self.tables["depth_strata"].stratum.values.tolist()))

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The `year`, `stratum` and `label` of each."""
        table = self.tables[self.measurements]
        pairs = [np.unique(self.years.of_rows(table)), self.depth_strata]
        samples = pd.MultiIndex.from_product(pairs, names=["year", "stratum"]).to_frame(False)
        when = [f" in {self.years.labels[year]}" * self.years.dates(table) for year in samples.year]
        return samples.assign(label=samples.stratum + when)

    @cached_property
    def _shares_by_year(self) -> pd.DataFrame:
        """Of the biomass: a row for each year of `depth_strata`, and a column for each stratum."""
        if (table := self.tables.get("depth_strata")) is None:
            return pd.DataFrame({"all": [1.0]})
        rows = table.to_dataframe().assign(year=self.years.of_rows(table))
        relative = rows.pivot_table("relative_biomass", "year", "stratum")[self.depth_strata]
        if len(absent := np.argwhere(relative.isna())):
            raise InputError(
                f"{table.attrs['source']}: there is no row for stratum {relative.columns[stratum]} "
                f"in {self.years.labels[relative.index[year]]}; every year needs all the strata"
                for year, stratum in absent
            )
        return relative.div(relative.sum(axis=1), axis=0)

    @cached_property
    def biomass_shares(self) -> dict[int, np.ndarray]:
        """By sample, for each year that has its own. One without shares has the others' mean."""
        samples, by_year = self.samples, self._shares_by_year
        is_dated = self.years.dates(self.tables[self.measurements])
        found = {}
        for year in samples.year.unique() if is_dated else by_year.index:
            shares = by_year.loc[year] if year in by_year.index else by_year.mean()
            is_own = (samples.year == year * is_dated).to_numpy()
            found[int(year)] = shares[samples.stratum].to_numpy() * is_own
        return found

    @property
    def is_dated(self) -> bool:
        return any(self.years.dates(self.tables[key]) for key in self.spec.tables())

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        by_sample, shares = self.coefficients(ctx).eggs_per_gram(), self.biomass_shares
        per_gram = ctx.matrix("depth_biomass_share", list(shares.values())) @ by_sample
        if self.is_dated:
            borrower = self.stated.borrower(ctx, "population_fecundity", list(shares))
            per_gram = borrower.fill(per_gram, "log")
        else:
            per_gram = self.in_every_year(ctx, per_gram)
        self.report(ctx, "population_fecundity", per_gram, DAILY_FECUNDITY_UNIT)
        latest = shares.get(self.years.of_survey[-1] * self.is_dated)
        if len(self.depth_strata) > 1 and latest is not None:
            dim = ctx.dimension("depth_stratum", self.depth_strata)
            by_depth = by_sample[ctx.index("latest_depth_sample", np.flatnonzero(latest))]
            ctx.report("population_fecundity_by_depth", by_depth, DAILY_FECUNDITY_UNIT, dim)
        return {"spawning_biomass": 1 / (self.by_cell(ctx, per_gram) * GRAMS_PER_TONNE)}

    @cached_property
    def classical_fecundity(self) -> dict[int, Estimate]:
        """In each year of `biomass_shares`; zero or negative where the ovaries show no decline."""
        by_sample = [_eggs_per_gram(found) for found in self.classical_coefficients()]
        found = {}
        for year, shares in self.biomass_shares.items():
            own = np.flatnonzero(shares)
            mean = classical.stratified_mean([by_sample[i] for i in own], shares[own])
            se = float(np.sqrt(max(mean.se**2 + self.covariance_between_strata(shares), 0)))
            found[year] = replace(mean, se=se, method="daily fecundity reduction")
        return found

    def when(self, year: int) -> str:
        return f" in {self.years.labels[year]}" * self.is_dated

    def covariance_between_strata(self, shares: np.ndarray) -> float:
        """What the variance of the classical mean gains where strata are not independent."""
        return 0.0

    def classical_per_egg(self, ctx: PointContext, year: int) -> tuple[dict[str, Array], float]:
        found = self.estimates_in(year).get("population_fecundity")
        if found is None or found.estimate <= 0:
            return {}, 0.0
        return {"spawning_biomass": 1 / (found.estimate * GRAMS_PER_TONNE)}, found.cv

    def estimates_in(self, year: int) -> dict[str, Estimate]:
        if (own := self.classical_fecundity.get(year * self.is_dated)) is not None:
            return {"population_fecundity": own}
        falling = [found for found in self.classical_fecundity.values() if found.estimate > 0]
        return {"population_fecundity": self.stated.borrowed(falling)} if falling else {}

    def own_notes(self) -> list[str]:
        notes = [
            "Every oocyte lost is taken to have been spawned, and spawning_biomass is that of all "
            "the fish that the trawl catches, mature or not."
        ]
        if len(self.depth_strata) > 1:
            notes.append("The depth strata's shares of the biomass are taken as known.")
            if lacking := sorted(self.biomass_shares.keys() - set(self._shares_by_year.index)):
                years = listed(self.years.labels[year] for year in lacking)
                is_dated = self.years.dates(self.tables["depth_strata"])
                notes += [f"In {years} they are the mean of the other years'."] * is_dated
        return notes


def _eggs_per_gram(found: Coefficients) -> Estimate:
    """Eq. 8 without its covariances, in a form that lets the decline be of either sign."""
    per_female = classical.daily_fecundity(
        oocytes=found.oocytes,
        oocytes_change_per_day=found.oocytes_change_per_day,
        active_fraction=found.active_fraction,
        active_change_per_day=found.active_change_per_day,
    )
    females = classical.population_fecundity(1.0, found.female_weight_g, found.female_fraction)
    per_gram = per_female.scaled(females.estimate, DAILY_FECUNDITY_UNIT)
    return replace(per_gram, se=float(np.hypot(per_gram.se, per_female.estimate * females.se)))
