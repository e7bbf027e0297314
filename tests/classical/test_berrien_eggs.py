"""The egg studies in Berrien, Morse and Pennington (1984)."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayes_ichthyo import classical

MACKEREL, YELLOWTAIL, HAKE = "mackerel-1977", "yellowtail-1977", "silver-hake-1979"


@pytest.fixture
def survey(example):
    def load(model, variance="exact"):
        rows = example(model, "cruises").merge(example(model, "strata"))
        rows["day"] = pd.to_datetime(rows["date"]).dt.day_of_year
        rows["raising"] = rows["area_km2"] * (1e6 if model == MACKEREL else 1e5)
        if "log_mean" in rows:
            summaries = rows[["n_tows", "n_positive", "log_mean", "log_variance"]].to_numpy()
            means = [classical.delta_mean_from_summary(*s, variance=variance) for s in summaries]
            rows["mean"], rows["se"] = [m.estimate for m in means], [m.se for m in means]
        return rows

    return load


def total(rows, mean="mean", se="se"):
    daily, daily_se = rows[mean] * rows["raising"], rows[se] * rows["raising"]
    return classical.seasonal_total(daily, rows["days_represented"], daily_se)


def population(eggs, catch, **extra):
    columns = catch.drop(columns=["length_cm", "stratum"], errors="ignore")
    return classical.reference_catch_population(eggs, **columns, **extra)


def test_mackerel_table_2_total(survey):
    rows = survey(MACKEREL, "approximate")
    from_printed_means = total(rows, "k_printed", "se_printed")
    assert from_printed_means.estimate == approx(303.2e12, abs=0.05e12)
    assert from_printed_means.se == approx(112.7e12, abs=0.05e12)
    # The two misprinted means lower the total by 0.15%.
    assert total(rows).estimate == approx(303.2e12, rel=0.002)


def test_mackerel_table_2_rows(survey):
    rows = survey(MACKEREL, "approximate")
    misprinted = rows["k_printed"].isin([7.5254, 11.5437])
    assert rows["mean"][misprinted].tolist() == approx([5.6, 12.8], abs=0.05)  # the later Table I
    # The rest stray by up to 0.3% (means) and 0.7% (SEs) from their own printed inputs.
    rest = rows[~misprinted]
    assert rest["mean"].tolist() == approx(rest["k_printed"].tolist(), rel=0.003, abs=5e-5)
    assert rest["se"].tolist() == approx(rest["se_printed"].tolist(), rel=0.008, abs=5e-5)


def test_mackerel_exact_errors_in_pennington_and_berrien_table_1(survey):
    errors = survey(MACKEREL).query("n_positive > 2 and stratum > 1")["se"].tolist()
    # Two more, printed as 78.1 and 9.9, are 78.4 and 9.8 by the formula.
    del errors[6:8]
    assert errors == approx([1.4, 44.9, 22.8, 21.1, 0.6, 2.1, 7.8], abs=0.05)


def test_mackerel_table_3(example):
    catch = example(MACKEREL, "reference_catch")
    stock = population(303.2e12, catch, male_mature_fraction=catch["mature_fraction"])
    assert stock["raising_factor"].estimate == approx(12.0986, abs=5e-5)
    assert stock["mature_females"].estimate == approx(612.35e6, abs=0.005e6)
    assert stock["spawners"].estimate == approx(1.2247e9, abs=0.00005e9)


def test_yellowtail_table_2(survey):
    rows = survey(YELLOWTAIL)
    rows["k_printed"] = rows["k_printed"].replace(32.3491, 82.3491)
    # One row is printed 0.1% above what its log mean gives, as if 2.49882 were 2.49982.
    stray = rows["k_printed"] == 19.6971
    assert rows["mean"][stray].item() * np.exp(0.001) == approx(19.6971, abs=1e-4)
    rest = rows[~stray]
    assert rest["mean"].tolist() == approx(rest["k_printed"].tolist(), rel=1e-5, abs=1e-4)
    assert rest["se"].tolist() == approx(rest["se_printed"].tolist(), rel=2e-5, abs=1e-4)
    # Days are printed to two decimals, which moves the total by up to 0.008e12.
    assert total(rows, "k_printed").estimate == approx(56.8616e12, abs=0.008e12)
    assert total(rows).se == approx(10.36e12, abs=0.005e12)


def test_yellowtail_table_3(example):
    catch = example(YELLOWTAIL, "reference_catch")
    eggs = classical.Estimate(56.8616e12, 10.3592e12, "eggs", "Table 2")
    stock = population(eggs, catch)
    assert stock["raising_factor"].estimate == approx(37.967, abs=5e-4)
    millions = [stock[name].estimate / 1e6 for name in ("mature_females", "females", "fish")]
    assert millions == approx([49.35, 100.71, 200.88], abs=0.005)
    assert stock["fish"].cv == approx(0.182, abs=5e-4)
    assert "spawners" not in stock


def test_hake_table_1(survey):
    rows = survey(HAKE)
    strata = [total(group).estimate / 1e12 for _, group in rows.groupby("stratum", sort=False)]
    assert strata == approx([36.2559, 85.4029, 70.6116, 16.4345], abs=1e-4)
    assert total(rows).estimate == approx(208.7049e12, abs=0.0001e12)
    assert total(rows).se == approx(45.6339e12, abs=0.0001e12)


def test_every_hake_row_has_log_moments(survey):
    rows = survey(HAKE).query("n_positive > 1")
    assert len(rows) == 16
    for n, positives, mean, se in rows[["n_tows", "n_positive", "mean", "se"]].to_numpy():
        moments = classical.delta_log_moments(n, positives, mean, se)
        again = classical.delta_mean_from_summary(n, positives, *moments)
        assert (again.estimate, again.se) == approx((mean, se))


def test_hake_tables_2_to_6(survey, example, printed):
    rows, catch = survey(HAKE), example(HAKE, "reference_catch")
    tables = printed("berrien_1983_tables_2_to_5").groupby("stratum").sum()
    spawners = []
    for stratum, group in rows.groupby("stratum", sort=False):
        stock = population(total(group), catch[catch["stratum"] == stratum])
        # Percentages are printed to three digits, and were used with more.
        assert stock["fish"].estimate == approx(tables["fish"][stratum], rel=3e-4)
        assert stock["spawners"].estimate == approx(tables["spawners"][stratum], rel=3e-4)
        spawners.append(stock["spawners"].estimate)
    assert sum(spawners) == approx(1547.547e6, rel=3e-4)
    # Weights per spawner are printed to half a gram, or 770 t.
    assert np.dot(spawners, [0.163, 0.249, 0.272, 0.272]) / 1e3 == approx(364_400, abs=770)


@pytest.mark.parametrize(("model", "ends"), [(YELLOWTAIL, "mirror"), (HAKE, "stop")])
def test_days_represented_follow_from_the_dates(survey, model, ends):
    for _, rows in survey(model).groupby("stratum"):
        days = classical.days_represented(rows["day"], ends=ends)
        assert days == approx(rows["days_represented"].to_numpy(), abs=1)  # dates are whole days


@pytest.mark.parametrize(
    ("model", "eggs", "variance", "freedom", "time_is_negative"),
    [
        (MACKEREL, 328, 19041, 2.2, False),
        (HAKE, 203, 786, 2.5, True),
        (YELLOWTAIL, 58, 514, 1, False),
    ],
)
def test_pennington_and_berrien_table_3_nearly(
    survey, model, eggs, variance, freedom, time_is_negative
):
    """Their weights are not printed; docs/reproduced-tables.md lists the differences."""
    rows = survey(model)
    daily, se = rows["mean"] * rows["raising"] / 1e12, rows["se"] * rows["raising"] / 1e12
    result = classical.alternate_cruise_total(daily, rows["day"], se, stratum=rows["stratum"])
    assert result["total"].estimate == approx(eggs, rel=0.07)
    assert result["total"].se == approx(variance**0.5, rel=0.07)
    assert result["total"].degrees_of_freedom == approx(freedom, abs=0.35)
    assert ("negative_time_variance" in result["total"].flags) == time_is_negative


def test_their_variance_due_to_space_is_that_of_a_single_series(survey):
    assert total(survey(YELLOWTAIL)).se ** 2 == approx(107e24, abs=0.5e24)
    assert total(survey(MACKEREL)).se ** 2 == approx(4974e24, rel=0.002)
