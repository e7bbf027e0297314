"""A linear change of the sampler's coordinates, learnt from an earlier fit's draws.

The sampler tunes a scale for each coordinate. It cannot see the few combinations of many, such as
a field's SD with all its coefficients, along which the posterior is long and the chains are slow.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.sampling.compiled.graph import Node
from bayes_ichthyo.sampling.start import LARGE_MODEL

_N_DIRECTIONS = 32
_POWER_STEPS = 4
# The slowest directions are also curved, and chains mix best if those are stretched the more.
_GAIN = 1.5
_LEAST_DRAWS = 500
# Earlier draws do not vary along what their model lacked, such as further functions of the field.
# In units of so small an SD, any step there would throw all the other coordinates far out.
_LEAST_SD = 0.01


@dataclass(frozen=True)
class Stretch:
    # (size, direction): orthonormal, in units of each coordinate's SD.
    directions: np.ndarray
    factors: np.ndarray
    sd: np.ndarray

    @classmethod
    def none(cls, size: int) -> "Stretch":
        """It changes nothing. A first fit has one, so that refits can reuse its machine code."""
        return cls(np.eye(size, 2), np.ones(2), np.ones(size))

    @classmethod
    def of(cls, draws: np.ndarray) -> "Stretch":
        """Along the leading principal components of (size, draw). Rows of NaN are left alone."""
        is_known = np.isfinite(draws).all(axis=1)
        is_known[is_known] = draws[is_known].std(axis=1) > _LEAST_SD
        if is_known.sum() < LARGE_MODEL or draws.shape[1] < _LEAST_DRAWS:
            return cls.none(len(draws))
        known = np.where(is_known[:, None], draws, 0)
        sd = np.where(is_known, known.std(axis=1), 1)
        scaled = (known - known.mean(axis=1, keepdims=True)) / sd[:, None]
        span = np.random.default_rng(0).standard_normal((len(draws), 2 * _N_DIRECTIONS))
        for _ in range(_POWER_STEPS):
            span = np.linalg.qr(scaled @ (scaled.T @ span))[0]
        vectors, lengths, _ = np.linalg.svd(span.T @ scaled, full_matrices=False)
        # Noise alone makes some components long, so each is measured against the last one found.
        factors = 1 + _GAIN * (lengths[:_N_DIRECTIONS] / lengths[-1] - 1)
        # Rounded, so that the sampler can read them in half the time.
        directions = (span @ vectors[:, :_N_DIRECTIONS]).astype(np.float32).astype(float)
        return cls(directions, factors, sd)

    def traced(self, position: Node) -> Node:
        rows = np.arange(len(self.factors))
        along = (position / self.sd).dots(self.directions.T, rows, np.zeros_like(rows))
        return position + self.sd * (along * (self.factors - 1)).add_rows(self.directions.T)

    def applied(self, positions: np.ndarray, power: int = 1) -> np.ndarray:
        """To (size, draw). A power of −1 undoes it, to about seven digits."""
        along = (self.directions.T / self.sd) @ positions
        return positions + (self.sd[:, None] * self.directions * (self.factors**power - 1)) @ along
