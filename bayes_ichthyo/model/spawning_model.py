"""The generative model, bound to one survey and to the sampler's coordinates."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.coordinates.adults import adult_coordinates
from bayes_ichthyo.model.coordinates.eggs import EggCoordinates
from bayes_ichthyo.model.core.context import Block, Context, Coordinate
from bayes_ichthyo.model.core.design import why_no_map
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.description import describe_model, standing_notes
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.survival import draw_survival
from bayes_ichthyo.model.generative import generative_model
from bayes_ichthyo.model.observation.delta import typical_positive_density
from bayes_ichthyo.model.totals.extent import Extent
from bayes_ichthyo.model.totals.sampled import report_sampled
from bayes_ichthyo.model.totals.spawned import Totals, add_up

# Under a drifting peak every cell goes with every step of the season, of which a cruise has about
# this many.
_STEPS_PER_CRUISE = 14


class SpawningModel(Model):
    """Eggs or larvae in the sea and, optionally, the adults that spawned them."""

    def __init__(
        self, data: EggData, adults: AdultMethod | None, priors: Mapping[str, Prior]
    ) -> None:
        super().__init__(data.design.survey, data.options, priors)
        self.data, self.design, self.adults = data, data.design, adults
        self._egg_coordinates = EggCoordinates(data)
        if adults is not None and adults.is_daily != (self.options.season == "constant"):
            needs = (
                "a day: set season = 'constant'"
                if adults.is_daily
                else "a season, not season = 'constant'"
            )
            raise InputError(f"[adults] uses {adults.description}, which needs the eggs of {needs}")

    @cached_property
    def blocks(self) -> list[Block]:
        eggs = Block(partial(generative_model, data=self.data), self._egg_coordinates)
        return [eggs] if self.adults is None else [eggs, Block(self.adults.run, adult_coordinates)]

    @property
    def longest_axis(self) -> int:
        moves = self.options.spatial and self.options.field == "moving"
        n_patterns = len(self.design.visit_cruise[1]) if moves else 1
        n_patterns *= _STEPS_PER_CRUISE if self.options.peak_drift else 1
        return max(super().longest_axis, self.survey.sizes.get("cell", 0) * n_patterns)

    @cached_property
    def extent(self) -> Extent:
        self.data.name_dimensions(ctx := NumpyContext(self.priors))
        ages = draw_survival(ctx, self.data).typical_ages
        age_days = 0.0 if ages is None else float(ages.middle_days.mean())
        return Extent.of(self.design, self.options, age_days)

    def run(self, ctx: Context) -> Totals:
        ctx.coordinates = self._coordinates
        return add_up(ctx, generative_model(ctx, self.data, self.extent, self.adults), self.extent)

    def run_in_full(self, ctx: NumpyContext) -> None:
        report_sampled(self.run(ctx))

    def latent_state(self, ctx: Context) -> Totals:
        return add_up(ctx, self.blocks[0].run(ctx), self.extent)

    def _coordinates(self, ctx: Context, name: str) -> Coordinate | None:
        return adult_coordinates(ctx, name) or self._egg_coordinates(ctx, name)

    def choices(self) -> dict[str, Any]:
        choices = super().choices()
        if self.data.basis is not None:
            choices["basis_functions"] = self.data.basis.sizes["basis"]
        if self.options.observation != "negative_binomial":
            stated = self.options.reference_density_per_m2
            choices["reference_density_per_m2"] = stated or typical_positive_density(self.design)
        if self.options.classical_means == "auto" and not why_no_map(self.design):
            # Without a map it is no other value: "delta" would also count the stray cruises.
            choices["classical_means"] = "area_weighted"
        return choices

    def describe(self) -> str:
        return describe_model(self.data, self.adults, self.outline)

    def notes(self) -> list[str]:
        return standing_notes(self.data, self.adults, self.outline)
