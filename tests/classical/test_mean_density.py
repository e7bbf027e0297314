import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from pytest import approx
from scipy import stats
from scipy.spatial import KDTree

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate

L_SHAPE = np.array([(0, 0), (0, 10), (4, 10), (4, 4), (10, 4), (10, 0)], dtype=float)


@given(st.lists(st.integers(0, 1000), min_size=2, max_size=30), st.floats(0.1, 1e6))
def test_equal_weights_are_simple_random_sampling(values, weight):
    for mean in (
        classical.sample_mean(values),
        classical.sample_mean(values, [weight] * len(values)),
    ):
        assert (mean.estimate, mean.se) == approx((np.mean(values), stats.sem(values)), abs=1e-9)
        assert mean.degrees_of_freedom == len(values) - 1


def test_weighted_mean_agrees_with_the_jackknife(rng):
    trawls = np.column_stack([rng.normal(700, 100, 200), rng.integers(5, 100, 200)])
    mean = classical.sample_mean(*trawls.T)
    peer = classical.jackknife(lambda t: np.average(t[:, 0], weights=t[:, 1]), trawls, unit="g")
    assert (mean.estimate, mean.se) == approx((peer.estimate, peer.se), rel=0.01)


def test_one_tow_has_no_se():
    assert math.isnan(classical.sample_mean([3, 9], [1, 0]).se)


def test_two_strata_have_welchs_degrees_of_freedom(rng):
    a, b = rng.normal(0, 1, 5), rng.normal(0, 3, 9)
    mean = classical.stratified_mean([classical.sample_mean(a), classical.sample_mean(b)], [7, 7])
    assert mean.degrees_of_freedom == approx(stats.ttest_ind(a, b, equal_var=False).df)


def test_a_stratum_without_an_se_leaves_the_whole_without_one():
    strata = [Estimate(1, math.nan, "", ""), Estimate(3, 1, "", "")]
    assert math.isnan(classical.stratified_mean(strata, [1, 1]).se)


def test_negative_binomial_matches_fishers_red_mites():
    """Bliss and Fisher (1953): mites on 150 apple leaves, with k = 1.025."""
    fit = classical.negative_binomial_mean(np.repeat(np.arange(8), [70, 38, 17, 10, 9, 3, 2, 1]))
    mean = 172 / 150
    assert fit["shape"].estimate == approx(1.025, abs=5e-4)
    assert fit["mean"].se == approx(math.sqrt((mean + mean**2 / 1.025) / 150), rel=1e-3)


def test_negative_binomial_shape_se_is_the_likelihoods_curvature(rng):
    counts = rng.negative_binomial(0.3, 0.3 / 50.3, 400)
    shape = classical.negative_binomial_mean(counts)["shape"]
    ks = shape.estimate + np.array([-1e-4, 0, 1e-4])
    likelihood = [stats.nbinom.logpmf(counts, k, k / (k + counts.mean())).sum() for k in ks]
    assert np.argmax(likelihood) == 1
    assert shape.se == approx(1e-4 / math.sqrt(-np.diff(likelihood, 2)[0]), rel=1e-3)


@pytest.mark.parametrize("counts", [[4, 5, 4, 3], [0, 0, 0, 0]])
def test_even_counts_fall_back_to_poisson(counts):
    mean = classical.negative_binomial_mean(counts)["mean"]
    assert (mean.se**2, mean.flags) == (approx(np.mean(counts) / 4), ("not_overdispersed",))


def test_densities_are_flagged_as_not_counts():
    assert classical.negative_binomial_mean([0, 0.5, 30.2])["mean"].flags == ("not_counts",)


@given(st.integers(0, 1000), st.integers(2, 25))
def test_polygons_match_a_count_of_nearest_pixels_within_a_concave_boundary(seed, n):
    stations = np.random.default_rng(seed).uniform(0, 10, (n, 2))
    pixels = (np.mgrid[:200, :200].reshape(2, -1).T + 0.5) / 20
    pixels = pixels[Path(L_SHAPE).contains_points(pixels)]
    expected = np.bincount(KDTree(stations).query(pixels)[1], minlength=n) / 20**2
    # A cell's edges are under 20 km long, and each is placed to within half a pixel.
    assert classical.polygon_areas(*stations.T, L_SHAPE) == approx(expected, abs=0.25)


def test_polygons_of_stations_on_a_line_or_a_rounding_error_apart():
    square = [(0, 0), (4, 0), (4, 4), (0, 4)]
    assert classical.polygon_areas([1, 2, 3], [2, 2, 2], square) == approx([6, 4, 6])
    assert classical.polygon_areas([1, 1 + 1e-14, 3], [2, 2, 2], square) == approx([4, 4, 8])
    assert classical.polygon_areas([9], [9], square) == approx([16])


def test_polygons_of_a_grid_far_from_the_origin_with_a_repeated_station():
    x, y = np.array([0, 1, 2] * 3 + [1]) + 500.0, np.append(np.repeat([0, 1, 2], 3), 1) + 6000.0
    expected = [0.25, 0.5, 0.25, 0.5, 0.5, 0.5, 0.25, 0.5, 0.25, 0.5]
    assert classical.polygon_areas(x, y) == approx(expected)


def test_trend_surface_integrates_a_quadratic_exactly(rng):
    x, y = rng.uniform(0, 4, (2, 20))
    mean = classical.trend_surface_mean(3 + x**2 + x * y, x, y, L_SHAPE)
    # The L is the rectangles [0, 4] × [0, 10] and [4, 10] × [0, 4].
    assert mean.estimate == approx(3 + (640 / 3 + 1248 + 400 + 336) / 64)
    assert mean.flags == ()


def test_trend_surface_intervals_cover_a_simulated_patch(rng):
    square, covered = [(-1, -1), (1, -1), (1, 1), (-1, 1)], 0
    for _ in range(200):
        x, y = rng.uniform(-1, 1, (2, 30))
        values = 30 - 6 * x**2 - 9 * y**2 + rng.normal(0, 2, 30)
        lower, upper = classical.trend_surface_mean(values, x, y, square).interval()
        covered += lower < 25 < upper
    assert covered / 200 == approx(0.9, abs=0.06)


def test_trend_surface_flags_negative_densities(rng):
    x, y = rng.uniform(-1, 1, (2, 50))
    spike = np.exp(-10 * (x**2 + y**2))
    assert classical.trend_surface_mean(spike, x, y).flags == ("negative_surface",)
