"""The `[model]` table of a model file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PositiveFloat

from bayes_ichthyo.settings import Settings


def _within_a_year(days: tuple[float, float]) -> tuple[float, float]:
    if not 0 < days[1] - days[0] <= 366:
        raise ValueError(
            "give [first, last], with last after first and at most a year later "
            "(past New Year, count on from 365)"
        )
    return days


class ModelOptions(Settings):
    spatial: bool | Literal["auto"] = "auto"
    observation: Literal[
        "auto",
        "delta_lognormal",
        "delta_gamma",
        "delta_generalised_gamma",
        "negative_binomial",
    ] = "auto"
    correlated_stages: bool | Literal["auto"] = "auto"
    stage_shares: Literal["auto", "equal_cv", "dirichlet"] = "auto"
    field: Literal["moving", "fixed"] = "moving"
    departures: Literal["counted", "noise"] = "counted"
    own_timing: Literal["where_seen", "everywhere"] = "where_seen"
    spawning_days: Annotated[tuple[float, float], AfterValidator(_within_a_year)] | None = None
    season: Literal["auto", "gaussian", "skewed", "two_peaked", "constant"] = "auto"
    mortality: Literal["auto", "by_stage", "constant", "pareto"] = "auto"
    peak_drift: bool = False
    basis_functions: int | None = Field(default=None, ge=2, le=500)
    reference_density_per_m2: PositiveFloat | None = None
    hatch_length_mm: PositiveFloat | None = None
    net_radius_m: PositiveFloat = 0.305
    classical_means: Literal["auto", "area_weighted", "delta"] = "auto"
