"""Other ways to share a tow's count among its stages. Arrays are (stage, tow)."""

from typing import Protocol

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.observation.counts import whole_counts

_LEAST_DIRICHLET_SHARE = 1e-100


class Shares(Protocol):
    def log_probability(self, xp: Ops, counts: Array, expected: Array, *parameters: Array) -> Array:
        """Of the counts given their total, less the log of the multinomial coefficient."""

    def draw(
        self, rng: np.random.Generator, total: np.ndarray, expected: Array, *parameters: Array
    ) -> np.ndarray: ...


class Dirichlet:
    """Rare stages scatter more than common ones. Where they do not, it evens their shares out.

    Parameter: the concentration.
    """

    def log_probability(self, xp: Ops, counts: Array, expected: Array, *parameters: Array) -> Array:
        by_stage = xp.log_rising(self._weights(xp, expected, *parameters), counts)
        return by_stage.sum(axis=0) - xp.log_rising(parameters[0], counts.sum(axis=0))

    def draw(
        self, rng: np.random.Generator, total: np.ndarray, expected: Array, *parameters: Array
    ) -> np.ndarray:
        alpha = self._weights(NUMPY_OPS, expected, *parameters)
        log_weights = np.log(rng.gamma(alpha + 1)) + np.log(rng.random(alpha.shape)) / alpha
        weights = np.exp(log_weights - log_weights.max(axis=0))
        shares = np.moveaxis(weights / weights.sum(axis=0), 0, -1)
        return np.moveaxis(rng.multinomial(total, shares), -1, 0)

    def _weights(self, xp: Ops, expected: Array, concentration: Array) -> Array:
        return concentration * xp.maximum(expected / expected.sum(axis=0), _LEAST_DIRICHLET_SHARE)


def tilted(xp: Ops, total: Array, expected: Array, tilt: Array, typical_log_size: Array) -> Array:
    """`tilt` is each stage's slope on the log size of the catch, from `draw_stage_tilt`."""
    log_size = _log_size(xp, total, expected.sum(axis=0))
    return expected * xp.exp(tilt * (log_size - typical_log_size))


def draw_stage_tilt(ctx: Context, design: Design) -> tuple[Array, Array]:
    """Eggs spread as they age, so the many small catches at a patch's edge are older than the few
    large ones. Without a field to say so, they would hide mortality. The tilt is zero for the
    catch that a visit's typical egg came in, so the stages keep their shares of all eggs caught."""
    counts, effort_m2 = (np.nan_to_num(values) for values in whole_counts(design))
    visit, total = design.sample_visit, counts.sum(axis=0)
    density = np.nansum(design.mean_density, axis=0)
    mean = design.visits.density.to_numpy()[visit]
    log_size = _log_size(NUMPY_OPS, total, mean * effort_m2.max(axis=0))
    caught = np.bincount(visit, density)
    typical = np.bincount(visit, density * log_size) / np.where(caught > 0, caught, 1)
    if design.has_ages and not design.is_larval:
        age = np.mean(design.typical_ages_days, axis=0)
    else:
        age = np.arange(len(design.stages), dtype=float)
    relative_age = np.outer((age - age.mean()) / (np.ptp(age) or 1), np.ones(len(visit)))
    tilt = ctx.prior("stage_tilt") * ctx.data("relative_age", relative_age)
    return tilt, ctx.data("typical_log_size", typical[visit])


def _log_size(xp: Ops, total: Array, mean: Array) -> Array:
    return xp.log((total + 0.5) / (mean + 0.5))
