"""The spatial field.

Eggs lie on a small part of the area, so the tows pin some combinations of the basis functions and
say nothing of the rest. The sampler is given those combinations as its coordinates.
"""

from dataclasses import dataclass
from functools import cached_property, partialmethod

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, Coordinate
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.space import REFERENCE_RANGE, coefficient_variance
from bayes_ichthyo.model.eggs.survival import draw_survival

_LEAST_INFORMATION = 1e-12
_TYPICAL_SD, _SD_INFORMATION = 2.0, 10.0
_TYPICAL_PLATEAU, _PLATEAU_INFORMATION = 2.0, 0.5
# Roughly the precision that a positive tow gives the field.
_TOW_PRECISION = 0.3


@dataclass(frozen=True)
class _Directions:
    """Of one layer of the field. Arrays begin (member, direction)."""

    # Each direction's weights on the basis functions.
    weights: np.ndarray
    # What tows of unit precision say of each direction, at the reference range.
    information: np.ndarray
    # For each layer below: the effective number of its members that this comes from.
    sources: dict[str, np.ndarray]


@dataclass(frozen=True)
class FieldCoordinates:
    """Each public method is named for its variable."""

    data: EggData

    def field_sd(self, ctx: Context) -> Coordinate:
        """Tows fix the size of the coefficients, so the SD makes up for what the range does to
        the variance of a typical one."""
        square = np.exp(np.log(self._frequency_squared + self._reference_km**-2).mean())
        variance = coefficient_variance(
            ctx.data("field_typical_frequency_squared", square),
            ctx.drawn["field_range_km"],
            ctx.data("field_area_km2", self._area_km2),
        )
        usual = ctx.data("field_usual_variance", _TYPICAL_SD**2 * self._reference_variance(square))
        return Coordinate(_SD_INFORMATION, ctx.xp.log(usual / variance) / 2)

    year_field_sd = cruise_field_sd = field_sd

    def cruise_plateau(self, ctx: Context) -> Coordinate:
        return Coordinate(_PLATEAU_INFORMATION, _TYPICAL_PLATEAU)

    def field_tilt_per_day(self, ctx: Context) -> Coordinate:
        """By how widely each stage was caught about its visit's centre. Many tows fix the tilt,
        and would leave it in a funnel with its SD."""
        design, ages = self.data.design, draw_survival(ctx, self.data).typical_ages
        assert ages is not None
        caught, visit = design.is_caught_with_others, design.sample_visit
        weight, offsets = caught.sum(axis=0), design.tows_km / design.radius_km
        total = np.maximum(np.bincount(visit, weight), 1)
        centres = np.column_stack([np.bincount(visit, weight * axis) / total for axis in offsets.T])
        information = ctx.data("tilt_information", caught @ (offsets - centres[visit]) ** 2)
        age_days = ages.middle_days
        return Coordinate((information * (age_days - age_days.mean(axis=0)) ** 2).sum(axis=0))

    def _coefficients(self, ctx: Context, prefix: str) -> Coordinate:
        name, found = f"{prefix}field", self._directions[prefix]
        size, squares = len(self._frequency_squared), self._frequency_squared
        squares = np.exp(found.weights**2 @ np.log(squares + self._reference_km**-2)).ravel()
        at_reference = found.information.ravel() / self._reference_variance(squares)
        precision = _TOW_PRECISION
        if "count_cv" in ctx.drawn:
            precision = precision / (0.5 + ctx.drawn["count_cv"] ** 2)
        information = precision * ctx.data(f"{name}_information", at_reference)
        information = information * coefficient_variance(
            ctx.data(f"{name}_frequency_squared", squares),
            ctx.drawn["field_range_km"],
            ctx.data("field_area_km2", self._area_km2),
        )
        for lower, count in found.sources.items():
            per_source = ctx.data(f"{name}_per_{lower}source", 1 / count.ravel())
            blur = ctx.drawn[f"{lower}field_sd"] ** 2 * per_source
            information = information / (1 + information * blur)

        def turned(label: str, matrices: np.ndarray, values: Array) -> Array:
            rows = np.arange(len(squares))
            indices = ctx.index(f"{name}_row", rows), ctx.index(f"{name}_member", rows // size)
            matrix = ctx.matrix(f"{name}_{label}", matrices.reshape(-1, size))
            return ctx.xp.block_dot(matrix, values, *indices)

        return Coordinate(
            information,
            rotate=lambda values: turned("directions", found.weights, values),
            rotate_back=lambda along: turned("rotation", found.weights.mT, along),
        )

    field_coefficient = partialmethod(_coefficients, prefix="")
    year_field_coefficient = partialmethod(_coefficients, prefix="year_")
    cruise_field_coefficient = partialmethod(_coefficients, prefix="cruise_")

    @cached_property
    def _directions(self) -> dict[str, _Directions]:
        """By each layer's prefix."""
        data, design = self.data, self.data.design
        assert data.basis is not None
        scaled = data.basis.at_tows.values * np.sqrt(
            self._reference_variance(self._frequency_squared)
        )
        is_positive = design.n_positive.max(axis=0) > 0
        pattern = np.where(is_positive, data.visit_pattern[design.sample_visit], -1)
        tows = (scaled[pattern == p] for p in range(data.visit_pattern.max() + 1))
        matrices, found = np.array([own.T @ own for own in tows]), {}
        below: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        for layer in reversed(data.field_layers):
            information, vectors = np.linalg.eigh(matrices)
            sources = {}
            for name, (parts, owner) in below.items():
                each = ((parts @ vectors[owner]) * vectors[owner]).sum(axis=1) + _LEAST_INFORMATION
                is_own = np.arange(len(matrices))[:, None] == owner
                sources[name] = (is_own @ each) ** 2 / (is_own @ each**2)
            found[layer.prefix] = _Directions(vectors.mT, np.maximum(information, 0), sources)
            if (parent := layer.parent) is not None:
                below = {name: (parts, parent[owner]) for name, (parts, owner) in below.items()}
                below[layer.prefix] = matrices, parent
                matrices = np.array(
                    [matrices[parent == p].sum(axis=0) for p in range(parent.max() + 1)]
                )
        return found

    @property
    def _frequency_squared(self) -> np.ndarray:
        assert self.data.basis is not None
        return self.data.basis.frequency_squared.values

    @property
    def _area_km2(self) -> float:
        return float(self.data.design.survey.cell_area_km2.values.sum())

    @property
    def _reference_km(self) -> float:
        return REFERENCE_RANGE * float(np.sqrt(self._area_km2))

    def _reference_variance(self, frequency_squared: np.ndarray) -> np.ndarray:
        return coefficient_variance(frequency_squared, self._reference_km, self._area_km2)
