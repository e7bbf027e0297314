"""The plain value behind a `Fit`: a model and its draws."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.display import kind_of, listed
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.totals.results import component_name
from bayes_ichthyo.posterior.diagnostics import Diagnostics, diagnose
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.sampling.draws import Extension, flatten
from bayes_ichthyo.sampling.machine import in_threads
from bayes_ichthyo.sampling.start import Start

QUICK_LABEL = "quick fit"
# Attributes of the draws, where they apply. The others are the versions of libraries.
RESUMED = "resumed"
# As JSON: the sampler's settings that gave the draws, which a refit does not write in its own.
STARTED_FROM_A_FIT = "started_from_a_fit"
# As JSON: the sampler's settings as the user stated them, before the chains had to run on.
BEFORE_RUNNING_ON = "before_running_on"
ON_SAMPLING = (RESUMED, STARTED_FROM_A_FIT, BEFORE_RUNNING_ON)
_DRAWS_FOR_A_START = 2000
RESULT_ORDER = (
    "juvenile_index",
    "spawning_biomass",
    "egg_production",
    "egg_production_sampled",
    "spawners",
    "mature_females",
)


class HasPosterior(Protocol):
    """A `Fit`, as the layers under it know it."""

    def __posterior__(self) -> "Posterior": ...


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    setup: Setup
    # Every latent quantity and result in natural units, and any variables of an extension.
    dataset: xr.Dataset
    sample_stats: xr.Dataset
    extension: Extension | None = None

    @staticmethod
    def of(fit: HasPosterior) -> "Posterior":
        if isinstance(fit, type) or not hasattr(fit, "__posterior__"):
            raise InputError(
                f"this needs a fit, from analysis.fit() or load(), and not {kind_of(fit)}"
            )
        return fit.__posterior__()

    def __posterior__(self) -> "Posterior":
        return self

    @property
    def model(self) -> Model:
        return self.setup.model

    @property
    def seed(self) -> int:
        return self.setup.seed()

    @property
    def is_quick(self) -> bool:
        return self.setup.spec.sampler.quick

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table that leaves the package says if it is from a quick fit."""
        return table.assign(approximation=QUICK_LABEL) if self.is_quick else table

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.dataset, self.sample_stats, self.setup.spec.sampler.cores)

    @property
    def extension_note(self) -> str:
        if self.extension is None:
            return ""
        return (
            f"The model was extended in PyMC with {listed(self.extension.names)}. The posterior "
            "reflects that; the classical estimates, and notes on what is only a prior, do not."
        )

    def notes(self) -> list[str]:
        return [*filter(None, [self.extension_note]), *self.model.notes()]

    def draws(self, name: str) -> np.ndarray:
        """All draws of a posterior variable, along the last axis."""
        if name not in self.dataset:
            raise InputError(f"this fit has no '{name}'; it has {', '.join(self.result_names())}")
        return flatten(self.dataset.variables[name])

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """A row for each result. `log_se` is the SD of its log, which assessment models take."""
        names = self.result_names()
        table = summarise(np.array([self.draws(name) for name in names]), self.interval(interval))
        table["unit"] = [self.dataset[name].attrs["unit"] for name in names]
        table.loc[table.unit == "day of year", "log_se"] = np.nan
        return table.set_axis(pd.Index(names, name="quantity"))

    def probability_below(self, reference: float, quantity: str = "spawning_biomass") -> float:
        return float((self.draws(quantity) < reference).mean())

    @property
    def main_result(self) -> str:
        return self.result_names()[0]

    @property
    def is_series(self) -> bool:
        return self.has(f"{self.main_result}_by_year")

    def result_names(self) -> list[str]:
        names = [
            str(name)
            for name, values in self.dataset.variables.items()
            if values.ndim == 2 and "unit" in values.attrs
        ]
        first = [name for name in RESULT_ORDER if name in names and self.has(name)]
        # Each total is followed by its components.
        first = [name for total in first for name in (total, *self.components_of(total).values())]
        return first + [name for name in names if name not in first]

    def components_of(self, total: str) -> dict[str, str]:
        """By component, the name of its part of a result."""
        strata = self.model.survey.get("area_stratum", xr.DataArray([])).values.tolist()
        names = {stratum: component_name(total, stratum) for stratum in strata}
        is_divided = self.model.survey.attrs.get("has_components")
        return {part: name for part, name in names.items() if is_divided and self.has(name)}

    def has(self, name: str) -> bool:
        """As a variable of our own. A user's may have any name, and need not mean the same."""
        added = [] if self.extension is None else self.extension.names
        return name in self.dataset and name not in added

    def interval(self, interval: float | None = None) -> float:
        if interval is not None and not 0 < interval < 1:
            raise InputError(f"interval must lie between 0 and 1, such as 0.9, not {interval}")
        return interval or self.setup.spec.report.interval

    def given(self, most_draws: int | None = None) -> tuple[dict[str, np.ndarray], int]:
        total = self.dataset.sizes["chain"] * self.dataset.sizes["draw"]
        if most_draws is not None and most_draws < 1:
            raise InputError(f"draws must be at least 1, not {most_draws}")
        kept = np.linspace(0, total - 1, min(most_draws or total, total)).round().astype(int)
        rows = kept if len(kept) < total else slice(None)
        return {name: values[..., rows] for name, values in self._flat.items()}, len(kept)

    @property
    def setup_for_refits(self) -> Setup:
        """They start from these draws, and so seldom need chains as long as these grew."""
        stated = json.loads(self.dataset.attrs.get(BEFORE_RUNNING_ON, "{}"))
        return self.setup.changed(sampler=stated)

    def as_start(self, most_draws: int = _DRAWS_FOR_A_START) -> Start:
        return Start.of(self.model, self.given(most_draws)[0])

    @cached_property
    def _flat(self) -> dict[str, np.ndarray]:
        return {str(name): flatten(values) for name, values in self.dataset.items()}

    def derive(
        self, quantity: Callable[[NumpyContext, Any], np.ndarray], most_draws: int | None = None
    ) -> np.ndarray:
        """A function of the model's latent state, for each draw (last axis)."""

        def of_piece(piece: tuple[dict[str, np.ndarray], int]) -> np.ndarray:
            ctx = NumpyContext(self.model.priors, *piece)
            # The results are among the draws, and are not computed again.
            ctx.values |= piece[0]
            found = quantity(ctx, self.model.latent_state(ctx))
            ctx.release()
            return found

        pieces = self.model.pieces(*self.given(most_draws))
        return np.concatenate(in_threads(of_piece, pieces, self.setup.spec.sampler.cores), axis=-1)
