"""The `[model]` table of a model file."""

from typing import Literal

from pydantic import Field, PositiveFloat

from bayes_ichthyo.settings import Settings


class ModelOptions(Settings):
    spatial: bool | Literal["auto"] = "auto"
    observation: Literal[
        "delta_lognormal", "delta_gamma", "delta_generalised_gamma", "negative_binomial"
    ] = "delta_lognormal"
    season: Literal["auto", "gaussian", "skewed", "two_peaked", "constant"] = "auto"
    mortality: Literal["auto", "by_stage", "constant", "pareto"] = "auto"
    peak_drift: bool = False
    basis_functions: int | None = Field(default=None, ge=2, le=500)
    reference_density_per_m2: PositiveFloat | None = None
    hatch_length_mm: PositiveFloat | None = None
    net_radius_m: PositiveFloat = 0.305
    classical_means: Literal["auto", "area_weighted", "delta"] = "auto"
