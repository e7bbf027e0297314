"""PyMC's and ArviZ's own functions, on `fit.tree`."""

from pathlib import Path

import arviz as az
import matplotlib
import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from matplotlib import pyplot
from pytensor.compile.mode import Mode

import bayes_ichthyo as bi

UNCOMPILED = {"compile_kwargs": {"mode": Mode(linker="py", optimizer="minimum_compile")}}
QUIETLY = UNCOMPILED | {"progressbar": False}
SAVED = sorted((Path(__file__).parent / "saved").glob("format-1*.nc"))


@pytest.fixture(autouse=True)
def nothing_is_compiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def assert_pymc_finds_the_same(fit):
    tree = fit.tree.isel(chain=[0], draw=[0, 7])
    with fit.analysis.build_model():
        derived = pm.compute_deterministics(tree.posterior.to_dataset(), **QUIETLY)
        terms = pm.compute_log_likelihood(tree, extend_inferencedata=False, **QUIETLY)
    assert fit.summary().index[0] in derived
    for name, values in derived.items():
        np.testing.assert_allclose(values, tree.posterior[name], 1e-6, 1e-9, err_msg=name)
    np.testing.assert_allclose(terms["catch"], tree.log_likelihood["catch"], 1e-6, 1e-9)


@pytest.mark.long
def test_pymc_derives_the_fit_again_for_every_option(every_option):
    assert_pymc_finds_the_same(every_option.fit(1, draws=10, tune=20, chains=1, progress=False))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_pymc_derives_a_fit_saved_in_format_1_again(path):
    assert_pymc_finds_the_same(bi.load(path))


@pytest.mark.filterwarnings("error:.*(frozen|freez)")
def test_pymc_predicts_from_the_posterior_and_not_the_prior(small, quick):
    fit, names = small.fit(**quick), ["catch", "egg_production"]
    with small.build_model():
        drawn = pm.sample_posterior_predictive(
            fit.tree, sample_vars=names, random_seed=1, **QUIETLY
        )
    drawn, observed = drawn.posterior_predictive, fit.tree.observed_data["catch"].mean()
    xr.testing.assert_allclose(drawn.egg_production, fit.tree.posterior.egg_production)
    for catches in (drawn["catch"], fit.tree.posterior_predictive["catch"]):
        assert catches.dims == ("chain", "draw", "tow", "stage")
        assert 0.7 < catches.mean(("tow", "stage")).median() / observed < 1.4


def test_the_prior_group_is_the_prior_as_stated(small, quick):
    tree = small.replace(priors={"season_sd_days": {"lower": 10, "upper": 30}}).fit(**quick).tree
    widths = tree.prior.typical_season_sd_days
    assert np.quantile(widths, [0.05, 0.95]) == pytest.approx([10, 30], rel=0.08)
    assert set(tree.prior) == set(tree.posterior)


@pytest.mark.parametrize("example", [None, "pollock-1981"])
def test_arviz_plots_the_tree(small, quick, example):
    matplotlib.use("agg")
    tree = (bi.Analysis.from_example(example) if example else small).fit(**quick).tree
    names = ["egg_production", "cruise_sd"]
    assert set(az.plot_prior_posterior(tree, var_names=names).viz["plot"]) == set(names)
    assert "catch" in az.plot_ppc_dist(tree).viz["plot"]
    pyplot.close("all")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_prior_draw_with_no_eggs_in_the_year_still_has_a_peak():
    far = {"peak_day": {"mean": 200, "sd": 300}}
    analysis = bi.Analysis.from_example("silver-hake-1979").replace(priors=far)
    prior = analysis.fit(1, draws=10, tune=10, chains=1, progress=False).tree["prior"]
    assert prior["egg_production"].min() == 0
    assert np.isfinite(prior["peak_day"]).all()
