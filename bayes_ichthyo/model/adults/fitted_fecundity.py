"""A season's fecundity fitted to sampled females, in place of a prior or a printed curve."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.egg_counts import EggCounts, Sizes
from bayes_ichthyo.model.adults.fecundity import adults_per_egg, realised_share
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.reference_catch import ReferenceCatch
from bayes_ichthyo.model.adults.trawls import Trawls
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.numpy_context import PointContext
from bayes_ichthyo.model.core.quantities import QUANTITIES


class FittedFecundity(AdultMethod):
    """Eggs per gram if the females were weighed, and otherwise eggs per female."""

    selected_by = frozenset({"fecundity_samples"})
    table_keys = selected_by
    description = "the fecundity of sampled females"

    @cached_property
    def trawls(self) -> Trawls:
        return Trawls.by_year(self.tables["fecundity_samples"], self.years)

    @cached_property
    def counts(self) -> EggCounts:
        table = self.tables["fecundity_samples"]
        size = "weight_g" if "weight_g" in table else None
        return EggCounts.by_year(self, table, "fecundity", size, self._result)

    @property
    def _result(self) -> str:
        is_weighed = "weight_g" in self.tables["fecundity_samples"]
        return "relative_fecundity" if is_weighed else "fecundity"

    @property
    def _has_stated_weight(self) -> bool:
        if self.stated.differs_by_stratum("female_weight_g"):
            raise InputError("adults.fecundity_samples needs one female_weight_g for all strata")
        return self.is_stated("female_weight_g", self.tables["fecundity_samples"])

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        counts = self.counts
        if counts.size_name is None:
            eggs = self.fitted_by_year(ctx, "fecundity", counts, counts.centres())
            counts.observe(ctx, self, eggs, 0.0)
        else:
            if self._has_stated_weight:
                weight_g = self.by_year(ctx, self.prior(ctx, "female_weight_g"))
            else:
                weight_g = self.trawls.fit_weight_g(ctx, self)
            eggs = counts.fit_at_weight(ctx, self, "fecundity", counts.females, weight_g) / weight_g
        self.report(ctx, self._result, eggs, QUANTITIES[self._result].unit)
        return self._adults(ctx, self.by_cell(ctx, eggs))

    def _adults(self, ctx: Context, eggs: Array) -> dict[str, Array]:
        return adults_per_egg(ctx, self, self._result, eggs * realised_share(ctx, self))

    def classical_per_egg(self, ctx: PointContext, year: int) -> tuple[dict[str, Array], float]:
        found = self.estimates_in(year)[self._result]
        return self._adults(ctx, found.estimate), found.cv

    def estimates_in(self, year: int) -> dict[str, Estimate]:
        unit = QUANTITIES[self._result].unit
        is_stated = self._has_stated_weight or year in self.stated.listed("female_weight_g")

        def mean(counts: EggCounts) -> Estimate:
            if counts.size_name is not None and is_stated:
                weight_g = self.stated.estimate("female_weight_g", year).estimate
                sizes, stretch = Sizes.pooled(counts.females), weight_g / counts.size.mean()
                return counts.classical_mean(sizes, stretch=stretch).scaled(1 / weight_g, unit)
            eggs, size = (np.bincount(counts.trawl, each) for each in (counts.eggs, counts.size))
            found = classical.sample_mean(eggs / size, size, unit=unit)
            return replace(found, method="ratio estimator over trawls")

        return {self._result: self.counts.estimate_in(self, year, self._result, mean)}

    def own_notes(self) -> list[str]:
        notes = _realised_note(self, self.counts)
        if not self._has_stated_weight:
            notes.append(
                "The sampled females are taken to have the sizes of those in the sea. If they were "
                "picked by size, give a reference_catch or, with their weights, female_weight_g."
            )
        return notes


class FittedCatch(ReferenceCatch):
    """A reference catch whose fecundity at each length comes from the fitted curve."""

    selected_by = frozenset({"reference_catch", "fecundity_samples"})
    table_keys = selected_by
    description = "a reference catch at length and the fecundity of sampled females"

    @classmethod
    def applies(cls, given: set[str]) -> bool:
        return cls.selected_by <= given

    @cached_property
    def catch(self) -> pd.DataFrame:
        table = self.tables["reference_catch"]
        if "fecundity" in table:
            raise InputError(
                f"{table.attrs['source']}: its fecundity would be ignored, as "
                "adults.fecundity_samples is given; set columns.fecundity = false to confirm"
            )
        rows = table.to_dataframe()
        females = rows.catch * rows.female_fraction * rows.mature_fraction
        return rows.assign(females=females, group=self.years.of_rows(table))

    @cached_property
    def counts(self) -> EggCounts:
        table = self.tables["fecundity_samples"]
        for size in ("length_cm", "weight_g"):
            if size in table and size in self.catch:
                return EggCounts.by_year(self, table, "fecundity", size, "fecundity")
        raise InputError(
            f"{table.attrs['source']}: there is no column 'length_cm' or 'length_mm', which a "
            "reference catch needs unless both tables have weight_g"
        )

    def _sizes(self, chosen: list[pd.Series | bool]) -> Sizes:
        """Of the mature females in each choice of the catch's rows."""
        numbers = np.array([self.catch.females * rows for rows in chosen])
        return Sizes.of(self.catch[self.counts.size_name].to_numpy(), numbers)

    @cached_property
    def _stratum_sizes(self) -> Sizes:
        """For each of the catch's own years, by stratum."""
        catch, chosen = self.catch, []
        for year, stratum in product(np.unique(catch.group), self.strata):
            chosen.append((catch.group == year) & (catch.get("stratum", stratum) == stratum))
            if not catch.females[chosen[-1]].any():
                when = f" in {self.years.labels[year]}" if "year" in catch else ""
                raise InputError(
                    f"{self.tables['reference_catch'].attrs['source']}: no row for stratum "
                    f"{stratum}{when} has a catch of mature females"
                )
        return self._sizes(chosen)

    @cached_property
    def _year_sizes(self) -> Sizes:
        """A year without a catch has those of all years."""
        rows = (self.catch.group == year for year in range(len(self.years)))
        is_dated = self.years.dates(self.tables["reference_catch"])
        return self._sizes([own if is_dated and own.any() else True for own in rows])

    def _by_size(self, ctx: Context, exponent: Array) -> tuple[Array, Array]:
        """Eggs per female relative to the whole catch's: in `_stratum_sizes`, and by year."""
        strata = self._stratum_sizes.log_mean_power(ctx, "stratum", exponent)
        years = self._year_sizes.log_mean_power(ctx, "catch_year", exponent)
        whole = self._sizes([True]).log_mean_power(ctx, "population", exponent)[0]
        return ctx.xp.exp(strata - whole), ctx.xp.exp(years - whole)

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        counts, exponent = self.counts, self.counts.exponent(ctx, self)
        (by_stratum, by_year), whole = self._by_size(ctx, exponent), self._sizes([True])
        eggs = self.fitted_by_year(
            ctx, "fecundity", counts, self._sample_means, ("fecundity", by_year)
        )
        counts.observe(ctx, self, eggs, counts.log_relative_eggs(ctx, exponent, whole))
        self.report(ctx, "fecundity", eggs * by_year, "eggs")
        return self._adults(ctx, self.by_cell(ctx, eggs), by_stratum)

    @cached_property
    def _sample_means(self) -> dict[int, float]:
        whole, groups = self._sizes([True]), self.counts.groups
        return {year: counts.classical_mean(whole).estimate for year, counts in groups.items()}

    def with_fecundity(self) -> xr.Dataset:
        """One egg each: the curve supplies the rest."""
        catch = self.tables["reference_catch"]
        return catch.assign(fecundity=("row", np.ones(catch.sizes["row"])))

    def _adults(self, ctx: Context, eggs: Array, by_size: Array) -> dict[str, Array]:
        return self._raised(ctx, eggs * realised_share(ctx, self), by_size)

    def classical_per_egg(self, ctx: PointContext, year: int) -> tuple[dict[str, Array], float]:
        found, counts = self.estimates_in(year)["fecundity"], self.counts
        exponent = counts.groups.get(year, counts).classical_exponent()
        by_stratum, by_year = self._by_size(ctx, exponent)
        return self._adults(ctx, found.estimate / by_year[year], by_stratum), found.cv

    def estimates_in(self, year: int) -> dict[str, Estimate]:
        found = self.counts.estimate_in(
            self, year, "fecundity", lambda counts: counts.classical_mean(self._year_sizes, year)
        )
        return {"fecundity": found}

    def own_notes(self) -> list[str]:
        note = "The reference catch's lengths, maturity and sex ratio are taken as known."
        return [*_realised_note(self, self.counts), note]


def _realised_note(method: AdultMethod, counts: EggCounts) -> list[str]:
    if "fecundity_factor" in method.spec.given():
        return []
    if counts.is_dated:
        return [
            "Every egg counted in an ovary is taken to be spawned; a prior on fecundity_factor "
            "allows for atresia."
        ]
    return [
        "Every egg counted in an ovary is taken to be spawned, and the sampled females to be as "
        "fecund as those of the survey's year; a prior on fecundity_factor allows for atresia or "
        "another year."
    ]
