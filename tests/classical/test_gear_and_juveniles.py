import itertools
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from bayes_ichthyo import classical


def test_haul_factor_recovers_a_simulated_column():
    per_m3, path_m, mouth_m2 = 2.0, 600, math.pi * 0.305**2
    factor = classical.standard_haul_factor(
        depth_m=[50, 200],
        revolutions=path_m / 0.03,
        metres_per_revolution=0.03,
        mouth_area_m2=mouth_m2,
    )
    assert per_m3 * path_m * mouth_m2 * factor == approx([100, 400])


def test_surface_drag_example():
    bias = classical.surface_drag_bias(
        drag_fraction=75 / 1075, depth_m=50, decay_per_m=0.15, net_radius_m=0.305
    )
    assert bias == approx(1.43, abs=0.005)
    assert 5000 * bias == approx(7152, abs=0.5)
    assert 5000 * bias * 1075 / 50 == approx(153_775, abs=0.5)


def test_surface_drag_misprint_at_200_m():
    bias = classical.surface_drag_bias(
        drag_fraction=0.02, depth_m=200, decay_per_m=0.15, net_radius_m=0.305
    )
    assert bias == approx(1.55, abs=0.005)  # printed as 140%


def test_ratio_mean_matches_r_survey(shared_data):
    schools = pd.read_csv(shared_data / "estimator-checks/apiclus2.csv")
    mean = classical.two_stage_sample(
        schools["api00"],
        cluster=schools["dnum"],
        cluster_size=schools["fpc2"],
        clusters_in_population=757,
    )["mean"]
    assert (mean.estimate, mean.se) == approx((670.8118, 30.0990), abs=5e-5)


def test_total_matches_r_survey(shared_data):
    towns = pd.read_csv(shared_data / "estimator-checks/mu284.csv")
    total = classical.two_stage_sample(
        towns["y1"], cluster=towns["id1"], cluster_size=towns["n2"], clusters_in_population=50
    )["total"]
    assert (total.estimate, total.se**2) == approx((15_080, 5_172_234), abs=0.5)


def test_total_and_its_variance_are_unbiased_over_every_possible_sample():
    streams = np.array([[1, 5, 9], [0, 0, 30], [12, 14, 50]])
    pairs = [list(pair) for pair in itertools.combinations(range(3), 2)]
    totals = [
        classical.two_stage_sample(
            [*streams[a, first], *streams[b, second]],
            cluster=[a, a, b, b],
            cluster_size=[3] * 4,
            clusters_in_population=3,
        )["total"]
        for (a, b), first, second in itertools.product(pairs, repeat=3)
    ]
    estimates = [total.estimate for total in totals]
    assert np.mean(estimates) == approx(streams.sum())
    assert np.mean([total.se**2 for total in totals]) == approx(np.var(estimates))


def test_a_lone_tow_in_a_large_stream_leaves_no_se():
    mean = classical.two_stage_sample(
        [1, 3, 8], cluster=["a", "a", "b"], cluster_size=[9, 9, 9], clusters_in_population=20
    )["mean"]
    assert (mean.estimate, math.isnan(mean.se), mean.flags) == (5, True, ("one_tow",))


@pytest.fixture
def design():
    """Two regions that reuse stream names, of four streams with three tows each."""
    region, stream = np.repeat([0, 1], 12), np.tile(np.repeat(np.arange(4), 3), 2)
    sizes = {
        "region_size": np.where(region, 30_000, 10_000),
        "stream_size": 50 + 10 * stream + region,
    }
    return {"region": region, "stream": stream, **sizes}


def test_index_weights_regions_by_habitat(design):
    catch = np.where(design["region"], 99, 9)
    assert classical.juvenile_index(catch, **design).estimate == approx(76.5)
    geometric = classical.juvenile_index(catch, **design, mean="geometric")
    assert geometric.estimate == approx(10**0.25 * 100**0.75 - 1)


def test_geometric_interval_is_the_log_interval_transformed_back(design, rng):
    catch = rng.lognormal(4, 2, 24).round()
    logs = classical.juvenile_index(np.log1p(catch), **design)
    geometric = classical.juvenile_index(catch, **design, mean="geometric")
    assert geometric.interval(0.95) == approx(np.expm1(logs.interval(0.95)))


def test_index_intervals_cover_simulated_streams(design, rng):
    covered = 0
    for _ in range(200):
        catch = 100 + np.repeat(rng.normal(0, 15, 8), 3) + rng.normal(0, 5, 24)
        lower, upper = classical.juvenile_index(catch, **design).interval()
        covered += lower < 100 < upper
    assert covered / 200 == approx(0.9, abs=0.06)


@pytest.mark.parametrize("signal", [0, 0.5, 5])
def test_correlation_matches_scipy(rng, signal):
    index = rng.normal(size=8)
    recruits = signal * index + rng.normal(size=8)
    found, peer = (
        classical.recruitment_correlation(index, recruits),
        stats.pearsonr(index, recruits),
    )
    assert found.estimate == approx(peer.statistic)
    assert found.interval() == approx(tuple(peer.confidence_interval(0.9)))
    assert ("not_significant" in found.flags) == (peer.pvalue > 0.1)
