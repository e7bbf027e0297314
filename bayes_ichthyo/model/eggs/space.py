"""Where the eggs are: a field that persists, departs by year and cruise, and levels off.

A *pattern* is the field as one cruise met it. The field only shares a cruise's eggs out over a
stratum, and never sets their number: it is divided by its own mean there.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.covariates import CovariateEffects
from bayes_ichthyo.model.eggs.terms import Term

# By default the peak may move this many days (1 SD) over the area's typical radius.
_DRIFT_SD_DAYS = 10.0
# Fixed, since a few cruises cannot show it.
_CRUISE_PLATEAU_SD = Prior(fixed=1.0)
_TYPICAL_PLATEAU, _PLATEAU_INFORMATION = 2.0, 0.5


@dataclass(frozen=True)
class Sheets:
    """Pieces of ground, each under one pattern. The arrays list every cell of every sheet."""

    size: int
    cell: np.ndarray
    sheet: np.ndarray
    pattern: np.ndarray
    # The cell's share of its sheet's area.
    weight: np.ndarray

    @classmethod
    def of(cls, design: Design, pattern: np.ndarray, stratum: np.ndarray | None) -> "Sheets":
        """A sheet for each pattern, over its `stratum` or else over the whole area."""
        is_in = np.ones((design.survey.sizes["cell"], len(pattern)), bool)
        if stratum is not None:
            is_in = design.cell_stratum[:, None] == stratum
        sheet, cell = np.nonzero(is_in.T)
        km2 = design.survey.cell_area_km2.values[cell]
        return cls(len(pattern), cell, sheet, pattern[sheet], km2 / np.bincount(sheet, km2)[sheet])


@dataclass(frozen=True)
class Field:
    ctx: Context
    design: Design
    basis: xr.Dataset
    # Those of each pattern in turn.
    coefficients: Array
    visit_pattern: np.ndarray
    # By pattern. None for a fixed field, which is log-Gaussian and also divides the strata.
    plateau: Array | None
    # (stage, 1): the weight of the spawning field, and the east and north tilt, at each age.
    ageing: tuple[Array, Array, Array] | None
    drift_days_per_100km: tuple[Array, Array] | None
    # Of covariates. They multiply the field after it has levelled off.
    effects: CovariateEffects | None = None

    @property
    def is_fixed(self) -> bool:
        return self.plateau is None

    def shares(self, name: str, sheets: Sheets) -> Array:
        """For each cell of each sheet, its share of what is spawned on the sheet."""
        ctx = self.ctx
        sheet = ctx.index(f"{name}_sheet", sheets.sheet)
        spawned = ctx.data(f"{name}_weight", sheets.weight) * self._factor_on(name, sheets)
        return spawned / ctx.xp.sum_by(spawned[None, :], sheet, sheets.size)[0][sheet]

    def stratum_shares(self) -> Array:
        """How a fixed field shares production among the strata."""
        cells = self.shares("area", Sheets.of(self.design, np.zeros(1, int), None))
        stratum = self.ctx.index("cell_stratum", self.design.cell_stratum)
        return self.ctx.xp.sum_by(cells[None, :], stratum, len(self.design.strata))[0]

    def log_factor(self) -> Array:
        """(stage, tow)"""
        visit, points_km = self.design.sample_visit, tows_km(self.design)
        stratum = self.design.visits.stratum_index.to_numpy()
        terms = {} if self.effects is None else self.effects.covariates.at_tows
        return self.log_factor_at(
            self.basis.at_tows.values, terms, points_km, self.visit_pattern[visit], stratum[visit]
        )

    def log_factor_at(
        self,
        basis: np.ndarray,
        terms: Mapping[Term, np.ndarray],
        points_km: np.ndarray,
        pattern: np.ndarray,
        stratum: np.ndarray,
    ) -> Array:
        """(stage, point). Each stage's factor averages one over its sheet."""
        ctx, xp = self.ctx, self.ctx.xp
        keys = np.column_stack([pattern, stratum * (not self.is_fixed)])
        keys, sheet = np.unique(keys, axis=0, return_inverse=True)
        sheets = Sheets.of(self.design, keys[:, 0], None if self.is_fixed else keys[:, 1])
        if self.ageing is None:
            at_cells = self._factor_on("cell", sheets)[None, :]
        else:
            levelled = self._levelled(self._height_on("cell", sheets))
            if self.effects is not None:
                levelled = levelled + self._explained[ctx.index("cell_basis_row", sheets.cell)]
            at_cells = xp.exp(self._aged("cell", levelled, cells_km(self.design)[sheets.cell]))
        mean = xp.sum_by(
            ctx.data("cell_weight", sheets.weight) * at_cells,
            ctx.index("cell_sheet", sheets.sheet),
            sheets.size,
        )
        at_points = self._levelled(
            self._height("tow", ctx.matrix("basis_at_tows", basis), np.arange(len(basis)), pattern)
        )
        if self.effects is not None:
            at_points = at_points + self.effects.log_factor("tow", terms)
        log_mean = xp.log(mean)[:, ctx.index("tow_sheet", sheet.ravel())]
        return self._aged("tow", at_points, points_km) - log_mean

    def delay_days(self, name: str, points_km: np.ndarray) -> Array | None:
        """How much later the peak is at some points."""
        if self.drift_days_per_100km is None:
            return None
        east, north = self._offsets(f"{name}_100km", points_km, 100)
        return self.drift_days_per_100km[0] * east + self.drift_days_per_100km[1] * north

    def _height_on(self, name: str, sheets: Sheets) -> Array:
        basis = self.ctx.matrix("basis_at_cells", self.basis.at_cells.values)
        return self._height(name, basis, sheets.cell, sheets.pattern)

    def _height(self, name: str, basis: Array, row: np.ndarray, pattern: np.ndarray) -> Array:
        """Above the plateau, if there is one."""
        ctx = self.ctx
        indices = ctx.index(f"{name}_basis_row", row), ctx.index(f"{name}_pattern", pattern)
        height = ctx.xp.block_dot(basis, self.coefficients, *indices)
        return height if self.plateau is None else height - self.plateau[indices[1]]

    def _levelled(self, height: Array) -> Array:
        """Real egg fields are plateaus with cliffs. A log-Gaussian field that is steep enough for
        the cliffs overshoots on top, and wherever no tow went."""
        return height if self.is_fixed else -self.ctx.xp.softplus(-height)

    def _factor_on(self, name: str, sheets: Sheets) -> Array:
        """The exponential of `_levelled`, in a third of the time, and times the covariates'."""
        xp = self.ctx.xp
        factor = (xp.exp if self.is_fixed else xp.sigmoid)(self._height_on(name, sheets))
        if self.effects is None:
            return factor
        return factor * xp.exp(self._explained)[self.ctx.index(f"{name}_basis_row", sheets.cell)]

    @cached_property
    def _explained(self) -> Array:
        """The covariates' log factor in each cell."""
        assert self.effects is not None
        return self.effects.log_factor("cell", self.effects.covariates.at_cells)

    def _aged(self, name: str, field: Array, points_km: np.ndarray) -> Array:
        """Diffusion scales a Gaussian patch's log density, and a current adds a plane to it."""
        if self.ageing is None:
            return field[None, :]
        weight, east_tilt, north_tilt = self.ageing
        east, north = self._offsets(f"{name}_in_radii", points_km, _radius_km(self.design))
        return weight * field + east_tilt * east + north_tilt * north

    def _offsets(self, name: str, points_km: np.ndarray, unit_km: float) -> list[Array]:
        offsets = (points_km - _centre_km(self.design)) / unit_km
        return [self.ctx.data(f"{axis}_{name}", offsets[:, i]) for i, axis in enumerate("xy")]


