"""Observation families against SciPy's distributions, and against each other."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.context import MISSING
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.eggs.tows import EqualCv, NegativeBinomial
from bayes_ichthyo.model.observation.gamma import DeltaGamma
from bayes_ichthyo.model.observation.lognormal import DeltaLognormal
from bayes_ichthyo.model.observation.shares import Dirichlet

P, MEAN, SD = np.array([0.6, 0.4, 0.75]), np.array([4.0, 2.0, 0.7]), np.array([0.9, 0.6, 0.5])
PARTS = -np.log(1 - P)[:, None], np.log(MEAN)[:, None], np.log(SD)[:, None]


def log_likelihood(family, catches, *parameters):
    statistics = family.statistics(NUMPY_OPS, np.array(catches, float)[:, None])
    return family.log_likelihood(NUMPY_OPS, statistics, *parameters)[0]


def test_delta_lognormal_skips_a_missing_stage_and_counts_a_zero():
    expected = np.log(
        P[0] * stats.lognorm(SD[0], scale=MEAN[0] * np.exp(-(SD[0] ** 2) / 2)).pdf(3) * (1 - P[2])
    )
    assert log_likelihood(DeltaLognormal(), [3, MISSING, 0], *PARTS) == pytest.approx(expected)


def test_correlated_stages_are_multivariate_normal_in_logs():
    catches, rho = np.array([3.0, 0.4, 1.1]), 0.6
    covariance = np.outer(SD, SD) * (rho + (1 - rho) * np.eye(3))
    normal = stats.multivariate_normal(np.log(MEAN) - SD**2 / 2, covariance)
    expected = normal.logpdf(np.log(catches)) + np.log(P / catches).sum()
    assert log_likelihood(DeltaLognormal(), catches, *PARTS, rho) == pytest.approx(expected)


@pytest.mark.parametrize("power", [1.0, 0.4])
def test_gamma_families_match_scipy_with_and_without_a_shared_factor(power):
    catches, shape = np.array([3.0, 0.4, 1.1]), 1 / (power * SD) ** 2

    def given_factor(factor):
        scale = factor * MEAN / stats.gengamma(shape, power).mean()
        return np.prod(P * stats.gengamma(shape, power, scale=scale).pdf(catches))

    assert log_likelihood(DeltaGamma(), catches, *PARTS, power) == pytest.approx(
        np.log(given_factor(1))
    )
    unscaled = stats.gengamma(1 / power + 1 / (power * 0.5) ** 2, -power)
    factor = stats.gengamma(*unscaled.args, scale=1 / unscaled.expect(lambda x: x))
    expected = integrate.quad(lambda f: given_factor(f) * factor.pdf(f), 0.01, 30, points=[1])[0]
    assert log_likelihood(DeltaGamma(), catches, *PARTS, power, 0.5) == pytest.approx(
        np.log(expected), abs=1e-4
    )


def test_negative_binomial_matches_scipy():
    counts, shape = [5, 0, 2], 1.5
    total = stats.nbinom(shape, shape / (shape + MEAN.sum())).logpmf(7)
    shares = stats.dirichlet_multinomial(9 * MEAN / MEAN.sum(), 7).logpmf(counts)
    assert log_likelihood(
        NegativeBinomial(Dirichlet()), counts, MEAN[:, None], shape, 9.0
    ) == pytest.approx(total + shares)
    alone = stats.nbinom(shape, shape / (shape + 4)).logpmf(5)
    assert log_likelihood(NegativeBinomial(), [5], MEAN[:1, None], shape) == pytest.approx(alone)


def test_stages_of_equal_abundance_and_cv_are_dirichlet_multinomial():
    """Here they are equal only once tilted by the size of the catch."""
    counts, tilt = [5, 0, 2], np.array([0.2, 0, -0.2])
    mean = (7.5 / 6.5 / np.e) ** -tilt
    mean *= 6 / mean.sum()
    total = stats.nbinom(1.5, 1.5 / (1.5 + 6)).logpmf(7)
    shares = stats.dirichlet_multinomial([4, 4, 4], 7).logpmf(counts)
    assert log_likelihood(
        NegativeBinomial(EqualCv()), counts, mean[:, None], 1.5, 0.5, tilt[:, None], 1.0
    ) == pytest.approx(total + shares)


@given(st.lists(st.floats(0.01, 100), min_size=3, max_size=3), st.floats(0.1, 2))
def test_equal_cv_shares_are_a_distribution_with_the_expected_mean(expected, cv):
    ways = np.array([(a, b, 6 - a - b) for a in range(7) for b in range(7 - a)], float).T
    logs = EqualCv().log_probability(NUMPY_OPS, ways, np.array(expected)[:, None], cv)
    chances = np.exp(logs + special.gammaln(7) - special.gammaln(ways + 1).sum(axis=0))
    assert chances.sum() == pytest.approx(1)
    assert ways @ chances == pytest.approx(6 * np.array(expected) / sum(expected), abs=1e-6)


def test_noisy_stages_of_unequal_abundance_do_not_hide_mortality():
    """Each stage has a CV of 1, as in real surveys."""
    rng, edges = np.random.default_rng(1), np.arange(5.0)
    alive = -np.diff(np.exp(-0.6 * edges)) * 100 / 0.6
    tows = pd.DataFrame({"tow": range(600)}).merge(
        pd.DataFrame({"stage": range(4), "age_start_days": edges[:-1], "age_end_days": edges[1:]}),
        how="cross",
    )
    counts = rng.poisson(rng.exponential(alive, (600, 4))).ravel()
    fit = bi.Analysis.from_dataframe(
        tows.assign(count=counts, effort_m2=1.0, day=100),
        area_km2=1,
        model={"season": "constant", "mortality": "constant"},
    ).fit(1, progress=False, chains=1, tune=200, draws=200)
    medians = fit.summary()["median"]
    # The SEs are about 0.02 and 5%.
    assert medians["mortality_per_day"] == pytest.approx(0.6, abs=0.06)
    assert medians["production_per_m2"] == pytest.approx(100, rel=0.15)


def test_without_a_field_the_old_eggs_at_a_patch_edge_do_not_hide_mortality():
    scenario = bi.simulate.SCENARIOS["very-patchy"].replace(analysis={"model": {"spatial": False}})
    errors = []
    for seed in range(4):
        survey = scenario.survey(seed)
        fit = survey.analysis().fit(1, progress=False, chains=1, tune=200, draws=200)
        errors.append(np.median(fit.draws("mortality_per_day")) - survey.truth["mortality_per_day"])
    # One survey's error has an SD of about 0.04.
    assert abs(np.mean(errors)) < 0.06


@pytest.mark.parametrize(
    ("family", "extras"),
    [
        (DeltaLognormal(), ()),
        (DeltaLognormal(), (0.7,)),
        (DeltaGamma(), (1.0,)),
        (DeltaGamma(), (0.4, 0.5)),
        (NegativeBinomial(Dirichlet()), (1.5, 9.0)),
        (NegativeBinomial(EqualCv()), (1.5, 0.8)),
    ],
)
def test_simulated_catches_have_the_expected_density_as_their_mean(family, extras):
    parts = [(P * MEAN)[:, None]] if isinstance(family, NegativeBinomial) else PARTS
    catches = family.simulate(
        np.random.default_rng(1), *(np.tile(part, 200_000) for part in parts), *extras
    )
    assert (np.abs(catches.mean(axis=1) - P * MEAN) < 4 * stats.sem(catches, axis=1)).all()


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_a_printed_summary_has_exactly_the_likelihood_of_its_tows(small_scenario, seed):
    tows = small_scenario.replace(plan={"cruise_length_days": 1}).survey(seed).tows
    tows["density"] = tows["count"] * tows.depth_m / tows.volume_m3
    keys = ["cruise", "day", "stage", "age_start_days", "age_end_days"]
    printed = tows.assign(log=np.log(tows.density.where(tows.density > 0))).groupby(keys).log
    printed = printed.agg(
        n_tows="size", n_positive="count", log_mean="mean", log_variance="var"
    ).reset_index()
    settings = {"density_unit": "per_m2", "area_km2": 30_000}
    settings["model"] = {"observation": "delta_lognormal"}
    by_tow = Setup.of(bi.Analysis.from_dataframe(tows[[*keys, "tow", "density"]], **settings)).model
    by_row = Setup.of(bi.Analysis.from_dataframe(printed, layout="summaries", **settings)).model

    ctx, _ = next(by_tow.replay({}, 5, np.random.default_rng(seed)))
    same_draws, _ = next(by_row.replay(ctx.values, 5))
    totals = [
        run.log_likelihood(run.observations["catch"]).sum(axis=0) for run in (ctx, same_draws)
    ]
    np.testing.assert_allclose(*totals, rtol=1e-9)
