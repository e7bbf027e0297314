"""A whole model: its blocks, and the results that join them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import Block, Context
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior

if TYPE_CHECKING:
    import pymc as pm

# Replays go through the draws in pieces whose largest array has about this many elements.
_ELEMENTS_AT_ONCE = 1_000_000
# Each run has a fixed cost, so a large survey takes larger pieces to get this many draws in one.
_ENOUGH_DRAWS, _MOST_ELEMENTS = 200, 3_000_000


class Model(ABC):
    def __init__(
        self, survey: xr.Dataset, options: ModelOptions, priors: Mapping[str, Prior]
    ) -> None:
        self.survey, self.options, self.priors = survey, options, priors

    @cached_property
    @abstractmethod
    def blocks(self) -> list[Block]: ...

    @abstractmethod
    def run(self, ctx: Context) -> Any:
        """Run every block, report the results, and return the latent state."""

    def latent_state(self, ctx: Context) -> Any:
        """What `run` returns, if it can be had without computing the results."""
        return self.run(ctx)

    @abstractmethod
    def describe(self) -> str:
        """The data and the model, in a paragraph."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What this model always takes on trust, however well it fits."""

    def run_in_full(self, ctx: NumpyContext) -> None:
        """With the results that only NumPy can compute."""
        self.run(ctx)

    def choices(self) -> dict[str, Any]:
        """What each key of `[model]` came to."""
        return self.options.model_dump(mode="json")

    @property
    def longest_axis(self) -> int:
        """Of the arrays that a run makes for each stage."""
        return self.survey.sizes["sample"]

    @cached_property
    def outline(self) -> NumpyContext:
        """One run at the prior medians: the names, dimensions, units and priors of the model."""
        self.run(ctx := NumpyContext(self.priors))
        return ctx

    @property
    def n_parameters(self) -> int:
        return sum(int(np.prod(shape)) for shape in self.outline.raw_shapes.values())

    def pymc(self) -> "pm.Model":
        from bayes_ichthyo.model.core.pymc_context import PymcContext

        ctx = PymcContext(self.priors)
        with ctx.model:
            self.run(ctx)
        return ctx.model

    def replay(
        self, given: Mapping[str, np.ndarray], n_draws: int, rng: np.random.Generator | None = None
    ) -> Iterator[tuple[NumpyContext, Any]]:
        """Run the model on draws (last axis), piece by piece. With `rng`, whatever is not given
        is drawn from its prior."""
        for piece, size in self.pieces(given, n_draws):
            ctx = NumpyContext(self.priors, piece, size, rng)
            yield ctx, self.run(ctx)

    def pieces(
        self, given: Mapping[str, np.ndarray], n_draws: int, longest_axis: int | None = None
    ) -> Iterator[tuple[dict[str, np.ndarray], int]]:
        """As many draws at a time as a run can hold, and their number."""
        size = self.survey.sizes["stage"] * (longest_axis or self.longest_axis)
        step = max(1, _ELEMENTS_AT_ONCE // size, min(_ENOUGH_DRAWS, _MOST_ELEMENTS // size))
        for start in range(0, n_draws, step):
            piece = {name: values[..., start : start + step] for name, values in given.items()}
            yield piece, min(step, n_draws - start)

    def inputs(self) -> dict[str, np.ndarray]:
        """The values of the PyMC model's `pm.Data`."""
        self.run(ctx := NumpyContext(self.priors))
        for observation in ctx.observations.values():
            observation.parameters()
        return ctx.inputs
