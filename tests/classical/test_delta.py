import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from bayes_ichthyo import classical

tows = st.lists(st.just(0.0) | st.floats(1e-3, 1e5), min_size=2, max_size=40)


def test_matches_fishmethods(shared_data):
    mean = classical.delta_mean(pd.read_csv(shared_data / "estimator-checks/catch.csv")["value"])
    assert mean.estimate == pytest.approx(2.6736944, abs=5e-8)
    assert mean.se**2 == pytest.approx(2.4958257, abs=5e-8)


@pytest.mark.parametrize("variance", ["exact", "approximate"])
def test_no_positive_and_one_positive(variance):
    empty = classical.delta_mean([0, 0, 0], variance=variance)
    single = classical.delta_mean([0, 12, 0, 0], variance=variance)
    assert (empty.estimate, empty.se, empty.flags) == (0, 0, ("no_positives",))
    assert (single.estimate, single.se) == pytest.approx((3, 3))


def test_one_tow_has_no_se():
    mean = classical.delta_mean([5])
    assert mean.estimate == pytest.approx(5)
    assert math.isnan(mean.se)


def test_two_positives_reduce_to_the_sample_mean():
    # G_2(s²/2) = cosh(s/√2), which undoes the logs exactly.
    values = np.array([0, 0, 3, 0, 40])
    mean = classical.delta_mean(values)
    assert mean.estimate == pytest.approx(values.mean())
    assert mean.se == pytest.approx(values.std(ddof=1) / math.sqrt(5))


def test_mean_and_variance_are_unbiased_on_simulated_tows(rng):
    surveys = (rng.random((4000, 12)) < 0.5) * rng.lognormal(0, 0.8, (4000, 12))
    means = [classical.delta_mean(survey) for survey in surveys]
    estimates = np.array([mean.estimate for mean in means])
    assert estimates.mean() == pytest.approx(0.5 * math.exp(0.32), abs=3 * estimates.std() / 63)
    assert np.mean([mean.se**2 for mean in means]) == pytest.approx(estimates.var(), rel=0.08)


@pytest.mark.parametrize(("n", "m", "log_variance"), [(8, 6, 7.586451), (81, 67, 5.005552)])
def test_variance_matches_the_hypergeometric_form(n, m, log_variance):
    def g(x):
        return special.hyp0f1((m - 1) / 2, (m - 1) ** 2 * x / (2 * m))

    bracket = m / n * g(log_variance / 2) ** 2 - (m - 1) / (n - 1) * g(
        log_variance * (m - 2) / (m - 1)
    )
    mean = classical.delta_mean_from_summary(n, m, 1, log_variance)
    assert mean.se**2 == pytest.approx(m / n * math.exp(2) * bracket, rel=1e-10)


def test_huge_log_variance_matches_the_bessel_form():
    m, log_variance = 50, 9000.0
    b, root = (m - 1) / 2, math.sqrt((m - 1) ** 2 * log_variance / (4 * m))
    log_g = special.gammaln(b) + (1 - b) * math.log(root) + 2 * root
    log_g += math.log(special.ive(b - 1, 2 * root))
    mean = classical.delta_mean_from_summary(m, m, -500, log_variance)
    assert math.log(mean.estimate) == pytest.approx(log_g - 500)
    assert mean.cv == pytest.approx(1)


def test_many_tows_approach_the_lognormal_mean_and_the_approximate_variance():
    exact = classical.delta_mean_from_summary(2_000_000, 1_000_000, 1, 4)
    rough = classical.delta_mean_from_summary(2_000_000, 1_000_000, 1, 4, variance="approximate")
    assert exact.estimate == pytest.approx(0.5 * math.exp(3), rel=1e-4)
    assert exact.se == pytest.approx(rough.se, rel=1e-4)


@given(tows, st.floats(1e-6, 1e6))
def test_units_do_not_matter(values, factor):
    mean, rescaled = classical.delta_mean(values), classical.delta_mean(np.array(values) * factor)
    assert rescaled.estimate == pytest.approx(mean.estimate * factor)
    assert rescaled.se == pytest.approx(mean.se * factor, abs=1e-7 * rescaled.estimate)


@given(st.integers(2, 200), st.integers(0, 200), st.floats(-10, 10), st.floats(0, 12))
def test_log_moments_invert_the_summary(positives, zeros, log_mean, log_variance):
    n = positives + zeros
    mean = classical.delta_mean_from_summary(n, positives, log_mean, log_variance)
    moments = classical.delta_log_moments(n, positives, mean.estimate, mean.se)
    assert moments == pytest.approx((log_mean, log_variance), abs=1e-8)


def test_log_moments_of_sparse_cruises():
    nan = math.nan
    assert classical.delta_log_moments(9, 0, 0, nan) == pytest.approx((nan, nan), nan_ok=True)
    one = classical.delta_log_moments(10, 1, 0.5, 0.5)
    assert one == pytest.approx((math.log(5), nan), nan_ok=True)
