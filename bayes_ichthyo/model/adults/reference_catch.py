"""Adults from a catch at length, raised until it would spawn the eggs (Berrien 1981, 1983)."""

from pathlib import Path

import numpy as np
import xarray as xr

from bayes_ichthyo.classical import reference_catch_population
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import GRAMS_PER_TONNE, AdultMethod
from bayes_ichthyo.model.context import Array, Context
from bayes_ichthyo.survey import Column, TableSpec
from bayes_ichthyo.survey.companions import read_companion

_FRACTION = Column(minimum=0, maximum=1)
_SCHEMA = {
    "stratum": Column("label", required=False),
    "length_cm": Column(positive=True),
    "catch": Column(minimum=0),
    "female_fraction": _FRACTION,
    "mature_fraction": _FRACTION,
    "male_mature_fraction": Column(required=False, minimum=0, maximum=1),
    "fecundity": Column(minimum=0),
    "weight_g": Column(required=False, positive=True),
}
_BIOLOGY = ("catch", "female_fraction", "mature_fraction", "fecundity", "male_mature_fraction")


class ReferenceCatch(AdultMethod):
    selected_by = frozenset({"reference_catch"})
    description = "a reference catch at length"

    @classmethod
    def read(cls, key: str, spec: TableSpec, base_dir: Path, strata: list[str]) -> xr.Dataset:
        if key != "reference_catch":
            return super().read(key, spec, base_dir, strata)
        return read_companion(
            spec, base_dir, _SCHEMA, {"stratum": strata}, ("stratum", "length_cm")
        )

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        by_stratum = [self._one_egg(stratum) for stratum in self.strata]
        table = {
            name: ctx.data(f"catch_{name}", [values[name] for values in by_stratum])
            for name in by_stratum[0]
        }
        factor = self.prior(ctx, "fecundity_factor")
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

    def _one_egg(self, stratum: str) -> dict[str, float]:
        table = self.tables["reference_catch"]
        rows = table.isel(row=table.stratum.values == stratum) if "stratum" in table else table
        biology = {name: rows[name].values for name in _BIOLOGY if name in rows}
        females = rows.female_fraction * rows.mature_fraction
        if not (rows.catch * females * rows.fecundity > 0).any():
            raise InputError(
                f"{table.attrs['source']}: no row for stratum {stratum} has a catch of mature "
                "females with a fecundity above zero"
            )
        raised = reference_catch_population(1.0, **biology)
        found = {
            name: raised[name].estimate for name in ("mature_females", "spawners") if name in raised
        }
        if "weight_g" in rows:
            males = (1 - rows.female_fraction) * rows.get("male_mature_fraction", 0)
            found["weight_g"] = float(
                np.average(rows.weight_g, weights=rows.catch * (females + males))
            )
        return found
