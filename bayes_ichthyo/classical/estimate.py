"""The result of every classical estimator."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from bayes_ichthyo.common.output import printable
from bayes_ichthyo.errors import InputError


@dataclass(frozen=True, slots=True)
class Estimate:
    """A point estimate and its standard error.

    Attributes
    ----------
    estimate
        The value.
    se
        Its standard error, on the natural scale; NaN where the data cannot give one.
    unit
        A label for both.
    method
        How it was made.
    degrees_of_freedom
        Infinite where the source takes the estimate to be normal.
    flags
        Short codes for whatever should make a reader doubt it, such as "negative_mortality".
    interval_scale
        The scale on which the interval is symmetric.
    """

    estimate: float
    se: float
    unit: str
    method: str
    degrees_of_freedom: float = math.inf
    flags: tuple[str, ...] = ()
    interval_scale: Literal["linear", "log1p", "atanh"] = "linear"

    def __str__(self) -> str:
        return printable(repr(self))

    @property
    def cv(self) -> float:
        """The coefficient of variation; NaN for an estimate of zero."""
        return self.se / abs(self.estimate) if self.estimate else math.nan

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The Student's t interval. Its lower end may be negative: it is not clipped.

        Parameters
        ----------
        level
            The confidence level.

        Returns
        -------
        tuple of float
            The lower and upper limits.
        """
        if not 0 < level < 1:
            raise InputError(f"level must lie strictly between 0 and 1, not {level}")
        half_width = float(special.stdtrit(self.degrees_of_freedom, (1 + level) / 2)) * self.se
        steps = np.array([-half_width, half_width])
        if self.interval_scale == "linear" or half_width == 0:
            ends = self.estimate + steps
        elif self.interval_scale == "log1p":
            ends = np.expm1(math.log1p(self.estimate) + steps / (1 + self.estimate))
        else:
            ends = np.tanh(math.atanh(self.estimate) + steps / (1 - self.estimate**2))
        return float(ends[0]), float(ends[1])

    def scaled(self, factor: float, unit: str) -> "Estimate":
        """This estimate times a constant known without error, such as an area.

        The interval of the result is symmetric, whatever `interval_scale` was.

        Parameters
        ----------
        factor
            The constant.
        unit
            The unit of the product.

        Returns
        -------
        Estimate
            The product.
        """
        if not math.isfinite(factor):
            raise InputError(f"factor must be a finite number, not {factor}")
        factor = float(factor)
        return replace(
            self,
            estimate=self.estimate * factor,
            se=self.se * abs(factor),
            unit=unit,
            interval_scale="linear",
        )
