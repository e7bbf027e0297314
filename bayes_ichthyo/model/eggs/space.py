"""Where the eggs are: a Matérn field that varies by year and cruise, and saturates.

The field is a sum of basis functions: the leading eigenfunctions of a Matérn covariance on the
survey area, each with mean 0 and mean square 1 there. It only shares a cruise's eggs out over a
stratum, and never sets their number: it is divided by its own mean there.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.data import Domains, EggData
from bayes_ichthyo.model.eggs.survival import draw_survival
from bayes_ichthyo.model.variants.covariates import CovariateEffects
from bayes_ichthyo.model.variants.terms import Term

SMOOTHNESS = 1.5
# The centre of the range's prior, at which the basis is exact, over the root of the area.
REFERENCE_RANGE = 0.5
# Fixed, since a few cruises cannot show it.
_CRUISE_PLATEAU_SD = Prior(fixed=1.0)


def coefficient_variance(frequency_squared: Array, range_km: Array, area_km2: Array) -> Array:
    """The two-dimensional Matérn spectrum of a field of unit variance, per unit area."""
    kappa_squared = 8 * SMOOTHNESS / range_km**2
    height = 4 * np.pi * SMOOTHNESS / (kappa_squared * area_km2)
    return height * (1 + frequency_squared / kappa_squared) ** -(SMOOTHNESS + 1)


@dataclass(frozen=True)
class Field:
    ctx: Context
    data: EggData
    basis: xr.Dataset
    # Those of each cruise's pattern in turn.
    coefficients: Array
    # By pattern, the height at which density saturates. None for a fixed field, which does not.
    plateau: Array | None
    # (stage, 1): the weight of the pattern, and its tilt to the east and north, at each age.
    ageing: tuple[Array, Array, Array] | None
    covariates: CovariateEffects | None

    def log_factor(self) -> Array:
        """(stage, tow)"""
        design, visit = self.data.design, self.data.design.sample_visit
        stratum = design.visits.stratum_index.to_numpy()[visit]
        basis, terms = self.basis.at_tows.values, self.data.covariates.at_tows
        pattern = self.data.visit_pattern[visit]
        return self.log_factor_at(basis, terms, design.tows_km, pattern, stratum)

    def log_factor_at(
        self,
        basis: np.ndarray,
        terms: Mapping[Term, np.ndarray],
        points_km: np.ndarray,
        pattern: np.ndarray,
        stratum: np.ndarray,
    ) -> Array:
        """(stage, point). Each stage's factor averages one over the cells of its stratum."""
        ctx, xp, design, is_fixed = self.ctx, self.ctx.xp, self.data.design, self.plateau is None
        keys = np.column_stack([pattern, stratum * (not is_fixed)])
        keys, domain = np.unique(keys, axis=0, return_inverse=True)
        cells = Domains.of(design, keys[:, 0], None if is_fixed else keys[:, 1])
        if self.ageing is None:
            at_cells = self.in_cells("cell", cells)[None, :]
        else:
            spawned = self._log_saturated(self._height_in_cells("cell", cells))
            if self.covariates is not None:
                spawned = spawned + self.covariates.at_cells[self._grid_row("cell", cells)]
            at_cells = xp.exp(self._aged("cell", spawned, design.cells_km[cells.cell]))
        weighted = ctx.data("cell_weight", cells.weight) * at_cells
        mean = xp.sum_by(weighted, ctx.index("cell_domain", cells.domain), cells.size)
        basis, rows = ctx.matrix("basis_at_tows", basis), np.arange(len(basis))
        spawned = self._log_saturated(self._height("tow", basis, rows, pattern))
        if self.covariates is not None:
            spawned = spawned + self.covariates.log_factor("tow", terms)
        log_mean = xp.log(mean)[:, ctx.index("tow_domain", domain.ravel())]
        return self._aged("tow", spawned, points_km) - log_mean

    def in_cells(self, name: str, cells: Domains) -> Array:
        """The pattern of newly spawned eggs, before it is divided by its mean."""
        xp, height = self.ctx.xp, self._height_in_cells(name, cells)
        factor = xp.exp(height) if self.plateau is None else xp.sigmoid(height)
        if self.covariates is None:
            return factor
        return factor * xp.exp(self.covariates.at_cells)[self._grid_row(name, cells)]

    def _grid_row(self, name: str, cells: Domains) -> Array:
        year = self.data.pattern_year[cells.pattern]
        return self.ctx.index(f"{name}_grid_row", self.data.covariates.grid_row(year, cells.cell))

    def _height_in_cells(self, name: str, cells: Domains) -> Array:
        basis = self.ctx.matrix("basis_at_cells", self.basis.at_cells.values)
        return self._height(name, basis, cells.cell, cells.pattern)

    def _height(self, name: str, basis: Array, row: np.ndarray, pattern: np.ndarray) -> Array:
        """The basis functions times the pattern's coefficients, less its plateau."""
        ctx = self.ctx
        indices = ctx.index(f"{name}_basis_row", row), ctx.index(f"{name}_pattern", pattern)
        height = ctx.xp.block_dot(basis, self.coefficients, *indices)
        return height if self.plateau is None else height - self.plateau[indices[1]]

    def _log_saturated(self, height: Array) -> Array:
        """The log of 1 / (1 + exp(−height)). Real egg fields are plateaus with cliffs, and a
        log-Gaussian field that is steep enough for the cliffs overshoots on top."""
        return height if self.plateau is None else -self.ctx.xp.softplus(-height)

    def _aged(self, name: str, spawned: Array, points_km: np.ndarray) -> Array:
        """Diffusion scales a Gaussian patch's log density, and a current adds a plane to it."""
        if self.ageing is None:
            return spawned[None, :]
        (weight, east_tilt, north_tilt), design = self.ageing, self.data.design
        offsets = zip("xy", design.from_centre_km(points_km).T / design.radius_km, strict=True)
        east, north = (self.ctx.data(f"{axis}_{name}_in_radii", radii) for axis, radii in offsets)
        return weight * spawned + east_tilt * east + north_tilt * north


