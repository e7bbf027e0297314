import ast

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.simulate import SCENARIOS, Scenario
from bayes_ichthyo.simulate.ranks import prior_ranks, uniformity
from bayes_ichthyo.simulate.studies import Study


def test_the_simulated_sea_shares_no_code_with_the_model(root):
    for name in ("population", "sea", "patches", "season", "plan", "ground"):
        tree = ast.parse((root / f"bayes_ichthyo/simulate/{name}.py").read_text())
        imported = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        assert not [
            module
            for module in imported
            if module.startswith(("bayes_ichthyo.model", "bayes_ichthyo.classical"))
        ]


CENSUS = {
    "cruise_days": list(range(20, 200, 6)),
    "cruise_length_days": 1,
    "tows": 300,
    "design": "grid",
    "volume_m3": 6000,
    "volume_sd": 0,
}


@pytest.mark.parametrize(
    "population", [{}, {"season_skew": 4, "pulse_sd": 0.3, "peak_drift_north": 10}]
)
def test_a_census_finds_the_eggs_that_the_closed_form_expects(population):
    survey = Scenario(population=population, plan=CENSUS).survey(1)
    egg_days = (
        (survey.tows.groupby(["stage", "cruise"])["count"].mean() / 100 * 6).groupby("stage").sum()
    )
    np.testing.assert_allclose(
        egg_days, 100 * -np.diff(np.exp(-0.2 * np.arange(0, 9, 2))) / 0.2, rtol=0.1
    )
    assert survey.truth["egg_production"] == pytest.approx(100 * 200e3 * 150e3)


def test_eggs_drift_and_spread_with_age_as_diffusion_says():
    population = {
        "patches": [{"sd_km": 10, "east_km": 0, "north_km": 0}],
        "drift_km_per_day": (3, 0),
        "diffusion_km2_per_day": 10,
        "tow_noise_sd": 0,
        "stage_noise_sd": 0,
    }
    tows = (
        Scenario(population=population, plan=CENSUS | {"cruise_days": [90], "tows": 3000})
        .survey(1)
        .tows
    )
    oldest = tows[tows.stage == 4]
    east_km = (oldest.longitude + 20) * 111.2 * np.cos(np.radians(50))
    mean = np.average(east_km, weights=oldest["count"])
    assert mean == pytest.approx(3 * 7, abs=0.7)
    assert np.average((east_km - mean) ** 2, weights=oldest["count"]) == pytest.approx(
        100 + 2 * 10 * 7, rel=0.06
    )


def test_a_triangulated_plane_is_that_plane_also_across_the_date_line():
    catches = pd.DataFrame(
        {
            "latitude": [-0.5, -0.5, 0.5, 0.5],
            "longitude": [179.5, -179.5] * 2,
            "density": [0, 0, 8, 8],
        }
    )
    still = {"catches": catches, "tow_noise_sd": 0, "stage_noise_sd": 0, "stage_end_days": [0.1]}
    survey = Scenario(
        population=still,
        plan={"cruise_days": [90], "cruise_length_days": 1, "volume_m3": 6e5, "volume_sd": 0},
    ).survey(1)
    line = stats.linregress(survey.tows.latitude, survey.tows["count"])
    assert line.rvalue > 0.99 and line.intercept / line.slope == pytest.approx(0.5, abs=0.02)
    assert float(survey.analysis().survey.area_km2.sum()) == pytest.approx(111.2**2, rel=0.03)


def test_designs_put_their_tows_where_they_say():
    stratified = Scenario(
        plan={"design": "stratified", "allocation": [1, 3], "cruise_days": [90]}
    ).survey(1)
    assert stratified.tows.groupby("stratum").tow.nunique().tolist() == [20, 60]
    assert stratified.grid.groupby("stratum").area_km2.sum().tolist() == pytest.approx([15_000] * 2)
    tows = SCENARIOS["third-missed"].survey(1).tows
    west_km = (tows.groupby("cruise").longitude.min() + 20) * 111.2 * np.cos(np.radians(50))
    assert west_km[1] > -100 / 3 - 1 and (west_km.loc[2:] < -80).all()


def test_a_staged_subsample_is_raised_back_to_the_whole_catch():
    whole, staged = (Scenario(plan={"staged_at_most": most}).survey(1) for most in (None, 20))
    assert staged.tows.groupby("tow")["count"].sum().max() == 20
    totals = [survey.analysis().survey.density_per_m2.sum("stage") for survey in (whole, staged)]
    np.testing.assert_allclose(*totals)


def test_a_written_survey_is_labelled_and_loads_the_same(small_scenario, tmp_path):
    survey = small_scenario.survey(1)
    analysis = bi.Analysis.from_toml(survey.write(tmp_path))
    assert "Simulated" in analysis.title and pd.read_csv(tmp_path / "tows.csv").simulated.all()
    pd.testing.assert_frame_equal(analysis.classical(), survey.analysis().classical())


def test_scores_of_a_known_set_of_runs():
    runs = pd.DataFrame({"estimate": np.exp([0.1, -0.3]), "lower": [0.8, 0.5], "upper": [1.4, 0.9]})
    runs = runs.assign(scenario="a", estimator="b", quantity="egg_production", truth=1.0)
    scores = Study(runs, pd.DataFrame()).summary().iloc[0]
    assert scores[["bias", "rmse", "length", "coverage"]].tolist() == pytest.approx(
        [-0.1, np.sqrt(0.05), 0.5, 0.5]
    )
    assert scores.coverage_se == pytest.approx(np.sqrt(0.25 / 2))


def test_the_spatial_model_recovers_a_drifting_peak():
    population = {"patches": [{"sd_km": 60}], "peak_drift_north": 15}
    survey = Scenario(
        population=population, analysis={"model": {"peak_drift": True, "basis_functions": 16}}
    ).survey(1)
    fit = survey.analysis().fit(1, draws=300, tune=300, chains=2, progress=False)
    for name, truth in (survey.truth | {"peak_drift_north": 15, "peak_drift_east": 0}).items():
        lower, upper = np.quantile(fit.draws(name), [0.002, 0.998])
        assert lower < truth < upper, name
    assert fit.draws("peak_drift_north").std() < 3


def test_ranks_are_computed_and_lopsided_ones_are_caught():
    ranks = prior_ranks(False, 2, seed=1, executor=bi.Executor(1), progress=False)
    assert "error" not in ranks and ranks.egg_production.between(0, 99).all()
    even = pd.DataFrame(dict.fromkeys(ranks.columns, np.arange(100)))
    assert (uniformity(even).p_value == 1).all() and (uniformity(even // 2).p_value < 1e-6).all()
