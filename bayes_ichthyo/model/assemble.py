"""The whole model: its blocks, and the results that join them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.context import Block, Context
from bayes_ichthyo.model.description import describe_model, standing_notes
from bayes_ichthyo.model.numpy_context import NumpyContext
from bayes_ichthyo.model.priors import Prior
from bayes_ichthyo.model.production import Production
from bayes_ichthyo.model.results import report_results
from bayes_ichthyo.model.spawning import Spawning, SpawningBlock

if TYPE_CHECKING:
    import pymc as pm

# Replays go through the draws in pieces whose largest array has about this many elements.
_ELEMENTS_AT_ONCE = 2_000_000


class Model(ABC):
    def __init__(self, survey: xr.Dataset, priors: Mapping[str, Prior]) -> None:
        self.survey, self.priors = survey, priors

    @property
    @abstractmethod
    def blocks(self) -> list[Block]: ...

    @abstractmethod
    def run(self, ctx: Context) -> Any:
        """Run every block, report the results, and return the latent state."""

    @abstractmethod
    def describe(self) -> str:
        """The data and the model, in a paragraph."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What this model always takes on trust, however well it fits."""

    def report_afterwards(self, ctx: NumpyContext, state: Any) -> None:  # noqa: B027
        """Add the results that only NumPy can compute."""

    @cached_property
    def outline(self) -> NumpyContext:
        """One run at the prior medians: the names, dimensions, units and priors of the model."""
        ctx = NumpyContext(self.priors)
        self.run(ctx)
        return ctx

    def pymc(self) -> "pm.Model":
        from bayes_ichthyo.model.pymc_context import PymcContext

        ctx = PymcContext(self.priors)
        with ctx.model:
            self.run(ctx)
        return ctx.model

    def replay(
        self, given: Mapping[str, np.ndarray], n_draws: int, rng: np.random.Generator | None = None
    ) -> Iterator[tuple[NumpyContext, Any]]:
        """Run the model on draws (last axis), piece by piece. With `rng`, whatever is not given
        is drawn from its prior."""
        sizes = self.survey.sizes
        step = max(
            1, _ELEMENTS_AT_ONCE // (sizes["stage"] * max(sizes["sample"], sizes.get("cell", 0)))
        )
        for start in range(0, n_draws, step):
            piece = {name: values[..., start : start + step] for name, values in given.items()}
            ctx = NumpyContext(self.priors, piece, min(step, n_draws - start), rng)
            yield ctx, self.run(ctx)


class SpawningModel(Model):
    """Eggs or larvae in the sea and, optionally, the adults that spawned them."""

    def __init__(
        self, spawning: SpawningBlock, adults: AdultMethod | None, priors: Mapping[str, Prior]
    ) -> None:
        super().__init__(spawning.design.survey, priors)
        self.spawning, self.adults = spawning, adults
        self.design, self.options = spawning.design, spawning.options
        if adults is not None and adults.is_daily != (self.options.season == "constant"):
            needs = (
                "a day: set season = 'constant'"
                if adults.is_daily
                else "a season, not season = 'constant'"
            )
            raise InputError(f"[adults] uses {adults.description}, which needs the eggs of {needs}")

    @property
    def blocks(self) -> list[Block]:
        return [self.spawning] if self.adults is None else [self.spawning, self.adults]

    def run(self, ctx: Context) -> Spawning:
        state = self.spawning.run(ctx)
        report_results(ctx, state, {} if self.adults is None else self.adults.run(ctx))
        return state

    def report_afterwards(self, ctx: NumpyContext, state: Spawning) -> None:
        production, latest = Production(ctx, state), len(self.design.years) - 1
        if self.options.season != "constant":
            ctx.report("share_outside_dates", production.share_outside_dates(latest), "")
        if self.options.spatial:
            ctx.report("share_extrapolated", production.share_extrapolated(latest), "")

    def describe(self) -> str:
        return describe_model(self.spawning, self.adults, self.outline)

    def notes(self) -> list[str]:
        return standing_notes(self.spawning, self.adults, self.outline)
