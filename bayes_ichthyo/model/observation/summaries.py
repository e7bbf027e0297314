"""Summaries of tows: printed tables, and tows pooled for speed.

The number of tows, the number of positives and the mean and variance of their logs are
sufficient for the Δ-lognormal, so their likelihood is exactly that of the tows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import MISSING, Array, Context, Observation, Ops
from bayes_ichthyo.model.core.design import Design, TowSets
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI
from bayes_ichthyo.model.observation.hurdle import hurdle, log_occurrence

STATISTICS = ("n_tows", "n_positive", "geometric_mean", "log_variance", "mean")
_LEAST_CV = 0.01


@dataclass(frozen=True)
class SummaryTable:
    """(stage, row) arrays. `mean` and `se` are NaN except in rows that give nothing more."""

    n_tows: np.ndarray
    n_positive: np.ndarray
    log_mean: np.ndarray
    log_variance: np.ndarray
    mean: np.ndarray
    se: np.ndarray


def summary_table(design: Design) -> SummaryTable:
    n_tows, n_positive = design.by_stage("n_tows"), design.by_stage("n_positive")
    full = np.isfinite(n_tows + n_positive)
    return SummaryTable(
        np.where(full, n_tows, 0),
        np.where(full, n_positive, 0),
        *(np.nan_to_num(design.by_stage(name)) * full for name in ("log_mean", "log_variance")),
        *(np.where(full, np.nan, design.by_stage(name)) for name in ("mean_per_m2", "se_per_m2")),
    )


def pool_tows(density: np.ndarray, tow_sets: TowSets) -> SummaryTable:
    def sums(values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(tow_sets.of_sample, stage) for stage in values])

    positive = density > 0
    n_positive = sums(positive)
    logs = np.log(np.where(positive, density, 1.0))
    log_mean = sums(logs) / np.maximum(n_positive, 1)
    squares = sums(positive * (logs - log_mean[:, tow_sets.of_sample]) ** 2)
    log_variance = squares / np.maximum(n_positive - 1, 1)
    absent = np.full_like(log_mean, np.nan)
    return SummaryTable(
        sums(np.isfinite(density)), n_positive, log_mean, log_variance, absent, absent
    )


@dataclass(frozen=True)
class Summaries:
    """Parameters: if `has_moments`, the number of tows, −log(1 − p), log λ/p and log s; then, if
    `has_bare_means`, log λ, the log-scale variance of each mean and the log detection limit.

    A bare mean is lognormal with its stated CV. A bare zero says that the density was probably
    below the detection limit, for which the smallest mean in the table stands.
    """

    has_moments: bool
    has_bare_means: bool

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        n_tows, n_positive, geometric_mean, log_variance, mean = (values[i] for i in range(5))
        n_tows, n_positive = xp.maximum(n_tows, 0.0), xp.maximum(n_positive, 0.0)
        log_mean = xp.log(xp.where(n_positive > 0, geometric_mean, 1.0))
        squares = xp.maximum(n_positive - 1, 0.0) * log_variance
        bare = (
            1.0 * (mean > 0),
            1.0 * ((mean >= 0) & (mean <= 0)),
            xp.log(xp.where(mean > 0, mean, 1.0)),
        )
        return n_tows - n_positive, n_positive, log_mean, squares, *bare

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        n_empty, n_positive, log_mean, squares, bare_positive, bare_zero, log_bare = statistics
        terms: Array = 0.0
        if self.has_moments:
            encounters, log_positive_mean, log_sd = parameters[1:4]
            variance = xp.exp(2 * log_sd)
            misfit = squares + n_positive * (log_mean - log_positive_mean + variance / 2) ** 2
            terms = log_occurrence(xp, n_empty, n_positive, encounters) - misfit / (2 * variance)
            terms = terms - n_positive * (log_sd + HALF_LOG_2PI + log_mean)
        if self.has_bare_means:
            log_density, variance, log_limit = parameters[-3:]
            misfit = (log_bare - log_density + variance / 2) ** 2 / variance + xp.log(variance)
            terms = terms - bare_positive * (misfit / 2 + HALF_LOG_2PI + log_bare)
            terms = terms - bare_zero * xp.softplus(log_density - log_limit)
        return terms.sum(axis=0)

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        shape = np.shape(parameters[1 if self.has_moments else 0])
        table = np.full((len(STATISTICS), *shape), np.nan)
        if self.has_moments:
            n_tows, encounters, log_positive_mean, log_sd = parameters[:4]
            n_positive = rng.binomial(np.asarray(n_tows, dtype=int), -np.expm1(-encounters))
            variance, freedom = np.exp(2 * log_sd), np.maximum(n_positive - 1, 1)
            log_mean = rng.normal(
                log_positive_mean - variance / 2, np.sqrt(variance / np.maximum(n_positive, 1))
            )
            table[0], table[1] = n_tows, n_positive
            table[2] = np.exp(log_mean) * (n_positive > 0)
            table[3] = variance * rng.chisquare(freedom) / freedom * (n_positive > 1)
        if self.has_bare_means:
            log_density, variance, log_limit = parameters[-3:]
            mean = rng.lognormal(log_density - variance / 2, np.sqrt(variance))
            table[4] = mean * (rng.logistic(size=shape) < log_density - log_limit)
        return table


def observe_summaries(
    ctx: Context,
    name: str,
    table: SummaryTable,
    log_density: Callable[[], Array],
    reference: float,
    visit: np.ndarray | None,
) -> None:
    full, bare = table.n_tows > 0, np.isfinite(table.mean)
    likelihood = Summaries(bool(full.any()), bool(bare.any()))
    parts = hurdle(ctx, len(table.n_tows), reference, visit) if likelihood.has_moments else None

    def parameters() -> tuple[Array, ...]:
        expected = log_density()
        found = (ctx.data("row_tows", table.n_tows), *parts(expected)) if parts else ()
        if not likelihood.has_bare_means:
            return found
        positive = table.mean > 0
        cv = np.where(positive, table.se / np.where(positive, table.mean, 1.0), 1.0)
        variance = ctx.data("row_log_variance", np.log1p(np.maximum(cv, _LEAST_CV) ** 2))
        # Only a row that came out as zero is taken to have had a detection limit.
        limit = np.where(table.mean == 0, table.mean[positive].min(initial=reference), 1e-300)
        return *found, expected, variance, ctx.data("row_log_limit", np.log(limit))

    moments = (
        table.n_tows,
        table.n_positive,
        np.exp(table.log_mean) * (table.n_positive > 0),
        table.log_variance,
    )
    values = np.stack(
        [*(np.where(full, x, MISSING) for x in moments), np.where(bare, table.mean, MISSING)]
    )
    dims = (ctx.dimension("statistic", STATISTICS), "stage", "sample")
    ctx.observe(Observation(name, values, dims, likelihood, parameters))
