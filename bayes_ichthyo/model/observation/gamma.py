"""Δ-gamma and Δ-generalised-gamma tows.

A positive catch is θ·(G/V)^(1/power), with G gamma. A power of one gives the gamma, and a small
one nears the lognormal. V is one, or a gamma variable that the stages of a tow share; it
integrates out in closed form, so the likelihood stays by tow.
"""

from collections.abc import Sequence

import numpy as np

from bayes_ichthyo.model.core.context import Array, Ops
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.observation.hurdle import draw_occurrence, log_occurrence, tow_statistics


class DeltaGamma:
    """Parameters: −log(1 − p), log λ/p, log s, the power and maybe the shared factor's SD."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        return tow_statistics(xp, values)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        empty, positive, log_catch = statistics
        encounters, power = parameters[0], parameters[3]
        shape, log_scale, shared_shape = _shapes_and_scale(xp, *parameters[1:])
        log_z = positive * power * (log_catch - log_scale)
        kernel = xp.log(power) + shape * log_z - log_catch - xp.gammaln(shape)
        terms = (log_occurrence(xp, empty, positive, encounters) + positive * kernel).sum(axis=0)
        total_z = (positive * xp.exp(log_z)).sum(axis=0)
        if shared_shape is None:
            return terms - total_z
        joint = shared_shape + (positive * shape).sum(axis=0)
        return terms + xp.gammaln(joint) - xp.gammaln(shared_shape) - joint * xp.log1p(total_z)

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        encounters, power = parameters[0], parameters[3]
        shape, log_scale, shared_shape = _shapes_and_scale(NUMPY_OPS, *parameters[1:])
        # A gamma of small shape underflows to zero, which would read as an empty tow.
        log_z = np.log(rng.gamma(shape + 1)) + np.log(rng.random(shape.shape)) / shape
        if shared_shape is not None:
            log_z -= np.log(rng.gamma(shared_shape, size=encounters.shape[1:]))
        return draw_occurrence(rng, encounters) * np.exp(
            np.maximum(log_scale + log_z / power, -700)
        )


def _shapes_and_scale(
    xp: Ops, log_mean: Array, log_sd: Array, power: Array, shared_sd: Array = None
) -> tuple[Array, Array, Array]:
    """The scale is whatever makes the mean of the positive catches exp(log_mean)."""
    shape = xp.exp(-2 * log_sd) / power**2
    log_scale = log_mean + xp.gammaln(shape) - xp.gammaln(shape + 1 / power)
    if shared_sd is None:
        return shape, log_scale, None
    excess = 1 / (power * shared_sd) ** 2
    shared_shape = excess + 1 / power
    return shape, log_scale + xp.gammaln(shared_shape) - xp.gammaln(excess), shared_shape
