"""The daily fecundity reduction method: eggs spawned are oocytes lost (Lo et al. 1993).

Both declines are positive by construction, so that biomass is positive and finite in every draw.
Where the data hardly show a decline its prior sets the upper limit, and a warning says so.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.model.adults.method import DAILY_FECUNDITY_UNIT, GRAMS_PER_TONNE, AdultMethod
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.numpy_context import PointContext


class Coefficients(NamedTuple):
    """On the day of the egg survey: vectors by depth stratum, or one stratum's `Estimate`s."""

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
    is_daily = True

    @abstractmethod
    def coefficients(self, ctx: Context) -> Coefficients: ...

    @abstractmethod
    def classical_coefficients(self) -> list[Coefficients]: ...

    @cached_property
    def depth_strata(self) -> list[str]:
        """The adults' own strata. Eggs drift between them, so they need not be the survey's."""
        if "depth_strata" not in self.tables:
            return ["all"]
        return self.tables["depth_strata"].stratum.values.tolist()

    @cached_property
    def biomass_shares(self) -> np.ndarray:
        if "depth_strata" not in self.tables:
            return np.ones(1)
        relative = self.tables["depth_strata"].relative_biomass.values
        return relative / relative.sum()

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        by_depth = self.coefficients(ctx).eggs_per_gram()
        per_gram = (ctx.data("depth_biomass_share", self.biomass_shares) * by_depth).sum(axis=0)
        ctx.report("population_fecundity", per_gram, DAILY_FECUNDITY_UNIT)
        if len(self.depth_strata) > 1:
            dim = ctx.dimension("depth_stratum", self.depth_strata)
            ctx.report("population_fecundity_by_depth", by_depth, DAILY_FECUNDITY_UNIT, dim)
        return {"spawning_biomass": 1 / (per_gram * GRAMS_PER_TONNE)}

    @cached_property
    def classical_fecundity(self) -> Estimate:
        """It is zero or negative where the ovaries show no decline."""
        by_depth = [_eggs_per_gram(found) for found in self.classical_coefficients()]
        mean = classical.stratified_mean(by_depth, self.biomass_shares)
        se = float(np.sqrt(max(mean.se**2 + self.covariance_between_strata(), 0)))
        return replace(mean, se=se, method="daily fecundity reduction")

    def covariance_between_strata(self) -> float:
        """What the variance of the classical mean gains where strata are not independent."""
        return 0.0

    def classical(self) -> tuple[dict[str, np.ndarray], float]:
        found = self.classical_fecundity
        if found.estimate <= 0:
            return {}, 0.0
        tonnes = 1 / (found.estimate * GRAMS_PER_TONNE)
        return self.at_points(PointContext(self.priors), {"spawning_biomass": tonnes}), found.cv

    def classical_estimates(self) -> dict[str, Estimate]:
        return {"population_fecundity": self.classical_fecundity}

    def notes(self) -> list[str]:
        notes = [
            "Every oocyte lost is taken to have been spawned, and spawning_biomass is that of all "
            "the fish that the trawl catches, mature or not."
        ]
        if len(self.depth_strata) > 1:
            notes.append("The depth strata's shares of the biomass are taken as known.")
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