def draw_field(ctx: Context, data: EggData) -> Field | None:
    if data.basis is None:
        return None
    coefficients = _draw_coefficients(ctx, data, data.basis)
    plateau = None if data.has_fixed_field else _draw_plateaus(ctx, data)
    ages, ageing = draw_survival(ctx, data).typical_ages, None
    if ages is not None and len(data.design.stages) > 1:
        age_days = ages.middle_days
        weight = 1 / (1 + ctx.prior("spreading_per_day") * age_days)
        compass = ctx.dimension("direction", ["east", "north"])
        tilt = ctx.effect("field_tilt_per_day", compass, ctx.prior("transport_per_day"))
        ageing = weight, tilt[0] * age_days * weight, tilt[1] * age_days * weight
    covariates = data.covariates.draw(ctx, data.covariates.of_density)
    return Field(ctx, data, data.basis, coefficients, plateau, ageing, covariates)


def _draw_coefficients(ctx: Context, data: EggData, basis: xr.Dataset) -> Array:
    """Years vary about the shared field, and cruises about their year, all with one spectrum."""
    size, area_km2 = basis.sizes["basis"], data.design.survey.cell_area_km2.values.sum()
    usual_km = REFERENCE_RANGE * float(np.sqrt(area_km2))
    range_km = ctx.prior("field_range_km", Prior(lower=usual_km / 3, upper=usual_km * 3))
    sds = [ctx.prior(f"{layer.prefix}field_sd") for layer in data.field_layers]
    squares = ctx.data("basis_frequency_squared", basis.frequency_squared.values)
    spectrum = coefficient_variance(squares, range_km, ctx.data("field_area_km2", area_km2))
    spectrum, coefficients = ctx.xp.sqrt(spectrum), None
    for layer, sd in zip(data.field_layers, sds, strict=True):
        name, mean = f"{layer.prefix}field", 0.0
        member, function = np.divmod(np.arange(len(layer.labels) * size), size)
        if layer.parent is not None:
            above = np.tile(np.arange(size), layer.parent.max() + 1)
            unscaled = coefficients / spectrum[ctx.index(f"{name}_parent_function", above)]
            mean = unscaled[ctx.index(f"{name}_parent", layer.parent[member] * size + function)]
        labels = [f"{own}, {i}" if own else i for own in layer.labels for i in range(size)]
        dim = ctx.dimension(f"{layer.prefix}basis", labels)
        scale = spectrum[ctx.index(f"{name}_function", function)]
        coefficients = ctx.effect(f"{name}_coefficient", dim, sd, mean, scale)
    return coefficients


def _draw_plateaus(ctx: Context, data: EggData) -> Array:
    cruises, typical = data.design.visit_cruise[1], ctx.prior("field_plateau")
    if len(cruises) == 1:
        return typical + ctx.data("cruise_zeros", np.zeros(1))
    sd = ctx.prior("cruise_plateau_sd", _CRUISE_PLATEAU_SD)
    return ctx.effect("cruise_plateau", ctx.dimension("cruise", cruises), sd, typical)
