"""Where the eggs are: a latent field that flattens and shifts with age, and a drifting peak."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.model.basis import REFERENCE_RANGE, coefficient_variance
from bayes_ichthyo.model.context import Array, Context
from bayes_ichthyo.model.design import Design
from bayes_ichthyo.model.priors import Prior

_INFORMATION_PER_POSITIVE_TOW = 0.5
# By default the peak may move this many days (1 SD) over the area's typical radius.
_DRIFT_SD_DAYS = 10.0


@dataclass(frozen=True)
class Field:
    ctx: Context
    design: Design
    basis: xr.Dataset
    coefficients: Array
    at_cells: Array
    # (stage, 1): the weight of the spawning field, and the east and north tilt, at each age.
    ageing: tuple[Array, Array, Array] | None
    drift_days_per_100km: tuple[Array, Array] | None

    def cell_share(self) -> Array:
        """Each cell's share of what is spawned."""
        spawned = self._cell_weight() * self.ctx.xp.exp(self.at_cells)
        return spawned / spawned.sum(axis=0)

    def stratum_sums(self, by_cell: Array) -> Array:
        stratum = pd.Index(self.design.strata).get_indexer(self.design.survey.cell_stratum.values)
        membership = np.arange(len(self.design.strata))[:, None] == stratum
        return self.ctx.matrix("stratum_cells", membership) @ by_cell

    def log_factor(self) -> Array:
        """(stage, tow). Each stage's factor averages one over the area, so P stays the total."""
        xp = self.ctx.xp
        at_tows = self.ctx.matrix("basis_at_tows", self.basis.at_tows.values) @ self.coefficients
        at_cells = self._aged(self.at_cells, "cell_")
        log_mean = xp.log((self._cell_weight() * xp.exp(at_cells)).sum(axis=1))
        return self._aged(at_tows, "") - log_mean[:, None]

    def delay_days(self, prefix: str, points: np.ndarray | slice = slice(None)) -> Array | None:
        """How much later the peak is at some tows (prefix "") or cells ("cell_")."""
        if self.drift_days_per_100km is None:
            return None
        east, north = (
            self.ctx.data(f"{prefix}{axis}_100km", offset_km[points] / 100)
            for axis, offset_km in zip("xy", _offsets_km(self.design, prefix), strict=True)
        )
        return self.drift_days_per_100km[0] * east + self.drift_days_per_100km[1] * north

    def _aged(self, field: Array, prefix: str) -> Array:
        """Diffusion scales a Gaussian patch's log density, and a current adds a plane to it."""
        if self.ageing is None:
            return field[None, :]
        weight, east_tilt, north_tilt = self.ageing
        east, north = (
            self.ctx.data(f"{prefix}{axis}_in_radii", offset_km / _radius_km(self.design))
            for axis, offset_km in zip("xy", _offsets_km(self.design, prefix), strict=True)
        )
        return weight * field + east_tilt * east + north_tilt * north

    def _cell_weight(self) -> Array:
        area_km2 = self.design.survey.cell_area_km2.values
        return self.ctx.data("cell_weight", area_km2 / area_km2.sum())


def field(ctx: Context, design: Design, basis: xr.Dataset, age_days: Array, drifts: bool) -> Field:
    """`age_days` is each stage's typical age, (stage, 1); None for a single stage."""
    area_km2 = float(design.survey.cell_area_km2.sum())
    reference_km = REFERENCE_RANGE * float(np.sqrt(area_km2))
    variance = coefficient_variance(
        ctx.data("basis_frequency_squared", basis.frequency_squared.values),
        ctx.prior("field_range_km", Prior(lower=reference_km / 3, upper=reference_km * 3)),
        ctx.data("field_area_km2", area_km2),
    )
    positive = design.n_positive.max(axis=0) > 0
    information = _INFORMATION_PER_POSITIVE_TOW * (basis.at_tows.values[positive] ** 2).sum(axis=0)
    coefficients = ctx.effect(
        "field_coefficient",
        ctx.dimension("basis", range(basis.sizes["basis"])),
        ctx.prior("field_sd") * ctx.xp.sqrt(variance),
        information=ctx.data("basis_information", information),
    )
    ageing = drift = None
    if age_days is not None:
        weight = 1 / (1 + ctx.prior("spreading_per_day") * age_days)
        compass = ctx.dimension("direction", ["east", "north"])
        tilt = ctx.effect("field_tilt_per_day", compass, ctx.prior("transport_per_day"))
        ageing = weight, tilt[0] * age_days * weight, tilt[1] * age_days * weight
    if drifts:
        default = Prior(mean=0.0, sd=_DRIFT_SD_DAYS * 100 / _radius_km(design))
        drift = ctx.prior("peak_drift_east", default), ctx.prior("peak_drift_north", default)
    at_cells = ctx.matrix("basis_at_cells", basis.at_cells.values) @ coefficients
    return Field(ctx, design, basis, coefficients, at_cells, ageing, drift)


def _offsets_km(design: Design, prefix: str) -> list[np.ndarray]:
    """East and north of the area's centre."""
    survey, weights = design.survey, design.survey.cell_area_km2.values
    return [
        survey[f"{prefix}{axis}_km"].values - np.average(survey[f"cell_{axis}_km"], weights=weights)
        for axis in "xy"
    ]


def _radius_km(design: Design) -> float:
    east, north = _offsets_km(design, "cell_")
    return float(np.sqrt(np.average(east**2 + north**2, weights=design.survey.cell_area_km2)))
