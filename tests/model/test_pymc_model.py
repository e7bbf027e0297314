"""The PyMC model is the model: the sampler's density must equal it, for every option."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from pytensor.compile.mode import Mode

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.sampling.compiled.target import target

# Plain Python: slow to run, but there is nothing to compile.
UNCOMPILED = Mode(linker="py", optimizer="minimum_compile")


@pytest.fixture(autouse=True)
def nothing_is_compiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def sampler_density(analysis):
    compiled = target(Setup.of(analysis).model.blocks[0], Setup.of(analysis).model.priors)
    return compiled, compiled.density.evaluator()


def test_the_sampler_has_the_density_of_the_pymc_model_and_its_gradient(every_option):
    assert_same_density(every_option)


@pytest.mark.parametrize(
    "model",
    [
        {"season": "constant", "spatial": False},
        pytest.param({"mortality": "by_stage", "basis_functions": 4}, marks=pytest.mark.long),
        pytest.param(
            {"season": "constant", "mortality": "pareto", "observation": "delta_gamma"},
            marks=pytest.mark.long,
        ),
    ],
    ids=["daily", "season-field", "pareto-gamma"],
)
def test_so_it_has_with_an_hour_of_spawning_and_all_that_goes_with_it(model):
    survey = bi.simulate.hourly_survey(1, n_tows=12)
    priors = {
        "spawning_hour": {"mean": 23, "sd": 2},
        "age_factor": {"median": 1, "cv": 0.05},
        "mortality_per_c": {"mean": 0, "sd": 0.1},
    }
    analysis = bi.Analysis.from_dataframe(
        survey.tows,
        development={"incubation": survey.incubation},
        staging_errors=survey.staging_errors,
        n_cells=40,
        model=model,
        priors=priors,
    )
    assert_same_density(analysis)


def assert_same_density(analysis):
    compiled, evaluate = sampler_density(analysis)
    model = analysis.build_model()
    free = [model[name] for name in compiled.layout]
    terms = model.logp(free + model.observed_RVs, sum=False)
    reference = pytensor.function([model.rvs_to_values[rv] for rv in free], terms, mode=UNCOMPILED)

    for position in np.random.default_rng(1).normal(scale=0.7, size=(2, compiled.density.size)):
        value, gradient = evaluate(position)
        expected = sum(term.sum() for term in reference(*compiled.split(position).values()))
        assert value == pytest.approx(expected, rel=1e-10)
        steps = 1e-5 * np.eye(len(position))
        differences = [
            (evaluate(position + h)[0] - evaluate(position - h)[0]) / 2e-5 for h in steps
        ]
        np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-8 * abs(value))


def test_pymc_and_numpy_derive_the_same_total(every_option):
    model = every_option.build_model()
    drawn = pm.draw(model.free_RVs, random_seed=1, mode=UNCOMPILED)
    point = dict(zip([rv.name for rv in model.free_RVs], drawn, strict=True))
    given = {rv: pytensor.tensor.as_tensor(point[rv.name]) for rv in model.free_RVs}
    total = pytensor.graph.graph_replace(model["egg_production"], given, strict=False)
    ctx, _ = next(
        Setup.of(every_option).model.replay({k: v[..., None] for k, v in point.items()}, 1)
    )
    assert total.eval(mode=UNCOMPILED) == pytest.approx(ctx.values["egg_production"][0], rel=1e-8)


def test_pymc_draws_tow_tables_and_gives_the_likelihood_by_tow(small, quick):
    fit, uncompiled = small.fit(**quick), {"mode": UNCOMPILED}
    with small.build_model() as model:
        prior = pm.sample_prior_predictive(20, random_seed=1, compile_kwargs=uncompiled)
        again = pm.sample_posterior_predictive(
            xr.DataTree.from_dict({"posterior": prior.prior, "constant_data": prior.constant_data}),
            random_seed=1,
            compile_kwargs=uncompiled,
            progressbar=False,
        )
    for catches in (prior.prior_predictive["catch"], again.posterior_predictive["catch"]):
        assert dict(catches.sizes) == {"chain": 1, "draw": 20, "tow": 80, "stage": 3}
        assert (catches >= 0).all() and (catches == 0).any() and (catches > 0).any()

    point = {name: values.values[0, 0] for name, values in prior.prior.items()}
    by_tow = model.compile_logp(model["catch"], sum=False, **uncompiled)(
        {rv.name: point[rv.name] for rv in model.free_RVs}
    )
    ctx, _ = next(
        Setup.of(small).model.replay({name: value[..., None] for name, value in point.items()}, 1)
    )
    np.testing.assert_allclose(by_tow[0], ctx.log_likelihood(ctx.observations["catch"])[:, 0])
    assert dict(fit.tree.log_likelihood["catch"].sizes) == {"chain": 2, "draw": 100, "tow": 80}


def test_the_samplers_coordinates_leave_the_prior_as_stated(small):
    """They are shifted and scaled by the catches, which must not leak into the prior."""
    analysis = small.replace(priors={"production_per_m2": {"lower": 10, "upper": 1000}})
    ctx, _ = next(Setup.of(analysis).model.replay({}, 4000, np.random.default_rng(1)))
    drawn = ctx.values["typical_production_per_m2"]
    assert np.mean(drawn < 10) == pytest.approx(0.05, abs=0.012)
    assert np.mean(drawn > 1000) == pytest.approx(0.05, abs=0.012)


def test_the_field_averages_one_over_the_area_for_every_stage(small_scenario):
    """With a tow in each cell, the tows' mean factor is the area's: P stays the total."""
    grid = small_scenario.survey(1).grid
    stages = pd.DataFrame({"stage": [1, 2], "age_start_days": [0, 3], "age_end_days": [3, 9]})
    tows = grid[["latitude", "longitude"]].assign(day=90, density=1).merge(stages, how="cross")
    model = Setup.of(bi.Analysis.from_dataframe(tows, density_unit="per_m2", grid=grid)).model
    _, totals = next(model.replay({}, 20, np.random.default_rng(1)))
    factor = np.exp(totals.spawning.field.log_factor())
    np.testing.assert_allclose(factor.mean(axis=1), 1)
    assert factor.std(axis=1).min() > 0.1


CATCHES = {
    "no eggs at all": lambda tows: 0 * tows["count"],
    "no zeros": lambda tows: tows["count"] + 1,
    "one positive tow": lambda tows: 5 * (tows.index == 100),
    "an empty stratum and cruise": lambda tows: (
        tows["count"] * (tows.stratum != 1) * (tows.cruise != 2)
    ),
}


@pytest.mark.parametrize("spatial", [False, True])
@pytest.mark.parametrize("case", CATCHES)
def test_degenerate_catches_have_finite_gradients_and_fit(small_scenario, quick, case, spatial):
    survey = small_scenario.replace(plan={"design": "stratified"}).survey(1)
    tows = survey.tows.assign(count=CATCHES[case])
    analysis = bi.Analysis.from_dataframe(
        tows, grid=survey.grid, model={"spatial": spatial, "basis_functions": 10}
    )
    compiled, evaluate = sampler_density(analysis)
    for position in np.random.default_rng(1).normal(scale=1.5, size=(20, compiled.density.size)):
        assert np.isfinite(np.r_[evaluate(position)]).all()
    fit = analysis.fit(**quick)
    assert np.isfinite(fit.summary()[["median", "lower", "upper"]]).all(axis=None)
    codes = [warning["code"] for warning in fit.to_dict()["warnings"]]
    assert ("nothing_caught" in codes) == (case == "no eggs at all")
