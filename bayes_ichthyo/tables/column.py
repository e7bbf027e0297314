"""What a column of a table must hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

Kind = Literal["number", "integer", "latitude", "longitude", "label", "date", "time", "flag"]
NUMERIC_KINDS = ("number", "integer", "latitude", "longitude")


@dataclass(frozen=True)
class Column:
    """What a column must hold. `minimum` and `maximum` are inclusive; `positive` excludes zero.

    Numbers, integers, flags and times (in hours) are floats, so that a blank can be NaN.
    """

    kind: Kind = "number"
    required: bool = True
    allow_blank: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    # A covariate of the tows, which the grid must have too.
    on_grid: bool = False

    def faults(self, values: pd.Series) -> list[tuple[pd.Series, str]]:
        """Apply each rule on values.

        Parameters
        ----------
        values
            The column, as it was parsed.

        Returns
        -------
        list[tuple[pd.Series, str]]
            For each rule, the rows that break it and the cause.
        """
        faults = []
        if self.positive:
            faults.append((values <= 0, "must be above zero"))
        if self.minimum is not None:
            cause = "is negative" if self.minimum == 0 else f"is below {self.minimum:g}"
            faults.append((values < self.minimum, cause))
        if self.maximum is not None:
            faults.append((values > self.maximum, f"is above {self.maximum:g}"))
        if self.kind == "integer":
            faults.append((values % 1 > 0, "is not a whole number"))
        return faults


type Schema = Mapping[str, Column]
