"""The first links of the classical chain: corrected densities, and their means by visit."""

from functools import cached_property

import numpy as np
from scipy.special import exprel

from bayes_ichthyo import classical
from bayes_ichthyo.classical_fit.area_weighted import area_weighted_means
from bayes_ichthyo.classical_fit.cruise_means import CruiseMeans, cruise_means
from bayes_ichthyo.classical_fit.nearest_tow import CellShapes
from bayes_ichthyo.model.core.design import why_no_map
from bayes_ichthyo.model.core.numpy_context import PointContext
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.extent import Extent


class ClassicalChain:
    """What all years share. Whatever has a prior is taken at that prior's centre."""

    def __init__(
        self, model: SpawningModel, extent: Extent | None = None, corrects_mortality: bool = True
    ) -> None:
        self._corrects_mortality = corrects_mortality
        self.model, self.design, self.extent = model, model.design, extent or model.extent
        visits, is_empty = (
            self.design.visits,
            self.extent.period_is_empty[: len(model.design.visits)],
        )
        # By visit, the area that its tows stand for.
        self.area_m2 = self.design.area_m2[visits.stratum_index] * np.where(
            is_empty, self.extent.sampled_share, 1
        )
        choice, obstacle = model.options.classical_means, why_no_map(model.design)
        self.is_area_weighted = choice != "delta" and not obstacle
        self.is_stray = model.design.is_stray & (choice != "delta")
        self.ctx = PointContext(model.priors)
        self.state = model.run(self.ctx).spawning
        self.typical_ages = self.state.survival.typical_ages
        design, ages = self.design, self.typical_ages
        self.is_pareto = model.options.mortality == "pareto"
        stated = model.priors.get("pareto_exponent" if self.is_pareto else "mortality_per_day")
        self.fits_mortality = (
            ages is not None and len(design.stages) > 1 and not (stated and stated.is_fixed)
        )
        self.hatching = self.centre("egg_survival", 1.0)
        self.age_days = np.zeros(len(design.stages)) if ages is None else ages.middle_days[:, 0, 0]
        self.assumed_strength = self.centre(
            "pareto_exponent", self.centre("typical_mortality_per_day", 0.0)
        )

    def centre(self, name: str, default: float) -> float:
        return float(self.ctx.values[name][0]) if name in self.ctx.values else default

    def cells_of(self, visit: int) -> CellShapes:
        """Those that a visit's tows stand for."""
        design, coverage = self.design, self.extent.coverage
        is_own = design.cell_stratum == design.visits.stratum_index[visit]
        if coverage is not None and self.extent.period_is_empty[visit]:
            is_own &= coverage.sampled[design.visit_cruise[0][visit]]
        return self._cells.where(is_own)

    @cached_property
    def _cells(self) -> CellShapes:
        return CellShapes.from_centres(
            self.design.cells_km, self.design.survey.cell_area_km2.values
        )

    @cached_property
    def divisor(self) -> np.ndarray:
        """`in_the_water`, and the survival too unless that is fitted to the stages."""
        if self.typical_ages is None or self.fits_mortality or not self._corrects_mortality:
            return self.in_the_water
        return self.in_the_water * self.assumed_survival(*self._ages_days)

    @property
    def _ages_days(self) -> tuple[np.ndarray, np.ndarray]:
        if self.design.is_larval and (ages := self.typical_ages) is not None:
            return ages.start_days[..., 0], ages.end_days[..., 0]
        return self.design.ages_days

    @cached_property
    def in_the_water(self) -> np.ndarray:
        """(stage, sample): turns a density into a density per day of age, in the water."""
        design, state = self.design, self.state
        divisor = np.ones_like(design.mean_density)
        if state.gear.log_catchability is not None:
            shape = len(design.stages), len(self.model.data.tow_sets.first_sample)
            by_tow_set = np.broadcast_to(np.exp(state.gear.log_catchability[..., 0]), shape)
            divisor = by_tow_set[:, self.model.data.tow_sets.of_sample]
        if self.typical_ages is None or design.quantity == "daily_abundance":
            return divisor
        return divisor * (self._ages_days[1] - self._ages_days[0])

    def assumed_survival(self, start_days: np.ndarray, end_days: np.ndarray) -> np.ndarray:
        """The mean over an interval of age."""
        strength, span = self.assumed_strength, end_days - start_days
        if not self.is_pareto:
            return np.exp(-strength * start_days) * exprel(-strength * span)
        low, width = np.log1p(start_days), np.log1p(end_days) - np.log1p(start_days)
        return np.exp((1 - strength) * low) * width * exprel((1 - strength) * width) / span

    @cached_property
    def delta_means(self) -> CruiseMeans:
        return cruise_means(
            self.design, self.divisor, "Δ-means", lambda values, _: classical.delta_mean(values)
        )

    @cached_property
    def means(self) -> CruiseMeans:
        """Those of the main result."""
        if self.is_area_weighted:
            return area_weighted_means(self.design, self.divisor, self.cells_of)
        return self.delta_means
