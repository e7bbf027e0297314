"""What every way of getting from eggs to adults has in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.spec import AdultSpec
from bayes_ichthyo.model.context import Array, Context, UsedPrior
from bayes_ichthyo.model.numpy_context import NumpyContext, PointContext
from bayes_ichthyo.model.priors import Prior
from bayes_ichthyo.settings import suggest
from bayes_ichthyo.survey import TableSpec
from bayes_ichthyo.survey.labels import label_key

GRAMS_PER_TONNE = 1e6
UNITS = {"spawning_biomass": "t", "spawners": "fish", "mature_females": "fish"}


class AdultMethod(ABC):
    # The `[adults]` keys of which any one chooses this method.
    selected_by: ClassVar[frozenset[str]]
    # Does it take eggs spawned in a day, and not in a season?
    is_daily: ClassVar[bool] = False
    description: ClassVar[str]

    def __init__(
        self, spec: AdultSpec, strata: list[str], tables: Mapping[str, xr.Dataset]
    ) -> None:
        self.spec, self.strata, self.tables = spec, strata, tables
        known = {label_key(stratum): stratum for stratum in strata}
        for label in spec.strata:
            if label_key(label) not in known:
                raise InputError(
                    f"adults.strata.{label}: the survey has no such stratum; {suggest(label, strata)}"
                )
        self._own_priors = {known[label_key(label)]: own for label, own in spec.strata.items()}

    @classmethod
    def read(cls, key: str, spec: TableSpec, base_dir: Path, strata: list[str]) -> xr.Dataset:
        """Read the table that `[adults]` gives under `key`."""
        raise InputError(f"adults.{key} is not used with {cls.description}")

    @abstractmethod
    def per_egg(self, ctx: Context) -> dict[str, Array]:
        """Those of `UNITS` that the method can give, per egg spawned: one value, or by stratum."""

    def run(self, ctx: Context) -> dict[str, Array]:
        """`per_egg`, by stratum."""
        ctx.dimension("stratum", self.strata)
        per_egg = self.per_egg(ctx)
        if "spawning_biomass" in per_egg and "biomass_factor" in self.spec.given():
            factor = self.prior(ctx, "biomass_factor", Prior(fixed=1.0))
            per_egg["spawning_biomass"] = per_egg["spawning_biomass"] * factor
        ones = ctx.data("stratum_ones", np.ones(len(self.strata)))
        return {name: ones * value for name, value in per_egg.items()}

    def classical(self) -> tuple[dict[str, np.ndarray], float]:
        """Point values of `run`, and their CV. Most sources take them as known without error."""
        return {name: value[:, 0] for name, value in self.run(PointContext({})).items()}, 0.0

    def prior_only(self) -> list[UsedPrior]:
        """The priors that no sample of adults informs."""
        ctx = NumpyContext({})
        self.run(ctx)
        return list(ctx.used_priors.values())

    def budget_source(self, effect: str) -> str:
        """The line of the variance budget for one of the method's random effects."""
        return "fecundity"

    def prior(self, ctx: Context, key: str, default: Prior | None = None) -> Array:
        """One value that the strata share, or a value by stratum if some have their own prior."""
        own = {
            s: prior for s, priors in self._own_priors.items() if (prior := getattr(priors, key))
        }
        shared = getattr(self.spec, key)
        if not own:
            return ctx.prior(key, default, stated=shared)
        total: Array = 0.0
        if len(own) < len(self.strata):
            others = ctx.data(f"{key}_is_shared", [stratum not in own for stratum in self.strata])
            total = others * ctx.prior(key, default, stated=shared)
        for stratum, prior in own.items():
            position = self.strata.index(stratum)
            name = f"{key}_{position + 1}_{re.sub(r'[^A-Za-z0-9]+', '_', stratum)}"
            is_own = ctx.data(f"{name}_is_own", np.arange(len(self.strata)) == position)
            total = total + is_own * ctx.prior(key, stated=prior, name=name)
        return total

    def check_keys(self) -> None:
        ctx = NumpyContext({})
        self.run(ctx)
        used = {prior.key for prior in ctx.used_priors.values()} | set(self.spec.tables())
        if unused := sorted(self.spec.given() - used):
            raise InputError(f"adults.{key} is not used with {self.description}" for key in unused)
