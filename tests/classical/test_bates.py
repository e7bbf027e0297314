"""The pollock tables of Bates (1987)."""

import numpy as np
import pytest
from pytest import approx

from bayes_ichthyo import classical

AREA_M2 = 1.596e10
FIRST_DAYS, LAST_DAYS = [71, 89, 117, 140], [80, 97, 122, 145]


@pytest.fixture
def cruises(example):
    return example("pollock-1981", "cruises")


def test_appendix_a_ages_and_densities(printed):
    at_zero_degrees = np.exp(printed("bates_1987_table_4")["intercept"].to_numpy())
    stations = printed("bates_1987_appendix_a").groupby("station")
    assert len(stations) == 19
    for _, rows in stations:
        temperature, density = rows[["temperature_c", "station_density"]].iloc[0]
        slack = 0.051
        if np.isnan(temperature):
            # The scan lacks six stations' headings: use the last stage and the column's sum.
            temperature = round(10 * np.log(at_zero_degrees[-1] / rows["end_hours"].max()), 1)
            density = rows["density"].sum()
            slack += 0.05 * np.count_nonzero(rows["n_staged"]) * rows["density"].max() / density
        ends = classical.age_at_temperature(
            at_zero_degrees, temperature, reference_temperature_c=0, speedup_per_c=0.1
        )
        durations = np.diff(ends, prepend=0)
        densities = classical.stage_densities(density, rows["n_staged"])
        assert ends == approx(rows["end_hours"].to_numpy(), abs=0.051)
        assert durations == approx(rows["duration_hours"].to_numpy(), abs=0.051)
        assert ends - durations / 2 == approx(rows["mid_hours"].to_numpy(), abs=0.051)
        slack += 0.05 * rows["n_staged"].max() / rows["n_staged"].sum()  # the heading's rounding
        assert densities == approx(rows["density"].to_numpy(), abs=slack)
        assert densities / durations == approx(rows["density_per_hour"].to_numpy(), abs=slack)


def test_table_10():
    areas = np.array([1.77e8 * 6, 1.61e8 * 9, 2.04e8 * 66])  # his weights per tow, times tows
    printed = [(1701, 690), (270, 113), (13.7, 5.3)]
    means = [classical.Estimate(mean, se, "per m²", "Table 10") for mean, se in printed]
    total = classical.stratified_mean(means, areas).scaled(areas.sum() / 1e10, "1e10 eggs")
    # The weights have three digits, and his 239 is the rounded sum of rounded strata, 238.5.
    assert total.estimate == approx(181 + 39.0 + 18.5, rel=0.003)
    assert total.se == approx(75.5, rel=0.003)
    assert total.cv == approx(0.32, abs=0.005)
    assert total.interval(0.9545) == approx((88, 390), abs=1.5)


def test_table_11(cruises):
    dln_means = [2.09, 204, 40.5, 4.53]
    for means, totals in (
        (cruises["mean"], [3.78, 267, 17.7, 1.9]),
        (dln_means, [3.34, 326, 64.6, 7.23]),
    ):
        found = [classical.Estimate(m, 0, "", "").scaled(AREA_M2, "eggs").estimate for m in means]
        assert [float(f"{eggs / 1e10:.3g}") for eggs in found] == totals


def test_table_14(cruises):
    total = classical.trapezoid_total(cruises["mean"] * AREA_M2, cruises["day"])
    assert total.estimate == approx(63e12, abs=0.5e12)
    rounded = classical.trapezoid_total(np.array([4, 267, 18, 2]) * 1e10, cruises["day"])
    assert rounded.estimate == approx(63.2e12, abs=0.05e12)


def test_table_15(cruises):
    durations = classical.cruise_durations(FIRST_DAYS, LAST_DAYS)
    assert durations.tolist() == cruises["days_represented"].tolist() == [18, 22.5, 24, 23]
    daily, se = np.array([[4, 267, 18, 2], [2.22, 110, 2.15, 0.35]]) * 1e10
    total = classical.seasonal_total(daily, durations, se)
    assert total.estimate == approx(65.6e12, abs=0.05e12)
    assert total.se == approx(25e12, abs=0.5e12)  # misprinted as 26


@pytest.mark.parametrize(("eggs", "megatonnes"), [(63e12, 0.29), (66e12, 0.31), (264e12, 1.23)])
def test_table_16(eggs, megatonnes):
    biomass = classical.spawning_biomass(eggs, classical.population_fecundity(1.27e5, 296.8, 0.5))
    assert (biomass.estimate / 1e6, biomass.unit) == (approx(megatonnes, abs=0.005), "t")
