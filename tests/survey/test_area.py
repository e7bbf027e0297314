import json

import numpy as np
import pandas as pd
import pyproj
import pytest
from numpy.testing import assert_allclose

from bayes_ichthyo.tables import limits

WGS84 = pyproj.Geod(ellps="WGS84")
SQUARE = {"day": 5, "density": 1, "latitude": [50, 50, 51, 51], "longitude": [0, 2, 2, 0]}
TWO_STRATA = SQUARE | {"stratum": ["West", "East", "East", "West"]}
GRID = pd.DataFrame({"cell": list("abc"), "latitude": 50.5, "longitude": [0, 2, 4]})


def box(west, south, east, north, **properties):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def band_km2(south, north, width_degrees):
    """The area between two parallels, from pyproj's geodesics and not from our projection."""
    east = np.linspace(0, width_degrees, 200)
    return (
        WGS84.polygon_area_perimeter([*east, *east[::-1]], [south] * 200 + [north] * 200)[0] / 1e6
    )


def cell_sums(survey):
    return (
        survey["cell_area_km2"].to_series().groupby(survey["cell_stratum"].values).sum().to_dict()
    )


def test_distances_are_right_over_the_date_line_and_the_equator(read):
    survey = read({"day": [1, 2], "density": 1, "latitude": [-1, 1], "longitude": [179, -179]})
    east_km, north_km = (survey[name].diff("sample").item() for name in ("x_km", "y_km"))
    assert east_km > 0 < north_km
    assert np.hypot(east_km, north_km) == pytest.approx(WGS84.inv(179, -1, -179, 1)[2] / 1e3, 1e-3)


def test_about_the_requested_number_of_cells_add_up_to_the_stated_area(read):
    survey = read(SQUARE, n_cells=None)
    assert 250 < survey.sizes["cell"] < 400
    assert cell_sums(survey) == pytest.approx({"all": 100})


def test_areas_by_stratum_from_the_model_file_or_a_table(read):
    table = pd.DataFrame({"Stratum": ["EAST", "west "], "Area km2": [70, 30]})
    for keys in ({"area_km2": {"east": 70, "West": 30}}, {"area_km2": None, "strata": table}):
        survey = read(TWO_STRATA, **keys)
        assert survey["area_km2"].to_series().to_dict() == {"East": 70, "West": 30}
        assert cell_sums(survey) == pytest.approx({"East": 70, "West": 30})
        assert (survey["cell_longitude"][survey["cell_stratum"] == "East"] > 0.99).all()


def test_one_area_is_shared_between_strata_by_their_ground(read, refusal):
    at_sea = TWO_STRATA | {"longitude": [-30, -28, -28, -30]}
    assert_allclose(read(at_sea, n_cells=2000)["area_km2"], [50, 50], atol=2)
    assert "each need an area" in refusal({"day": 5, "density": 1, "stratum": ["a", "b"]})


def test_a_stratum_too_small_for_a_cell_still_gets_its_area(read):
    survey = read(TWO_STRATA, area_km2={"East": 70, "West": 30}, n_cells=1)
    assert cell_sums(survey) == pytest.approx({"East": 70, "West": 30})


def test_an_unsampled_stratum_is_reported(read):
    survey = read(TWO_STRATA, area_km2={"East": 70, "West": 30, "North": 500})
    assert survey["area_km2"].sum() == 100
    assert "Stratum North has no samples" in survey.attrs["notes"]


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [([50] * 4, [0] * 4), ([50, 51, 52, 53], [0] * 4), ([60] * 4, [0, 4, 8, 12])],
    ids=["a point", "a meridian", "a parallel"],
)
def test_positions_on_a_line_give_no_cells(read, refusal, latitude, longitude):
    columns = SQUARE | {"tow": range(4), "latitude": latitude, "longitude": longitude}
    survey = read(columns)
    assert "cell" not in survey.sizes
    assert "there are no cells" in survey.attrs["notes"]
    assert "give area_km2" in refusal(columns, area_km2=None)


def test_a_tow_without_a_position_leaves_no_cells(read, refusal):
    survey = read(SQUARE | {"latitude": [50, 50, 51, None], "longitude": [0, 2, 2, None]})
    assert "cell" not in survey.sizes
    assert survey["x_km"].isnull().sum() == 1
    assert "though longitude is given" in refusal(SQUARE | {"latitude": [50, 50, 51, None]})


