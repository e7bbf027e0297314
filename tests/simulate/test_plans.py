"""Nets, noise, crowded stations, several years, and surveys without their grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.simulate import SCENARIOS, Scenario

EVEN_SEA = Scenario(
    population={
        "patches": [{"sd_km": 1e5}],
        "background_share": 1,
        "stage_end_days": [2.4],
        "mortality_per_day": 0,
        "tow_noise_sd": 0,
        "stage_noise_sd": 0,
    },
    plan={"cruise_days": [90], "tows": 4000, "volume_m3": 6e7, "volume_sd": 0},
)


def per_m2(tows):
    """One on the even sea: 100 eggs over 240 days, each seen for 2.4."""
    return tows["count"] * tows.depth_m / tows.volume_m3


def test_gamma_noise_is_a_gamma_of_mean_one():
    tows = EVEN_SEA.replace(population={"tow_gamma_shape": 0.5}).survey(1).tows
    assert stats.kstest(per_m2(tows), stats.gamma(0.5, scale=2).cdf).pvalue > 0.01


def test_the_gamma_scenario_has_logs_that_lean_left():
    tows = SCENARIOS["gamma-noise"].survey(1).tows
    totals = tows[tows.cruise.between(2, 4)].groupby("tow")["count"].sum()
    assert stats.skew(np.log(totals[totals > 0])) < -0.4


@pytest.mark.parametrize("by", ["area", "tows"])
def test_a_small_net_catches_less_of_the_same_density(by):
    plan = {"small_net_share": 0.3, "small_net_ratio": 25, "small_net_by": by}
    tows = EVEN_SEA.replace(plan=plan).survey(1).tows
    small = tows.volume_m3 == 6e7 / 25
    assert small.mean() == pytest.approx(0.3, abs=0.025)
    assert (tows.latitude[small].max() <= tows.latitude[~small].min()) == (by == "area")
    np.testing.assert_allclose(per_m2(tows).groupby(small).mean(), 1, rtol=0.001)


def test_crowded_stations_follow_the_patch_and_are_not_marked():
    patch = {"sd_km": 10, "east_km": 0, "north_km": 0}
    scenario = Scenario(
        population={"patches": [patch], "migration_km_per_day": (0, 2)},
        plan={"crowded_share": 0.5, "tows": 3000, "cruise_days": [70, 110]},
    )
    tows = scenario.survey(1).tows
    assert list(tows) == list(Scenario().survey(1).tows) and tows.tow.nunique() == 6000
    east_km = (tows.longitude + 20) * 111.2 * np.cos(np.radians(50))
    north_km = (tows.latitude - 50) * 111.2 - np.where(tows.cruise == 1, -40, 40)
    within_2_sd = 0.5 * (1 - np.exp(-2)) + 0.5 * np.pi * 20**2 / (200 * 150)
    assert (np.hypot(east_km, north_km) < 20).mean() == pytest.approx(within_2_sd, abs=0.015)


def test_each_year_is_caught_at_its_own_production_and_the_truth_is_the_latest():
    survey = EVEN_SEA.replace(
        population={"year_production_sd": 1}, plan={"years": 3, "tows": 20}
    ).survey(1)
    found = per_m2(survey.tows).groupby(survey.tows.year).mean() * 3e12
    truths = {year: truth["egg_production"] for year, truth in survey.truth_by_year.items()}
    assert found.to_dict() == pytest.approx(truths, rel=0.01) and found.max() > 1.2 * found.min()
    assert survey.truth == survey.truth_by_year[2003] and survey.tows.tow.nunique() == 60


def test_the_classical_headline_is_of_the_year_that_the_truth_is():
    survey = (
        SCENARIOS["moving-years"]
        .replace(population={"tow_noise_sd": 0}, plan={"design": "grid", "tows": 300})
        .survey(2)
    )
    found = survey.analysis().classical().estimate["egg_production_arithmetic"]
    assert found == pytest.approx(survey.truth["egg_production"], rel=0.15)


def test_without_a_known_area_the_analysis_gets_only_the_tows(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text("known_area = false\n[plan]\ntows = 30\n")
    scenario = Scenario.from_toml(path).replace(plan={"tows": 20})
    survey, known = scenario.survey(1), scenario.replace(known_area=True).survey(1)
    pd.testing.assert_frame_equal(survey.tows, known.tows)
    assert survey.truth == known.truth and "grid" in known.analysis().settings["survey"]
    for analysis in (survey.analysis(), bi.Analysis.from_toml(survey.write(tmp_path))):
        assert not {"grid", "area_km2"} & set(analysis.settings["survey"])
    assert not (tmp_path / "grid.csv").exists()
