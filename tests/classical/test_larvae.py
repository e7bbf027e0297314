"""Morse's sand lance (1982) and haddock (1984) studies, and simulated larvae."""

import math

import numpy as np
import pytest
from pytest import approx

from bayes_ichthyo import classical

HADDOCK_GROWTH = {
    "hatching_length_mm": 4.0,
    "optimum_growth_per_day": 0.02964,
    "optimum_temperature_c": 9,
    "cold_temperature_c": 4,
    "cold_multiplier": 0.274,
}


def haddock_tonnes(larvae):
    survival = classical.egg_survival(fraction_dying_per_day=0.1, incubation_days=14)
    return classical.spawning_biomass(larvae / survival, 640 * 0.5).estimate


def test_haddock_table_5_from_its_own_larvae(printed):
    assert haddock_tonnes(3564.37e9) == approx(48_689.42, abs=1)
    table = printed("morse_1984_table_5")
    tonnes = [haddock_tonnes(larvae * 1e9) for larvae in table["larvae_1e9"]]
    assert tonnes == approx(table["biomass_t"].tolist(), rel=2e-5, abs=0.01)


def test_haddock_tables_5_and_6_from_table_4(example):
    model = "haddock-1977-1982"
    rows = example(model, "cruises").merge(example(model, "strata"))
    larvae = (rows["mean"] * rows["area_km2"] * 1e5).groupby(rows["year"]).sum()
    # Means are printed to 0.005 per 10 m², which is 0.4 t for each of up to seven rows a year.
    published = example(model, "published_biomass")["larval_biomass_t"].tolist()
    assert larvae.map(haddock_tonnes).tolist() == approx(published, abs=2.8)


def test_haddock_table_2_ratios(printed):
    for row in printed("morse_1984_table_2").itertuples():
        ratio = classical.night_day_ratio(row.night_mean, row.day_mean)
        assert ratio.estimate == approx(row.ratio, abs=0.005)


def test_night_day_ratio_adds_squared_cvs():
    night, day = classical.Estimate(6, 1.8, "", ""), classical.Estimate(2, 0.8, "", "")
    assert classical.night_day_ratio(night, day).se == approx(3 * 0.5)


def test_sand_lance_table_2(printed):
    """The correction for unsampled hatching was drawn by eye: it is inferred, and an input."""
    table = printed("morse_1982_table_2").set_index("year")
    larvae = (table["mean_1"] + table["mean_2"]) * 160_041e5
    uncorrected = larvae.map(lambda n: classical.spawning_biomass(n, 973 * 0.5).estimate)
    correction = table["survival_1.00"] / uncorrected
    assert (correction[1974], correction[1980]) == approx((1.09, 2.38), abs=0.005)
    assert (correction > 1).all()
    for column in table.filter(like="survival_"):
        eggs = larvae * correction / float(column.removeprefix("survival_"))
        tonnes = [classical.spawning_biomass(n, 973 * 0.5).estimate for n in eggs]
        assert tonnes == approx(table[column].tolist(), abs=1)


@pytest.mark.parametrize(("loss", "days", "survival"), [(0.1, 14, 0.229), (0.05, 45, 0.099)])
def test_egg_survival(loss, days, survival):
    found = classical.egg_survival(fraction_dying_per_day=loss, incubation_days=days)
    assert found == approx(survival, abs=5e-4)


def test_retention_matches_morses_line():
    trial = {"trial_length_mm": [3, 4, 5], "trial_retention": [0.272, 0.8, 1.0]}
    expected = [-0.765 + 0.0364 * 30, -0.765 + 0.0364 * 48, 1]
    assert classical.mesh_retention([3, 4.8, 9], **trial) == approx(expected, abs=5e-4)


def test_shrinkage_matches_morses_equation_in_tenths():
    live = classical.live_length_mm([4, 15, 30], coefficient=1.38392, exponent=0.88979)
    expected = [0.178369 * 40**0.88979, 0.178369 * 150**0.88979, 30]
    assert live == approx(expected, rel=1e-5)
    assert live[0] / 4 == approx(1.19, abs=0.005)  # the 19% he quotes for the smallest larvae


def test_thermal_growth_passes_through_morses_two_rates():
    ages = classical.thermal_growth_age_days(4 * math.e, [4, 9, 40], **HADDOCK_GROWTH)
    assert 1 / ages == approx(0.02964 * np.array([0.274, 0.98, 1]))
    assert classical.thermal_growth_age_days(3.0, 6, **HADDOCK_GROWTH) == 0


def test_thermal_growth_between_them_follows_his_printed_formula():
    rise = math.exp(math.log(0.98 * 0.726 / (0.274 * 0.02)) / 5 * 2)
    multiplier = 0.274 * rise / (1 + 0.274 * (rise - 1))
    age = classical.thermal_growth_age_days(8, 6, **HADDOCK_GROWTH)
    assert age == approx(math.log(2) / (0.02964 * multiplier))


def test_linear_growth():
    ages = classical.linear_growth_age_days([4, 27], hatching_length_mm=5, growth_mm_per_day=0.33)
    assert ages == approx([0, 22 / 0.33])


def test_catch_curve_recovers_simulated_mortality(rng):
    ages = rng.exponential(1 / 0.1, 200_000)
    caught = ages[(ages < 48) & ((ages > 8) | (rng.random(ages.size) < 0.3))]
    fit = classical.catch_curve(np.ones(caught.size), caught, min_age_days=8)
    assert fit["mortality_per_day"].estimate == approx(0.1, abs=0.002)
    assert fit["initial_abundance"].estimate == approx(200_000 * 0.1, rel=0.04)
    assert fit["mortality_per_day"].flags == ()


def test_catch_curve_flags_an_empty_class():
    fit = classical.catch_curve([8, 0, 2], [1, 5, 9])["mortality_per_day"]
    assert (fit.estimate, fit.flags) == (approx(math.log(4) / 8), ("empty_age_classes",))


def test_simulated_larvae_seen_by_two_surveys_are_counted_once():
    hatched, ages = np.exp(-0.5 * ((np.arange(100) - 50) / 10) ** 2), np.arange(50)

    def caught(day):
        return hatched[day - ages] * np.exp(-0.1 * ages)

    first = classical.larvae_at_hatching(caught(55), ages, 0.1)
    second = classical.larvae_at_hatching(caught(85), ages, 0.1, days_since_previous_survey=30)
    assert first + second == approx(hatched[6:86].sum())


def test_each_tow_may_have_its_own_gap():
    larvae = classical.larvae_at_hatching(
        np.ones((2, 3)), [0, 10, 20], math.log(2) / 10, days_since_previous_survey=[15, 25]
    )
    assert larvae == approx([3, 7])
