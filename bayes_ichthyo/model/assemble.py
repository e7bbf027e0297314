"""The whole model: its blocks, and the results that join them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.calendar import Calendar
from bayes_ichthyo.model.context import Block, Context
from bayes_ichthyo.model.course import Course, Departures
from bayes_ichthyo.model.description import describe_model, standing_notes
from bayes_ichthyo.model.design import Design
from bayes_ichthyo.model.numpy_context import NumpyContext
from bayes_ichthyo.model.options import ModelOptions
from bayes_ichthyo.model.priors import Prior
from bayes_ichthyo.model.production import Production
from bayes_ichthyo.model.reach import Reach
from bayes_ichthyo.model.results import report_results
from bayes_ichthyo.model.sampled import report_sampled
from bayes_ichthyo.model.spawning import Spawning, SpawningBlock
from bayes_ichthyo.model.timing import nearest_season_day
from bayes_ichthyo.model.totals import Totals

if TYPE_CHECKING:
    import pymc as pm

# Replays go through the draws in pieces whose largest array has about this many elements.
_ELEMENTS_AT_ONCE = 2_000_000
_FOR_EVER_DAYS = 1e5


class Model(ABC):
    def __init__(
        self, survey: xr.Dataset, options: ModelOptions, priors: Mapping[str, Prior]
    ) -> None:
        self.survey, self.options, self.priors = survey, options, priors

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

    @property
    def longest_axis(self) -> int:
        """Of the arrays that a run makes for each stage."""
        return self.survey.sizes["sample"]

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
        step = max(1, _ELEMENTS_AT_ONCE // (self.survey.sizes["stage"] * self.longest_axis))
        for start in range(0, n_draws, step):
            piece = {name: values[..., start : start + step] for name, values in given.items()}
            ctx = NumpyContext(self.priors, piece, min(step, n_draws - start), rng)
            yield ctx, self.run(ctx)


class SpawningModel(Model):
    """Eggs or larvae in the sea and, optionally, the adults that spawned them."""

    def __init__(
        self, spawning: SpawningBlock, adults: AdultMethod | None, priors: Mapping[str, Prior]
    ) -> None:
        super().__init__(spawning.design.survey, spawning.options, priors)
        self.spawning, self.adults = spawning, adults
        self.design = spawning.design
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

    @property
    def longest_axis(self) -> int:
        moves = self.options.spatial and self.options.field == "moving"
        n_patterns = len(self.design.visit_cruise[1]) if moves else 1
        return max(super().longest_axis, self.survey.sizes.get("cell", 0) * n_patterns)

    @cached_property
    def calendar(self) -> Calendar:
        ages = self.spawning.run(NumpyContext(self.priors)).typical_ages
        age_days = 0.0 if ages is None else float(ages.middle_days.mean())
        return Calendar.of(self.design, age_days, _bounds(self.options, self.design))

    @cached_property
    def reach(self) -> Reach | None:
        """None without a map."""
        has_map = "cell" in self.survey.dims and not self.design.is_summary
        return Reach(self.design) if has_map else None

    def run(self, ctx: Context) -> Spawning:
        state, departures = self.spawning.run(ctx), None
        if self.options.departures == "counted" and self.options.season != "constant":
            gaps = ctx.dimension("gap", self.calendar.gap_labels)
            unseen = ctx.effect("gap_deviation", gaps, state.cruise_sd)
            departures = Departures(state.visit_log_deviation, unseen, state.cruise_sd)
        course = Course(ctx, self.calendar, state.season, departures)
        state = replace(state, course=course, reach=self.reach)
        per_egg = {} if self.adults is None else self.adults.run(ctx)
        report_results(ctx, Totals(ctx, state, course), per_egg)
        return state

    def report_afterwards(self, ctx: NumpyContext, state: Spawning) -> None:
        report_sampled(ctx, Production(ctx, state))

    def describe(self) -> str:
        return describe_model(self.spawning, self.adults, self.outline)

    def notes(self) -> list[str]:
        return standing_notes(self.spawning, self.adults, self.outline)


def _bounds(options: ModelOptions, design: Design) -> tuple[float, float] | None:
    if options.spawning_days is None:
        return None if options.departures == "counted" else (-_FOR_EVER_DAYS, _FOR_EVER_DAYS)
    first, last = options.spawning_days
    middle = (first + last) / 2
    shift = nearest_season_day(middle, design.visits.day.mean()) - middle
    return first + shift, last + shift
