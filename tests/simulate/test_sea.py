"""The simulated sea against closed forms: its total, its movement and its shapes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.simulate import SCENARIOS, Scenario
from bayes_ichthyo.simulate.ground import Ground
from bayes_ichthyo.simulate.patches import Wander
from bayes_ichthyo.simulate.population import Population
from bayes_ichthyo.simulate.sea import Sea

GROUND = Ground.rectangle(200, 150)
EAST_KM, NORTH_KM = GROUND.east_km.ravel(), GROUND.north_km.ravel()
CENTRED = {"sd_km": 10, "east_km": 0, "north_km": 0}


def seas(n_years=1, seed=1, **keys):
    return Sea.draw_years(Population(**keys), GROUND, n_years, np.random.default_rng(seed))


def eggs(sea, day):
    """(pixel, stage)."""
    density = sea.density_per_m2(EAST_KM, NORTH_KM, np.full(EAST_KM.size, float(day)))
    return density * GROUND.pixel_km**2 * 1e6


def census(sea, days):
    """Eggs spawned about each of some evenly spaced days, from a stage that lasts half a day."""
    alive_days = -np.expm1(-0.2 * 0.5) / 0.2
    return np.array([eggs(sea, day + 0.25).sum() for day in days]) * days.step / alive_days


@pytest.mark.parametrize("name", ["moving-ground", "moving-years", "plateau", "background"])
def test_the_truth_is_the_integral_of_the_latest_sea(name):
    scenario = SCENARIOS[name].replace(population={"stage_end_days": [0.5]})
    sea_rng = np.random.default_rng(1).spawn(2)[0]
    sea = Sea.draw_years(scenario.population, GROUND, scenario.plan.years, sea_rng)[-1]
    found = census(sea, range(-28, 300, 4)).sum()
    assert found == pytest.approx(scenario.survey(1).truth["egg_production"], rel=1e-4)


@settings(max_examples=8)
@given(
    wander_sd_km=st.floats(0, 80),
    speed=st.floats(-4, 4),
    cliff_km=st.none() | st.floats(0.5, 20),
    share=st.floats(0, 1),
    seed=st.integers(0, 1000),
)
def test_no_movement_shape_or_background_changes_the_total(
    wander_sd_km, speed, cliff_km, share, seed
):
    (sea,) = seas(
        seed=seed,
        patches=[{"sd_km": 8, "cliff_km": cliff_km}, {"sd_km": 30}],
        wander_sd_km=wander_sd_km,
        migration_km_per_day=(speed, 1),
        background_share=share,
        stage_end_days=[0.5],
    )
    assert census(sea, range(-36, 230, 12)).sum() == pytest.approx(100 * 200e3 * 150e3, rel=1e-4)


def test_the_truth_holds_when_the_ground_moves_and_the_peak_drifts():
    (sea,) = seas(
        migration_km_per_day=(0, 1), wander_sd_km=20, peak_drift_north=15, stage_end_days=[0.5]
    )
    days = range(-10, 200, 2)
    found, truth = census(sea, days), sea.truth()
    assert found.sum() == pytest.approx(truth["egg_production"], rel=1e-3)
    assert np.average(days, weights=found) == pytest.approx(truth["peak_day"], abs=0.05)


@pytest.mark.parametrize("day", [70, 90.5, 110])
def test_eggs_lie_where_the_ground_was_when_they_were_spawned(day):
    (sea,) = seas(
        patches=[CENTRED],
        migration_km_per_day=(2, 0),
        drift_km_per_day=(0, 0),
        mortality_per_day=0,
        background_share=1,
    )
    found = eggs(sea, day)
    expected_km = 2 * (day - np.array([1, 3, 5, 7]) - 90)
    np.testing.assert_allclose(EAST_KM @ found / found.sum(axis=0), expected_km, atol=0.05)


def test_wandering_has_the_stated_spread_and_memory():
    wander = Wander.draw(4000, 25, 20, np.random.default_rng(1))
    now, later = (wander.offsets_km(day).ravel() for day in (90, 110))
    assert now.std() == pytest.approx(25, rel=0.03)
    assert np.corrcoef(now, later)[0, 1] == pytest.approx(np.exp(-0.5), abs=0.03)


def test_years_differ_by_the_stated_amounts():
    years = seas(400, patches=[CENTRED], year_shift_sd_km=20, year_production_sd=0.6)
    east_km = [np.average(GROUND.east_km, weights=sea.spawning) for sea in years]
    assert np.std(east_km) == pytest.approx(20, rel=0.1)
    logs = np.log([sea.truth()["egg_production"] / 3e12 for sea in years])
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.6), abs=0.08)


def test_a_plateau_is_a_flat_disc_with_a_cliff():
    (sea,) = seas(patches=[CENTRED | {"sd_km": 25, "cliff_km": 4}])
    height = sea.spawning / (200 * 150 / (np.pi * 50**2))
    radius_km = np.hypot(GROUND.east_km, GROUND.north_km)
    np.testing.assert_allclose(height[radius_km < 44], 1, rtol=0.01)
    assert height[radius_km < 48].min() == pytest.approx(0.9, abs=0.02)
    assert height[radius_km > 52].max() == pytest.approx(0.1, abs=0.02)


def test_a_background_is_even_over_its_span_and_widens_the_true_season():
    (sea,) = seas(season_sd_days=5, background_share=0.4, stage_end_days=[0.5])
    daily = census(sea, range(-40, 50))
    np.testing.assert_allclose(daily[11:], 3e12 * 0.4 / 240, rtol=1e-4)
    assert not daily[:10].any()
    assert sea.truth()["season_sd_days"] ** 2 == pytest.approx(0.6 * 5**2 + 0.4 * 240**2 / 12)


def test_a_surface_of_catches_cannot_move():
    catches = pd.DataFrame({"latitude": [0, 0, 1], "longitude": [0, 1, 0], "density": 1})
    with pytest.raises(InputError, match="cannot move"):
        Scenario().replace(population={"catches": catches, "wander_sd_km": 5})
