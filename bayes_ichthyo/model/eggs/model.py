"""Eggs or larvae and their adults, joined into production and biomass."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.core.context import Block, Context
from bayes_ichthyo.model.core.design import Design, why_no_map
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.calendar import Calendar
from bayes_ichthyo.model.eggs.course import Course, Departures
from bayes_ichthyo.model.eggs.description import describe_model, standing_notes
from bayes_ichthyo.model.eggs.production import Production
from bayes_ichthyo.model.eggs.reach import CruiseCoverage
from bayes_ichthyo.model.eggs.results import report_results
from bayes_ichthyo.model.eggs.sampled import report_sampled
from bayes_ichthyo.model.eggs.spawning import Spawning, SpawningBlock
from bayes_ichthyo.model.eggs.timing import nearest_season_day
from bayes_ichthyo.model.eggs.totals import Totals
from bayes_ichthyo.model.observation import typical_positive_density

_FOR_EVER_DAYS = 1e5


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
    def reach(self) -> CruiseCoverage | None:
        """None without a map."""
        has_map = "cell" in self.survey.dims and not self.design.is_summary
        return CruiseCoverage(self.design) if has_map else None

    def run(self, ctx: Context) -> Spawning:
        return self._with_results(ctx).state

    def run_in_full(self, ctx: NumpyContext) -> None:
        totals = self._with_results(ctx)
        report_sampled(ctx, Production(ctx, totals.state, totals))

    def _with_results(self, ctx: Context) -> Totals:
        state = self.latent_state(ctx)
        assert state.course is not None
        per_egg = {} if self.adults is None else self.adults.run(ctx)
        report_results(ctx, totals := Totals(ctx, state, state.course), per_egg)
        return totals

    def latent_state(self, ctx: Context) -> Spawning:
        state, departures = self.spawning.run(ctx), None
        if self.options.departures == "counted" and self.options.season != "constant":
            gaps = ctx.dimension("gap", self.calendar.gap_labels)
            unseen = ctx.effect("gap_deviation", gaps, state.cruise_sd)
            departures = Departures(state.visit_log_deviation, unseen, state.cruise_sd)
        course = Course(ctx, self.calendar, state.season, departures)
        return replace(state, course=course, reach=self.reach)

    def choices(self) -> dict[str, Any]:
        choices = super().choices()
        if self.spawning.basis is not None:
            choices["basis_functions"] = self.spawning.basis.sizes["basis"]
        if self.options.observation != "negative_binomial":
            stated = self.options.reference_density_per_m2
            choices["reference_density_per_m2"] = stated or typical_positive_density(self.design)
        if self.options.classical_means == "auto" and not why_no_map(self.design):
            # Without a map it is no other value: "delta" would also count the stray cruises.
            choices["classical_means"] = "area_weighted"
        return choices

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
