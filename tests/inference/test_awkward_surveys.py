"""Plausible surveys on which a careless analysis would be silently wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup

pytestmark = pytest.mark.long

DAYS = np.array([50, 70, 90, 110, 130])
# A Gaussian season of 1e4 eggs per m², which over 1,000 km² is 1e13 eggs.
MEANS = pd.DataFrame(
    {"cruise": DAYS, "day": DAYS, "mean": 1e4 * stats.norm(90, 18).pdf(DAYS)}
).eval("se = 0.2 * mean")


def of_means(table, **settings):
    return bi.Analysis.from_dataframe(
        table, **{"layout": "summaries", "density_unit": "per_m2", "area_km2": 1000} | settings
    )


def codes(analysis, quick):
    return {warning.code for warning in analysis.fit(**quick).warnings}


@pytest.mark.parametrize(
    ("se", "counts"), [(np.nan, {}), (np.nan, {"n_tows": 50, "n_positive": 40}), (0, {})]
)
def test_a_mean_without_a_usable_se_is_refused(se, counts):
    with pytest.raises(bi.InputError, match=r"se.* is (missing|zero)"):
        of_means(MEANS.assign(se=MEANS.se.mask(MEANS.day == 90, se), **counts))


def test_tows_that_are_not_yet_sorted_count_as_not_taken(small_scenario, quick):
    survey = small_scenario.survey(1)
    is_sorted = survey.tows.cruise < 3
    blank, absent = (
        bi.Analysis.from_dataframe(tows, grid=survey.grid, model={"spatial": False}).fit(**quick)
        for tows in (
            survey.tows.assign(count=survey.tows["count"].where(is_sorted)),
            survey.tows[is_sorted],
        )
    )
    pd.testing.assert_frame_equal(blank.summary(), absent.summary())
    assert "peak_not_bracketed" in {warning.code for warning in blank.warnings}
    assert "leaves out 40 samples with no catch recorded" in " ".join(blank.to_dict()["notes"])


def test_cruise_values_add_up_to_the_total_when_a_cruise_lacks_a_stage(small_scenario):
    survey = small_scenario.survey(1)
    classical = Setup.of(
        bi.Analysis.from_dataframe(survey.tows.query("cruise != 4 or stage != 1"), area_km2=30_000)
    ).classical_fit
    assert classical.visits.estimate @ classical.visits.days_represented == pytest.approx(
        classical.estimates["egg_production"].estimate
    )


def test_a_stratum_with_no_samples_is_a_warning(quick):
    assert "stratum_unsampled" in codes(
        of_means(MEANS.assign(stratum="A"), area_km2={"A": 1000, "B": 3000}), quick
    )


def test_an_area_far_beyond_the_stations_is_a_warning(small_scenario, quick):
    tows = small_scenario.survey(1).tows
    found = [
        codes(bi.Analysis.from_dataframe(tows, area_km2=km2, model={"spatial": False}), quick)
        for km2 in (30_000, 300_000)
    ]
    assert ["area_exceeds_stations" in warned for warned in found] == [False, True]


def test_one_cruise_label_over_a_whole_season_is_a_warning(small_scenario, quick):
    tows = small_scenario.survey(1).tows.assign(cruise="all year")
    assert "long_cruise" in codes(bi.Analysis.from_dataframe(tows, model={"spatial": False}), quick)


def test_a_stratum_missed_one_year_is_no_classical_decline(quick):
    visits = [(2000, "A"), (2000, "B"), (2001, "A")]
    table = pd.concat([MEANS.assign(year=year, stratum=stratum) for year, stratum in visits])
    analysis = of_means(table, area_km2={"A": 1000, "B": 1000})
    assert analysis.classical().loc["egg_production", "flags"] == "stratum_missing"
    series = analysis.fit(**quick).series()
    assert series.classical.isna().tolist() == [False, True]
    assert series.lower["2001"] < 2e13 < series.upper["2001"]


def test_a_timing_table_counts_days_across_new_year():
    cruise = pd.DataFrame(
        {
            "date": ["2019-12-31", "2020-01-20"],
            "mean": 1e4 * stats.norm(0, 18).pdf([20, 0]),
            "se": 10,
        }
    )
    timing = pd.DataFrame({"year": [2019], "peak_day": [20], "season_sd_days": [18]})
    found = of_means(cruise.assign(cruise=[1, 2]), timing=timing).classical()
    assert found.estimate["egg_production"] == pytest.approx(1e13, rel=0.01)


def test_stray_eggs_far_from_the_peak_do_not_rule_a_timed_total():
    table = pd.concat(
        [MEANS, pd.DataFrame({"cruise": [20], "day": 20, "mean": 0.5, "se": 0.3})]
    ).assign(year=2001)
    timing = pd.DataFrame({"year": [2001], "peak_day": [90], "season_sd_days": [18]})
    assert of_means(table, timing=timing).classical().estimate["egg_production"] == pytest.approx(
        1e13, rel=0.01
    )


def test_the_latest_year_is_the_latest_whatever_its_label():
    table = pd.concat(
        [MEANS.assign(year="Spring 2020"), MEANS.assign(year="Fall 2021").eval("mean = 2 * mean")]
    )
    assert of_means(table).classical().estimate["egg_production"] == pytest.approx(2e13, rel=0.01)


def test_a_loaded_fit_never_reads_a_file_that_it_was_not_given(root):
    analysis = bi.load(root / "tests/inference/saved/format-1-hake.nc").analysis
    with pytest.raises(bi.InputError, match="name the file too"):
        analysis.replace(survey={"density_unit": "per_m2"})


@pytest.mark.parametrize(
    ("changes", "suffixes"),
    [
        ({}, ["arithmetic", "polygons", "trend_surface", "alternate_cruises", "least_squares"]),
        (
            {"plan": {"cruise_days": [90]}, "analysis": {"model": {"season": "constant"}}},
            ["least_squares"],
        ),
    ],
)
def test_every_classical_estimator_that_applies_finds_a_well_sampled_truth(changes, suffixes):
    population = {"patches": [{"sd_km": 90}], "tow_noise_sd": 0.2, "stage_noise_sd": 0.1}
    plan = {
        "design": "grid",
        "tows": 200,
        "cruise_days": list(range(40, 150, 15)),
        "volume_m3": 1800,
    }
    survey = bi.simulate.Scenario(population=population, plan=plan).replace(**changes).survey(1)
    truth = survey.truth["egg_production"] * (stats.norm(90, 18).pdf(90) if changes else 1)
    found = survey.analysis().classical().estimate
    assert [found[f"egg_production_{suffix}"] / truth for suffix in suffixes] == pytest.approx(
        [1] * len(suffixes), abs=0.1
    )
