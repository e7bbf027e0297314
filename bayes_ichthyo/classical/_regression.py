"""Ordinary least squares, for the methods that read a value off a fitted line or surface."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


class LinearFit:
    """A fit of `response` to an intercept and `columns`, which errors call `names`."""

    def __init__(self, response: Floats, columns: list[Floats], names: str) -> None:
        design = np.column_stack([np.ones(response.size), *columns])
        if np.linalg.matrix_rank(design) < design.shape[1]:
            raise InputError(f"{names} must vary enough to fix {design.shape[1]} coefficients")
        self._solver = np.linalg.pinv(design)
        self.coefficients = self._solver @ response
        self.fitted = design @ self.coefficients
        self._freedom = response.size - design.shape[1]
        residual_norm = math.hypot(*(response - self.fitted))
        self._sd = residual_norm / math.sqrt(self._freedom) if self._freedom else math.nan

    def combination(self, weights: ArrayLike, unit: str, method: str) -> Estimate:
        """A weighted sum of the coefficients, intercept first."""
        weights = np.asarray(weights, dtype=float)
        se = self._sd * math.hypot(*(weights @ self._solver))
        value = float(weights @ self.coefficients)
        return Estimate(value, se, unit, method, self._freedom or math.inf)
