"""What a tow catches: a negative binomial total, which beta-binomials share among the stages.

Every family has the expected density as its mean. The others are in `observation/`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import MISSING, Array, Context, Observation, Ops
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.model.observation.cohorts import CohortShares
from bayes_ichthyo.model.observation.counts import whole_counts
from bayes_ichthyo.model.observation.delta import observe_delta_survey
from bayes_ichthyo.model.observation.shares import Dirichlet, Shares, draw_stage_tilt, tilted
from bayes_ichthyo.model.variants.daily_cycle import likeliest_hour, stage_cohorts

# These keep logs and log-gammas finite for stages that are missing, or far outside the season.
_LEAST_EXPECTED, _LEAST_SHARE = 1e-100, 1e-8
_MOST_SIMULATED = 1e15


def draw_patchiness(ctx: Context, data: EggData) -> Array | None:
    """One CV serves all densities: that keeps the fit right about the mean whatever the shape."""
    return ctx.prior("count_cv") if data.options.observation == "negative_binomial" else None


def observe_tows(
    ctx: Context,
    data: EggData,
    log_expected: Callable[[], Array],
    log_mean: Callable[[], Array],
    count_cv: Array | None,
) -> None:
    if count_cv is None:
        observe_delta_survey(ctx, data.design, data.options, data.tow_sets, log_expected, log_mean)
        return
    (counts, effort_m2), is_missing = whole_counts(data.design), np.isnan(data.design.mean_density)
    effort_m2 = ctx.data("effort_m2", np.where(is_missing, 0, effort_m2))
    shares, sharing = _draw_stage_shares(ctx, data)

    def parameters() -> tuple[Array, ...]:
        return effort_m2 * ctx.xp.exp(log_expected()) + _LEAST_EXPECTED, count_cv**-2, *sharing

    counts, likelihood = np.where(is_missing, MISSING, counts), NegativeBinomial(shares)
    ctx.observe(Observation(CATCH, counts, ("stage", "sample"), likelihood, parameters))


def _draw_stage_shares(ctx: Context, data: EggData) -> tuple[Shares | None, Sequence[Array]]:
    """The form, and its parameters."""
    if len(data.design.stages) == 1:
        return None, []
    if data.options.stage_shares == "dirichlet":
        return Dirichlet(), [ctx.prior("stage_concentration")]
    shares: Shares = EqualCv()
    parameters = []
    if "hour" in data.conditions:
        peak_hour = likeliest_hour(data.hour_profile, ctx.priors["spawning_hour"])
        shares = cohorts = CohortShares.of(stage_cohorts(data.design, peak_hour))
        parameters = [ctx.data("place_in_cohort", cohorts.place), ctx.prior("cohort_cv")]
    parameters.append(ctx.prior("stage_cv"))
    return shares, [*parameters, *(draw_stage_tilt(ctx, data.design) if data.basis is None else ())]


@dataclass(frozen=True)
class NegativeBinomial:
    """Parameters: the expected counts (stage, tow), the total's shape, and those of `shares`."""

    shares: Shares | None = None

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        counts = xp.maximum(values, 0.0)
        return counts, counts.sum(axis=0), xp.gammaln(counts + 1).sum(axis=0)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        counts, total, log_factorials = statistics
        expected, shape, *sharing = parameters
        odds = expected.sum(axis=0) / shape
        terms = xp.log_rising(shape, total) - log_factorials
        terms = terms + total * xp.log(odds) - (total + shape) * xp.log1p(odds)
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


class EqualCv:
    """Every stage scatters with one CV, as in real surveys. Each is a beta-binomial part of itself
    and the stages before it; among stages of equal abundance that is a Dirichlet-multinomial.

    Parameters: the CV and, without a field, those of `tilted`.
    """

    def log_probability(self, xp: Ops, counts: Array, expected: Array, *parameters: Array) -> Array:
        own, before = self._betas(xp, counts.sum(axis=0), expected, *parameters)
        so_far = xp.cumsum(counts, axis=0)
        return (
            xp.log_rising(own, counts[1:])
            + xp.log_rising(before, so_far[:-1])
            - xp.log_rising(own + before, so_far[1:])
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
        expected = tilted(xp, total, expected, *tilting) if tilting else expected
        share = expected / expected.sum(axis=0) + _LEAST_SHARE
        so_far = xp.cumsum(share, axis=0)
        before = so_far[:-1]
        # Of the log of a stage over the sum of those before it, whose own scatter averages out.
        variance = cv**2 * (1 + xp.cumsum(share**2, axis=0)[:-1] / before**2)
        scale = so_far[1:] / variance
        return scale / before, scale / share[1:]
