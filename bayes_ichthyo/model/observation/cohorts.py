"""Counts whose stages come in daily cohorts. Arrays are (stage, tow).

Each night's eggs lie in patches of their own, so the stages that one cohort fills rise and fall
together. Taken as independent, they would make mortality look about twice as precise as it is.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import Array, Ops
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.observation.shares import tilted

# Keeps the log-gammas finite and exact for stages that expect no eggs.
_LEAST_SHARE = 1e-8
# Nearer to a binomial the log-gammas differ only by rounding, which can trap a chain as it tunes.
_LEAST_CORRELATION = 1e-9


@dataclass(frozen=True)
class _Splits:
    """The mean of each side, and the variance of their log ratio.

    Where the younger cohorts are unequal, the largest rules their sum, and so the splits between
    cohorts are correlated. The covariance of one with an older one is `link` times its `reach`.
    """

    own: Array
    before: Array
    variance: Array
    link: Array
    reach: Array

    def betas(self, xp: Ops, n_own: Array, n_before: Array) -> tuple[Array, Array]:
        """Of each split, given the counts at the older splits."""
        own, before = (side / (self.own + self.before) for side in (self.own, self.before))
        scatter = 1 + (n_own + n_before) * own * before * self.variance
        news = self.reach * (n_own * before - n_before * own) / scatter
        shift = self.link * (news.sum(axis=0) - xp.cumsum(news, axis=0))
        # Bounded, since eggs in a stage that expects none are no measure of the others.
        own = own * xp.exp(shift / xp.sqrt(1 + shift**2))
        both = own + before
        scale = both / (self.variance * own * before + _LEAST_CORRELATION * both**2)
        return scale * own, scale * before


@dataclass(frozen=True, eq=False)
class CohortShares:
    """There is a beta-binomial split before each stage but the first. Where a cohort begins, it is
    between that cohort and all younger ones; elsewhere, between the stage and the earlier ones of
    its cohort. Any grouping gives a proper likelihood: it sets only what is correlated.

    Parameters: each stage's place in its cohort, from 0; the CVs of a cohort and of a stage; and
    perhaps those of `tilted`.
    """

    # The first and last stage of each stage's cohort.
    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, cohort: np.ndarray) -> "CohortShares":
        """`cohort` numbers the cohorts, and never falls from one stage to the next."""
        return cls((cohort[:, None] > cohort).sum(axis=1), (cohort[:, None] >= cohort).sum(1) - 1)

    @property
    def place(self) -> np.ndarray:
        return np.arange(len(self.first))[:, None] - self.first

    def log_probability(self, xp: Ops, counts: Array, expected: Array, *parameters: Array) -> Array:
        n_own, n_before, _ = self._sides(xp, counts, parameters[0])
        splits = self._splits(xp, counts.sum(axis=0), expected, *parameters)
        own, before = splits.betas(xp, n_own, n_before)
        return (
            xp.log_rising(own, n_own)
            + xp.log_rising(before, n_before)
            - xp.log_rising(own + before, n_own + n_before)
        ).sum(axis=0)

    def draw(
        self, rng: np.random.Generator, total: np.ndarray, expected: Array, *parameters: Array
    ) -> np.ndarray:
        splits = self._splits(NUMPY_OPS, total, expected, *parameters)
        begins = np.broadcast_to(parameters[0] == 0, expected.shape)
        by_cohort, younger, counts = np.zeros((3, *expected.shape), int)
        chance = np.zeros_like(expected[1:])
        later_stages = range(len(expected) - 1, 0, -1)
        for stage in later_stages:
            own, before = splits.betas(NUMPY_OPS, by_cohort[1:], younger[1:])
            chance[stage - 1] = rng.beta(own[stage - 1], before[stage - 1])
            by_cohort[stage] = rng.binomial(total, chance[stage - 1] * begins[stage])
            younger[stage] = total = total - by_cohort[stage]
        by_cohort[0] = total
        by_cohort = self._at(by_cohort, self.first)
        left = by_cohort[-1]
        for stage in later_stages:
            counts[stage] = rng.binomial(left, np.where(begins[stage], 1, chance[stage - 1]))
            left = np.where(begins[stage], by_cohort[stage - 1], left - counts[stage])
        counts[0] = left
        return counts

    def _at(self, values: Array, stage: np.ndarray) -> Array:
        return values[stage, np.arange(stage.shape[1])]

    def _sides(self, xp: Ops, amounts: Array, place: Array) -> tuple[Array, Array, Array]:
        """The two sides of each split, and the total of each stage's cohort."""
        so_far = xp.cumsum(amounts, axis=0)
        earlier = so_far - amounts
        younger_cohorts = self._at(earlier, self.first)
        cohort = self._at(so_far, self.last) - younger_cohorts
        own = xp.where(place > 0, amounts, cohort)
        before = xp.where(place > 0, earlier - younger_cohorts, earlier)
        return own[1:], before[1:], cohort

    def _splits(self, xp: Ops, total: Array, expected: Array, *parameters: Array) -> _Splits:
        place, cohort_cv, stage_cv, *tilting = parameters
        if tilting:
            # The eggs of a cohort are of one age, and have spread alike.
            tilt = self._at(tilting[0], (self.first + self.last) // 2)
            expected = tilted(xp, total, expected, tilt, tilting[1])
        share = expected / expected.sum(axis=0) + _LEAST_SHARE
        own, before, cohort = self._sides(xp, share, place)
        # The variance of each side's log. That of several parts averages out.
        is_within, n_before = place[1:] > 0, xp.maximum(place[1:], 1.0)
        squares = xp.cumsum(share * cohort, axis=0)[:-1]
        of_own = xp.where(is_within, stage_cv**2, cohort_cv**2)
        of_before = of_own * xp.where(is_within, 1 / n_before, squares / before**2)
        link = xp.where(is_within, 0.0, cohort_cv**2 * (squares / before - own))
        reach = xp.where(is_within, 0.0, 1 / before)
        if not tilting:
            # Patches even out the mean share, beside the ratio of the means. A tilt allows for it.
            both = own + before
            own, before = own / (both + of_own * own), before / (both + of_before * before)
        return _Splits(own, before, of_own + of_before, link, reach)
