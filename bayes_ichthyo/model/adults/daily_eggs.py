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
from bayes_ichthyo.model.adults.trawls import Trawls, fish_frame, observe_shares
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
        return Trawls(self.tables["trawls"])

    @cached_property
    def batches(self) -> EggCounts:
        table = self.tables["batches"]
        return EggCounts(fish_frame(table), "batch_eggs", "weight_g", table.attrs["source"])

    @cached_property
    def fitted_keys(self) -> list[str]:
        measured = dict.fromkeys(_MEANS, "trawls" in self.tables)
        measured["spawning_fraction"] &= "days_since_spawning" in self.tables.get("trawls", ())
        measured["batch_fecundity"] = "batches" in self.tables
        unstated = [key for key in _MEANS if key not in self.spec.given()]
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
        if "female_weight_g" not in means:
            means["female_weight_g"] = self.trawls.fit_weight_g(ctx, self)[0]
        if "female_fraction" not in means:
            means["female_fraction"] = self.trawls.fit_female_fraction(ctx, self)[0]
        if "spawning_fraction" not in means:
            means["spawning_fraction"] = self._fit_spawning_fraction(ctx)
        if "batch_fecundity" not in means:
            means["batch_fecundity"] = self._fit_batch(ctx, means["female_weight_g"])
        for key in self.fitted_keys:
            ctx.report(key, means[key], QUANTITIES[key].unit)
        weight_g, female_fraction, spawning_fraction, batch = (means[key] for key in _MEANS)
        per_gram = female_fraction * spawning_fraction * batch / weight_g
        if not self._differs_by_stratum(*_MEANS):
            ctx.report("population_fecundity", per_gram, DAILY_FECUNDITY_UNIT)
        return {
            "spawning_biomass": 1 / (per_gram * GRAMS_PER_TONNE),
            "mature_females": 1 / (spawning_fraction * batch),
        }

    def _differs_by_stratum(self, *keys: str) -> bool:
        return any(own.given() & set(keys) for own in self.spec.strata.values())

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
        return rows

    def _fit_spawning_fraction(self, ctx: Context) -> Array:
        rows = self._recent_spawners
        rough = [share / (2 + share) for share in self.trawls.centres(rows)]
        fraction = self.fitted(ctx, "spawning_fraction", rough)
        chance = ctx.xp.minimum(2 * fraction / (1 - fraction), _MOST_RECENT_SHARE)
        correlation = self.sample_prior(ctx, "trawl_ovary_correlation")
        observe_shares(ctx, "trawl_spawners", rows, chance[0], correlation)
        return fraction[0]

    @cached_property
    def _females(self) -> pd.DataFrame:
        """Those whose spread of weights stands for the population's."""
        has_random_sample = "trawls" in self.tables and len(self.trawls.females)
        return self.trawls.females if has_random_sample else self.batches.females

    def _fit_batch(self, ctx: Context, weight_g: Array) -> Array:
        if self._differs_by_stratum("female_weight_g"):
            raise InputError(
                "adults.batches needs one female_weight_g for the whole area; with one for each "
                "stratum, give batch_fecundity by stratum too"
            )
        counts = self.batches
        batch = self.fitted(ctx, "batch_fecundity", counts.centres())
        stretch = weight_g / ctx.data("sampled_weight_g", self._females.weight_g.mean())
        relative = counts.log_relative_eggs(
            ctx, counts.exponent(ctx, self), Sizes.weighed(self._females), ctx.xp.log(stretch)
        )
        counts.observe(ctx, self, batch, relative)
        return batch[0]

    def classical(self) -> tuple[dict[str, np.ndarray], float]:
        strata = self._classical_by_stratum
        per_gram, spawning, batch = (
            np.array([[found[key].estimate] for found in strata])
            for key in ("population_fecundity", "spawning_fraction", "batch_fecundity")
        )
        per_egg = {
            "spawning_biomass": 1 / (per_gram * GRAMS_PER_TONNE),
            "mature_females": 1 / (spawning * batch),
        }
        cv = max(found["population_fecundity"].cv for found in strata)
        return self.at_points(PointContext(self.priors), per_egg), cv

    def classical_estimates(self) -> dict[str, Estimate]:
        keys = self.fitted_keys + ["population_fecundity"] * (not self._differs_by_stratum(*_MEANS))
        return {key: self._classical_by_stratum[0][key] for key in keys}

    @cached_property
    def _classical_by_stratum(self) -> list[dict[str, Estimate]]:
        if len(self.fitted_keys) == len(_MEANS):
            fish = self.trawls.fish
            found = classical.trawl_adult_parameters(
                trawl=fish.trawl,
                is_female=fish.is_female,
                weight_g=fish.weight_g,
                days_since_spawning=fish.days_since_spawning,
                batch_eggs=self.batches.eggs,
                batch_weight_g=self.batches.size,
            )
            return [found] * len(self.strata)
        stated = {key: self.stated(key) for key in _MEANS if key not in self.fitted_keys}
        return [
            self._classical_with({key: values[index] for key, values in stated.items()})
            for index in range(len(self.strata))
        ]

    def _classical_with(self, means: dict[str, Estimate]) -> dict[str, Estimate]:
        """The stated `means`, the rest from samples, and their product as if independent."""
        if "female_weight_g" not in means:
            (means["female_weight_g"],) = self.trawls.ratios(self.trawls.weights(), "g")
        if "female_fraction" not in means:
            (means["female_fraction"],) = self.trawls.ratios(self.trawls.female_shares(), "")
        if "spawning_fraction" not in means:
            rows = self._recent_spawners
            (means["spawning_fraction"],) = self.trawls.ratios(
                rows.assign(value=rows.value / (2 + rows.value)), "per day"
            )
        if "batch_fecundity" not in means:
            stretch = means["female_weight_g"].estimate / self._females.weight_g.mean()
            means["batch_fecundity"] = self.batches.classical_mean(
                Sizes.weighed(self._females), stretch=stretch
            )
        weight_g, female_fraction, spawning, batch = (means[key] for key in _MEANS)
        daily = classical.population_fecundity(
            batch, weight_g, female_fraction, spawning_fraction=spawning
        )
        return means | {"population_fecundity": replace(daily, unit=DAILY_FECUNDITY_UNIT)}

    def notes(self) -> list[str]:
        if not self.fitted_keys:
            return []
        return [
            "The trawls are taken as a random sample of the spawning stock on the days of the egg "
            "survey. They are not weighted by their catch, and they serve every stratum and year."
        ]
