import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from bayes_ichthyo import classical
from bayes_ichthyo.errors import InputError

START, END = (
    np.array([0, 0.25, 0.75, 1.25, 1.75, 2.25]),
    np.array([0.25, 0.75, 1.25, 1.75, 2.25, 2.6]),
)
METHODS = ["least_squares", "negative_binomial"]


def test_stages_go_to_the_nearest_cohort_and_the_ends_are_cut_off():
    eggs = [[1, 2, 4, 8, 16, 32]] * 2
    density, ages = classical.daily_cohorts(eggs, START, END, [8, 1], spawning_hour=23)
    # At 08:00 the cohorts are 9, 33 and 57 hours old, and the last is past 90% of 62.4 hours.
    assert density[0][np.isfinite(density[0])] == approx([1 + 2, 4 + 8])
    assert 24 * ages[0][np.isfinite(density[0])] == approx([9, 33])
    # At 01:00 the youngest is 2 hours old, and still being spawned. It takes the first two stages.
    assert density[1][np.isfinite(density[1])] == approx([4 + 8, 16 + 32])
    assert 24 * ages[1][np.isfinite(density[1])] == approx([26, 50])


def test_a_missing_stage_removes_its_cohort_and_a_long_one_is_split():
    density, _ = classical.daily_cohorts([[6, np.nan]], [0, 2], [2, 4], [12], spawning_hour=0)
    np.testing.assert_equal(density[0, 1:5], [3, 3, np.nan, np.nan])


@pytest.mark.parametrize("method", METHODS)
@given(production=st.floats(20, 1e4), rate=st.floats(0, 1))
def test_an_exact_curve_is_recovered(method, production, rate):
    ages = np.linspace(0.2, 1, 6)[:, None] + np.arange(3)
    found = classical.fit_cohort_decay(production * np.exp(-rate * ages), ages, method=method)
    assert found["daily_production"].estimate == approx(production, rel=2e-3)
    assert found["mortality_per_day"].estimate == approx(rate, abs=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_two_ages_give_the_line_through_their_weighted_means_and_its_se(method):
    rng = np.random.default_rng(1)
    eggs = rng.poisson(rng.gamma(2, size=(40, 1)) * [30, 20]).astype(float)
    area, ages = rng.uniform(1, 3, 40), np.tile([0.0, 1.0], (40, 1))
    found = classical.fit_cohort_decay(eggs, ages, method=method, weights=area)
    young, old = (classical.sample_mean(column, area) for column in eggs.T)
    assert found["daily_production"].estimate == approx(young.estimate, rel=1e-3)
    assert found["daily_production"].se == approx(young.se * np.sqrt(39 / 38), rel=1e-3)
    assert found["mortality_per_day"].estimate == approx(
        np.log(young.estimate / old.estimate), abs=1e-3
    )


def test_a_stated_mortality_leaves_only_the_level_to_fit():
    ages, eggs = np.ones((3, 1)), np.array([[4.0], [5], [9]])
    found = classical.fit_cohort_decay(
        eggs, ages, method="negative_binomial", mortality_per_day=0.5
    )
    assert found["daily_production"].estimate == approx(6 * np.exp(0.5), rel=1e-3)
    with pytest.raises(InputError, match="two different ages"):
        classical.fit_cohort_decay(eggs, ages, method="least_squares")


def test_the_stage_based_estimate_is_mcgarveys_sum():
    found = classical.stage_based_production(
        [[10, 4], [0, 6]], [0.5, 1.5], [2, 2.5], mortality_per_day=0.4, weights=[3, 1]
    )
    tows = (10 * np.exp(0.2) + 4 * np.exp(0.6)) / 2, 6 * np.exp(0.6) / 2.5
    assert found.estimate == approx(0.75 * tows[0] + 0.25 * tows[1])


def test_the_positive_area_keeps_only_the_empty_stations_among_the_eggs():
    x, y = (axis.ravel() for axis in np.meshgrid(range(5), range(5)))
    corners = np.isin(x, [1, 3]) & np.isin(y, [1, 3])
    inside = classical.positive_stations(corners, x, y)
    assert inside.tolist() == ((abs(x - 2) <= 1) & (abs(y - 2) <= 1)).tolist()
    for too_few in (x < 0, x + y == 0, x == y):
        assert classical.positive_stations(too_few, x, y).tolist() == too_few.tolist()
