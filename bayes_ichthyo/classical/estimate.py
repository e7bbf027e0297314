"""The result of every classical estimator."""

import math
from dataclasses import dataclass, replace

from scipy import special

from bayes_ichthyo.errors import InputError


@dataclass(frozen=True, slots=True)
class Estimate:
    """A point estimate and its standard error, which is NaN where the data cannot give one.

    `degrees_of_freedom` is infinite where the source takes the estimate to be normal. `flags`
    holds short codes for whatever should make a reader doubt it, such as "negative_mortality".
    """

    estimate: float
    se: float
    unit: str
    method: str
    degrees_of_freedom: float = math.inf
    flags: tuple[str, ...] = ()

    @property
    def cv(self) -> float:
        """The coefficient of variation; NaN for an estimate of zero."""
        return self.se / abs(self.estimate) if self.estimate else math.nan

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The symmetric Student's t interval. Its lower end may be negative: it is not clipped."""
        if not 0 < level < 1:
            raise InputError(f"level must lie strictly between 0 and 1, not {level}")
        half_width = float(special.stdtrit(self.degrees_of_freedom, (1 + level) / 2)) * self.se
        return self.estimate - half_width, self.estimate + half_width

    def scaled(self, factor: float, unit: str) -> "Estimate":
        """This estimate times a constant known without error, such as an area."""
        if not math.isfinite(factor):
            raise InputError(f"factor must be a finite number, not {factor}")
        factor = float(factor)
        return replace(self, estimate=self.estimate * factor, se=self.se * abs(factor), unit=unit)
