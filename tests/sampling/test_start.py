"""Chains that start from an earlier fit reach the same posterior as those that do not."""

from dataclasses import replace

import arviz_stats
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior import diagnostics
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.compiled.density import machine_code
from bayes_ichthyo.sampling.compiled.stretch import Stretch
from bayes_ichthyo.sampling.compiled.target import target
from bayes_ichthyo.sampling.draws import complete
from bayes_ichthyo.sampling.options import SamplerOptions
from bayes_ichthyo.studies import priors

SHORT = {"draws": 400, "progress": False}


@pytest.fixture(scope="module")
def spatial():
    scenario = bi.simulate.Scenario(plan={"tows": 30}, analysis={"model": {"basis_functions": 24}})
    return scenario.survey(1).analysis()


@pytest.fixture(scope="module")
def earlier(spatial):
    return spatial.fit(1, **SHORT)


def compiled_from(earlier, analysis):
    model, start = Setup.of(analysis).model, Posterior.of(earlier).as_start()
    return target(model.blocks[0], model.priors, lambda: start.raw(model, model.blocks[0]))


def assert_same_posterior(*fits):
    names = ["egg_production", "season_sd_days", "field_range_km", "count_cv"]
    cold, warm = (np.log(Posterior.of(fit).dataset[names]) for fit in fits)
    for name in names:
        for method, of in (("mean", np.mean), ("sd", np.std)):
            errors = [float(arviz_stats.mcse(each, method=method)[name]) for each in (cold, warm)]
            assert abs(of(cold[name].values) - of(warm[name].values)) < 4 * np.hypot(*errors)


def test_the_posterior_is_that_of_a_fit_from_nothing(spatial, earlier):
    changed = spatial.replace(priors={"season_sd_days": {"median": 30, "cv": 0.1}})
    fits = [changed.fit(2, start=start, **SHORT) for start in (None, earlier)]
    assert_same_posterior(*fits)
    assert ["started_from_a_fit" in Posterior.of(f).dataset.attrs for f in fits] == [False, True]


def test_draws_are_matched_by_name_and_label(every_option):
    """Whatever is taken over comes back unchanged from the new model's coordinates."""
    model = Setup.of(every_option).model
    own = complete(model, {}, 1, 5, np.random.default_rng(1))
    start = Posterior(Setup.of(every_option), own, None).as_start()
    raw = {k: v for block in model.blocks for k, v in start.raw(model, block).items()}
    known = {name: values for name, values in raw.items() if np.isfinite(values).all()}
    assert len(known) > len(raw) / 3
    usable = {name: np.nan_to_num(values) for name, values in raw.items()}
    again = complete(model, usable, 1, 5, np.random.default_rng(1))
    for name in (name.removesuffix("_raw") for name in known):
        np.testing.assert_allclose(again[name], own[name], rtol=1e-6, atol=1e-9)


def test_a_cruise_that_the_earlier_fit_lacks_starts_anywhere(spatial, earlier):
    start = Posterior.of(earlier).as_start(10)
    labels = start.labels["cruise_plateau"]
    start = replace(start, labels=start.labels | {"cruise_plateau": ["other", *labels[1:]]})
    model = Setup.of(spatial).model
    raw = start.raw(model, model.blocks[0])["cruise_plateau_raw"]
    assert np.isnan(raw[0]).all() and np.isfinite(raw[1:]).all()


def test_the_field_is_carried_over_to_other_basis_functions(spatial, earlier):
    start = Posterior.of(earlier).as_start(10)
    flipped = {k: -v if k.endswith("field_coefficient") else v for k, v in start.draws.items()}
    model = Setup.of(spatial).model
    expected = start.raw(model, model.blocks[0])
    found = replace(start, draws=flipped, basis=-start.basis).raw(model, model.blocks[0])
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-7)


def test_chains_start_further_apart_than_the_earlier_draws(spatial, earlier):
    compiled = compiled_from(earlier, spatial)
    first = compiled.stretch.applied(
        np.array(compiled.first_positions(40, np.random.default_rng(1))).T
    )
    moves = np.isfinite(compiled.earlier[:, 0])
    assert np.median(first[moves].std(axis=1) / compiled.earlier[moves].std(axis=1)) > 1.3


def test_the_stretch_changes_the_coordinates_and_not_the_density(spatial, earlier):
    stretched, model = compiled_from(earlier, spatial), Setup.of(spatial).model
    plain = target(model.blocks[0], model.priors).density.evaluator()
    position = stretched.first_positions(1, np.random.default_rng(1))[0]
    raw = stretched.stretch.applied(position[:, None])
    assert stretched.density.evaluator()(position)[0] == pytest.approx(plain(raw)[0])