def test_a_position_with_the_wrong_sign_is_pointed_out(read):
    columns = SQUARE | {"latitude": [50, 50, 51, 51, -50], "longitude": [0, 2, 2, 0, 1]}
    assert "row 5, column 'latitude': '-50' with longitude 1, puts" in read(columns).attrs["notes"]


def test_a_grid_gives_the_area_of_all_or_of_the_sampled_cells(read, refusal):
    grid = {"file": GRID.assign(area_m2=[1e6, 2e6, 4e6])}
    assert read(SQUARE, grid=grid, area_km2=None)["area_km2"].item() == 7
    assert_allclose(read(SQUARE, grid=grid, area_km2=70)["cell_area_km2"], [10, 20, 40])
    keys = {"grid": grid | {"sampled_only": True}, "area_km2": None}
    assert read(SQUARE | {"cell": list("aBba")}, **keys)["area_km2"].item() == 3
    assert "row 4, column 'cell': 'z' is not a cell" in refusal(
        SQUARE | {"cell": list("abbz")}, **keys
    )


def test_a_grids_strata_pass_to_the_tows(read):
    survey = read(SQUARE, grid=GRID.assign(area_km2=5, stratum=list("WEE")), area_km2=None)
    assert survey["area_km2"].to_series().to_dict() == {"E": 10, "W": 5}
    assert ((survey["stratum"] == "E") == (survey["longitude"] == 2)).all()


def test_unusable_grids(refusal, monkeypatch):
    grid = GRID.assign(area_km2=5)
    assert "area_km2 or area_m2" in refusal(SQUARE, grid=GRID, area_km2=None)
    assert "duplicate of an earlier cell" in refusal(SQUARE, grid=pd.concat([grid, grid]))
    assert "km from any sample" in refusal(SQUARE, grid=grid.assign(latitude=-50.5))
    assert "no cell that is used has an area" in refusal(SQUARE, grid=grid.assign(area_km2=0))
    misnamed = {"grid": grid.assign(stratum=list("WEE")), "area_km2": {"East": 1, "West": 1}}
    assert "in grid <DataFrame>, which has E, W; give one to East, West" in refusal(
        TWO_STRATA, **misnamed
    )
    monkeypatch.setattr(limits, "MAX_GRID_CELLS", 2)
    assert "3 grid cells, and the limit is 2" in refusal(SQUARE, grid=grid)


@pytest.mark.parametrize(
    "features",
    [
        [box(179, -1, -178, 2)],
        [box(179, -1, 182, 2)],
        [box(179, -1, 180, 2), box(-180, -1, -178, 2)],
    ],
)
def test_a_polygon_over_the_date_line(read, write, features):
    columns = {"day": 5, "density": 1, "latitude": [0, 1], "longitude": [179.5, -179]}
    survey = read(columns, polygon=write(geojson(*features), "area.geojson"), area_km2=None)
    assert survey["area_km2"].item() == pytest.approx(band_km2(-1, 2, 3), rel=1e-4)
    assert (abs(survey["cell_longitude"]) > 178).all()


def test_polygons_by_stratum_with_a_hole(read, write):
    west, east = box(-1, 49, 1, 52, stratum="west"), box(1, 49, 5, 52, Stratum="East")
    east["geometry"]["coordinates"] += box(3, 50, 4, 51)["geometry"]["coordinates"]
    keys = {"polygon": write(geojson(west, east), "area.geojson"), "area_km2": None}
    expected = [band_km2(49, 52, 4) - band_km2(50, 51, 1), band_km2(49, 52, 2)]
    summaries = {"day": 5, "mean": 1, "se": 1, "stratum": ["East", "West"]}
    for survey in (
        read(TWO_STRATA, **keys),
        read(SQUARE, **keys),
        read(summaries, layout="summaries", **keys),
    ):
        assert_allclose(survey["area_km2"], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("not json", "is not GeoJSON"),
        ('{"type": "Point", "coordinates": [0, 50]}', "only polygons have an area"),
        (geojson(box(49, -1, 52, 3)), "no sample lies in it"),
        (geojson(box(4e5, 5e6, 5e5, 6e6)), "in degrees"),
        (geojson(box(0, 50, 2, 51, stratum=1), box(1, 50, 3, 51, stratum=2)), "strata overlap"),
        ('{"type":"Polygon","coordinates":[[[0,50],[2,51],[2,50],[0,51],[0,50]]]}', "not a valid"),
    ],
)
def test_unusable_polygons(refusal, write, text, message):
    assert message in refusal(SQUARE, polygon=write(text, "area.geojson"))
