"""Whole analyses of eggs that are spawned at one hour. All the surveys are simulated."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.variants.cycle_signs import cycling_stages
from bayes_ichthyo.simulate.hourly import STAGE_END_HOURS, NightSpawner, incubate

HOUR = {"spawning_hour": {"lower": 20, "upper": 2}}
TRUE_RELATION = {
    "form": "log_linear",
    "unit": "hours",
    "intercept": {stage: np.log(hours) + 1.6 for stage, hours in enumerate(STAGE_END_HOURS, 1)},
    "slope": -0.1,
    "temperature_range_c": [5, 25],
}
ADULTS = {
    "female_weight_g": 20,
    "female_fraction": 0.5,
    "spawning_fraction": 0.25,
    "batch_fecundity": 8000,
}
BRIEF = {"progress": False, "chains": 1, "cores": 1, "tune": 150, "draws": 200}


def analysis_of(tows, **settings):
    usual = {"area_km2": 10_000, "development": TRUE_RELATION, "adults": ADULTS}
    return bi.Analysis.from_dataframe(
        tows.drop(columns=["latitude", "longitude"]), **usual | settings
    )


def codes(fit):
    return [warning.code for warning in fit.warnings]


@pytest.fixture(scope="module")
def night_tows(root):
    """1e11 eggs a day, spawned at 23:00 with an SD of an hour, die at 0.3 a day."""
    return bi.Analysis.from_toml(root / "tests" / "cases" / "night-tows" / "model.toml")


@pytest.fixture(scope="module")
def survey():
    return bi.simulate.hourly_survey(5, "day", n_tows=60)


@pytest.fixture(scope="module")
def whole_chain(survey):
    tables = {"development": {"incubation": survey.incubation}}
    tables["staging_errors"] = survey.staging_errors
    return analysis_of(survey.tows, priors=HOUR, **tables).fit(1, **BRIEF)


@pytest.mark.parametrize(
    "hour",
    [
        {"mean": 1, "sd": 2},
        pytest.param({"mean": 22, "sd": 2}, marks=pytest.mark.long),
        pytest.param({"mean": 14, "sd": 6}, marks=pytest.mark.long),
    ],
)
def test_night_tows_are_right_once_the_hour_is_roughly_stated(night_tows, holds, hour):
    fit = night_tows.replace(priors={"spawning_hour": hour}).fit(1, **BRIEF)
    assert holds(fit, "egg_production", 1e11) and holds(fit, "mortality_per_day", 0.3)
    assert np.median(fit.draws("peak_hour")) % 24 == approx(23, abs=0.1)
    assert holds(fit, "peak_sd_hours", 1)
    assert "spawning_hour_ignored" not in codes(fit)


def test_night_tows_warn_without_it(night_tows):
    assert "No spawning_hour is stated" in " ".join(str(night_tows).split())
    (warning,) = (
        w for w in night_tows.fit(1, **BRIEF).warnings if w.code == "spawning_hour_ignored"
    )
    assert "bunch around 01:00" in warning.message and "changes with the hour" in warning.message


@pytest.mark.parametrize(
    ("tow_hours", "sd_hours", "sign"),
    [("day", 24, "bunch around 13:00"), ("round_the_clock", 2, "changes with the hour")],
)
def test_either_sign_is_enough(tow_hours, sd_hours, sign):
    tows = bi.simulate.hourly_survey(1, tow_hours, spawning_sd_hours=sd_hours).tows
    text = " ".join(str(analysis_of(tows)).split())
    assert sign in text and ", and the share" not in text


def test_even_spawning_round_the_clock_raises_no_alarm():
    for seed in range(4):
        tows = bi.simulate.hourly_survey(seed, spawning_sd_hours=24).tows
        setup = Setup.of(analysis_of(tows))
        assert not cycling_stages(setup.model.design)
        assert "spawning_hour" not in setup.model.describe()


def test_the_whole_chain_recovers_the_truth(whole_chain, survey, holds):
    for name, truth in (survey.truth | {"spawning_biomass": 20_000}).items():
        assert holds(whole_chain, name, truth), name
    check = whole_chain.posterior_predictive(100, seed=1).check()
    assert 0.01 < check.share_above["mean catch", "all"] < 0.99


def test_a_saved_fit_needs_none_of_its_tables(whole_chain, tmp_path):
    again = bi.load(whole_chain.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(again.fitted(), whole_chain.fitted())
    pd.testing.assert_frame_equal(again.analysis.classical(), whole_chain.analysis.classical())


def test_the_plot_shows_each_stages_share_of_two_hours_eggs(whole_chain, survey):
    caught, fitted = bi.plots.stage_by_hour(whole_chain, Figure().add_subplot()).collections[:2]
    tows = survey.tows[survey.tows.time.between("10:00", "11:59")]
    eggs = (tows["count"] / tows.effort_m2).groupby(tows.stage).sum()
    sizes, rings = (dots.get_sizes().reshape(11, 12)[:, 5] for dots in (caught, fitted))
    assert sizes / sizes.sum() == approx((eggs / eggs.sum()).to_numpy())
    assert np.corrcoef(sizes, rings)[0, 1] > 0.8
    with pytest.raises(InputError, match="times of day"):
        untimed = analysis_of(survey.tows.drop(columns="time"), model={"mortality": "constant"})
        bi.plots.stage_by_hour(untimed.fit(1, **BRIEF | {"tune": 10, "draws": 10}))


def test_the_cohort_estimators_find_the_truth_and_weight_stations_by_area():
    tows = bi.simulate.hourly_survey(3, n_tows=500, pace_sd=0.02, cohort_cv=0.2).tows
    # Stations stay dense only over the middle of the patch, and the far north has no eggs.
    tows = tows[(tows.tow % 3 == 0) | (abs(tows.latitude - 45.45) < 0.15)]
    tows = tows.assign(count=tows["count"].mask(tows.latitude > 45.81, 0))
    priors = {"spawning_hour": 23, "mortality_per_day": {"median": 0.3, "cv": 0.5}}
    table = bi.Analysis.from_dataframe(
        tows, area_km2=10_000, development=TRUE_RELATION, adults=ADULTS, priors=priors
    ).classical()
    for name in ("egg_production", "egg_production_cohort_curve", "egg_production_stage_based"):
        assert abs(table.estimate[name] - 0.975e12) < 2.5 * table.se[name] < 0.25e12
    assert abs(table.estimate.mortality_per_day - 0.3) < 2.5 * table.se.mortality_per_day
    assert table.estimate.spawning_biomass == approx(table.estimate.egg_production / 50e6)
    assert table.estimate.positive_area == approx(9000, rel=0.07)


def test_a_survey_with_no_eggs_has_no_cohort_estimate(survey):
    table = analysis_of(survey.tows.assign(count=0), priors=HOUR).classical()
    assert "daily cohorts give no estimate" in table.attrs["left_out"]["egg_production"]


def steady_tows(rate, **columns):
    """Even spawning of 100 eggs per m² a day, counted almost without error."""
    tows = pd.DataFrame(columns).assign(tow=lambda t: range(len(t)), day=100, effort_m2=100)
    tows = tows.merge(pd.DataFrame({"stage": [1, 2, 3]}), how="cross")
    tows = tows.assign(age_start_days=tows.stage - 1, age_end_days=tows.stage)
    z = rate(tows)
    return tows.assign(count=np.round(1e4 * np.exp(-z * tows.stage) * np.expm1(z) / z))


STEADY = {"area_km2": 1, "model": {"season": "constant", "mortality": "constant"}}
EXACT = {"count_cv": 0.02, "stage_cv": 0.02, "stage_tilt": 0}


def test_a_stated_error_of_the_ages_passes_whole_into_mortality_and_biomass():
    priors = EXACT | {"age_factor": {"median": 1, "cv": 0.2}}
    tows = steady_tows(lambda _: 0.3, year=[2020] * 20)
    fit = bi.Analysis.from_dataframe(tows, priors=priors, adults=ADULTS, **STEADY).fit(
        1, **BRIEF | {"draws": 400}
    )
    for name, truth in (("mortality_per_day", 0.3), ("spawning_biomass", 2)):
        assert fit.draws(name) * fit.draws("age_factor") == approx(truth, rel=0.05)
        assert fit.summary().log_se[name] == approx(0.2, abs=0.06)


@pytest.mark.long
def test_the_model_draws_the_ages_with_the_error_of_the_experiment(survey):
    def with_experiment(seed):
        experiment = incubate(np.random.default_rng(seed), NightSpawner(), n_eggs=5)
        return analysis_of(survey.tows[:22], development={"incubation": experiment})

    repeats = [with_experiment(seed) for seed in range(12)]
    between = np.std([np.log(a.survey.age_end_days[0]) for a in repeats], axis=0, ddof=1)
    _, state = next(Setup.of(repeats[0]).model.replay({}, 500, np.random.default_rng(1)))
    within = np.log(state.spawning.survival.typical_ages.end_days[:, 0]).std(axis=1)
    assert np.exp(np.log(within / between).mean()) == approx(1, abs=0.3)


def test_mortality_is_shared_over_years_and_follows_temperature():
    def rate(tows):
        return 0.3 * np.exp(0.1 * (tows.temperature_c - 15))

    tows = steady_tows(rate, year=[2020] * 9 + [2021] * 9, temperature_c=np.linspace(11, 19, 18))
    priors = EXACT | {"mortality_per_c": {"mean": 0, "sd": 0.2}, "year_mortality_sd": 0}
    analysis = bi.Analysis.from_dataframe(tows, priors=priors, **STEADY)
    fit = analysis.fit(1, **BRIEF)
    assert np.median(fit.draws("mortality_per_c")) == approx(0.1, abs=0.01)
    assert np.median(fit.draws("typical_mortality_per_day")) == approx(0.3, abs=0.01)
    latest = rate(tows[tows.year == 2021].mean())
    assert np.median(fit.draws("mortality_per_day")) == approx(latest, abs=0.01)
    with pytest.raises(InputError, match="needs temperature_c, which is missing for tow"):
        bi.Analysis.from_dataframe(tows.drop(columns="temperature_c"), priors=priors, **STEADY)