@settings(max_examples=5, deadline=None)
@given(st.integers(0, 1000))
def test_the_stretch_finds_a_long_direction_and_can_be_undone(seed):
    rng = np.random.default_rng(seed)
    long = rng.choice([-1, 1], 150) / np.sqrt(150)
    draws = rng.standard_normal((150, 1000)) + 6 * long[:, None] * rng.standard_normal(1000)
    stretch = Stretch.of(draws)
    assert abs(stretch.directions[:, 0] @ long) > 0.95
    # Noise adds at most this root to a length (Marchenko and Pastur); the gain is under two.
    assert stretch.factors[0] > 4 > 1 + 2 * np.sqrt(150 / 1000) > stretch.factors[1]
    np.testing.assert_allclose(stretch.applied(stretch.applied(draws, -1)), draws, atol=1e-5)


def test_a_coordinate_that_the_earlier_draws_did_not_vary_moves_no_other():
    draws = np.random.default_rng(1).standard_normal((150, 1000))
    draws[0] *= 1e-15
    step = np.eye(150, 1)
    np.testing.assert_allclose(Stretch.of(draws).applied(step), step, atol=1e-9)


def test_the_stretch_has_the_gradient_of_its_density(spatial, earlier):
    stretched = compiled_from(earlier, spatial)
    evaluate, rng = stretched.density.evaluator(), np.random.default_rng(1)
    position = stretched.first_positions(1, rng)[0]
    step = 1e-6 * rng.standard_normal(len(position))
    change = evaluate(position + step)[0] - evaluate(position - step)[0]
    assert 2 * evaluate(position)[1] @ step == pytest.approx(change, rel=1e-4)


def test_a_refit_reuses_the_machine_code_of_the_first_fit(spatial, earlier):
    model = Setup.of(spatial).model
    target(model.blocks[0], model.priors)
    n_compiled = machine_code.cache_info().misses
    compiled_from(earlier, spatial.replace(priors={"cruise_sd": {"median": 0.2, "cv": 0.5}}))
    assert machine_code.cache_info().misses == n_compiled


@pytest.mark.long
def test_a_default_refit_passes_the_diagnostics_and_says_how_it_was_sampled(
    spatial, earlier, tmp_path
):
    refit = spatial.fit(2, start=earlier, progress=False)
    assert refit.diagnostics.ok
    assert_same_posterior(earlier, refit)
    # Its analysis can still be fitted from nothing.
    assert refit.analysis.settings["sampler"] == {"seed": 2}
    assert refit.to_dict()["versions"] == earlier.to_dict()["versions"]
    methods = bi.load(refit.save(tmp_path / "fit.nc")).methods()
    assert "after 100 steps of tuning, with a target acceptance rate of 0.8" in methods


@pytest.mark.parametrize("stated", [{"draws": 1000}, {"target_accept": 0.9}, {"quick": True}])
def test_a_refit_keeps_to_the_settings_that_were_stated(stated):
    assert SamplerOptions(**stated).for_a_refit() is None


def test_a_refit_may_run_on_as_far_as_a_first_fit():
    first = SamplerOptions(seed=1)
    lengths = first.for_a_refit().lengths()
    assert lengths[0] < first.lengths()[0] and lengths[-1] == first.lengths()[-1]


@pytest.mark.parametrize("stated", [{}, {"draws": 1200}])
def test_refits_do_not_inherit_the_length_that_the_first_fit_ran_on_to(
    stated, monkeypatch, tmp_path
):
    monkeypatch.setattr(diagnostics, "LEAST_ESS", 2000)
    fit = bi.Analysis.from_example("silver-hake-1979").fit(1, progress=False, **stated)
    assert "thin" in fit.analysis.settings["sampler"]
    saved = Posterior.of(bi.load(fit.save(tmp_path / "fit.nc")))
    assert saved.setup_for_refits.settings["sampler"] == stated | {"seed": 1}


def test_a_fit_of_another_survey_does_no_harm(earlier):
    hake = bi.Analysis.from_example("silver-hake-1979")
    assert hake.fit(1, start=earlier, progress=False).diagnostics.ok


def test_only_a_fit_can_be_started_from(spatial):
    with pytest.raises(bi.InputError, match=r"needs a fit, .* and not a str"):
        spatial.fit(start="fit.nc")


@pytest.mark.parametrize(
    ("table", "other"),
    [
        ("priors", {"fecundity_factor": {"median": 0.4, "cv": 0.1}}),
        ("model", {"unsampled": "empty", "spawning_days": [100, 300], "season_ends": "taper"}),
    ],
)
def test_a_change_that_no_data_bear_on_needs_no_sampling(table, other, monkeypatch):
    hake = bi.Analysis.from_example("silver-hake-1979")
    fit = hake.fit(1, **SHORT)
    monkeypatch.setattr(priors, "refit", None)
    found = fit.sensitivity({"other": other}).refits.loc["other"]
    expected = hake.replace(**{table: other}).fit(1, **SHORT).summary().loc["spawning_biomass"]
    assert found["median"] == pytest.approx(expected["median"])
    assert found.log_se == pytest.approx(expected.log_se)
