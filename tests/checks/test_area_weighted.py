import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo import classical
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.classical_fit.area_weighted import weighted_mean
from bayes_ichthyo.classical_fit.nearest_tow import CellShapes

SEEDS = st.integers(0, 2**32 - 1)


def rectangle(columns, rows, width_km=100, height_km=100):
    x, y = np.meshgrid(
        (np.arange(columns) + 0.5) * width_km / columns, (np.arange(rows) + 0.5) * height_km / rows
    )
    area_km2 = np.full(x.size, width_km * height_km / x.size)
    return CellShapes.from_centres(np.column_stack([x.ravel(), y.ravel()]), area_km2)


def daily(tows, model=None, **settings):
    usual = {"quantity": "daily_production", "density_unit": "per_m2"}
    model = {"season": "constant", "spatial": False} | (model or {})
    tows = tows.assign(tow=range(len(tows)))
    return bi.Analysis.from_dataframe(tows, model=model, **usual | settings)


def stations(longitudes, density):
    places = pd.MultiIndex.from_product([[0.25, 0.75], longitudes], names=["latitude", "longitude"])
    tows = places.to_frame(index=False).assign(cruise="A", day=100)
    return tows.assign(density=density(tows.longitude))


GRID = stations([0.25, 0.75], np.zeros_like)[["latitude", "longitude"]].assign(area_km2=250.0)
# Five times as many tows in the western half, which has all the eggs.
CROWDED = stations([0.05, 0.15, 0.25, 0.35, 0.45, 0.55], lambda east: 12.0 * (east < 0.5))


@given(SEEDS, st.integers(3, 40), st.integers(2, 30), st.integers(2, 30))
def test_shares_are_sette_and_ahlstroms_polygons_whatever_the_cells(seed, n_tows, columns, rows):
    tows_km = np.random.default_rng(seed).uniform(0, 100, (n_tows, 2))
    rows = np.clip(rows, -(-columns // 2), 2 * columns)
    shares = rectangle(columns, rows).nearest_shares(tows_km)
    exact = classical.polygon_areas(*tows_km.T, [(0, 0), (100, 0), (100, 100), (0, 100)]) / 1e4
    assert shares.sum() == approx(1)
    assert np.abs(shares - exact).sum() < 0.2


def test_tows_at_one_position_share_its_ground():
    tows_km = np.array([[25.0, 50], [75, 50], [25, 50]])
    assert rectangle(10, 10).nearest_shares(tows_km) == approx([0.25, 0.5, 0.25])


def test_coarse_cells_leave_few_tows_without_weight():
    tows_km = np.random.default_rng(1).uniform(0, 100, (5000, 2))
    assert (rectangle(3, 2).nearest_shares(tows_km) == 0).mean() < 0.005


@given(SEEDS, st.integers(2, 30))
def test_the_variance_is_unbiased_for_any_shares(seed, n_tows):
    shares = np.random.default_rng(seed).dirichlet(np.ones(n_tows))
    # The expectation of a quadratic form in independent unit errors is its trace.
    expected = sum(np.sum(weighted_mean(unit, shares)[1] ** 2) for unit in np.eye(n_tows))
    assert expected == approx(shares @ shares)


def test_equal_shares_give_the_textbook_se():
    mean, influence = weighted_mean(np.array([1.0, 2, 3, 6]), np.full(4, 0.25))
    assert (mean, np.linalg.norm(influence)) == approx((3, np.sqrt(14 / 3 / 4)))


def test_stations_crowded_on_the_patch_do_not_raise_the_main_results():
    found = daily(CROWDED, grid=GRID).classical().estimate
    assert found.egg_production == approx(6e9, rel=0.05)
    assert found.egg_production_delta == approx(10e9)
    assert found.egg_production_arithmetic == approx(10e9)


def test_cruises_and_biomass_follow_the_main_results():
    adults = {"female_weight_g": 250, "female_fraction": 0.5, "spawning_fraction": 0.1}
    adults["batch_fecundity"] = 100_000  # 20 eggs a day for each gram of the stock
    analysis = daily(CROWDED, grid=GRID, adults=adults)
    found = analysis.classical().estimate
    assert Setup.of(analysis).classical_fit.visits.estimate.item() == approx(6e9, rel=0.05)
    assert found.spawning_biomass == approx(300, rel=0.05)
    assert found.spawning_biomass_delta == approx(500)


def test_a_tow_stands_only_for_its_own_stratum():
    tows, grid = (
        table.assign(stratum=np.where(table.longitude < 0.5, "west", "east"))
        for table in (CROWDED.replace({"longitude": {0.55: 0.95}}), GRID)
    )
    assert daily(tows, grid=grid).classical().estimate.egg_production == approx(6e9)


def test_tows_far_outside_the_grid_do_not_count():
    tows = stations([0.25, 0.75, 2.0], lambda east: np.where(east < 1, 3.0, 500.0))
    assert daily(tows, grid=GRID).classical().estimate.egg_production == approx(3e9)


@pytest.mark.parametrize(
    ("tows", "model"),
    [(CROWDED, {"classical_means": "delta"}), (CROWDED[["cruise", "day", "density"]], {})],
)
def test_the_delta_mean_is_the_headline_on_request_and_without_positions(tows, model):
    found = daily(tows, model, area_km2=1000).classical().estimate
    assert found.egg_production == approx(10e9)
    assert found.filter(like="_delta").empty


def test_area_weights_without_positions_are_refused():
    tows = CROWDED[["cruise", "day", "density"]]
    with pytest.raises(bi.InputError, match="no latitude and longitude; give the positions"):
        daily(tows, {"classical_means": "area_weighted"}, area_km2=1000).classical()


def test_mackerel_in_1992_is_the_reference_total(shared_data):
    folder = shared_data / "mackerel-1992"
    names = {"lat": "latitude", "lon": "longitude", "egg.dens": "density"}
    tows, grid = (pd.read_csv(folder / f"{n}.csv").rename(columns=names) for n in ("tows", "grid"))
    tows = tows[list(names.values())].assign(cruise=1, day=150)
    found = daily(tows, grid=grid[["latitude", "longitude", "area_km2"]]).classical()
    assert found.estimate.egg_production == approx(24.3e12, rel=0.01)


def test_horse_mackerel_by_period_is_the_reference(shared_data):
    folder = shared_data / "megs-2010-horse-mackerel"
    raw = pd.read_csv(folder / "tows.csv").query("period > 1")
    duration_days = np.exp(6.90 - 1.31 * np.log(raw["T.20"].fillna(raw["T.surf"]))) / 24
    tows = pd.DataFrame({"latitude": raw.la, "longitude": raw.lo, "cruise": raw.period}).assign(
        day=pd.to_datetime(raw.DT).dt.day_of_year,
        density=raw["count"] / raw.vol * raw.towdepth / duration_days,
    )
    visits = Setup.of(
        daily(tows.dropna(), grid=pd.read_csv(folder / "grid.csv"))
    ).classical_fit.visits
    # The reference does not split cells, and so ignores a sixth of the first period's stations.
    assert list(visits.estimate / 1e12) == approx([4.8, 16.6, 12.2, 23.4, 16.3], rel=0.12)
