"""Small simulated surveys with known truths, each of a kind that can mislead a model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.posterior.value import Posterior

pytestmark = pytest.mark.long

CASES = Path(__file__).parents[1] / "cases"
SAMPLER = {"seed": 1, "draws": 300, "tune": 300, "chains": 2, "progress": False}


def case(name):
    return bi.Analysis.from_toml(CASES / name / "model.toml")


def tows_of(name):
    return pd.read_csv(CASES / name / "tows.csv")


def warnings_of(fit):
    return {warning.code: warning for warning in fit.warnings}


def assert_finds(fit, truth, factor=1.2):
    row = fit.summary().loc["egg_production"]
    assert row.lower < truth < row.upper
    assert 1 / factor < row["median"] / truth < factor


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("narrow-stratum", 0.714e12),
        ("stated-area", 3e12),
        ("two-nets", 2.28e12),
        ("peak-with-background", 1e13),
        ("year-round", 2.7e12),
        ("one-tow-cruise", 0.7e12),
    ],
)
def test_the_total_is_right(name, truth):
    assert_finds(case(name).fit(**SAMPLER), truth)


def test_ground_that_moves_between_years_leaves_each_year_its_total():
    series = case("ground-moves-between-years").fit(**SAMPLER).series()
    assert ((series.lower < 3e12) & (series.upper > 3e12)).all()
    np.testing.assert_allclose(series["median"], 3e12, rtol=0.2)


@pytest.mark.parametrize("spatial", [False, True])
def test_tows_outside_the_grid_are_counted_and_change_nothing(spatial):
    analysis = case("tows-outside-grid").replace(model={"spatial": spatial})
    fit = analysis.fit(**SAMPLER)
    assert_finds(fit, 2.46e12)
    # The area ends at 30° W. Tows just by its edge may count as inside.
    longitude = tows_of("tows-outside-grid").longitude
    n_outside = len(Posterior.of(fit).model.design.tows_outside)
    assert (longitude > -29.95).sum() <= n_outside <= (longitude > -30).sum()
    assert "tows lie outside the area" in warnings_of(fit)["tows_outside_area"].message
    assert f"includes the tows outside the area ({n_outside})" in analysis.describe()


def test_left_leaning_catches_give_their_mean_and_a_lognormal_is_warned_against():
    analysis = case("left-leaning-catches")
    fit = analysis.fit(**SAMPLER)
    assert_finds(fit, tows_of("left-leaning-catches").density.mean() * 1e9)
    assert fit.summary().lower["egg_production"] < 50e9
    assert not {"estimates_disagree", "mean_catch_misfit"} & warnings_of(fit).keys()
    assert "because a lognormal would give" in " ".join(str(fit).split())
    forced = warnings_of(analysis.replace(model={"observation": "delta_lognormal"}).fit(**SAMPLER))
    assert "negative_binomial" in forced["mean_catch_misfit"].remedy
    assert "estimates_disagree" in forced


def test_a_small_net_finds_the_eggs_of_its_third():
    cells = case("two-nets").fit(**SAMPLER).production("cell")
    in_south = cells["mean"][cells.latitude < 2 / 3].sum() / cells["mean"].sum()
    assert in_south == pytest.approx(1 / 3, abs=0.1)


def test_a_year_with_no_eggs_is_a_sure_decline():
    fit = case("zero-latest-year").fit(**SAMPLER)
    series = fit.series()
    assert series.upper["2020"] < 0.01 * series.lower["2019"]
    assert series.probability_below_previous["2020"] == 1
    assert "2020" in warnings_of(fit)["nothing_caught"].message


def test_cruises_of_one_tow_are_named_as_not_covering_the_area():
    message = warnings_of(case("mostly-one-tow-cruises").fit(**SAMPLER))["uneven_coverage"].message
    assert [f"{cruise} covered" in message for cruise in "ABCDE"] == [1, 1, 0, 0, 1]


def test_a_comparison_does_not_credit_the_field_with_the_correlation_of_stages():
    sampler = {key: SAMPLER[key] for key in ("draws", "tune", "chains")}
    table = (
        case("no-spatial-pattern")
        .replace(sampler=sampler)
        .compare({"no field": {"spatial": False}}, 1, executor=bi.Executor(1), progress=False)
    )
    # Differences under 4 are usually taken as none.
    assert table.elpd_difference["no field"] > -4


def test_a_field_needs_two_cells_and_is_right_on_a_few():
    with pytest.raises(bi.InputError, match="more than one cell"):
        case("few-cells")
    tows = tows_of("few-cells")
    stages = {"count_columns": {1: "early", 2: "late"}, "ages_days": {1: [0, 2], 2: [2, 5]}}
    few = bi.Analysis.from_dataframe(tows, area_km2=10_000, n_cells=4, stages=stages)
    plain_means = few.classical().estimate["egg_production_arithmetic"]
    assert_finds(few.fit(**SAMPLER), plain_means)


def test_a_year_wholly_outside_the_area_is_named(quick):
    tows = tows_of("tows-outside-grid")
    later = tows[tows.longitude > -29.8].assign(year=2021)
    analysis = bi.Analysis.from_toml(
        CASES / "tows-outside-grid/model.toml", survey=pd.concat([tows, later])
    )
    assert (
        "No tow is left in 2021" in warnings_of(analysis.fit(**quick))["tows_outside_area"].message
    )
