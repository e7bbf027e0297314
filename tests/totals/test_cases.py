"""Small made-up surveys in which the total once counted the wrong thing."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.survey import survey_cautions


def warnings_of(fit):
    return {warning.code: warning.message for warning in fit.warnings}


@pytest.mark.parametrize("spatial", [True, False])
def test_cruises_that_follow_the_fish(case, quick, spatial):
    analysis = case("cruises-follow-the-fish").replace(model={"spatial": spatial})
    fit = analysis.fit(**quick)
    assert fit.summary()["median"].egg_production_sampled == approx(2e13, rel=0.12)
    other_way = re.search(r'"empty"\), the\s+median\s+is\s+(\S+)', str(fit))
    assert float(other_way[1]) == approx(2e13, rel=0.1)
    empty = analysis.replace(model={"unsampled": "empty"}).fit(**quick)
    assert empty.summary()["median"].egg_production == approx(2e13, rel=0.1)
    assert empty.analysis.classical().estimate.egg_production == approx(2e13, rel=0.1)
    assert not warnings_of(empty).keys() & {"uneven_coverage", "estimates_disagree"}


def test_daily_production_has_no_step_midway_between_cruises(case, quick):
    fit = case("season-curve-steps").fit(**quick)
    cruises, daily = fit.production("cruise").day, fit.production("day")["mean"]
    bends = np.log(daily).diff().diff().abs()
    assert bends[np.ceil(cruises.rolling(2).mean().dropna())].max() < 0.03


def test_sampled_only_names_the_transects_that_it_drops_and_can_keep_them(case):
    analysis = case("sampled-only-skips-transects")
    (caution,) = survey_cautions(analysis.survey)
    assert "24 cells" in caution and "add 75%" in caution
    kept = analysis.replace(survey={"grid": {"file": "grid.csv", "sampled_only": "between"}})
    assert kept.classical().estimate.egg_production == approx(7.3e13, rel=0.01)
    assert survey_cautions(kept.survey) == []


@pytest.mark.parametrize("tows", ["tows.csv", "tows_thinned.csv"])
def test_one_dense_cruise_does_not_make_another_too_small(case, tows):
    found = case("dense-cruise-evicts-another", tows).classical().loc["egg_production"]
    assert found.estimate == approx(75e12, rel=0.01) and found["flags"] == ""


@pytest.mark.parametrize("tows", ["tows.csv", "scattered.csv"])
def test_one_station_has_not_sampled_the_area(case, quick, tows):
    fit = case("all-tows-at-one-place", tows).fit(**quick)
    medians = fit.summary()["median"]
    assert "area_exceeds_stations" in warnings_of(fit)
    assert medians.egg_production_sampled < 0.01 * medians.egg_production


@pytest.mark.parametrize("spatial", [True, False])
@pytest.mark.parametrize(
    ("cells", "share"), [("row == 4", 1 / 9), ("row < 3 and column < 4", 1 / 6)]
)
def test_nor_has_one_transect_or_a_corner_of_a_grid(
    lattice, even_sea, quick, cells, share, spatial
):
    fit = bi.Analysis.from_dataframe(
        even_sea({100: cells}),
        grid=lattice,
        quantity="daily_production",
        density_unit="per_m2",
        model={"season": "constant", "spatial": spatial},
    ).fit(**quick)
    assert "area_exceeds_stations" in warnings_of(fit)
    sampled = fit.summary()["median"].egg_production_sampled
    assert sampled == approx(share * 10 * 72e9, rel=0.15)


def test_the_share_filled_in_is_that_of_the_year_with_the_gap(case, quick):
    message = warnings_of(case("coverage-share-of-wrong-year").fit(**quick))["uneven_coverage"]
    assert int(re.search(r"(\d+)% of production in 2020", message)[1]) > 50


def test_cells_on_land_are_named_and_not_counted(case):
    survey = case("grid-over-land").survey
    (caution,) = survey_cautions(survey)
    assert "wholly on land" in caution and "°" in caution
    # Athlone is beside a lake in the middle of Ireland, and 11°W is open sea.
    assert np.hypot(survey.cell_latitude - 53.4, survey.cell_longitude + 7.9).min() > 0.4
    assert (survey.cell_longitude < -11).sum() == 3 * len(np.unique(survey.cell_latitude))


def test_a_grid_on_water_that_the_coastline_does_not_know_is_kept(lattice, even_sea):
    """These positions are in the Sahara."""
    tows, grid = (
        t.assign(latitude=t.latitude - 24, longitude=t.longitude + 35)
        for t in (even_sea({100: "row < 3"}), lattice)
    )
    survey = bi.Analysis.from_dataframe(
        tows, grid=grid, quantity="daily_production", density_unit="per_m2"
    ).survey
    assert survey.sizes["cell"] == len(lattice)


def test_each_year_is_exported_with_its_own_month(case, quick, tmp_path):
    fit = case("export-one-date-for-all-years").fit(**quick)
    moved = re.search(r"2021 by (\d+) days later", warnings_of(fit)["survey_dates_moved"])
    # Days of the year differ by one in a leap year.
    assert int(moved[1]) == approx(30, abs=1)
    # The middle dates are 30 April, 28 April, 1 May and 30 May.
    (path,) = fit.export("ss3", tmp_path / "index.dat")
    months = pd.read_csv(path, sep=" ", skiprows=4, header=None, index_col=0)[1][:-1]
    assert months.to_dict() == approx({2018: 4.95, 2019: 4.9, 2020: 5, 2021: 5.93}, abs=0.05)