def visit_patterns(design: Design, options: ModelOptions) -> np.ndarray:
    return design.visit_cruise[0] * (options.field == "moving")


def field(
    ctx: Context,
    design: Design,
    basis: xr.Dataset,
    coefficients: Array,
    age_days: Array,
    options: ModelOptions,
) -> Field:
    """`age_days` is each stage's typical age, (stage, 1); None for a single stage."""
    pattern = visit_patterns(design, options)
    plateau = ageing = drift = None
    if options.field == "moving":
        plateau = _plateaus(ctx, design)
    if age_days is not None:
        weight = 1 / (1 + ctx.prior("spreading_per_day") * age_days)
        compass = ctx.dimension("direction", ["east", "north"])
        information = ctx.data("tilt_information", _tilt_information(design))
        information = information * (age_days - age_days.mean(axis=0)) ** 2
        sd = ctx.prior("transport_per_day")
        tilt = ctx.effect("field_tilt_per_day", compass, sd, 0.0, information.sum(axis=0))
        ageing = weight, tilt[0] * age_days * weight, tilt[1] * age_days * weight
    if options.peak_drift:
        default = Prior(mean=0.0, sd=_DRIFT_SD_DAYS * 100 / _radius_km(design))
        drift = ctx.prior("peak_drift_east", default), ctx.prior("peak_drift_north", default)
    return Field(ctx, design, basis, coefficients, pattern, plateau, ageing, drift)


def _tilt_information(design: Design) -> np.ndarray:
    """(stage, direction). For the sampler's coordinates: how widely each stage was caught about
    its visit's centre. Many tows fix the tilt, and would leave it in a funnel with its SD."""
    caught, visit = design.is_caught_with_others, design.sample_visit
    weight, offsets = caught.sum(axis=0), tows_km(design) / _radius_km(design)
    total = np.maximum(np.bincount(visit, weight), 1)
    centres = np.column_stack([np.bincount(visit, weight * axis) / total for axis in offsets.T])
    return caught @ (offsets - centres[visit]) ** 2


def _plateaus(ctx: Context, design: Design) -> Array:
    """The height at which each cruise's pattern levels off."""
    cruises, typical = design.visit_cruise[1], ctx.prior("field_plateau")
    if len(cruises) == 1:
        return typical + ctx.data("cruise_zeros", np.zeros(1))
    sd = ctx.prior("cruise_plateau_sd", _CRUISE_PLATEAU_SD)
    dim = ctx.dimension("cruise", cruises)
    return ctx.effect("cruise_plateau", dim, sd, typical, _PLATEAU_INFORMATION, _TYPICAL_PLATEAU)


def cells_km(design: Design) -> np.ndarray:
    return np.column_stack([design.survey.cell_x_km, design.survey.cell_y_km])


def _centre_km(design: Design) -> np.ndarray:
    return np.average(cells_km(design), axis=0, weights=design.survey.cell_area_km2.values)


def _radius_km(design: Design) -> float:
    squares = ((cells_km(design) - _centre_km(design)) ** 2).sum(axis=1)
    return float(np.sqrt(np.average(squares, weights=design.survey.cell_area_km2.values)))


def tows_km(design: Design) -> np.ndarray:
    return np.column_stack([design.survey.x_km, design.survey.y_km])
