"""The Dover sole tables of Lo et al. (1993), and their procedures on simulated data."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate

MODEL = "dover-sole-1988"
OVARIES = ("oocytes", "oocytes_change_per_day", "active_fraction", "active_change_per_day")


def given(row, name):
    return Estimate(row[name], row[f"{name}_se"], "", "printed")


@pytest.fixture
def strata(example):
    rows = example(MODEL, "adults").merge(example(MODEL, "strata")).to_dict("records")
    for row in rows:
        ovaries = {name: given(row, name) for name in OVARIES}
        row["D"] = classical.daily_fecundity(**ovaries, covariance=row["oocytes_active_covariance"])
        row["K"] = classical.population_fecundity(
            row["D"], given(row, "female_weight_g"), given(row, "female_fraction")
        )
    return rows


@pytest.fixture
def table_3(example):
    rows = example(MODEL, "published_estimates").set_index(["parameter", "stratum", "method"])

    def look_up(parameter, stratum="all", method="direct"):
        return Estimate(*rows.loc[(parameter, stratum, method), ["estimate", "se", "unit"]], method)

    return look_up


def test_table_5(strata):
    assert [row["D"].estimate for row in strata] == approx([100.38, 288.60, 463.52], abs=0.006)
    # Eq. A3 on the printed inputs is 2 to 3.5% above the printed errors.
    assert [row["D"].se for row in strata] == approx([26.98, 61.63, 92.68], rel=0.035)


def test_table_3_population_fecundity(strata):
    assert [row["K"].estimate for row in strata] == approx([0.27, 0.28, 0.40], abs=0.005)
    overall = classical.stratified_mean([r["K"] for r in strata], [r["weight"] for r in strata])
    assert overall.estimate == approx(0.28, abs=0.005)


def test_cv_of_population_fecundity_without_covariances(table_3):
    parameters = ("daily_fecundity", "female_weight", "female_fraction")
    by_stratum = [
        classical.population_fecundity(*(table_3(p, h) for p in parameters)) for h in "123"
    ]
    assert classical.stratified_mean(by_stratum, [0.21, 0.78, 0.01]).cv == approx(0.18, abs=0.005)


def test_table_3_weights_are_area_times_catch(strata):
    sizes = np.array([row["area_km2"] * row["mean_catch_lb"] for row in strata])
    assert (sizes / sizes.sum()).round(2).tolist() == [row["weight"] for row in strata]


@pytest.mark.parametrize(
    ("parameter", "digit"),
    [("female_weight", 0.01), ("daily_fecundity", 0.01), ("female_fraction", 0.01)],
)
def test_table_3_weighted_means(table_3, parameter, digit):
    mean = classical.stratified_mean([table_3(parameter, h) for h in "123"], [0.21, 0.78, 0.01])
    assert mean.estimate == approx(table_3(parameter).estimate, abs=digit / 2)
    assert mean.se == approx(table_3(parameter).se, rel=0.01)


def test_table_3_biomass(table_3):
    eggs = table_3("daily_egg_production").scaled(14_172e5, "eggs per day")
    biomass = classical.spawning_biomass(eggs, table_3("population_fecundity"))
    assert (biomass.estimate, biomass.cv) == (approx(10_629, abs=0.5), approx(0.19, abs=0.005))
    corrected = classical.bias_corrected(biomass, table_3("biomass", method="bootstrap"))
    assert (corrected.estimate, corrected.cv) == (approx(12_567, abs=0.5), approx(0.38, abs=0.005))


def test_time_to_stage_example(example):
    ages = example(MODEL, "egg_stages").set_index("stage")["mean_age_days"]
    age = classical.age_at_temperature(
        ages[5], 10, reference_temperature_c=5.9, speedup_per_c=0.123
    )
    assert age == approx(4.0, abs=0.05)


def test_age_classes_are_the_expectation_of_their_random_draw():
    classes = classical.daily_age_classes([[10, 0], [10, 4]], [0.955, 6.6], [0.4, 0.08], n_days=9)
    young = np.diff(stats.truncnorm(-2.5, np.inf, 0.955, 0.382).cdf(np.arange(10)))
    old = np.diff(stats.norm(6.6, 0.528).cdf(np.arange(10)))
    assert classes == approx(np.array([10 * young, 10 * young + 4 * old]))


def test_paired_nets_recover_simulated_layers():
    upper = np.array([[1.0, 3, 4], [2, 0, 2]])
    lower = np.array([[6.0, 2, 0], [3, 1, 0]])
    found = classical.paired_net_layers(upper, upper + lower)
    assert np.array(found) == approx(np.array([upper, lower]))


def test_paired_nets_never_move_more_of_a_stage_than_was_caught():
    upper, lower = classical.paired_net_layers([[0, 5], [0, 0]], [[7, 1], [2, 0]])
    assert (upper.tolist(), lower.tolist()) == ([[0, 3], [0, 0]], [[7, 0], [2, 0]])


def test_regrading_the_calibration_sample_returns_the_laboratory_count():
    assert classical.regraded_active_females(50, 30, regrading=[[45, 5], [6, 24]]) == approx(51)


def test_ovary_trend_matches_scipy(rng):
    days = rng.uniform(0, 100, 30)
    active = 0.8 - 0.005 * days + rng.normal(0, 0.05, 30)
    trend, peer = (
        classical.ovary_trend(active, days, at_day=50),
        stats.linregress(days - 50, active),
    )
    level, change = trend["level"], trend["change_per_day"]
    assert (level.estimate, level.se) == approx((peer.intercept, peer.intercept_stderr))
    assert (change.estimate, change.se) == approx((peer.slope, peer.stderr))


def test_table_4_equation_gives_table_5_fecundity(rng):
    days, weights = rng.uniform(0, 100, 9), rng.uniform(400, 1200, 9)
    oocytes = 23_107 + 40.81 * weights - 237.5 * days
    trend = classical.ovary_trend(oocytes, days, weights, at_day=50, at_weight_g=776.07)
    assert trend["level"].estimate == approx(42_903.42, abs=0.005)
    assert trend["change_per_day"].estimate == approx(-237.5)


def test_daily_fecundity_variance_is_eq_a3():
    result = classical.daily_fecundity(
        oocytes=Estimate(100, 10, "", ""),
        oocytes_change_per_day=Estimate(-2, 1, "", ""),
        active_fraction=Estimate(0.5, 0.1, "", ""),
        active_change_per_day=Estimate(-0.01, 0.002, "", ""),
        covariance=0.5,
    )
    assert (result.estimate, result.se**2) == approx((2, 0.01 + 0.04 + 0.25 + 0.04 + 0.02))


def test_rising_fecundity_is_flagged():
    result = classical.daily_fecundity(
        oocytes=100, oocytes_change_per_day=1, active_fraction=1, active_change_per_day=0
    )
    assert (result.estimate, result.flags) == (-1, ("fecundity_not_falling",))


@pytest.mark.parametrize(
    ("form", "curve"),
    [
        ("pareto", lambda t, p, z: p * (t + 1) ** -z),
        ("exponential", lambda t, p, z: p * np.exp(-z * t)),
    ],
)
def test_decay_curve_matches_scipy_in_any_unit(rng, form, curve):
    ages = np.arange(30.0)
    density = rng.poisson(40 * curve(ages, 2.1, 0.3)) / 40
    values, covariance = optimize.curve_fit(curve, ages, density, [2, 0.3])
    production, rate = classical.fit_decay_curve(density * 1e12, ages, form=form).values()
    assert (production.estimate / 1e12, rate.estimate) == approx(values, rel=1e-4)
    assert (production.se / 1e12, rate.se) == approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_jackknife_of_a_mean_is_the_usual_se(rng):
    values = rng.normal(size=12)
    assert classical.jackknife(np.mean, values, unit="g").se == approx(stats.sem(values))


def test_bootstrap_removes_the_known_bias_of_a_variance(rng):
    values = rng.normal(size=10)
    resampled = classical.bootstrap(np.var, [values], unit="", seed=1, replicates=4000)
    corrected = classical.bias_corrected(Estimate(values.var(), 0, "", ""), resampled)
    assert corrected.estimate == approx(values.var() * 1.1, abs=3 * resampled.se / math.sqrt(4000))


def test_clustered_bootstrap_has_both_stages_of_variance(rng):
    trawls = rng.normal(size=(6, 4))

    def run():
        return classical.bootstrap(np.mean, (), [list(trawls)], unit="", seed=2, replicates=1000)

    expected = trawls.mean(axis=1).var() / 6 + trawls.var(axis=1).mean() / 24
    assert run().se ** 2 == approx(expected, rel=0.12)
    assert run() == run()


def test_bootstrap_flags_resamples_that_cannot_be_fitted():
    def slope(rows):
        return classical.ovary_trend(rows, rows, at_day=0)["change_per_day"]

    result = classical.bootstrap(slope, [[1.0, 2, 3, 4]], unit="", seed=3, replicates=300)
    assert (result.estimate, result.flags) == (approx(1), ("failed_replicates",))


def test_whole_method_recovers_a_simulated_stock(rng):
    tonnes, area_m2, ages = 10_000, 1.4e10, np.arange(25)
    eggs_per_female = 40_000 * 0.005 + 0.5 * 200
    per_m2 = tonnes * 1e6 * 0.75 / 800 * eggs_per_female / area_m2
    stations = rng.poisson(20 * per_m2 * (ages + 1.0) ** -0.6, (120, 25)) / 20
    days = rng.uniform(0, 100, 200)
    oocytes = 40_000 - 200 * (days - 50) + rng.normal(0, 4000, 200)
    trawls = np.column_stack([days, oocytes, rng.binomial(25, 0.5 - 0.005 * (days - 50)) / 25])

    def biomass(stations, trawls):
        eggs = classical.fit_decay_curve(stations.mean(axis=0), ages, form="pareto")
        stock, active = (classical.ovary_trend(y, trawls[:, 0], at_day=50) for y in trawls.T[1:])
        daily = classical.daily_fecundity(
            oocytes=stock["level"],
            oocytes_change_per_day=stock["change_per_day"],
            active_fraction=active["level"],
            active_change_per_day=active["change_per_day"],
        )
        production = eggs["daily_production"].scaled(area_m2, "eggs per day")
        return classical.spawning_biomass(
            production, classical.population_fecundity(daily, 800, 0.75)
        )

    direct = biomass(stations, trawls)
    resampled = classical.bootstrap(biomass, [stations, trawls], unit="t", seed=4, replicates=80)
    assert resampled.cv < 0.08
    assert direct.estimate == approx(tonnes, abs=2.5 * resampled.se)
