"""How a tow's count is shared among stages that come in daily cohorts."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln
from scipy.stats import multinomial

from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.eggs.tows import EqualCv
from bayes_ichthyo.model.observation.cohorts import CohortShares

EXPECTED = np.array([2.0, 5.0, 1.0, 3.0])
SPLITS = np.array([counts for counts in product(range(5), repeat=4) if sum(counts) == 4]).T


def for_tows(cohort, n_tows, expected=EXPECTED):
    shares = CohortShares.of(np.tile(np.array(cohort)[:, None], n_tows))
    return shares, np.tile(expected[:, None], n_tows)


def chances(cohort, *parameters):
    """Of each way to share four eggs."""
    shares, expected = for_tows(cohort, SPLITS.shape[1])
    logs = shares.log_probability(NUMPY_OPS, SPLITS, expected, shares.place, *parameters)
    return np.exp(logs + gammaln(5) - gammaln(SPLITS + 1).sum(axis=0))


@given(
    steps=st.lists(st.integers(0, 2), min_size=4, max_size=4),
    cohort_cv=st.floats(0.05, 2),
    stage_cv=st.floats(0.05, 2),
)
def test_any_grouping_is_a_distribution(steps, cohort_cv, stage_cv):
    assert chances(np.cumsum(steps), cohort_cv, stage_cv).sum() == pytest.approx(1)


@pytest.mark.parametrize("cv", [1e-4, 1e-8, 1e-20])
def test_with_no_scatter_it_is_multinomial_and_not_rounding_error(cv):
    exact = multinomial.pmf(SPLITS.T, 4, EXPECTED / EXPECTED.sum())
    np.testing.assert_allclose(chances([0, 0, 1, 2], cv, cv), exact, rtol=1e-4)


@pytest.mark.parametrize("cohort", [[0, 0, 1, 1], [0, 1, 1, 3], [0, 0, 0, 0], [0, 1, 2, 2]])
def test_draws_follow_the_likelihood(cohort):
    shares, expected = for_tows(cohort, 20_000)
    rng, total = np.random.default_rng(1), np.full(20_000, 4)
    drawn = shares.draw(rng, total, expected, shares.place, 0.9, 0.3)
    seen = (drawn[:, :, None] == SPLITS[:, None]).all(axis=0).mean(axis=0)
    np.testing.assert_allclose(seen, chances(cohort, 0.9, 0.3), atol=0.01)


def test_with_equal_cohorts_of_one_stage_it_is_the_usual_form():
    shares, expected = for_tows([0, 1, 2, 3], SPLITS.shape[1], np.ones(4))
    found = shares.log_probability(NUMPY_OPS, SPLITS, expected, shares.place, 0.8, 9)
    usual = EqualCv().log_probability(NUMPY_OPS, SPLITS, expected, 0.8)
    np.testing.assert_allclose(found, usual, rtol=1e-6)


@pytest.mark.parametrize("means", [(8.0, 3, 1), (1.0, 6, 3)])
def test_its_splits_are_correlated_as_those_of_cohorts_in_gamma_patches(means):
    def correlation(eggs):
        return np.corrcoef(np.log(eggs[1:] / eggs.cumsum(axis=0)[:-1]))[0, 1]

    rng = np.random.default_rng(1)
    shares, expected = for_tows([0, 1, 2], 40_000, np.array(means))
    true = expected * rng.gamma(0.3**-2, size=expected.shape)
    drawn = shares.draw(rng, np.full(40_000, 10**7), expected, shares.place, 0.3, 0.01)
    assert abs(correlation(true)) > 0.2
    assert correlation(drawn) == pytest.approx(correlation(true), abs=0.05)


def test_its_shares_are_those_of_cohorts_in_gamma_patches():
    rng, cohort, means = np.random.default_rng(1), [0, 0, 1, 2], np.array([6, 4, 5, 2.5])
    eggs = means[:, None] * rng.gamma(0.7**-2, size=(3, 40_000))[cohort]
    true = eggs / eggs.sum(axis=0)
    shares, expected = for_tows(cohort, 40_000, means)
    drawn = shares.draw(rng, np.full(40_000, 10**6), expected, shares.place, 0.7, 0.01) / 1e6
    np.testing.assert_allclose(drawn.mean(axis=1), true.mean(axis=1), rtol=0.04)
    np.testing.assert_allclose(drawn.std(axis=1), true.std(axis=1), rtol=0.1)
