"""Areas taken from the stations. Made-up surveys lie on the equator, in open sea unless moved."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from hypothesis import given, seed, settings
from hypothesis import strategies as st

SEEDS = st.integers(0, 2**32 - 1)
ATLANTIC = (0, -30)


def plane(origin):
    return pyproj.Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84", units="km")


def tows(points_km, origin=ATLANTIC, **columns):
    longitude, latitude = plane(origin)(*np.transpose(points_km), inverse=True)
    return at(latitude, longitude, **columns)


def at(latitude, longitude, **columns):
    place = {"latitude": np.ravel(latitude), "longitude": np.ravel(longitude)}
    return pd.DataFrame(place | {"tow": range(np.size(latitude)), "day": 5, "density": 1} | columns)


def lattice(n_east, n_north, east_km, north_km):
    """The centres of rectangles, the first of which has its corner at the origin."""
    return (np.mgrid[:n_east, :n_north].reshape(2, -1).T + 0.5) * [east_km, north_km]


def cells_km(survey):
    return plane(ATLANTIC)(survey["cell_longitude"].values, survey["cell_latitude"].values)


@pytest.fixture(scope="session")
def area_km2(read):
    return lambda table: read(table, area_km2=None)["area_km2"].item()


@pytest.mark.parametrize(
    "shape", [(8, 11, 25, 14), (4, 4, 10, 10), (5, 30, 74, 5), (80, 2, 3, 3), (6, 6, 0.2, 0.2)]
)
def test_stations_at_the_centres_of_rectangles_give_those_rectangles(area_km2, shape):
    assert area_km2(tows(lattice(*shape))) == pytest.approx(np.prod(shape), rel=0.05)


@pytest.mark.parametrize(
    "origin",
    [(-30, 179.7), (-55, -120), (89.7, 0), (23, 10), (-80, 90)],
    ids=["date line", "far south", "north pole", "Sahara", "Antarctica"],
)
def test_the_area_is_the_same_anywhere_even_wholly_on_land(read, origin):
    survey = read(tows(lattice(6, 6, 20, 20) - 60, origin), area_km2=30_000)
    assert survey.attrs["reach_km2"] == pytest.approx(120**2, rel=0.02)
    assert "There is room" not in survey.attrs["notes"]


@seed(1)
@settings(max_examples=8, deadline=None)
@given(SEEDS, st.sampled_from([0, 200]))
def test_random_stations_give_their_rectangle_however_crowded(area_km2, draw, n_crowded):
    points_km = np.random.default_rng(draw).random((400, 2)) * [200, 150]
    points_km[:n_crowded] = 60 + points_km[:n_crowded] / 10
    assert area_km2(tows(points_km)) == pytest.approx(200 * 150, rel=0.1)


@pytest.mark.parametrize(("n_a_side", "by_cruise"), [(3, True), (8, True), (8, False)])
def test_repeats_do_not_shrink_the_spacing(area_km2, n_a_side, by_cruise):
    points_km = np.tile(lattice(n_a_side, n_a_side, 30, 30), (30, 1))
    points_km += np.random.default_rng(0).normal(0, 1, points_km.shape)
    cruise = np.repeat(range(30), n_a_side**2) if by_cruise else 1
    assert area_km2(tows(points_km, cruise=cruise)) == pytest.approx((30 * n_a_side) ** 2, rel=0.06)


def test_widely_scattered_repeats_leave_no_gaps(area_km2):
    points_km = np.tile(lattice(8, 8, 30, 30), (30, 1))
    points_km += np.random.default_rng(0).normal(0, 4, points_km.shape)
    assert area_km2(tows(points_km)) == pytest.approx(240**2, rel=0.1)


def test_two_long_bays_are_not_two_transects(area_km2):
    bay_km = lattice(30, 2, 10, 10)
    table = tows(np.vstack([bay_km, bay_km + np.array([0, 150])]))
    assert area_km2(table) == pytest.approx(2 * 300 * 20, rel=0.05)


def test_a_sparse_part_is_filled_too(area_km2):
    points_km = np.vstack([lattice(15, 15, 8, 8), lattice(5, 4, 30, 30) + np.array([120, 0])])
    assert area_km2(tows(points_km)) == pytest.approx(270 * 120, rel=0.06)


def test_a_bent_shelf_is_followed(read):
    square_km = lattice(15, 15, 20, 20)
    survey = read(tows(square_km[square_km.min(axis=1) < 60]), area_km2=None)
    assert survey["area_km2"].item() == pytest.approx(300**2 - 240**2, rel=0.03)
    assert np.minimum(*cells_km(survey)).max() < 80


def test_a_long_narrow_bent_shelf_is_not_filled_in(area_km2):
    square_km = lattice(100, 100, 5, 5)
    table = tows(square_km[square_km.min(axis=1) < 10])
    assert area_km2(table) == pytest.approx(500**2 - 490**2, rel=0.05)


@pytest.mark.parametrize("stated_km2", [None, 4000, 8000])
def test_two_bays_stay_apart(read, stated_km2):
    bay_km = lattice(5, 5, 10, 10)
    survey = read(tows(np.vstack([bay_km, bay_km + np.array([200, 0])])), area_km2=stated_km2)
    assert survey.attrs["reach_km2"] == pytest.approx(2 * 50**2, rel=0.03)
    assert (abs(cells_km(survey)[0] - 125) > 60).all()


@pytest.mark.parametrize("far", [(3, -30), (-50, -150)])
def test_a_far_off_station_brings_only_its_own_water(area_km2, far):
    table = pd.concat([tows(lattice(6, 6, 10, 10)), at(*far, tow=99)])
    assert area_km2(table) == pytest.approx(37 * 10**2, rel=0.05)


def test_an_island_is_left_out(read):
    latitude, longitude = np.mgrid[18:20.1:0.2, 108:112.1:0.2]
    ring = at(latitude, longitude)
    # Hainan lies within these bounds, and the ellipse is all land.
    ring = ring[~(ring["latitude"].between(18.1, 20.1) & ring["longitude"].between(108.5, 111.1))]
    survey = read(ring, area_km2=60_000, n_cells=1000)
    inland = np.hypot(
        (survey["cell_latitude"] - 19.1) / 0.55, (survey["cell_longitude"] - 109.7) / 0.7
    )
    assert inland.min() > 1
    assert "There is room" not in survey.attrs["notes"]


def test_a_lake_bounds_its_survey(read):
    # Lake Ontario has about 19,000 km².
    table = at(*np.mgrid[43.45:43.8:0.15, -78.6:-76.7:0.2])
    survey = read(table, area_km2=None)
    assert survey["area_km2"].item() == pytest.approx(3 * 16.7 * 10 * 16.1, rel=0.06)
    survey = read(at(*np.mgrid[-1.6:-0.5:0.25, 32.6:33.4:0.25]), area_km2=300_000)
    # Lake Victoria lies within these bounds.
    assert survey["cell_longitude"].min() > 31.5 and survey["cell_longitude"].max() < 35
    assert "There is room for" in survey.attrs["notes"]
    assert survey["cell_area_km2"].sum() == pytest.approx(300_000)


def test_stations_on_land_keep_their_water(area_km2):
    # The straight coast of the Landes, at about 1.3° W, runs through this lattice.
    table = tows(lattice(8, 5, 10, 10), (43.9, -2))
    assert area_km2(table) == pytest.approx(80 * 50, rel=0.1)


def test_sea_behind_an_isthmus_is_not_reached(read):
    # In the Gulf of Thailand, under 200 km from the Andaman Sea across the Kra Isthmus.
    survey = read(at(*np.mgrid[10.2:11.1:0.2, 99.7:100.4:0.2]), area_km2=120_000, n_cells=500)
    assert survey["cell_longitude"].min() > 99


@pytest.mark.parametrize(("stated_km2", "margin_km"), [(8100, -5), (10_000, 0), (19_257, 20)])
def test_a_stated_area_moves_the_outline(read, stated_km2, margin_km):
    survey = read(tows(lattice(10, 10, 10, 10)), area_km2=stated_km2, n_cells=1000)
    east_km, north_km = cells_km(survey)
    beyond_km = np.maximum(abs(east_km - 50), abs(north_km - 50)) - 50
    assert beyond_km.max() == pytest.approx(margin_km, abs=3)
    # Ground between the stations keeps its true size.
    inner_km2 = survey["cell_area_km2"][beyond_km < -10].sum()
    assert inner_km2 == pytest.approx(80**2, rel=0.1)
    assert survey.attrs["area_source"] == "area_km2"


def test_a_narrow_stratum_keeps_a_narrow_strip(read):
    edge_km = lattice(1, 60, 10, 5) + np.array([95, 0])
    table = tows(np.vstack([edge_km, lattice(4, 6, 50, 50)]), stratum=["edge"] * 60 + ["rest"] * 24)
    survey = read(table, area_km2={"edge": 3000, "rest": 57_000}, n_cells=300)
    from_edge_km, is_edge = abs(cells_km(survey)[0] - 100), survey["cell_stratum"].values == "edge"
    assert from_edge_km[is_edge].max() < 6
    assert "There is room" not in survey.attrs["notes"]


def test_a_hemmed_in_stratum_does_not_leap_over_its_neighbour(read):
    points_km = lattice(11, 11, 10, 10)
    stratum = np.where(abs(points_km - 55).max(axis=1) < 15, "in", "out")
    survey = read(tows(points_km, stratum=stratum), area_km2={"in": 5000, "out": 11_200})
    from_middle_km = abs(np.array(cells_km(survey)) - 55).max(axis=0)
    assert from_middle_km[survey["cell_stratum"].values == "in"].max() < 30
    assert "stations of stratum in" in survey.attrs["notes"]


@seed(2)
@settings(max_examples=8, deadline=None)
@given(SEEDS, st.lists(st.floats(1, 5), min_size=1, max_size=3))
def test_stated_areas_add_up_whatever_the_order_of_rows(read, draw, log_areas):
    rng = np.random.default_rng(draw)
    stated_km2 = {f"s{n}": 10**log_area for n, log_area in enumerate(log_areas)}
    table = tows(rng.normal(0, 30, (40, 2)), (47, -4), stratum=np.resize([*stated_km2], 40))
    survey = read(table, area_km2=stated_km2, n_cells=100)
    sums_km2 = survey["cell_area_km2"].to_series().groupby(survey["cell_stratum"].values).sum()
    assert sums_km2.to_dict() == pytest.approx(stated_km2)
    assert 70 < survey.sizes["cell"] < 130
    shuffled = read(table.sample(frac=1, random_state=rng), area_km2=stated_km2, n_cells=100)
    xr.testing.assert_equal(survey, shuffled)
