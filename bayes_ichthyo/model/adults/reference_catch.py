"""Adults from a catch at length, raised until it would spawn the eggs (Berrien 1981, 1983)."""

from functools import cached_property

import numpy as np
import xarray as xr

from bayes_ichthyo.classical import reference_catch_population
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import GRAMS_PER_TONNE, AdultMethod
from bayes_ichthyo.model.core.context import Array, Context

_BIOLOGY = ("catch", "female_fraction", "mature_fraction", "fecundity", "male_mature_fraction")


class ReferenceCatch(AdultMethod):
    selected_by = frozenset({"reference_catch"})
    table_keys = selected_by
    description = "a reference catch at length"

    def with_fecundity(self) -> xr.Dataset:
        catch = self.tables["reference_catch"]
        if "fecundity" not in catch:
            raise InputError(
                f"{catch.attrs['source']}: there is no column 'fecundity'; add it, or give "
                "adults.fecundity_samples"
            )
        return catch

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        return self._raised(ctx, self.prior(ctx, "fecundity_factor"))

    def _raised(self, ctx: Context, factor: Array, by_size: Array = 1.0) -> dict[str, Array]:
        """Fish per egg, if a female spawns the catch's fecundity times `factor`, by cell, and
        times `by_size`, for each of the catch's own years and each stratum."""
        table = self._by_cell(ctx, by_size)
        females = table["mature_females"] / factor
        if "spawners" in table:
            spawners = table["spawners"] / factor
        else:
            spawners = females / self.prior(ctx, "female_fraction")
        per_egg = {"mature_females": females, "spawners": spawners}
        if "mean_weight_g" in self.spec.given():
            table["weight_g"] = self.prior(ctx, "mean_weight_g")
        if "weight_g" in table:
            per_egg["spawning_biomass"] = spawners * table["weight_g"] / GRAMS_PER_TONNE
        return per_egg

    @cached_property
    def _rows(self) -> list[dict[str, float]]:
        """For each of the catch's own years, by stratum."""
        catch = self.with_fecundity()
        year = self.years.of_rows(catch)
        by_year = [catch.isel(row=year == own) for own in np.unique(year)]
        return [self._one_egg(rows, stratum) for rows in by_year for stratum in self.strata]

    def _by_cell(self, ctx: Context, by_size: Array) -> dict[str, Array]:
        catch, rows = self.tables["reference_catch"], self._rows
        table = {name: ctx.data(f"catch_{name}", [row[name] for row in rows]) for name in rows[0]}
        if "weight_g" in table:
            # Heavier fish are fewer for an egg, so it is the product that a year borrows.
            table["weight_g"] = table["weight_g"] * table["mature_females"]
        table = {name: values / by_size for name, values in table.items()}
        if self.years.dates(catch):
            known = np.unique(self.years.of_rows(catch)).tolist()
            borrower = self.stated.borrower(ctx, "reference_catch", known)
            table = {name: borrower.fill(x, "log", len(self.strata)) for name, x in table.items()}
        else:
            stratum = ctx.index("adult_cell_stratum", self.stated.cell_stratum)
            table = {name: values[stratum] for name, values in table.items()}
        if "weight_g" in table:
            table["weight_g"] = table["weight_g"] / table["mature_females"]
        return table

    def _one_egg(self, table: xr.Dataset, stratum: str) -> dict[str, float]:
        rows = table.isel(row=table.stratum.values == stratum) if "stratum" in table else table
        biology = {name: rows[name].values for name in _BIOLOGY if name in rows}
        females = rows.female_fraction * rows.mature_fraction
        if not (rows.catch * females * rows.fecundity > 0).any():
            year = f" in {table.year.values[0]}" if "year" in table else ""
            raise InputError(
                f"{table.attrs['source']}: no row for stratum {stratum}{year} has a catch of "
                "mature females with a fecundity above zero"
            )
        raised = reference_catch_population(1.0, **biology)
        found: dict[str, float] = {
            name: raised[name].estimate for name in ("mature_females", "spawners") if name in raised
        }
        if "weight_g" in rows:
            males = (1 - rows.female_fraction) * rows.get("male_mature_fraction", 0)
            found["weight_g"] = float(
                np.average(rows.weight_g, weights=rows.catch * (females + males))
            )
        return found
