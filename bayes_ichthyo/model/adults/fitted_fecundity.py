"""A season's fecundity fitted to sampled females, in place of a prior or a printed curve."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.egg_counts import EggCounts, Sizes
from bayes_ichthyo.model.adults.fecundity import adults_per_egg
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.reference_catch import ReferenceCatch
from bayes_ichthyo.model.adults.trawls import Trawls, fish_frame
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.numpy_context import PointContext

_REALISED = (
    "Every egg counted in an ovary is taken to be spawned, and the sampled females to be as fecund "
    "as those of the survey's year; a prior on fecundity_factor allows for atresia or another year."
)


class FittedFecundity(AdultMethod):
    """Eggs per gram if the females were weighed, and otherwise eggs per female."""

    selected_by = frozenset({"fecundity_samples"})
    table_keys = selected_by
    description = "the fecundity of sampled females"

    @cached_property
    def trawls(self) -> Trawls:
        return Trawls(self.tables["fecundity_samples"])

    @cached_property
    def counts(self) -> EggCounts:
        size = "weight_g" if "weight_g" in self.trawls.fish else None
        return EggCounts(self.trawls.fish, "fecundity", size, self.trawls.source)

    @property
    def _result(self) -> str:
        return "fecundity" if self.counts.size_name is None else "relative_fecundity"

    @property
    def _has_stated_weight(self) -> bool:
        if any(own.female_weight_g for own in self.spec.strata.values()):
            raise InputError("adults.fecundity_samples needs one female_weight_g for all strata")
        return self.spec.female_weight_g is not None

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        counts = self.counts
        eggs = self.fitted(ctx, "fecundity", counts.centres())
        if counts.size_name is None:
            counts.observe(ctx, self, eggs, 0.0)
            return self._adults(ctx, ctx.report("fecundity", eggs[0], "eggs"))
        if self._has_stated_weight:
            weight_g = self.prior(ctx, "female_weight_g")
        else:
            weight_g = self.trawls.fit_weight_g(ctx, self)[0]
        stretch = ctx.xp.log(weight_g / ctx.data("sampled_weight_g", counts.size.mean()))
        relative = counts.log_relative_eggs(
            ctx, counts.exponent(ctx, self), Sizes.weighed(counts.females), stretch
        )
        counts.observe(ctx, self, eggs, relative)
        return self._adults(ctx, ctx.report("relative_fecundity", eggs[0] / weight_g, "eggs per g"))

    def _adults(self, ctx: Context, eggs: Array) -> dict[str, Array]:
        return adults_per_egg(ctx, self, self._result, eggs * _realised_share(ctx, self))

    def classical(self) -> tuple[dict[str, np.ndarray], float]:
        ctx, found = PointContext(self.priors), self.classical_estimates()[self._result]
        return self.at_points(ctx, self._adults(ctx, found.estimate)), found.cv

    def classical_estimates(self) -> dict[str, Estimate]:
        counts = self.counts
        if counts.size_name is not None and self._has_stated_weight:
            weight_g = self.stated("female_weight_g")[0].estimate
            mean = counts.classical_mean(
                Sizes.weighed(counts.females), stretch=weight_g / counts.size.mean()
            )
            return {self._result: mean.scaled(1 / weight_g, "eggs per g")}
        eggs, size = (np.bincount(counts.trawl, each) for each in (counts.eggs, counts.size))
        unit = "eggs" if counts.size_name is None else "eggs per g"
        found = classical.sample_mean(eggs / size, size, unit=unit)
        return {self._result: replace(found, method="ratio estimator over trawls")}

    def notes(self) -> list[str]:
        notes = [] if "fecundity_factor" in self.spec.given() else [_REALISED]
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
        return rows.assign(females=rows.catch * rows.female_fraction * rows.mature_fraction)

    @cached_property
    def counts(self) -> EggCounts:
        table = self.tables["fecundity_samples"]
        for size in ("length_cm", "weight_g"):
            if size in table and size in self.catch:
                return EggCounts(fish_frame(table), "fecundity", size, table.attrs["source"])
        raise InputError(
            f"{table.attrs['source']}: there is no column 'length_cm' or 'length_mm', which a "
            "reference catch needs unless both tables have weight_g"
        )

    def _sizes(self, strata: list[str] | None) -> Sizes:
        """Of the mature females in each of `strata`, or in the whole catch."""
        catch = self.catch
        numbers = np.tile(catch.females.to_numpy(), (len(strata or [""]), 1))
        if strata is not None and "stratum" in catch:
            numbers = numbers * np.array([catch.stratum == stratum for stratum in strata])
        if not numbers.any(axis=1).all():
            raise InputError(
                f"{self.tables['reference_catch'].attrs['source']}: no row for stratum "
                f"{self.strata[numbers.any(axis=1).argmin()]} has a catch of mature females"
            )
        return Sizes.of(catch[self.counts.size_name].to_numpy(), numbers)

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        counts, whole, by_stratum = self.counts, self._sizes(None), self._sizes(self.strata)
        eggs = self.fitted(ctx, "fecundity", [counts.classical_mean(whole).estimate])
        exponent = counts.exponent(ctx, self)
        counts.observe(ctx, self, eggs, counts.log_relative_eggs(ctx, exponent, whole))
        ctx.report("fecundity", eggs[0], "eggs")
        log_ratio = (
            by_stratum.log_mean_power(ctx, "stratum", exponent)
            - whole.log_mean_power(ctx, "population", exponent)[0]
        )
        return self._adults(ctx, eggs[0] * ctx.xp.exp(log_ratio))

    def _adults(self, ctx: Context, eggs: Array) -> dict[str, Array]:
        catch = self.tables["reference_catch"]
        one_egg_each = catch.assign(fecundity=("row", np.ones(catch.sizes["row"])))
        return self._raised(ctx, one_egg_each, eggs * _realised_share(ctx, self))

    def classical(self) -> tuple[dict[str, np.ndarray], float]:
        ctx, sizes = PointContext(self.priors), self._sizes(self.strata)
        eggs = [self.counts.classical_mean(sizes, i).estimate for i in range(len(self.strata))]
        per_egg = self.at_points(ctx, self._adults(ctx, ctx.data("classical_eggs", eggs)))
        return per_egg, self.classical_estimates()["fecundity"].cv

    def classical_estimates(self) -> dict[str, Estimate]:
        return {"fecundity": self.counts.classical_mean(self._sizes(None))}

    def notes(self) -> list[str]:
        notes = [] if "fecundity_factor" in self.spec.given() else [_REALISED]
        return [*notes, "The reference catch's lengths, maturity and sex ratio are taken as known."]


def _realised_share(ctx: Context, method: AdultMethod) -> Array:
    is_given = "fecundity_factor" in method.spec.given()
    return method.prior(ctx, "fecundity_factor") if is_given else 1.0
