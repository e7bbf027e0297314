"""What every route shares: one density in PyMC and the sampler, and the whole of `Fit`."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.likelihoods import BetaBinomial, Gamma
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.sampling.compiled.target import target
from bayes_ichthyo.simulate import adults

ROUTES = [
    "dover-sole-1988",
    "simulated-daily-eggs",
    "simulated-fecundity",
    "simulated-juveniles",
    "ovaries",
]


@pytest.fixture(scope="module", params=ROUTES)
def analysis(request, with_adults):
    if request.param == "ovaries":
        return with_adults(**adults.determinate_spawners(np.random.default_rng(1), 8).tables)
    return bi.Analysis.from_example(request.param)


def test_pymc_has_the_samplers_density(analysis):
    rng, point, expected = np.random.default_rng(1), {}, 0.0
    for block in Setup.of(analysis).model.blocks:
        compiled = target(block, Setup.of(analysis).model.priors)
        position = rng.normal(0, 0.5, compiled.density.size)
        expected += compiled.density.evaluator()(position)[0]
        point |= {name: np.asarray(x) for name, x in compiled.split(position).items()}
    model = analysis.build_model()
    # No observation depends on these, so they are drawn from their priors.
    for name, dim in {"gap_deviation_raw": "gap", "rare_patch_effect_raw": "year"}.items():
        if name in model:
            point[name] = np.zeros(len(model.coords[dim]))
            expected -= point[name].size * np.log(2 * np.pi) / 2
    assert {variable.name for variable in model.free_RVs} == set(point)
    # In this mode PyTensor cannot add more than 32 terms.
    terms = model.compile_logp(sum=False, mode="FAST_COMPILE")(point)
    assert sum(term.sum() for term in terms) == approx(expected, rel=1e-8)


def test_a_saved_fit_does_all_that_the_fit_did(analysis, fit, tmp_path):
    fitted = fit(analysis, 200)
    loaded = bi.load(fitted.save(tmp_path / "fit.nc"))
    assert json.dumps(loaded.to_dict()) == json.dumps(fitted.to_dict())
    headline = loaded.summary().index[0]
    assert headline in ("spawning_biomass", "juvenile_index")
    assert loaded.to_dict()["classical"][headline]["se"] > 0
    assert loaded.sensitivity(progress=False).budget.share.sum() == approx(1)
    assert np.isfinite(loaded.posterior_predictive(20).check().share_above).all()
    loaded.to_csv(tmp_path)
    assert pd.read_csv(tmp_path / "summary.csv").quantity[0] == headline


@given(st.floats(0.1, 1e6), st.floats(0.1, 1e6), st.floats(0.2, 500))
def test_gamma_is_scipys(value, mean, shape):
    statistics = Gamma().statistics(NUMPY_OPS, value)
    assert Gamma().log_likelihood(NUMPY_OPS, statistics, mean, shape) == approx(
        stats.gamma.logpdf(value, shape, scale=mean / shape), abs=1e-8
    )


@given(st.integers(0, 50), st.integers(0, 50), st.floats(0.01, 0.99), st.floats(0.001, 0.9))
def test_beta_binomial_is_scipys(hits, misses, chance, correlation):
    total, trials = 1 / correlation - 1, hits + misses
    assert BetaBinomial().log_likelihood(NUMPY_OPS, (hits,), trials, chance, correlation) == approx(
        stats.betabinom.logpmf(hits, trials, total * chance, total * (1 - chance)), abs=1e-8
    )


def test_likelihoods_simulate_their_own_moments():
    rng, ones = np.random.default_rng(1), np.ones(100_000)
    weights = Gamma().simulate(rng, 300 * ones, 25.0)
    assert (weights.mean(), weights.std()) == approx((300, 60), rel=0.01)
    hits = BetaBinomial().simulate(rng, 21 * ones, 0.3, 0.1)
    assert (hits.mean(), hits.var()) == approx((6.3, 21 * 0.21 * 3), rel=0.02)
