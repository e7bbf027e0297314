"""How departures from the season count in the total, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.totals.breakdown import Production

CURVE = {"production_per_m2": 100, "peak_day": 100, "season_sd_days": 20}
EGGS = 100 * 1e9


def analysis_of(days, means=1.0, **settings):
    table = pd.DataFrame({"cruise": range(len(days)), "day": days, "mean": means})
    return bi.Analysis.from_dataframe(
        table.eval("se = 0.05 * mean"),
        layout="summaries",
        density_unit="per_m2",
        area_km2=1000,
        **settings,
    )


def without_departures(analysis):
    return Setup.of(
        analysis.replace(priors=CURVE | {"cruise_sd": 1e-9, "tail_sd": 0})
    ).model.outline


@given(st.lists(st.integers(20, 180), min_size=1, max_size=6))
@settings(max_examples=10)
def test_without_departures_the_total_is_the_curves(days):
    total = without_departures(analysis_of(days)).values["egg_production"]
    assert total == pytest.approx(EGGS, rel=1e-5)


@pytest.mark.parametrize("shift", [0, 365])
def test_spawning_days_cut_the_curve_in_whichever_year_they_are_counted(shift):
    bounded = analysis_of([60, 100, 140], model={"spawning_days": [80 + shift, 130 + shift]})
    share = np.diff(stats.norm(100, 20).cdf([80, 130]))[0]
    assert without_departures(bounded).values["egg_production"] == pytest.approx(EGGS * share)


def test_the_sampled_total_is_the_share_between_the_first_cruise_and_the_last():
    model = Setup.of(analysis_of([90, 110], priors=CURVE | {"cruise_sd": 1e-9, "tail_sd": 0})).model
    model.run_in_full(ctx := NumpyContext(model.priors))
    share = np.diff(stats.norm(100, 20).cdf([90, 110]))[0]
    assert ctx.values["egg_production_sampled"] == pytest.approx(EGGS * share)
    assert ctx.values["share_outside_dates"] == pytest.approx(1 - share)


@pytest.mark.parametrize("days", [[100], [60, 90, 150]])
def test_departures_leave_the_mean_of_the_total_as_it_was(days):
    model = Setup.of(analysis_of(days, priors=CURVE | {"cruise_sd": 0.6, "tail_sd": 0})).model
    ctx, _ = next(model.replay({}, 20_000, np.random.default_rng(1)))
    totals = ctx.values["egg_production"] / EGGS
    assert abs(totals.mean() - 1) < 4 * stats.sem(totals) and totals.std() > 0.2


def test_daily_production_passes_through_what_each_cruise_met():
    days = np.array([60.0, 90.0, 150.0])
    _, totals = next(Setup.of(analysis_of(days)).model.replay({}, 5, np.random.default_rng(1)))
    production = Production(totals)
    on_the_day = production.by_day(0, days, np.array([True]))
    np.testing.assert_allclose(on_the_day, production.by_visit(), rtol=1e-3)


def test_a_well_sampled_odd_season_comes_out_at_its_trapezoids(quick):
    days = np.arange(20, 190, 8)
    means = 60 * stats.norm(60, 9).pdf(days) + 40 * stats.norm(140, 14).pdf(days) + 0.02
    row = analysis_of(days, means).fit(**quick).summary().loc["egg_production"]
    trapezoids = np.trapezoid(means, days) * 1e9
    assert row["median"] == pytest.approx(trapezoids, rel=0.1)


def test_catches_outside_the_stated_season_are_a_warning(quick):
    bounded = analysis_of([60, 100, 140], [1, 5, 1], model={"spawning_days": [80, 150]})
    assert "eggs_outside_season" in {warning.code for warning in bounded.fit(**quick).warnings}


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"spawning_days": [300, 40]}, "count on from 365"),
        ({"spawning_days": [0, 800]}, "at most a year"),
        ({"spawning_days": [10, 40], "season": "constant"}, "needs a season"),
    ],
)
def test_impossible_spawning_days_are_refused(model, cause):
    with pytest.raises(bi.InputError, match=cause):
        analysis_of([100], model=model)


def test_a_drifting_peak_counts_in_the_share_outside_the_dates(small_scenario):
    """Even spawning, whose peak runs evenly over 120 days from west to east."""
    priors = CURVE | {"peak_day": 90, "season_sd_days": 3, "cruise_sd": 1e-9, "tail_sd": 0}
    priors |= {"peak_drift_east": 60, "peak_drift_north": 0}
    model = (
        small_scenario.replace(
            plan={"cruise_days": [67, 120], "cruise_length_days": 1, "design": "grid"},
            analysis={"model": {"peak_drift": True}, "priors": priors},
        )
        .survey(1)
        .analysis()
        .__setup__()
        .model
    )
    model.run_in_full(ctx := NumpyContext(model.priors))
    # The first cruise sees eggs up to 7 days old, so days 60 to 120 are seen, of 30 to 150.
    assert ctx.values["share_outside_dates"] == pytest.approx(0.5, abs=0.03)


def test_a_huge_departure_in_a_tail_is_not_carried_to_the_peak():
    """Both cruises are 10 SDs from the peak, where the log departure has an SD of 15."""
    priors = CURVE | {"season_sd_days": 3, "cruise_sd": 0.1}
    ctx, totals = next(
        Setup.of(analysis_of([70, 130], priors=priors)).model.replay(
            {}, 500, np.random.default_rng(1)
        )
    )
    assert totals.spawning.log_cruise_effect.max() > 20
    assert np.quantile(ctx.values["egg_production"], 0.99) < 10 * EGGS


@pytest.mark.parametrize("day", [100, 150])
def test_with_no_cruise_sd_one_cruise_is_raised_by_the_curve_alone(day, quick):
    priors = {"peak_day": 100, "season_sd_days": 20, "cruise_sd": 0}
    fit = analysis_of([day], 100 * stats.norm(100, 20).pdf(day), priors=priors).fit(**quick)
    row = fit.summary().loc["egg_production"]
    # The mean's CV is 0.05.
    assert [row.lower / EGGS, row.upper / EGGS] == pytest.approx([0.92, 1.09], abs=0.04)
