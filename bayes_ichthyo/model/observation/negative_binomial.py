"""Counts with effort: a negative binomial total, shared among stages with extra scatter."""

from collections.abc import Callable, Sequence

import numpy as np

from bayes_ichthyo.model.core.context import MISSING, Array, Context, Observation, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.observation.counts import whole_counts

# Keeps logs and log-gammas finite for stages that are missing, or far outside the season.
_LEAST_EXPECTED = 1e-100
_MOST_SIMULATED = 1e15


class NegativeBinomial:
    """Parameters: the expected counts, the total's shape and, with several stages, the
    concentration of the Dirichlet-multinomial that shares the total among them. Two more may
    follow: each stage's tilt with the log size of the catch, and the size at which there is none.
    """

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        counts = xp.maximum(values, 0.0)
        return counts, counts.sum(axis=0), xp.gammaln(counts + 1).sum(axis=0)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        counts, total, log_factorials = statistics
        expected, shape, *sharing = parameters
        mean = expected.sum(axis=0)
        terms = (
            xp.gammaln(total + shape)
            - xp.gammaln(shape)
            - log_factorials
            + total * xp.log(mean / shape)
            - (total + shape) * xp.log1p(mean / shape)
        )
        if not sharing:
            return terms
        alpha = _dirichlet_weights(xp, expected, total, *sharing)
        shares = (xp.gammaln(counts + alpha) - xp.gammaln(alpha)).sum(axis=0)
        return terms + shares + xp.gammaln(sharing[0]) - xp.gammaln(total + sharing[0])

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        expected, shape, *sharing = parameters
        mean = expected.sum(axis=0)
        total = rng.poisson(np.minimum(rng.gamma(shape, mean / shape), _MOST_SIMULATED))
        if not sharing:
            return total[None].astype(float)
        alpha = _dirichlet_weights(NUMPY_OPS, expected, total, *sharing)
        log_weights = np.log(rng.gamma(alpha + 1)) + np.log(rng.random(alpha.shape)) / alpha
        weights = np.exp(log_weights - log_weights.max(axis=0))
        shares = np.moveaxis(weights / weights.sum(axis=0), 0, -1)
        return np.moveaxis(rng.multinomial(total, shares), -1, 0).astype(float)


def _dirichlet_weights(
    xp: Ops, expected: Array, total: Array, concentration: Array, *tilting: Array
) -> Array:
    if tilting:
        tilt, typical_log_size = tilting
        log_size = _log_size(xp, total, expected.sum(axis=0))
        expected = expected * xp.exp(tilt * (log_size - typical_log_size))
    return concentration * xp.maximum(expected / expected.sum(axis=0), _LEAST_EXPECTED)


def _log_size(xp: Ops, total: Array, mean: Array) -> Array:
    return xp.log((total + 0.5) / (mean + 0.5))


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


def observe_counts(
    ctx: Context,
    design: Design,
    name: str,
    log_density: Callable[[], Array],
    cv: Array,
    has_field: bool,
) -> None:
    """One CV serves all densities: that keeps the fit right about the mean whatever the shape."""
    counts, effort = whole_counts(design)
    is_missing = np.isnan(design.mean_density)
    effort_m2 = ctx.data("effort_m2", np.where(is_missing, 0, effort))
    extras: list[Array] = []
    if len(design.stages) > 1:
        extras = [ctx.prior("stage_concentration"), *(() if has_field else _tilting(ctx, design))]

    def parameters() -> tuple[Array, ...]:
        return effort_m2 * ctx.xp.exp(log_density()) + _LEAST_EXPECTED, cv**-2, *extras

    values = np.where(is_missing, MISSING, counts)
    ctx.observe(Observation(name, values, ("stage", "sample"), NegativeBinomial(), parameters))
