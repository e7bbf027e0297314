"""The `[model]` table of a model file."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FiniteFloat,
    PositiveFloat,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from bayes_ichthyo.common.settings import Settings


def _within_a_year(days: tuple[float, float]) -> tuple[float, float]:
    if not 0 < days[1] - days[0] <= 366:
        raise ValueError(
            "give [first, last], with last after first and at most a year later "
            "(past New Year, count on from 365)"
        )
    return days


def _reference(value: Any) -> Any:
    if value is False or not isinstance(value, str | int | float):
        raise ValueError("give the label or number at which the net catches what is there, or true")
    return value


def _from_names(default: Any) -> BeforeValidator:
    """A name, or a list of them, stands for a table that gives each the default."""

    def as_table(value: Any) -> Any:
        names = [value] if isinstance(value, str) else value
        return dict.fromkeys(map(str, names), default) if isinstance(names, list | tuple) else value

    return BeforeValidator(as_table)


_Days = Annotated[tuple[FiniteFloat, FiniteFloat], AfterValidator(_within_a_year)]


def _one_or_by_label(kind: Any) -> AfterValidator:
    adapter: TypeAdapter[Any] = TypeAdapter(kind)

    def check(value: Any, where: str = "") -> Any:
        if isinstance(value, dict):
            return {str(label): check(own, f"{where}{label}: ") for label, own in value.items()}
        try:
            return None if value is None and kind is _Days else adapter.validate_python(value)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            if kind is _Days and not cause.startswith("give"):
                cause = "give [first, last], as two days of the year"
            cause = cause.replace("Input should be", "must be")
            raise ValueError(f"{where}{cause}, not {value!r}") from None

    return AfterValidator(check)


class ModelOptions(Settings):
    spatial: bool | Literal["auto"] = "auto"
    observation: Literal[
        "auto", "delta_lognormal", "delta_gamma", "delta_generalised_gamma", "negative_binomial"
    ] = "auto"
    correlated_stages: bool | Literal["auto"] = "auto"
    stage_shares: Literal["auto", "equal_cv", "dirichlet"] = "auto"
    field: Literal["moving", "fixed"] = "moving"
    departures: Literal["counted", "noise"] = "counted"
    own_timing: Literal["where_seen", "everywhere"] = "where_seen"
    between_cruises: Literal["gradual", "stepped"] = "gradual"
    usual_cruise: Literal["median", "of_median_tow"] = "median"
    gap_effects: Literal["shared", "by_stratum"] = "shared"
    daily_mean: Literal["of_cruises", "of_any_day"] = "of_cruises"
    rare_patch_sd: Annotated[FiniteFloat, Field(ge=0, le=3)] = 1.0
    one_egg: Literal["by_year", "of_survey"] = "by_year"
    # Each is one value, or a table of them by label; see `by_label`.
    unsampled: Annotated[Any, _one_or_by_label(Literal["predicted", "empty"])] = "predicted"
    spawning_days: Annotated[Any, _one_or_by_label(_Days)] = None
    season_ends: Literal["cut", "taper"] = "cut"
    season: Literal["auto", "gaussian", "logistic", "skewed", "two_peaked", "constant"] = "auto"
    mortality: Literal["auto", "by_stage", "constant", "with_development", "pareto"] = "auto"
    peak_drift: bool = False
    basis_functions: int | None = Field(default=None, ge=2, le=500)
    reference_density_per_m2: PositiveFloat | None = None
    hatch_length_mm: PositiveFloat | None = None
    net_radius_m: PositiveFloat = 0.305
    classical_means: Literal["auto", "area_weighted", "delta"] = "auto"
    years: Literal["auto", "separate", "pooled"] = "auto"
    covariates: Annotated[dict[str, Literal["smooth", "line"]], _from_names("smooth")] = Field(
        default_factory=dict
    )
    # With each, the label or number at which the net catches what is there; true if none is known.
    catchability: Annotated[
        dict[str, Annotated[Any, AfterValidator(_reference)]], _from_names(True)
    ] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _columns_have_one_role(self) -> Self:
        if both := sorted(self.covariates.keys() & self.catchability.keys()):
            raise ValueError(f"{', '.join(both)} cannot be in both covariates and catchability")
        return self

    @property
    def columns(self) -> dict[str, bool]:
        """Those that the tows must have, and whether the grid must too."""
        return dict.fromkeys(self.covariates, True) | dict.fromkeys(self.catchability, False)
