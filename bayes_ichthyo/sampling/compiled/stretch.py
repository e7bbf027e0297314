"""A linear change of the sampler's coordinates, learnt from an earlier fit's draws.

The sampler tunes a scale for each coordinate. It cannot see the few combinations of many, such as
a field's SD with all its coefficients, along which the posterior is long and the chains are slow.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.sampling.compiled.graph import Node

_N_DIRECTIONS = 16
_POWER_STEPS = 4
# The slowest directions are also curved, and chains mix best if those are stretched the more.
_GAIN = 2
# Smaller models mix well as they are, and their refits then need no second compilation.
_LEAST_SIZE = 100
_LEAST_DRAWS = 500


@dataclass(frozen=True)
class Stretch:
    # (size, direction): orthonormal, in units of each coordinate's SD.
    directions: np.ndarray
    factors: np.ndarray
    sd: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray) -> "Stretch | None":
        """Along the leading principal components of (size, draw). Rows of NaN are left alone."""
        is_known = np.isfinite(draws).all(axis=1) & (np.ptp(draws, axis=1) > 0)
        if is_known.sum() < _LEAST_SIZE or draws.shape[1] < _LEAST_DRAWS:
            return None
        known = np.where(is_known[:, None], draws, 0)
        sd = np.where(is_known, known.std(axis=1), 1)
        scaled = (known - known.mean(axis=1, keepdims=True)) / sd[:, None]
        span = np.random.default_rng(0).standard_normal((len(draws), 2 * _N_DIRECTIONS))
        for _ in range(_POWER_STEPS):
            span = np.linalg.qr(scaled @ (scaled.T @ span))[0]
        vectors, lengths, _ = np.linalg.svd(span.T @ scaled, full_matrices=False)
        # Noise alone makes some components long, so each is measured against the last one found.
        factors = 1 + _GAIN * (lengths[:_N_DIRECTIONS] / lengths[-1] - 1)
        return cls(span @ vectors[:, :_N_DIRECTIONS], factors, sd)

    def traced(self, position: Node) -> Node:
        along = (position / self.sd).times(self.directions)[0]
        moved = (along[:_N_DIRECTIONS] * (self.factors - 1)).times(self.directions.T.copy())
        return position + self.sd * moved[0, : position.size]

    def applied(self, positions: np.ndarray, power: int = 1) -> np.ndarray:
        """To (size, draw). A power of −1 undoes it."""
        sd, gain = self.sd[:, None], self.factors**power - 1
        return positions + sd * ((self.directions * gain) @ (self.directions.T @ (positions / sd)))
