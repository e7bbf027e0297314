"""Plain likelihoods, for measurements other than tows."""

from collections.abc import Sequence

import numpy as np

from bayes_ichthyo.model.core.context import Array, Ops
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI


class Normal:
    """Parameters: mean, sd."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        return (values,)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        mean, sd = parameters
        return -0.5 * ((statistics[0] - mean) / sd) ** 2 - xp.log(sd) - HALF_LOG_2PI

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        return np.asarray(rng.normal(*parameters))


class Gamma:
    """Parameters: mean, shape (1 / CV²). Unlike the lognormal, it finds the arithmetic mean
    whatever the true form of the scatter."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        return values, xp.log(values)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        values, logs = statistics
        mean, shape = parameters
        return shape * (xp.log(shape / mean) + logs - values / mean) - xp.gammaln(shape) - logs

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        mean, shape = parameters
        return np.asarray(rng.gamma(shape, mean / shape))


class BetaBinomial:
    """Parameters: trials, the mean chance, and the correlation between two trials of a sample."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        return (values,)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        trials, chance, correlation = parameters
        hits, misses, total = statistics[0], trials - statistics[0], 1 / correlation - 1
        return (
            xp.log_rising(total * chance, hits)
            + xp.log_rising(total * (1 - chance), misses)
            - xp.log_rising(total, trials)
            + (xp.gammaln(trials + 1) - xp.gammaln(hits + 1) - xp.gammaln(misses + 1))
        )

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        trials, chance, correlation = np.broadcast_arrays(*parameters)
        total = 1 / correlation - 1
        own_chance = rng.beta(total * chance, total * (1 - chance))
        return np.asarray(rng.binomial(trials.astype(int), own_chance), dtype=float)
