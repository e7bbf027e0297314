import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from bayes_ichthyo import classical

cruise_days = st.lists(st.integers(-50, 400), min_size=2, max_size=10, unique=True)
TRUTH = {"egg_production": 264.0, "mortality_per_day": 0.3, "peak_day": 98, "season_sd_days": 11}


@given(cruise_days)
def test_trapezoids_match_numpy_in_any_order(days):
    daily, order = np.cos(days) + 1, np.argsort(days)
    expected = np.trapezoid(daily[order], np.sort(days))
    assert classical.trapezoid_total(daily, days).estimate == approx(expected)


@given(cruise_days)
def test_instant_cruises_last_the_days_they_represent(days):
    assert classical.cruise_durations(days, days) == approx(classical.days_represented(days))


def test_a_total_without_errors_has_an_unknown_se():
    assert math.isnan(classical.seasonal_total([1, 2], [10, 10]).se)


def test_alternate_cruises_by_closed_form():
    # Days 0 to 30: the odd cruises stand for 10 and 20 days, the even ones for 20 and 10.
    result = classical.alternate_cruise_total([0, 9, 3, 0], [0, 10, 20, 30], [0, 3, 4, 0])
    total = result["total"]
    assert (total.estimate, total.se, total.degrees_of_freedom) == approx((120, 60, 1))
    assert (result["variance_space"].estimate, result["variance_time"].estimate) == (2500, 1100)


def test_alternate_cruises_are_unbiased_over_simulated_random_starts():
    totals = []
    for start in np.linspace(0, 30, 30, endpoint=False):
        days = start + np.arange(0, 240, 30)
        totals.append(
            classical.alternate_cruise_total(stats.norm.pdf(days, 120, 15), days)["total"]
        )
    estimates = [total.estimate for total in totals]
    assert np.mean(estimates) == approx(1)
    # As the authors warn, the variance is too large where regular spacing has worked well.
    assert np.mean([total.se**2 for total in totals]) > np.var(estimates)


def test_stage_regression_matches_scipy():
    ages, eggs = [1.0, 3.2, 6.1, 8.5], [50, 41, 19, 15]
    peer = stats.linregress(ages, np.log(eggs))
    rate, initial = classical.exponential_mortality(eggs, ages).values()
    assert (rate.estimate, rate.se, rate.degrees_of_freedom) == approx(
        (-peer.slope, peer.stderr, 2)
    )
    assert (math.log(initial.estimate), initial.cv) == approx(
        (peer.intercept, peer.intercept_stderr)
    )


def test_two_stages_are_a_ratio():
    rate = classical.exponential_mortality([100, 25], [1, 3], [30, 10])["mortality_per_day"]
    assert (rate.estimate, rate.se, rate.method) == (
        approx(math.log(2)),
        approx(0.25),
        "two-stage ratio",
    )
    assert math.isnan(classical.exponential_mortality([100, 25], [1, 3])["mortality_per_day"].se)


def test_negative_rates_are_flagged():
    eggs, ages = [1, 2, 4], [1, 2, 3]
    for fit in (
        classical.exponential_mortality(eggs, ages),
        classical.fit_decay_curve(eggs, ages, form="exponential"),
    ):
        rate = fit["mortality_per_day"]
        assert (rate.estimate, rate.flags) == (approx(-math.log(2)), ("negative_mortality",))


def simulated_stages(mortality=0.3, days=(75, 90, 105, 118, 141)):
    """Eq. 5.11 of Bates by numerical integration."""
    edges = np.array([1, 2, 3, 4.5, 6, 8, 10, 12])
    day, start, end = (
        np.repeat(days, 7),
        np.tile(edges[:-1], len(days)),
        np.tile(edges[1:], len(days)),
    )
    ages = np.linspace(start, end, 101)
    eggs = 264 * stats.norm.pdf(day - ages, 98, 11) * np.exp(-mortality * ages)
    return integrate.simpson(eggs, x=ages, axis=0), {
        "days": day,
        "age_start_days": start,
        "age_end_days": end,
    }


