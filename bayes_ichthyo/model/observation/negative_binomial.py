"""Counts with effort: a negative binomial total, shared among stages with extra scatter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import MISSING, Array, Context, Observation, Ops
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.observation.counts import whole_counts
from bayes_ichthyo.model.observation.shares import Shares, stage_shares

# Keeps logs and log-gammas finite for stages that are missing, or far outside the season.
_LEAST_EXPECTED = 1e-100
_MOST_SIMULATED = 1e15


@dataclass(frozen=True)
class NegativeBinomial:
    """Parameters: the expected counts, the total's shape and, with several stages, those of
    `shares`."""

    shares: Shares | None = None
    # For the sampler, which has the log-gamma of each distinct total once: those, and each tow's.
    distinct: tuple[Array, Array] | None = None

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        counts = xp.maximum(values, 0.0)
        return counts, counts.sum(axis=0), xp.gammaln(counts + 1).sum(axis=0)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        counts, total, log_factorials = statistics
        expected, shape, *sharing = parameters
        mean = expected.sum(axis=0)
        if self.distinct is None:
            log_gamma = xp.gammaln(total + shape)
        else:
            log_gamma = xp.gammaln(self.distinct[0] + shape)[self.distinct[1]]
        terms = (
            log_gamma
            - xp.gammaln(shape)
            - log_factorials
            + total * xp.log(mean / shape)
            - (total + shape) * xp.log1p(mean / shape)
        )
        if self.shares is None:
            return terms
        return terms + self.shares.log_probability(xp, counts, expected, *sharing)

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        expected, shape, *sharing = parameters
        mean = expected.sum(axis=0)
        total = rng.poisson(np.minimum(rng.gamma(shape, mean / shape), _MOST_SIMULATED))
        if self.shares is None:
            return total[None].astype(float)
        return self.shares.draw(rng, total, expected, *sharing).astype(float)


def observe_counts(
    ctx: Context,
    design: Design,
    name: str,
    log_density: Callable[[], Array],
    cv: Array,
    share_form: str,
    has_field: bool,
) -> None:
    """One CV serves all densities: that keeps the fit right about the mean whatever the shape."""
    counts, effort = whole_counts(design)
    is_missing = np.isnan(design.mean_density)
    effort_m2 = ctx.data("effort_m2", np.where(is_missing, 0, effort))
    shares, sharing = stage_shares(ctx, design, share_form, has_field)

    def parameters() -> tuple[Array, ...]:
        return effort_m2 * ctx.xp.exp(log_density()) + _LEAST_EXPECTED, cv**-2, *sharing

    values = np.where(is_missing, MISSING, counts)
    distinct = None
    if ctx.for_sampler:
        totals, of_tow = np.unique(np.maximum(values, 0).sum(axis=0), return_inverse=True)
        distinct = ctx.data("distinct_totals", totals), of_tow
    likelihood = NegativeBinomial(shares, distinct)
    ctx.observe(Observation(name, values, ("stage", "sample"), likelihood, parameters))
