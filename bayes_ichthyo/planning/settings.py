"""What a plan is asked: the designs, the costs and the budget. A plan file holds the same keys."""

from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.tables.table_spec import Label, Labels, TableSpec

AS_NOW = "as now"
_Factor = Annotated[float, Field(gt=0, le=20)]


class Costs(Settings):
    """In any one unit. The last three turn a cruise's stations into ship days."""

    ship_day: NonNegativeFloat = 0.0
    tow: NonNegativeFloat = 0.0
    adult_trawl: NonNegativeFloat = 0.0
    adult_fish: NonNegativeFloat = 0.0
    speed_knots: PositiveFloat = 10.0
    hours_per_tow: NonNegativeFloat = 1.0
    # For each cruise: loading, and the passage to the survey area and back.
    passage_days: NonNegativeFloat = 2.0


class Change(Settings):
    """One design. It starts from `tows`, or else from the present survey's latest year."""

    tows: TableSpec | None = None
    drop: Labels = Field(default_factory=list)
    # Days later, by cruise.
    move: dict[Label, float] = Field(default_factory=dict)
    # Times the present number: one factor, or a table of them by cruise or stratum.
    stations: _Factor | dict[Label, _Factor] = 1.0
    # Times the present samples of adults.
    adults: _Factor = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_table(cls, value: Any) -> Any:
        return {"tows": value} if isinstance(value, str | Path | pd.DataFrame) else value


class PlanSettings(Settings):
    designs: dict[Label, Change] = Field(default_factory=dict)
    costs: Costs | None = None
    # In the unit of the costs, or as a share of the present survey's, such as "70%".
    budget: PositiveFloat | str | None = None
    # The days between which the search may put tows.
    first_day: float | None = None
    last_day: float | None = None
    decline: float = Field(default=0.3, gt=0, lt=1)
    # The present samples of adults, where the fit has only priors that were made from them.
    adult_trawls: PositiveInt | None = None
    adult_fish: PositiveInt | None = None
    surveys: int = Field(default=30, ge=2, le=10_000)
    seed: int | None = Field(default=None, ge=0, lt=2**63)

    @model_validator(mode="after")
    def _can_be_planned(self) -> Self:
        if AS_NOW in self.designs:
            raise ValueError(f"designs: '{AS_NOW}' is the present survey; choose another name")
        if self.budget is not None and not (self.costs and self.costs.ship_day + self.costs.tow):
            raise ValueError("a budget needs costs, with that of a ship_day or of a tow")
        self.budget_given(1.0)
        return self

    def budget_given(self, present_cost: float) -> float | None:
        if not isinstance(self.budget, str):
            return self.budget
        number, sign, rest = self.budget.strip().partition("%")
        if not sign or rest or not number.strip().replace(".", "", 1).isdecimal():
            raise ValueError(f'budget must be a number, or a share such as "70%": {self.budget!r}')
        return float(number) / 100 * present_cost
