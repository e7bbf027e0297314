import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

# Cells of 1° by 0.25° on the equator, which cover 0 to 4° E and 0 to 1° N.
LATITUDE, LONGITUDE = np.mgrid[0.125:1:0.25, 0.5:4].reshape(2, -1)
GRID = pd.DataFrame({"latitude": LATITUDE, "longitude": LONGITUDE, "area_km2": 111.3 * 27.6})
RING = [[0, 0], [4, 0], [4, 1], [0, 1], [0, 0]]
INSIDE = {"middle": (0.5, 2), "corner": (0, 0), "far corner": (1, 4), "by the edge": (1.01, 2)}
OUTSIDE = {"north": (1.15, 1.5), "east": (0.4, 4.2)}


def tows(places):
    table = pd.DataFrame(places.values(), columns=["latitude", "longitude"])
    return table.assign(tow=list(places), day=5, density=1)


def flagged(survey):
    return set(survey["label"].values[survey["is_outside_area"].values])


@pytest.fixture(params=["grid", "polygon"])
def area(request, write):
    polygon = write(json.dumps({"type": "Polygon", "coordinates": [RING]}), "area.geojson")
    return {"grid": GRID} if request.param == "grid" else {"polygon": polygon}


def test_only_tows_clearly_outside_are_marked(read, area, tmp_path):
    survey = read(tows(INSIDE | OUTSIDE | {"unplaced": (None, None)}), **area, area_km2=None)
    assert "left out of the estimates: 2 of 7 ('east', 'north')" in survey.attrs["notes"]
    assert "reach_km2" not in survey.attrs
    survey.to_netcdf(tmp_path / "survey.nc", engine="h5netcdf")
    assert flagged(xr.load_dataset(tmp_path / "survey.nc", engine="h5netcdf")) == set(OUTSIDE)


def test_there_is_no_mark_when_all_are_inside(read, area):
    assert "is_outside_area" not in read(tows(INSIDE), **area)


def test_a_missing_cell_is_outside_and_a_cell_that_is_part_land_is_not(read):
    grid = GRID.drop(5).assign(area_km2=lambda g: g["area_km2"].mask(g.index == 0, 100))
    assert flagged(read(tows(INSIDE | {"gap": (0.375, 1.5)}), grid=grid)) == {"gap"}


def test_a_tow_that_names_its_cell_is_inside(read):
    grid = {"file": GRID.assign(cell=range(len(GRID))), "sampled_only": True}
    assert "is_outside_area" not in read(tows(INSIDE | OUTSIDE).assign(cell=5), grid=grid)


def test_a_grid_of_scattered_points_has_no_gaps(read):
    rng = np.random.default_rng(0)
    grid = pd.DataFrame(rng.random((300, 2)), columns=["latitude", "longitude"])
    places = {f"t{n}": place for n, place in enumerate(rng.uniform(0.05, 0.95, (100, 2)))}
    survey = read(tows(places | {"far": (1.4, 0.5)}), grid=grid.assign(area_km2=111**2 / 300))
    assert flagged(survey) == {"far"}
