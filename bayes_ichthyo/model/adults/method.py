"""What every way of getting from eggs to adults has in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import xarray as xr

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.spec import AdultSpec
from bayes_ichthyo.model.core.adult_quantities import SAMPLE_QUANTITIES
from bayes_ichthyo.model.core.context import Array, Context, UsedPrior
from bayes_ichthyo.model.core.numpy_context import NumpyContext, PointContext
from bayes_ichthyo.model.core.priors import Prior, PriorSet, to_scale
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.settings import suggest
from bayes_ichthyo.survey.labels import label_key

GRAMS_PER_TONNE = 1e6
UNITS = {"spawning_biomass": "t", "spawners": "fish", "mature_females": "fish"}
DAILY_FECUNDITY_UNIT = "eggs per g of stock per day"

# Priors for the means that samples decide: wide enough for any fish from anchovy to tuna.
_VAGUE = {
    "female_weight_g": Prior(lower=5, upper=20_000),
    "female_fraction": Prior(lower=0.15, upper=0.9),
    "spawning_fraction": Prior(lower=0.02, upper=0.5),
    "batch_fecundity": Prior(lower=300, upper=3e6),
    "fecundity": Prior(lower=1000, upper=3e7),
    "oocytes": Prior(lower=1000, upper=3e7),
    "active_fraction": Prior(lower=0.05, upper=0.95),
}
_FITTED_PREFIX = "typical_"
# Samples fix a mean to about a tenth. This only scales the sampler's coordinates.
_ROUGH_INFORMATION = 100.0


class AdultMethod(ABC):
    # The `[adults]` keys of which any one chooses this method.
    selected_by: ClassVar[frozenset[str]]
    # The tables that it can use.
    table_keys: ClassVar[frozenset[str]] = frozenset()
    # Does it take eggs spawned in a day, and not in a season?
    is_daily: ClassVar[bool] = False
    description: ClassVar[str]

    def __init__(
        self, spec: AdultSpec, strata: list[str], tables: Mapping[str, xr.Dataset], priors: PriorSet
    ) -> None:
        self.spec, self.strata, self.tables, self.priors = spec, strata, tables, priors
        known = {label_key(stratum): stratum for stratum in strata}
        for label in spec.strata:
            if label_key(label) not in known:
                raise InputError(
                    f"adults.strata.{label}: the survey has no such stratum; "
                    + suggest(label, strata)
                )
        self._own_priors = {known[label_key(label)]: own for label, own in spec.strata.items()}

    @classmethod
    def applies(cls, given: set[str]) -> bool:
        return bool(given & cls.selected_by)

    @abstractmethod
    def per_egg(self, ctx: Context) -> dict[str, Array]:
        """Those of `UNITS` that the method can give, per egg spawned: one value, or by stratum."""

    def run(self, ctx: Context) -> dict[str, Array]:
        """`per_egg`, by stratum."""
        ctx.dimension("stratum", self.strata)
        return self._by_stratum(ctx, self.per_egg(ctx))

    def _by_stratum(self, ctx: Context, per_egg: dict[str, Array]) -> dict[str, Array]:
        if "spawning_biomass" in per_egg and "biomass_factor" in self.spec.given():
            factor = self.prior(ctx, "biomass_factor", Prior(fixed=1.0))
            per_egg["spawning_biomass"] = per_egg["spawning_biomass"] * factor
        ones = ctx.data("stratum_ones", np.ones(len(self.strata)))
        return {name: ones * value for name, value in per_egg.items()}

    def classical(self) -> tuple[dict[str, np.ndarray], float]:
        """Point values of `run`, and their CV. Most sources take them as known without error."""
        ctx = PointContext(self.priors)
        return self.at_points(ctx, self.per_egg(ctx)), 0.0

    def at_points(self, ctx: PointContext, per_egg: Mapping[str, Array]) -> dict[str, np.ndarray]:
        """Point values of `per_egg`, as `run` would finish them."""
        return {name: value[:, 0] for name, value in self._by_stratum(ctx, dict(per_egg)).items()}

    def classical_estimates(self) -> dict[str, Estimate]:
        """The twins of whatever the method reports about the adults themselves."""
        return {}

    def notes(self) -> list[str]:
        """What the method takes on trust, beyond its priors."""
        return []

    def prior_only(self) -> list[UsedPrior]:
        """The priors that no sample of adults informs."""
        ctx = NumpyContext(self.priors)
        self.run(ctx)
        return [
            used
            for name, used in ctx.used_priors.items()
            if used.key not in SAMPLE_QUANTITIES and not name.startswith(_FITTED_PREFIX)
        ]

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
            name = _numbered(key, position, stratum)
            is_own = ctx.data(f"{name}_is_own", np.arange(len(self.strata)) == position)
            total = total + is_own * ctx.prior(key, stated=prior, name=name)
        return total

    def sample_prior(self, ctx: Context, key: str, default: Prior | None = None) -> Array:
        """One of `SAMPLE_QUANTITIES`, which all strata share."""
        return ctx.prior(key, default, stated=getattr(self.spec, key))

    def fitted(
        self, ctx: Context, key: str, rough: Sequence[float] | None, labels: Sequence[str] = ("",)
    ) -> Array:
        """A vector of independent values that measurements decide, one for each label.
        `rough` tells the sampler where to look, and leaves the posterior as it is."""
        if key in _VAGUE and key in self.spec.given():
            raise InputError(f"adults.{key}: it is estimated from {self.description}; remove it")
        link, total = QUANTITIES[key].link, 0.0
        for position, label in enumerate(labels):
            name = _FITTED_PREFIX + (_numbered(key, position, label) if len(labels) > 1 else key)
            hints = {}
            if rough is not None:
                guess = np.clip(rough[position], 0.02, 0.98) if link == "logit" else rough[position]
                anchor = ctx.data(f"{name}_anchor", to_scale(link, guess))
                hints = {"information": _ROUGH_INFORMATION, "anchor": anchor}
            stated = getattr(self.spec, key, None)
            value = ctx.prior(key, _VAGUE.get(key), stated=stated, name=name, **hints)
            total = total + ctx.data(f"{name}_is_own", np.arange(len(labels)) == position) * value
        return total

    def stated(self, key: str) -> list[Estimate]:
        """For each stratum, its prior as someone chaining point estimates would take it."""
        quantity, found = QUANTITIES[key], []
        for stratum in self.strata:
            own = getattr(self._own_priors.get(stratum), key, None)
            prior = (
                own
                or getattr(self.spec, key)
                or self.priors.saved_defaults.get(key)
                or quantity.default
            )
            assert prior is not None
            centre = prior.centre(quantity.link)
            low, high = prior.on_scale(quantity.link).quantile([0.1587, 0.8413])
            se = prior.sd or centre * (prior.cv or 0.0) or float(high - low) / 2
            found.append(Estimate(centre, se, quantity.unit, "its prior"))
        return found

    def check_keys(self) -> None:
        ctx = NumpyContext(self.priors)
        self.run(ctx)
        used = {prior.key for prior in ctx.used_priors.values()} | self.table_keys
        if unused := sorted(self.spec.given() - used):
            raise InputError(f"adults.{key} is not used with {self.description}" for key in unused)


def _numbered(key: str, position: int, label: str) -> str:
    return f"{key}_{position + 1}_{re.sub(r'[^A-Za-z0-9]+', '_', label)}"
