import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.report.screen import classical_text


@pytest.fixture
def case(root):
    return lambda name: bi.Analysis.from_toml(root / "tests/cases" / name / "model.toml")


def cruises(n_tows, **columns):
    """Thirty days apart, with two eggs per m² a day at every station."""
    days = np.repeat(30 * np.arange(1, len(n_tows) + 1), n_tows)
    latitude, longitude = np.random.default_rng(1).random((2, len(days)))
    tows = pd.DataFrame({"cruise": days, "day": days, "latitude": latitude, "longitude": longitude})
    return tows.assign(tow=tows.index, density=2.0).assign(**columns)


def analysis_of(tows, **settings):
    usual = {"quantity": "daily_production", "density_unit": "per_m2", "area_km2": 1000}
    return bi.Analysis.from_dataframe(tows, model={"spatial": False}, **usual | settings)


def test_one_stray_tow_does_not_stand_for_a_cruise(case):
    analysis = case("one-tow-cruise")
    table, visits = analysis.classical(), Setup.of(analysis).classical_fit.visits
    eggs = table.loc["egg_production"]
    assert eggs.estimate == approx(0.7e12, rel=0.1) and 0 < eggs.se < 0.2e12
    assert eggs["flags"] == "cruise_left_out" and "without cruise X (1 tow)" in eggs.method
    others = ["delta", "arithmetic", "polygons", "trend_surface", "alternate_cruises"]
    assert table.estimate[[f"egg_production_{name}" for name in others]].between(5e11, 9e11).all()
    assert list(visits.days_represented) == [30, 30, 0, 30, 30]
    assert visits.estimate @ visits.days_represented == approx(eggs.estimate)


def test_delta_on_request_counts_every_cruise(case):
    analysis = case("one-tow-cruise").replace(model={"classical_means": "delta"})
    assert list(Setup.of(analysis).classical_fit.visits.days_represented) == [
        30,
        22.5,
        15,
        22.5,
        30,
    ]


def test_strays_can_be_most_of_the_cruises_and_then_the_season_is_cut_short(case):
    analysis = case("mostly-one-tow-cruises")
    assert list(Setup.of(analysis).classical_fit.visits.days_represented) == [0, 0, 20, 20, 0]
    assert "part_of_season" in analysis.classical().loc["egg_production", "flags"]


@pytest.mark.parametrize("n_tows", [[1, 1, 1, 1], [3, 1, 3, 3], [60, 6, 60, 60]])
def test_cruises_that_are_not_far_below_the_rest_all_count(n_tows):
    eggs = analysis_of(cruises(n_tows)).classical().loc["egg_production"]
    assert eggs.estimate == approx(2e9 * 120)
    assert eggs["flags"] == "one_tow" * (1 in n_tows)


def test_a_strays_stated_days_go_to_its_neighbour():
    tows = cruises([20, 1, 20], days_represented=10)
    tows.loc[20, "density"] = 500
    assert analysis_of(tows).classical().estimate.egg_production == approx(2e9 * 30)


@pytest.mark.parametrize(
    ("tows", "name", "reason"),
    [
        (cruises([9, 9, 9]), "_alternate_cruises", "needs 4 cruises, and the survey has 3"),
        (cruises([9, 5]), "_trend_surface", "cruise 60 has 5 tows, and a quadratic surface needs"),
        (cruises([9, 2]), "_polygons", "cruise 60 has 2 tows, enclosing no area"),
        (cruises([1001, 1000]), "_polygons", "2,001 tows, and the limit is 2,000"),
        (cruises([9]), "", "sampled on one date"),
        (cruises([9, 1]), "", "without cruise 60 (1 tow)"),
        (cruises([9, 9], latitude=0.5, longitude=0.5), "_area_weighted", "span no area"),
    ],
)
def test_an_estimator_that_is_left_out_says_why(tows, name, reason):
    analysis = analysis_of(tows)
    table = analysis.classical()
    assert reason in table.attrs["left_out"][f"egg_production{name}"]
    assert not set(table.attrs["left_out"]) & set(table.index) and table.estimate.notna().all()
    assert reason in " ".join(classical_text(Setup.of(analysis)).partition("Left out")[2].split())


def test_fixed_mortality_is_why_least_squares_is_left_out(small):
    table = small.replace(priors={"mortality_per_day": 0.2}).classical()
    assert "priors fix" in table.attrs["left_out"]["egg_production_least_squares"]


def test_estimators_for_other_kinds_of_survey_are_not_listed():
    tows = cruises([9, 9, 9, 9]).drop(columns=["latitude", "longitude"])
    assert analysis_of(tows).classical().attrs["left_out"] == {}


def test_a_classical_limit_stops_at_zero():
    """One positive tow of five gives a mean whose SE is as large as itself."""
    tows = pd.DataFrame({"day": 100, "density": [0, 0, 0, 0, 10]})
    analysis = bi.Analysis.from_dataframe(
        tows,
        density_unit="per_m2",
        area_km2=1,
        quantity="daily_production",
        model={"season": "constant"},
    )
    table = analysis.classical()
    assert (table.lower == 0).all() and (table.upper > 2 * table.estimate).all()
