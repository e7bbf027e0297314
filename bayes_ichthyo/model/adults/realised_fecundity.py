"""Realised fecundity, as the mackerel egg survey makes it: potential fecundity less atresia.

Each of the three measured means is its prior if the model file states one, and is otherwise
fitted. Laboratories read the same ovaries differently, and the truth is the typical one's reading.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate, ovary_means
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.egg_counts import EggCounts
from bayes_ichthyo.model.adults.fecundity import adults_per_egg, realised_share
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.trawls import LEAST_TRAWLS, Trawls
from bayes_ichthyo.model.core.context import Array, Context, Observation
from bayes_ichthyo.model.core.likelihoods import Gamma
from bayes_ichthyo.model.core.numpy_context import PointContext
from bayes_ichthyo.model.core.quantities import QUANTITIES

_TABLES = {
    "potential_fecundity": "oocyte_counts",
    "atresia_prevalence": "histology",
    "atresia_intensity": "atresia_counts",
}
_DURATIONS = ("female_spawning_days", "atresia_days")
# A draw in the far tail may lose more oocytes than it had, and biomass must stay finite.
_LEAST_SHARE_SPAWNED = 0.01


class RealisedFecundity(AdultMethod):
    table_keys = frozenset(_TABLES.values())
    selected_by = table_keys | frozenset(_TABLES)
    description = "potential fecundity less atresia"

    @cached_property
    def fitted_keys(self) -> list[str]:
        keys = [k for k, table in _TABLES.items() if not self.is_stated(k, self.tables.get(table))]
        if lacking := [key for key in keys if _TABLES[key] not in self.tables]:
            raise InputError(
                f"adults: {self.description} needs {key}; give its prior, or adults.{_TABLES[key]}"
                for key in lacking
            )
        if self.stated.differs_by_stratum(*_TABLES, *_DURATIONS):
            raise InputError(
                f"adults.strata: {self.description} is one for all strata; let them differ "
                "through fecundity_factor"
            )
        return keys

    @cached_property
    def oocytes(self) -> EggCounts:
        table = self.tables["oocyte_counts"]
        return EggCounts.by_year(self, table, "relative_fecundity", None, "potential_fecundity")

    @cached_property
    def atretic(self) -> EggCounts:
        table = self.tables["atresia_counts"]
        return EggCounts.by_year(self, table, "atretic_per_g", None, "atresia_intensity")

    @cached_property
    def histology(self) -> Trawls:
        """A trawl that went to several laboratories is one sample for each."""
        table = self.tables["histology"]
        if "laboratory" in table and "trawl" in table:
            samples = np.char.add(np.char.add(table.trawl.values, ", "), table.laboratory.values)
            table = table.assign(trawl=("row", samples))
        return Trawls.by_year(table, self.years)

    @cached_property
    def _atretic_shares(self) -> pd.DataFrame:
        fish = self.histology.fish
        if not fish.is_atretic.any():
            raise InputError(
                f"{self.histology.source}: no female is atretic; check the column, or state "
                "relative_fecundity or fecundity_samples, which take no loss"
            )
        rows = self.histology.means(fish, fish.is_atretic, "is_atretic")
        if "laboratory" in fish:
            rows["laboratory"] = fish.groupby("trawl").laboratory.first()
        return self.unstated("atresia_prevalence", rows, self.histology)

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        fits = {
            "potential_fecundity": self._fit_potential,
            "atresia_prevalence": self._fit_prevalence,
            "atresia_intensity": self._fit_intensity,
        }
        means = {}
        for key in (*_TABLES, *_DURATIONS):
            if key in self.fitted_keys:
                means[key] = fits[key](ctx)
                self.report(ctx, key, means[key], QUANTITIES[key].unit)
            else:
                means[key] = self.by_year(ctx, self.prior(ctx, key))
        potential, prevalence, intensity, spawning_days, atresia_days = means.values()
        loss = prevalence * intensity * spawning_days / atresia_days
        realised = ctx.xp.maximum(potential - loss, _LEAST_SHARE_SPAWNED * potential)
        self.report(ctx, "relative_fecundity", realised, "eggs per g")
        return self._adults(ctx, self.by_cell(ctx, realised))

    def _adults(self, ctx: Context, eggs: Array) -> dict[str, Array]:
        return adults_per_egg(ctx, self, "relative_fecundity", eggs * realised_share(ctx, self))

    def _fit_potential(self, ctx: Context) -> Array:
        counts = self.oocytes
        mean = self.fitted_by_year(ctx, "potential_fecundity", counts, counts.centres())
        rows = counts.females.assign(value=counts.eggs, n=1)
        counts.observe(
            ctx, self, mean, self._laboratories(ctx, "fecundity", rows, ctx.xp.log(mean))
        )
        return mean

    def _fit_prevalence(self, ctx: Context) -> Array:
        rows, xp = self._atretic_shares, ctx.xp
        mean = self.histology.fitted(ctx, self, "atresia_prevalence", rows)
        logit = xp.log(mean) - xp.log1p(-mean)
        shift = self._laboratories(ctx, "prevalence", rows, logit)
        chance = xp.sigmoid(logit[ctx.index("trawl_atretic_group", rows.group)] + shift)
        correlation = self.sample_prior(ctx, "trawl_ovary_correlation")
        self.histology.observe_shares(ctx, "trawl_atretic", rows, chance, correlation)
        return mean

    def _fit_intensity(self, ctx: Context) -> Array:
        counts = self.atretic
        mean = self.fitted_by_year(ctx, "atresia_intensity", counts, counts.centres())
        rows = counts.females.assign(value=counts.eggs, n=1)
        shift = self._laboratories(ctx, "intensity", rows, ctx.xp.log(mean))
        expected = mean[ctx.index("atretic_group", rows.group)] * ctx.xp.exp(shift)
        parameters = expected, self.sample_prior(ctx, "atresia_cv") ** -2
        dim = ctx.dimension("atretic_female", range(1, len(rows) + 1))
        ctx.observe(Observation("atretic_count", counts.eggs, (dim,), Gamma(), lambda: parameters))
        return mean

    def _laboratories(self, ctx: Context, name: str, rows: pd.DataFrame, linked: Array) -> Array:
        """For each row, its laboratory's effect on `linked`. It is the same in all years."""
        if "laboratory" not in rows:
            return 0.0
        member, labels = pd.factorize(rows.laboratory, sort=True)
        ctx.samples_of[f"laboratory_{name}"] = rows, len(self.years), linked
        dim = ctx.dimension(f"{name}_laboratory", labels)
        sd = self.sample_prior(ctx, f"laboratory_{name}_sd")
        effect = ctx.effect(f"laboratory_{name}", dim, sd)
        return effect[ctx.index(f"{name}_row_laboratory", member)]

    def classical_per_egg(self, ctx: PointContext, year: int) -> tuple[dict[str, Array], float]:
        found = self.estimates_in(year)["relative_fecundity"]
        return self._adults(ctx, found.estimate), found.cv

    def estimates_in(self, year: int) -> dict[str, Estimate]:
        fitted = {key: self._classical_mean(key, year) for key in self.fitted_keys}
        potential, prevalence, intensity, spawning_days, atresia_days = (
            fitted.get(key) or self.stated.estimate(key, year) for key in (*_TABLES, *_DURATIONS)
        )
        # The loss is a product, so the durations' errors may ride on one of its factors.
        durations_cv = np.hypot(spawning_days.cv, atresia_days.cv)
        se = float(np.hypot(intensity.se, intensity.estimate * durations_cv))
        try:
            realised = classical.realised_fecundity(
                potential,
                atretic_eggs_per_gram=replace(intensity, se=se),
                atresia_prevalence=prevalence,
                spawning_days=spawning_days.estimate,
                atresia_days=atresia_days.estimate,
            )
        except InputError:
            when = f" in {self.years.labels[year]}" * self.years.vary
            raise InputError(
                f"adults: atresia removes the whole potential fecundity{when}; check that both are "
                "per gram of female, and that female_spawning_days and atresia_days are in days"
            ) from None
        return fitted | {"relative_fecundity": replace(realised, unit="eggs per g")}

    def _classical_mean(self, key: str, year: int) -> Estimate:
        if key == "atresia_prevalence":

            def prevalence(group: int) -> Estimate:
                fish = self.histology.fish[self.histology.fish.group == group]
                return ovary_means.atresia_prevalence(fish.is_atretic, _clusters(fish))

            sampled = self.histology.ratios(self._atretic_shares, "")
            return self.estimate_in(year, key, self.histology, sampled, prevalence)
        counts, mean = (
            (self.oocytes, ovary_means.median_fecundity)
            if key == "potential_fecundity"
            else (self.atretic, ovary_means.atresia_intensity)
        )
        return counts.estimate_in(
            self, year, key, lambda own: mean(own.eggs, _clusters(own.females))
        )

    def check_keys(self) -> None:
        super().check_keys()
        for year in set(self.years.of_survey.tolist()):
            self.estimates_in(year)

    def budget_source(self, effect: str) -> str:
        is_atresia = effect in ("laboratory_prevalence", "laboratory_intensity")
        return "atresia" if is_atresia else super().budget_source(effect)

    def own_notes(self) -> list[str]:
        if not self.fitted_keys:
            return []
        notes = [
            "The classical fecundity takes the median count and the geometric mean of atresia, as "
            "the mackerel survey does. The posterior takes arithmetic means, which a stock's total "
            "needs, and so loses more to atresia."
        ]
        tables = [self.tables[_TABLES[key]] for key in self.fitted_keys]
        named = {name for own in tables if "laboratory" in own for name in own.laboratory.values}
        if named:
            # A misspelt one would count as another, so all are shown.
            names = ", ".join(sorted(named))
            notes.append(f"The laboratories ({names}) are taken to be right on average.")
        return notes


def _clusters(fish: pd.DataFrame) -> pd.Series:
    """Laboratories, where there are enough of them to show their spread."""
    has_enough = "laboratory" in fish and fish.laboratory.nunique() >= LEAST_TRAWLS
    return fish.laboratory if has_enough else fish.trawl