def estimates(fit):
    return {name: part.estimate for name, part in fit.items()}


@pytest.mark.parametrize("weighted", [False, True])
def test_season_fit_recovers_exact_simulated_stages(weighted):
    eggs, design = simulated_stages()
    fit = classical.fit_season_and_mortality(eggs, **design, se=0.3 * eggs if weighted else None)
    assert estimates(fit) == approx(TRUTH, rel=1e-4)
    assert fit["peak_day"].flags == ()


def test_season_fit_ignores_units_and_calendar(rng):
    eggs, design = simulated_stages()
    eggs *= rng.lognormal(0, 0.3, eggs.size)
    plain = estimates(classical.fit_season_and_mortality(eggs, **design))
    design["days"] = design["days"] + 20_000
    moved = estimates(classical.fit_season_and_mortality(eggs * 1e12, **design))
    moved["egg_production"] /= 1e12
    moved["peak_day"] -= 20_000
    assert moved == approx(plain, rel=1e-4)


def test_season_fit_errors_describe_simulated_scatter(rng):
    eggs, design = simulated_stages()
    noisy = eggs * rng.gamma(25, 1 / 25, (30, eggs.size))
    fits = [classical.fit_season_and_mortality(y, **design, se=0.2 * eggs) for y in noisy]
    for name, value in TRUTH.items():
        intervals = [fit[name].interval() for fit in fits]
        assert sum(lower < value < upper for lower, upper in intervals) >= 23, name
        scatter = np.std([fit[name].estimate for fit in fits])
        assert np.mean([fit[name].se for fit in fits]) < 2 * scatter, name


def test_season_fit_flags_negative_mortality():
    eggs, design = simulated_stages(mortality=-0.1)
    rate = classical.fit_season_and_mortality(eggs, **design)["mortality_per_day"]
    assert (rate.estimate, rate.flags) == (approx(-0.1, rel=1e-4), ("negative_mortality",))


def test_season_fit_flags_a_peak_it_never_saw():
    eggs, design = simulated_stages(days=(60, 70, 80))
    assert (
        "peak_outside_survey"
        in classical.fit_season_and_mortality(eggs, **design)["peak_day"].flags
    )


def test_penalties_on_large_numbers_make_the_curve_an_upper_envelope(rng):
    eggs, design = simulated_stages()
    eggs *= 1e12 * rng.lognormal(0, 0.3, eggs.size)
    plain = classical.fit_season_and_mortality(eggs, **design, se=0.3 * eggs)
    fit = classical.fit_season_and_mortality(eggs, **design, se=0.3 * eggs, penalties=True)
    production, mortality, peak, sd = estimates(fit).values()
    ages = np.linspace(design["age_start_days"], design["age_end_days"], 101)
    curve = production * stats.norm.pdf(design["days"] - ages, peak, sd) * np.exp(-mortality * ages)
    assert (integrate.simpson(curve, x=ages, axis=0) / eggs).min() == approx(1, abs=1e-3)
    assert production > plain["egg_production"].estimate
    assert math.isnan(fit["egg_production"].se)


def test_season_fit_of_bristol_channel_sole_agrees_with_a_tweedie_gam(shared_data):
    tows = pd.read_csv(shared_data / "sole/sole.csv")
    means = tows.groupby(["stage", "t"], as_index=False)[["eggs", "a.0", "a.1"]].mean()
    fit = classical.fit_season_and_mortality(
        means["eggs"], days=means["t"], age_start_days=means["a.0"], age_end_days=means["a.1"]
    )
    # mgcv gives 46.7 eggs per m², and 0.197 a day with an SE of 0.022.
    assert fit["egg_production"].estimate == approx(46.7, rel=0.05)
    assert fit["mortality_per_day"].estimate == approx(0.197, abs=0.022)
