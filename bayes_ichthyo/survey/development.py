"""Egg ages from temperature: the age at which each stage ends."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.tables.table_spec import Label, TableSpec

Preset = Literal[
    "walleye_pollock",
    "mackerel_mendiola",
    "mackerel_lockwood",
    "horse_mackerel",
    "dover_sole",
    "snapper",
]

# Bates (1987) Table 4.
_POLLOCK_INTERCEPTS = (
    *(2.11, 2.37, 2.70, 2.85, 3.10, 3.64, 4.45, 4.76, 4.91, 5.02, 5.11),
    *(5.24, 5.37, 5.50, 5.61, 5.71, 5.78, 5.92, 6.07, 6.16, 6.41),
)
# Lo et al. (1993) Table A1, at 5.9 °C. They saw no stage VIII egg: 15.9 is its neighbours' mean.
_DOVER_SOLE_DAYS = (0.5, 0.955, 3.288, 5.067, 6.633, 9.856, 14.4, 15.9, 17.4, 22.29, 25.5, 28.5)
# Lo et al. use these as mean ages, so a stage ends halfway to the next.
_DOVER_SOLE_END_DAYS = (*np.convolve(_DOVER_SOLE_DAYS, [0.5, 0.5], "valid"), 30.0)
# McGarvey et al. (2018), as in the R package DEPM: hours to each of 16 stages, at 0 °C.
_SNAPPER_HOURS = 36.158 * np.arange(1, 17) ** 0.827
# Nine field stages group them. Each ends halfway to the next, and hatching is half a step on.
_SNAPPER_END_HOURS = (
    *np.convolve(_SNAPPER_HOURS, [0.5, 0.5], "valid")[np.array([2, 4, 6, 8, 9, 11, 13, 15]) - 1],
    1.5 * _SNAPPER_HOURS[-1] - 0.5 * _SNAPPER_HOURS[-2],
)

# The temperature ranges guard against wrong units and columns; they are not the authors'.
_PRESETS: dict[str, dict[str, Any]] = {
    "walleye_pollock": {
        "form": "log_linear",
        "unit": "hours",
        "intercept": {str(stage): a for stage, a in enumerate(_POLLOCK_INTERCEPTS, start=1)},
        "slope": -0.1,
        "temperature_range_c": (0, 10),
    },
    "mackerel_mendiola": {
        "form": "power",
        "unit": "hours",
        "intercept": {"1": 6.90},
        "slope": -1.31,
        "temperature_range_c": (5, 22),
    },
    "mackerel_lockwood": {
        "form": "power",
        "unit": "hours",
        "intercept": {"1": 7.76},
        "slope": -1.61,
        "temperature_range_c": (5, 22),
    },
    # The scripts of ICES WGMEGS, after Pipe.
    "horse_mackerel": {
        "form": "power",
        "unit": "hours",
        "intercept": {"1": 7.713},
        "slope": -1.608,
        "temperature_range_c": (5, 22),
    },
    "snapper": {
        "form": "log_linear",
        "unit": "hours",
        "intercept": {
            str(stage): math.log(hours) for stage, hours in enumerate(_SNAPPER_END_HOURS, start=1)
        },
        "slope": -0.12,
        "temperature_range_c": (10, 28),
    },
    "dover_sole": {
        "form": "log_linear",
        "unit": "days",
        "intercept": {
            str(stage): math.log(days) + 0.123 * 5.9
            for stage, days in enumerate(_DOVER_SOLE_END_DAYS, start=1)
        },
        "slope": -0.123,
        "temperature_range_c": (2, 15),
    },
}
_KEYS_OF_FORM = {
    "log_linear": {"unit", "intercept", "slope", "temperature_range_c"},
    "power": {"unit", "intercept", "slope", "temperature_range_c"},
    "table": {"unit", "temperatures_c", "end_ages"},
}


class Development(Settings):
    """A preset, or a relation for the age at the end of each stage at temperature T.

    log_linear: exp(intercept + slope · T). power: exp(intercept + slope · ln T).
    table: `end_ages` at `temperatures_c`, interpolated in log age.
    With `incubation`, the counts of an experiment, one of the first two is fitted when it is read.
    """

    preset: Preset | None = None
    form: Literal["log_linear", "power", "table"] | None = None
    unit: Literal["hours", "days"] | None = None
    intercept: dict[Label, float] = Field(default_factory=dict)
    slope: float | dict[Label, float] | None = None
    temperatures_c: list[float] = Field(default_factory=list)
    end_ages: dict[Label, list[PositiveFloat]] = Field(default_factory=dict)
    temperature_range_c: tuple[float, float] | None = None
    incubation: TableSpec | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_preset_name(cls, value: Any) -> Any:
        return {"preset": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        given = {key for key, value in self if value not in (None, {}, [])}
        if self.preset:
            if extra := given - {"preset", "temperature_range_c"}:
                raise ValueError(f"a preset does not take {', '.join(sorted(extra))}")
        elif self.incubation:
            if given - {"incubation", "form", "temperature_range_c"} or self.form == "table":
                raise ValueError(
                    'incubation takes only temperature_range_c, and form = "log_linear" or "power"'
                )
            if self.temperature_range_c is None:
                return self
        elif self.form is None:
            raise ValueError("needs a preset, a form or an incubation table")
        elif given - {"form"} != (needed := _KEYS_OF_FORM[self.form]):
            raise ValueError(f'form = "{self.form}" takes exactly {", ".join(sorted(needed))}')
        if isinstance(self.slope, dict) and set(self.slope) != set(self.intercept):
            raise ValueError("slope and intercept must list the same stages")
        if np.any(np.diff(self.temperatures_c) <= 0):
            raise ValueError("temperatures_c must rise")
        if any(len(ages) != len(self.temperatures_c) for ages in self.end_ages.values()):
            raise ValueError("end_ages needs one age for each of temperatures_c")
        lowest_c, highest_c = self.range_c
        if lowest_c >= highest_c:
            raise ValueError("the range of temperatures must run from low to high")
        if lowest_c <= 0 and self.relation.form == "power":
            raise ValueError("a power law needs temperature_range_c above 0 °C")
        return self

    @property
    def relation(self) -> "Development":
        return Development.model_construct(**_PRESETS[self.preset]) if self.preset else self

    @property
    def range_c(self) -> tuple[float, float]:
        """The temperatures at which the relation may be used."""
        stated = self.temperature_range_c or self.relation.temperature_range_c
        return stated or (self.temperatures_c[0], self.temperatures_c[-1])

    def end_ages_days(self, temperature_c: np.ndarray) -> dict[str, np.ndarray]:
        """The age at which each stage ends, at each temperature."""
        relation = self.relation
        if relation.form == "table":
            log_ages = {
                stage: np.interp(temperature_c, relation.temperatures_c, np.log(ages))
                for stage, ages in relation.end_ages.items()
            }
        else:
            x = np.log(temperature_c) if relation.form == "power" else temperature_c
            slope: Any = relation.slope
            log_ages = {
                stage: intercept + (slope[stage] if isinstance(slope, dict) else slope) * x
                for stage, intercept in relation.intercept.items()
            }
        per_day = 24 if relation.unit == "hours" else 1
        return {stage: np.exp(log_age) / per_day for stage, log_age in log_ages.items()}
