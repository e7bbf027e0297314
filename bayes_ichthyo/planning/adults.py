"""What the adults add to the variance of the log total, and what sampling them costs."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.planning.settings import Costs, PlanSettings

_TABLES_OF_FISH = (
    "trawls",
    "batches",
    "fecundity_samples",
    "ovaries",
    "oocyte_counts",
    "histology",
)
# No number of fish would narrow these.
_ASSUMPTIONS = ("biomass_factor", "fecundity_factor", "female_spawning_days", "atresia_days")


@dataclass(frozen=True)
class Adults:
    """The sampled part of the variance falls in proportion to the samples. The rest stays."""

    fixed_variance: float = 0.0
    sampled_variance: float = 0.0
    n_trawls: int = 0
    n_fish: int = 0

    @classmethod
    def of(cls, present: Present, settings: PlanSettings) -> "Adults":
        posterior, method = present.posterior, present.model.adults
        if method is None or posterior.main_result == "egg_production":
            return cls()
        tables = [t for name, t in posterior.setup.tables.items() if name in _TABLES_OF_FISH]
        sizes = [_sample_size(table, present.year) for table in tables]
        n_trawls, n_fish = np.max([(0, 0), *sizes], axis=0).tolist()
        assumed = method.prior_only()
        if not n_fish and (settings.adult_trawls or settings.adult_fish):
            assumed = [used for used in assumed if used.is_default or used.key in _ASSUMPTIONS]
        whole = _log_variance(present, [])
        names = [name for name, used in posterior.setup.used_priors.items() if used in assumed]
        n_trawls, n_fish = settings.adult_trawls or n_trawls, settings.adult_fish or n_fish
        sampled = min(_log_variance(present, names), whole) if n_trawls or n_fish else 0.0
        return cls(whole - sampled, sampled, n_trawls, n_fish)

    @property
    def can_change(self) -> bool:
        return self.sampled_variance > 0

    def check(self, factor: float) -> None:
        if factor != 1 and not self.can_change:
            raise InputError(
                "adults: this fit has no samples of adults to make more or fewer. If its [adults] "
                "priors were made from samples, state their size as adult_trawls or adult_fish"
            )

    def variance(self, factor: float) -> float:
        return self.fixed_variance + self.sampled_variance / factor

    def cost(self, costs: Costs, factor: float) -> float:
        return factor * (self.n_trawls * costs.adult_trawl + self.n_fish * costs.adult_fish)


def _sample_size(table: xr.Dataset, year: str) -> tuple[int, int]:
    """The trawls and the fish of one year, or of the table if it serves all years."""
    fish = table.to_pandas()
    if "year" in fish and year != "all":
        fish = fish[fish.year.astype(str).str[:4] == year[:4]]
    keys = [name for name in ("stratum", "cruise", "trawl") if name in fish]
    return len(fish[keys].drop_duplicates()) if "trawl" in keys else 0, len(fish)


def _log_variance(present: Present, held: list[str]) -> float:
    """Of the headline per egg, with some variables `held` at their medians."""
    posterior, model = present.posterior, present.model
    assert model.adults is not None
    given, n_draws = posterior.given()
    given |= {name: np.median(given[name], axis=-1, keepdims=True) for name in held}
    per_egg = model.adults.run(NumpyContext(model.priors, given, n_draws))[posterior.main_result]
    eggs = np.median(given["egg_production_by_group"][present.groups], axis=-1)
    return float(np.log(eggs @ per_egg[present.groups]).var())
