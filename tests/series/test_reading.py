"""Shared errors, changes and refits, on a made-up series whose errors are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pytest import approx
from scipy.special import ndtr

import bayes_ichthyo as bi
from bayes_ichthyo import InputError
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior.breakdown import shared_variance
from bayes_ichthyo.simulate.series import simulated_series
from bayes_ichthyo.studies.last_years import without_years


def test_the_shared_error_is_told_from_each_years_own(known):
    series = known.series()
    assert series["median"].to_numpy() == approx([1000, 1000, 500, 250], rel=0.04)
    assert series.shared_log_se.to_numpy() == approx(0.3, abs=0.02)
    assert series.own_log_se.to_numpy() == approx(0.2, abs=0.02)
    assert known.correlation().to_numpy() == approx((9 + 4 * np.eye(4)) / 13, abs=0.04)
    assert known.series("batch_fecundity").own_log_se.to_numpy() == approx(0.2, abs=0.02)


@given(st.floats(0, 1), st.lists(st.floats(0.01, 2), min_size=2, max_size=12))
def test_one_common_factor_is_recovered_exactly(shared, own):
    assert shared_variance(shared**2 + np.diag(np.square(own))) == approx(shared**2, abs=1e-9)


@given(st.integers(0, 1000), st.integers(2, 8))
def test_what_is_not_shared_is_still_a_covariance(seed, n):
    rng = np.random.default_rng(seed)
    covariance = np.cov(rng.lognormal(0, 1, (n, 3)) @ rng.normal(size=(3, 50)))
    rest = covariance - shared_variance(covariance)
    assert np.linalg.eigvalsh(rest).min() > -1e-6 * covariance.max()


def test_a_change_is_free_of_the_shared_error(known):
    change, sd = known.change(2002, "2004"), 0.2 * np.sqrt(2)
    assert change.probability_of_decline == approx(ndtr(np.log(2) / sd), abs=0.01)
    assert [change.lower, change.ratio, change.upper] == approx(
        0.5 * np.exp(sd * np.array([-1.645, 0, 1.645])), rel=0.05
    )
    assert known.change(2001, 2002).probability_of_decline == approx(0.5, abs=0.05)


def test_a_period_is_the_mean_of_its_years(known):
    change = known.change([2001, 2002], range(2003, 2010), "egg_production")
    assert (change.before, change.after) == ("2001 to 2002", "2004 to 2005")
    assert change.ratio == approx(0.375, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2003, 2005), "no year 2003"),
        ((range(1990, 2000), 2005), "holds no year"),
        ((2005, [2005]), "both 2005"),
        ((2001, 2005, "biomass"), "did you mean 'spawning_biomass'"),
    ],
)
def test_bad_changes(known, arguments, message):
    with pytest.raises(InputError, match=message):
        known.change(*arguments)


def test_the_csv_files_have_every_pair(known, tmp_path):
    known.to_csv(tmp_path)
    changes = pd.read_csv(tmp_path / "series_changes.csv", index_col=[0, 1])
    assert len(changes) == 6 + 1
    assert changes.ratio["2001", "2005"] == approx(0.25, rel=0.04)
    correlation = pd.read_csv(tmp_path / "series_correlation.csv", index_col=[0, 1]).correlation
    assert correlation[2001, 2004] == approx(9 / 13, abs=0.04)
    assert "own_log_se" in pd.read_csv(tmp_path / "series.csv")


@pytest.fixture(scope="module")
def refits(known):
    return known.retrospective(executor=bi.Executor(workers=1), progress=False)


def test_years_that_stand_alone_are_not_revised(refits):
    assert list(refits.refits.index) == ["2004", "2002"] and not any(refits.refits.error)
    assert refits.table.loc["2002", "median"].to_numpy() == approx([1000, 1000], rel=0.04)
    assert refits.mohn_rho == approx(0, abs=0.04)
    assert "Mohn's rho" in repr(refits)


def test_a_refit_knows_nothing_of_later_adults(with_years, rough):
    """2002 borrows: 1,000 t from 2001 alone, and 500 t once 2003 has four times the batch."""
    batches = {2001: {"batch_fecundity": 1e4}, 2003: {"batch_fecundity": 4e4}}
    means = {"female_weight_g": 500, "female_fraction": 0.5, "spawning_fraction": 0.1}
    fitted = with_years((2001, 2002, 2003), **means, by_year=batches).fit(**rough)
    assert fitted.retrospective(progress=False).mohn_rho == approx(1, abs=0.2)
    with pytest.raises(InputError, match="from 1 to 1"):
        fitted.retrospective(2)


@pytest.mark.long
def test_a_juvenile_index_is_refitted_and_exported(rough, tmp_path):
    fitted = bi.Analysis.from_example("simulated-juveniles").fit(**rough | {"draws": 200})
    refits = fitted.retrospective(1, progress=False).refits
    assert list(refits.error) == [""] and refits.ratio.iloc[0] == approx(1, abs=0.25)
    exported = pd.read_csv(fitted.export("csv", tmp_path / "index.csv")[0])
    assert exported["median"].to_numpy() == approx(fitted.series()["median"].to_numpy())


def test_later_tows_and_fish_are_left_out():
    setup = Setup.of(bi.Analysis.from_example("simulated-series"))
    shorter = without_years(setup, ["2015", "2016", "2017"], ["2018", "2019", "2021"])
    assert shorter.tables["survey"].sizes["sample"] == 150
    assert set(shorter.tables["trawls"].year.values) == {"2015", "2016"}
    assert shorter.model.design.area_m2 == setup.model.design.area_m2


def test_the_plots_show_each_pair_and_each_refit(known, refits):
    first, second, third = Figure().subplots(3)
    chances = bi.plots.declines(known, first).images[0].get_array()
    assert chances.count() == 6 and chances[2, 0] > 0.99 and 0.45 < chances[0, 0] < 0.55
    assert bi.plots.year_correlation(known, second).images[0].get_array().mean() == approx(
        9 / 13, abs=0.04
    )
    ends = [line.get_xdata()[-1] for line in bi.plots.retrospective(refits, third).lines]
    assert ends == [2005, 2004, 2002]


@pytest.mark.long
def test_the_report_reads_the_series(known, refits, tmp_path):
    page = known.report(tmp_path / "report.html", retrospective=refits).read_text()
    for part in ("declines", "correlation", "retrospective"):
        assert f'id="figure-{part}"' in page
    for part in ("changes", "adults", "retrospective"):
        assert f'id="table-{part}"' in page


def test_the_simulator_spawns_its_truth_and_its_ships_differ():
    series = simulated_series(
        np.random.default_rng(1), [1e5] * 4, n_tows=20_000, years_without_adults=[2016]
    )
    youngest = series.tows.query("stage == 1")
    per_m2 = youngest.groupby(["year", "ship"])["count"].mean().unstack() / 0.25
    seen = per_m2.div(series.truth.egg_production / 1e10 * -np.expm1(-0.3) / 0.3, axis=0)
    expected = [[np.nan, 0.8], [1.25, 0.8], [1.25, 0.8], [1.25, np.nan]]
    assert seen[["new", "old"]].to_numpy() == approx(np.array(expected), rel=0.04, nan_ok=True)
    assert set(series.adults["trawls"].year) == {2015, 2017, 2018}


@pytest.mark.long
def test_the_simulated_adults_have_their_true_means():
    series = simulated_series(np.random.default_rng(1), [1e5] * 100, n_tows=2)
    females = series.adults["trawls"].query("sex == 'F' and days_since_spawning > 0")
    recent = (females.days_since_spawning <= 2).groupby(females.year).mean()
    found = {
        "spawning_fraction": recent / (2 + recent),
        "female_weight_g": females.groupby("year").weight_g.mean(),
        "batch_fecundity": series.adults["batches"].groupby("year").batch_eggs.mean(),
    }
    ratios = (pd.DataFrame(found) / series.truth[list(found)]).mean()
    assert ratios.to_numpy() == approx(1, abs=0.04)
