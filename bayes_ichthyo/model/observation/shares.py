"""How a tow's count is shared among its stages. Arrays are (stage, tow)."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.observation.counts import whole_counts

_LEAST_DIRICHLET_SHARE = 1e-100
# The log-gammas are of its inverse, and any larger would lose their differences to rounding.
_LEAST_SHARE = 1e-8


class Shares(Protocol):
    def log_probability(self, xp: Ops, counts: Array, expected: Array, *parameters: Array) -> Array:
        """Of the counts given their total, less the log of the multinomial coefficient."""

    def draw(
        self, rng: np.random.Generator, total: np.ndarray, expected: Array, *parameters: Array
    ) -> np.ndarray: ...


class EqualCv:
    """Every stage scatters with one CV, as in real surveys. Each is a beta-binomial part of itself
    and the stages before it; among stages of equal abundance that is a Dirichlet-multinomial.

    Parameters: the CV. Two more may follow: each stage's tilt with the log size of the catch, and
    the size at which there is none.
    """

    def log_probability(self, xp: Ops, counts: Array, expected: Array, *parameters: Array) -> Array:
        own, before = self._betas(xp, counts.sum(axis=0), expected, *parameters)
        so_far = xp.cumsum(counts, axis=0)
        return (
            _log_rising(xp, own, counts[1:])
            + _log_rising(xp, before, so_far[:-1])
            - _log_rising(xp, own + before, so_far[1:])
        ).sum(axis=0)

    def draw(
        self, rng: np.random.Generator, total: np.ndarray, expected: Array, *parameters: Array
    ) -> np.ndarray:
        left, counts = total, []
        for chance in np.flipud(rng.beta(*self._betas(NUMPY_OPS, total, expected, *parameters))):
            counts.append(rng.binomial(left, chance))
            left = left - counts[-1]
        return np.array([left, *counts[::-1]])

    def _betas(
        self, xp: Ops, total: Array, expected: Array, cv: Array, *tilting: Array
    ) -> tuple[Array, Array]:
        if tilting:
            tilt, typical_log_size = tilting
            log_size = _log_size(xp, total, expected.sum(axis=0))
            expected = expected * xp.exp(tilt * (log_size - typical_log_size))
        share = expected / expected.sum(axis=0) + _LEAST_SHARE
        so_far = xp.cumsum(share, axis=0)
        before = so_far[:-1]
        # Of the log of a stage over the sum of those before it, whose own scatter averages out.
        variance = cv**2 * (1 + xp.cumsum(share**2, axis=0)[:-1] / before**2)
        scale = so_far[1:] / variance
        return scale / before, scale / share[1:]


class Dirichlet:
    """Rare stages scatter more than common ones. Where they do not, it evens their shares out.

    Parameter: the concentration.
    """

    def log_probability(self, xp: Ops, counts: Array, expected: Array, *parameters: Array) -> Array:
        by_stage = _log_rising(xp, self._weights(xp, expected, *parameters), counts)
        return by_stage.sum(axis=0) - _log_rising(xp, parameters[0], counts.sum(axis=0))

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


def stage_shares(
    ctx: Context, design: Design, form: str, has_field: bool
) -> tuple[Shares | None, Sequence[Array]]:
    """The form and its parameters; None for a single stage."""
    if len(design.stages) == 1:
        return None, []
    if form == "dirichlet":
        return Dirichlet(), [ctx.prior("stage_concentration")]
    return EqualCv(), [ctx.prior("stage_cv"), *(() if has_field else _tilting(ctx, design))]


def _tilting(ctx: Context, design: Design) -> tuple[Array, Array]:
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


def _log_rising(xp: Ops, start: Array, steps: Array) -> Array:
    return xp.gammaln(start + steps) - xp.gammaln(start)
