"""The daily egg production method: biomass = eggs a day × W / (R × F × S).

Each of the four means is its prior if the model file states one, and is otherwise fitted.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.egg_counts import EggCounts, Sizes
from bayes_ichthyo.model.adults.method import DAILY_FECUNDITY_UNIT, GRAMS_PER_TONNE, AdultMethod
from bayes_ichthyo.model.adults.trawls import Trawls
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.numpy_context import PointContext
from bayes_ichthyo.model.core.quantities import QUANTITIES

_MEANS = ("female_weight_g", "female_fraction", "spawning_fraction", "batch_fecundity")
# Days 1 and 2 cannot hold more than all the females, however high the spawning fraction.
_MOST_RECENT_SHARE = 1 - 1e-6


class DailyEggs(AdultMethod):
    table_keys = frozenset({"trawls", "batches"})
    selected_by = table_keys | {"spawning_fraction", "batch_fecundity"}
    is_daily = True
    description = "the daily egg production method"

    @cached_property
    def trawls(self) -> Trawls:
        return Trawls.by_year(self.tables["trawls"], self.years)

    @cached_property
    def batches(self) -> EggCounts:
        table = self.tables["batches"]
        return EggCounts.by_year(self, table, "batch_eggs", "weight_g", "batch_fecundity")

    @cached_property
    def fitted_keys(self) -> list[str]:
        measured = dict.fromkeys(_MEANS, "trawls" in self.tables)
        measured["spawning_fraction"] &= "days_since_spawning" in self.tables.get("trawls", ())
        measured["batch_fecundity"] = "batches" in self.tables
        tables = {
            key: self.tables["batches" if key == "batch_fecundity" else "trawls"]
            for key in _MEANS
            if measured[key]
        }
        unstated = [key for key in _MEANS if not self.is_stated(key, tables.get(key))]
        samples = {
            "female_weight_g": "adults.trawls",
            "spawning_fraction": "adults.trawls with a days_since_spawning column",
            "batch_fecundity": "adults.batches",
        }
        if lacking := [key for key in unstated if key in samples and not measured[key]]:
            raise InputError(
                f"adults: {self.description} needs {key}; give its prior, or {samples[key]}"
                for key in lacking
            )
        return [key for key in unstated if measured[key]]

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        means = {key: self.prior(ctx, key) for key in _MEANS if key not in self.fitted_keys}
        fits = {
            "female_weight_g": lambda: self.trawls.fit_weight_g(ctx, self),
            "female_fraction": lambda: self.trawls.fit_female_fraction(ctx, self),
            "spawning_fraction": lambda: self._fit_spawning_fraction(ctx),
            "batch_fecundity": lambda: self._fit_batch(ctx, means["female_weight_g"]),
        }
        for key in self.fitted_keys:
            by_year = fits[key]()
            self.report(ctx, key, by_year, QUANTITIES[key].unit)
            means[key] = self.by_cell(ctx, by_year)
        weight_g, female_fraction, spawning_fraction, batch = (means[key] for key in _MEANS)
        per_gram = female_fraction * spawning_fraction * batch / weight_g
        if not self.stated.differs_by_stratum(*_MEANS):
            by_year = self.by_year(ctx, per_gram)
            self.report(ctx, "population_fecundity", by_year, DAILY_FECUNDITY_UNIT)
        return _per_egg(per_gram, spawning_fraction, batch)

    @cached_property
    def _recent_spawners(self) -> pd.DataFrame:
        """The share with follicles of day 1 or 2. Day 0 is over-caught, and left out."""
        examined = self.trawls.females.query("days_since_spawning >= 1")
        what = "females with days_since_spawning of 1 or more"
        rows = self.trawls.means(examined, examined.days_since_spawning <= 2, what)
        if not rows.value.any():
            raise InputError(
                f"{self.trawls.source}: no female has days_since_spawning of 1 or 2, so the "
                "biomass has no upper limit; give a prior on spawning_fraction"
            )
        if self.years.vary or "trawl_catch_kg" in examined:
            # As in `trawl_adult_parameters`, so that years with and without batches are alike.
            rows = rows.assign(weight=self.trawls.weights().weight)
        return self.unstated("spawning_fraction", rows, self.trawls)

    @property
    def _daily_spawners(self) -> pd.DataFrame:
        rows = self._recent_spawners
        return rows.assign(value=rows.value / (2 + rows.value))

    def _fit_spawning_fraction(self, ctx: Context) -> Array:
        rows = self._recent_spawners
        fraction = self.trawls.fitted(ctx, self, "spawning_fraction", self._daily_spawners)
        by_year = ctx.xp.minimum(2 * fraction / (1 - fraction), _MOST_RECENT_SHARE)
        chance = by_year[ctx.index("trawl_spawners_group", rows.group)]
        correlation = self.sample_prior(ctx, "trawl_ovary_correlation")
        self.trawls.observe_shares(ctx, "trawl_spawners", rows, chance, correlation)
        return fraction

    @cached_property
    def _females(self) -> pd.DataFrame:
        """Those whose spread of weights stands for the population's."""
        has_random_sample = "trawls" in self.tables and len(self.trawls.females)
        return self.trawls.females if has_random_sample else self.batches.females

    def _fit_batch(self, ctx: Context, weight_g: Array) -> Array:
        if self.stated.differs_by_stratum("female_weight_g"):
            raise InputError(
                "adults.batches needs one female_weight_g for the whole area; with one for each "
                "stratum, give batch_fecundity by stratum too"
            )
        by_year = self.by_year(ctx, weight_g)
        return self.batches.fit_at_weight(ctx, self, "batch_fecundity", self._females, by_year)

    def classical_per_egg(self, ctx: PointContext, year: int) -> tuple[dict[str, Array], float]:
        strata = self._classical_by_year[year]
        per_gram, spawning, batch = (
            np.array([[found[key].estimate] for found in strata])[self.stated.cell_stratum]
            for key in ("population_fecundity", "spawning_fraction", "batch_fecundity")
        )
        cv = max(found["population_fecundity"].cv for found in strata)
        return _per_egg(per_gram, spawning, batch), cv

    def estimates_in(self, year: int) -> dict[str, Estimate]:
        is_one = not self.stated.differs_by_stratum(*_MEANS)
        keys = self.fitted_keys + ["population_fecundity"] * is_one
        return {key: self._classical_by_year[year][0][key] for key in keys}

    @cached_property
    def _classical_by_year(self) -> dict[int, list[dict[str, Estimate]]]:
        """Then by stratum."""
        return {
            year: [self._classical_in(year, stratum) for stratum in range(len(self.strata))]
            for year in set(self.years.of_survey.tolist())
        }

    def _classical_in(self, year: int, stratum: int) -> dict[str, Estimate]:
        means = {
            key: self.stated.estimate(key, year, stratum)
            for key in _MEANS
            if key not in self.fitted_keys
        }
        for key in self.fitted_keys:
            means[key] = self._classical_mean(key, year, means)
        is_sampled = len(self.fitted_keys) == len(_MEANS) and not any(
            "borrowed" in means[key].flags or year in self.stated.listed(key) for key in _MEANS
        )
        if is_sampled:
            return self._classical_with_covariances(year)
        weight_g, female_fraction, spawning, batch = (means[key] for key in _MEANS)
        daily = classical.population_fecundity(
            batch, weight_g, female_fraction, spawning_fraction=spawning
        )
        return means | {"population_fecundity": replace(daily, unit=DAILY_FECUNDITY_UNIT)}

    def _classical_mean(self, key: str, year: int, means: dict[str, Estimate]) -> Estimate:
        if key == "batch_fecundity":
            sizes = Sizes.pooled(self._females)
            stretch = means["female_weight_g"].estimate / self._females.weight_g.mean()
            return self.batches.estimate_in(
                self, year, key, lambda counts: counts.classical_mean(sizes, stretch=stretch)
            )
        if key == "spawning_fraction":
            rows = self._daily_spawners
        else:
            rows = (
                self.trawls.weights() if key == "female_weight_g" else self.trawls.female_shares()
            )
        return self.trawls.estimate_in(self, year, key, rows, QUANTITIES[key].unit)

    def _classical_with_covariances(self, year: int) -> dict[str, Estimate]:
        fish = self.trawls.fish[self.trawls.fish.group == year * self.trawls.is_dated]
        batches = self.batches.groups[year * self.batches.is_dated]
        return classical.trawl_adult_parameters(
            trawl=fish.trawl,
            is_female=fish.is_female,
            weight_g=fish.weight_g,
            days_since_spawning=fish.days_since_spawning,
            batch_eggs=batches.eggs,
            batch_weight_g=batches.size,
            trawl_catch_kg=fish.get("trawl_catch_kg"),
        )

    def own_notes(self) -> list[str]:
        if not self.fitted_keys:
            return []
        weighted = "" if "trawl_catch_kg" in self.tables.get("trawls", ()) else "not "
        return [
            "The trawls are taken as a random sample of the spawning stock on the days of the egg "
            f"survey. They are {weighted}weighted by their catch, and they serve every stratum."
        ]


def _per_egg(per_gram: Array, spawning_fraction: Array, batch: Array) -> dict[str, Array]:
    return {
        "spawning_biomass": 1 / (per_gram * GRAMS_PER_TONNE),
        "mature_females": 1 / (spawning_fraction * batch),
    }
