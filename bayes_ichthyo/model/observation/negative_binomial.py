"""Counts with effort: a negative binomial total, shared among stages with extra scatter."""

from collections.abc import Callable, Sequence

import numpy as np

from bayes_ichthyo.model.context import MISSING, Array, Context, Observation, Ops
from bayes_ichthyo.model.design import Design
from bayes_ichthyo.model.observation.counts import whole_counts

# Keeps logs and log-gammas finite for stages that are missing, or far outside the season.
_LEAST_EXPECTED = 1e-100
_MOST_SIMULATED = 1e15


class NegativeBinomial:
    """Parameters: the expected counts, the total's shape and, with several stages, the
    concentration of the Dirichlet-multinomial that shares the total among them."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        counts = xp.maximum(values, 0.0)
        return counts, counts.sum(axis=0), xp.gammaln(counts + 1).sum(axis=0)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        counts, total, log_factorials = statistics
        expected, shape, *concentration = parameters
        mean = expected.sum(axis=0)
        terms = (
            xp.gammaln(total + shape)
            - xp.gammaln(shape)
            - log_factorials
            + total * xp.log(mean / shape)
            - (total + shape) * xp.log1p(mean / shape)
        )
        if not concentration:
            return terms
        alpha = concentration[0] * xp.maximum(expected / mean, _LEAST_EXPECTED)
        shares = (xp.gammaln(counts + alpha) - xp.gammaln(alpha)).sum(axis=0)
        return terms + shares + xp.gammaln(concentration[0]) - xp.gammaln(total + concentration[0])

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        expected, shape, *concentration = parameters
        mean = expected.sum(axis=0)
        total = rng.poisson(np.minimum(rng.gamma(shape, mean / shape), _MOST_SIMULATED))
        if not concentration:
            return total[None].astype(float)
        alpha = concentration[0] * np.maximum(expected / mean, _LEAST_EXPECTED)
        log_weights = np.log(rng.gamma(alpha + 1)) + np.log(rng.random(alpha.shape)) / alpha
        weights = np.exp(log_weights - log_weights.max(axis=0))
        shares = np.moveaxis(weights / weights.sum(axis=0), 0, -1)
        return np.moveaxis(rng.multinomial(total, shares), -1, 0).astype(float)


def observe_counts(
    ctx: Context, design: Design, name: str, log_density: Callable[[], Array], cv: Array
) -> None:
    """One CV serves all densities: that keeps the fit right about the mean whatever the shape."""
    counts, effort = whole_counts(design)
    is_missing = np.isnan(design.mean_density)
    effort_m2 = ctx.data("effort_m2", np.where(is_missing, 0, effort))
    extras = [ctx.prior("stage_concentration")] if len(design.stages) > 1 else []

    def parameters() -> tuple[Array, ...]:
        return effort_m2 * ctx.xp.exp(log_density()) + _LEAST_EXPECTED, cv**-2, *extras

    values = np.where(is_missing, MISSING, counts)
    ctx.observe(Observation(name, values, ("stage", "sample"), NegativeBinomial(), parameters))
