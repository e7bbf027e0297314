"""The `[survey]` table of a model file."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.survey.development import Development
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.table_spec import JoinSpec, Label, Labels, TableSpec

Quantity = Literal[
    "abundance", "daily_production", "daily_abundance", "larvae_at_length", "juveniles"
]
DensityUnit = Literal["per_m2", "per_10m2", "per_100m2", "per_m3", "per_100m3", "per_1000m3"]
AGED_QUANTITIES = ("abundance", "daily_abundance")
EARTH_KM2 = 510e6


def _fits_on_earth(area_km2: float) -> float:
    if area_km2 > EARTH_KM2:
        raise ValueError(
            f"{area_km2:,.0f} km² is more than the Earth; if it is in m², write {area_km2 / 1e6:g}"
        )
    return area_km2


Area = Annotated[float, Field(gt=0, strict=True), AfterValidator(_fits_on_earth)]


def _path_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


class Stages(Settings):
    """Where the stages are in a wide file, their order and ages, and which to merge or omit."""

    count_columns: dict[Label, Label] = Field(default_factory=dict)
    density_columns: dict[Label, Label] = Field(default_factory=dict)
    order: Labels = Field(default_factory=list)
    merge: dict[Label, Labels] = Field(default_factory=dict)
    leave_out: Labels = Field(default_factory=list)
    # By year or cruise, the stages that nobody counted then.
    not_counted: dict[Label, Labels] = Field(default_factory=dict)
    ages_days: dict[Label, tuple[NonNegativeFloat, PositiveFloat]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.count_columns and self.density_columns:
            raise ValueError("give count_columns or density_columns, not both")
        for stage, (start_days, end_days) in self.ages_days.items():
            if start_days >= end_days:
                raise ValueError(f"ages_days: stage {stage} must end after it starts")
        return self

    @property
    def wide_columns(self) -> dict[str, str]:
        return self.count_columns or self.density_columns


class Lengths(Settings):
    """Length classes of equal width. Each includes its lower edge and not its upper one."""

    start_mm: NonNegativeFloat
    end_mm: PositiveFloat
    width_mm: PositiveFloat

    @model_validator(mode="after")
    def _classes_fill_the_range(self) -> Self:
        n_classes = (self.end_mm - self.start_mm) / self.width_mm
        if n_classes > limits.MAX_STAGES:
            raise ValueError(f"gives {n_classes:.0f} classes; the limit is {limits.MAX_STAGES}")
        if n_classes < 0.5 or not math.isclose(n_classes, round(n_classes)):
            raise ValueError("end_mm must be a whole number of width_mm above start_mm")
        return self

    @property
    def edges_mm(self) -> list[float]:
        n_classes = round((self.end_mm - self.start_mm) / self.width_mm)
        return [round(self.start_mm + i * self.width_mm, 9) for i in range(n_classes + 1)]


class GridSpec(TableSpec):
    """A table of cells. `sampled_only` keeps those that a tow's `cell` column names or, as
    "between", those that hold tows or lie between them."""

    sampled_only: bool | Literal["between"] = False


class PeriodsSpec(TableSpec):
    """The dates that each cruise stands for, in the rectangle estimator."""

    # The label of the row that gives the whole season, in place of a cruise.
    whole_season: Label | None = None


class SurveySpec(TableSpec):
    """The survey's table of tows or summaries, and what is needed to standardise it."""

    layout: Literal["tows", "summaries"] = "tows"
    quantity: Quantity | None = None
    density_unit: DensityUnit | None = None
    hauls: JoinSpec | None = None
    taxon_column: Literal[False] | str | None = None
    repeat_tows: bool = False
    # For covariates and catchability, where the guess from a column's name and values is wrong.
    column_kinds: dict[str, Literal["label", "number"]] = Field(default_factory=dict)
    stages: Stages = Stages()
    development: Development | None = None
    staging_errors: TableSpec | None = None
    lengths: Lengths | None = None
    season_start_month: Annotated[int, Field(ge=1, le=12)] | None = None
    utc_offset_hours: Annotated[float, Field(ge=-12, le=14)] | None = None
    area_km2: Area | dict[Label, Area] | None = None
    strata: TableSpec | None = None
    grid: GridSpec | None = None
    # By the label that their tows have as `stratum`.
    components: dict[Label, GridSpec] = Field(default_factory=dict)
    periods: PeriodsSpec | None = None
    polygon: Annotated[str, BeforeValidator(_path_as_text)] | None = None
    n_cells: Annotated[int, Field(ge=1, le=limits.MAX_GRID_CELLS)] = 300

    @property
    def grids(self) -> list[GridSpec]:
        """The grids of the components, or the one grid."""
        return [*self.components.values(), *filter(None, [self.grid])]

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        has_ages = bool(self.development or self.stages.ages_days)
        summaries = self.layout == "summaries"
        conflicts = {
            "give area_km2 or strata, not both": self.area_km2 is not None and self.strata,
            "give grid or polygon, not both": self.grid and self.polygon,
            "components have their own grids, and take no grid, polygon, strata or area_km2": (
                self.components and (self.grid or self.polygon or self.strata or self.area_km2)
            ),
            "periods needs single tows of eggs, and a grid of rectangles": (
                self.periods and (summaries or self.lengths or not self.grids)
            ),
            "give stages.ages_days or development, not both": (
                self.development and self.stages.ages_days
            ),
            f'quantity = "{self.quantity}" takes no ages': (
                has_ages and self.quantity not in (None, *AGED_QUANTITIES)
            ),
            'quantity = "larvae_at_length" needs lengths': (
                self.quantity == "larvae_at_length" and not self.lengths
            ),
            'lengths belongs to quantity = "larvae_at_length"': (
                self.lengths and self.quantity not in (None, "larvae_at_length")
            ),
            "length classes take neither stages nor development": (
                self.lengths and (self.development or self.stages != Stages())
            ),
            'staging_errors is for eggs in stages, with quantity = "abundance"': (
                self.staging_errors and (self.lengths or self.quantity not in (None, "abundance"))
            ),
            'hauls is for a row per catch: layout = "tows", without stages as columns': (
                self.hauls and (summaries or self.stages.wide_columns)
            ),
            "summaries need a row per stage, and their stages cannot be merged": (
                summaries and (self.stages.wide_columns or self.stages.merge)
            ),
            "summaries need a density_unit per area": (
                summaries and not str(self.density_unit).endswith("m2")
            ),
            'quantity = "juveniles" needs layout = "tows"': (
                summaries and self.quantity == "juveniles"
            ),
        }
        if found := [message for message, holds in conflicts.items() if holds]:
            raise ValueError("; ".join(found))
        return self
