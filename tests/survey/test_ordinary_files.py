"""Made-up tables in the forms that agencies and other programs write."""

import datetime
import gzip
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bayes_ichthyo.survey import survey_cautions
from bayes_ichthyo.tables import limits

TOWS = pd.DataFrame({"tow": ["a", "b"], "date": ["2020-05-03", "2020-05-04"], "density": [4.5, 0]})
AGES = {"ages_days": {1: [0, 1], 2: [1, 2]}}
PLACED = {"day": 5, "latitude": [50, 50, 51, 51], "longitude": [-20, -22, -20, -22], "density": 1}


def densities(survey):
    return survey["density_per_m2"].values.ravel().tolist()


def assert_is_tows(survey):
    assert survey["day"].values.tolist() == [124, 125] and densities(survey) == [4.5, 0]


@pytest.mark.parametrize("units", [",UTC,per m2", ",(yyyy-mm-dd),", ",,eggs/m²", "-,-,m-2"])
def test_a_row_of_units_is_skipped_and_rows_keep_their_numbers(read, refusal, write, units):
    text = TOWS.to_csv(index=False).replace("density\n", f"density\n{units}\n")
    assert_is_tows(read(write(text)))
    assert_is_tows(read(pd.read_csv(io.StringIO(text))))
    assert "row 3, column 'density'" in refusal(write(text.replace("4.5", "-4")))


@pytest.mark.parametrize("row", ["z,2020-05-02,m", "z,lost,lost"])
def test_a_bad_first_row_is_not_taken_for_units(refusal, write, row):
    text = TOWS.to_csv(index=False).replace("density\n", f"density\n{row}\n")
    assert "row 2, column 'density'" in refusal(write(text))


@pytest.mark.parametrize(
    "columns",
    [
        {"time": ["2020-05-03T06:00:00Z"]},
        {"time (UTC)": ["2020-05-03T06:00:00Z"]},
        {"time": ["03MAY20:06:00:00"]},
        {"time": ["2020-05-03 06:00"], "date": "2020-05-03"},
        {"time": ["1899-12-30 06:00:00"], "date": "2020-05-03"},
    ],
)
def test_timestamps_in_time(read, columns):
    assert read(columns | {"density": 1})["day"].item() == 124.25


@given(st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2020, 1, 1)))
def test_a_sas_timestamp_is_its_iso_one(read, moment):
    sas, iso = (f"{moment:{form}}".upper() for form in ("%d%b%Y:%H:%M:%S", "%Y-%m-%d %H:%M:%S"))
    assert read({"date": [sas], "density": 1}).equals(read({"date": [iso], "density": 1}))


def test_ods_and_compressed_text(read, write, tmp_path):
    TOWS.to_excel(tmp_path / "tows.ods", index=False)
    assert_is_tows(read(tmp_path / "tows.ods"))
    assert_is_tows(read(write(gzip.compress(TOWS.to_csv(index=False).encode()))))


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("shown_as", ["General", "yyyy-mm-dd"])
@pytest.mark.parametrize("suffix", ["xls", "xlsx"])
def test_serial_dates_count_from_the_workbooks_own_origin(
    read, tmp_path, from_1904, shown_as, suffix
):
    origin = datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)
    serial = (datetime.date(2020, 5, 3) - origin).days
    rows = [["date", "density"], [serial, 4.5], [serial + 1, 0]]
    if suffix == "xls":
        book = xlwt.Workbook()
        book.dates_1904, sheet = from_1904, book.add_sheet("tows")
        for number, (date, density) in enumerate(rows):
            sheet.write(number, 0, date, xlwt.easyxf(num_format_str=shown_as))
            sheet.write(number, 1, density)
    else:
        book = openpyxl.Workbook()
        book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
        for row in rows:
            book.active.append(row)
            book.active.cell(book.active.max_row, 1).number_format = shown_as
    book.save(str(path := tmp_path / f"tows.{suffix}"))
    assert_is_tows(survey := read(path))
    assert set(survey["year"].values) == {"2020"}


@pytest.mark.parametrize("compression", [None, "gzip", "bzip2", "xz"])
def test_r_data(read, refusal, tmp_path, write, compression):
    tows = TOWS.astype({"tow": "category", "date": object})
    rdata.write_rds(tmp_path / "tows.rds", tows, compression=compression)
    assert_is_tows(read(tmp_path / "tows.rds"))
    objects = {"may": tows, "june": tows[:1], "n": np.ones(2)}
    rdata.write_rda(tmp_path / "all.rda", objects, compression=compression)
    assert "any of 'may', 'june'; set sheet" in refusal(tmp_path / "all.rda")
    assert_is_tows(read(tmp_path / "all.rda", sheet="may"))
    assert "cut.rds: is " in refusal(write((tmp_path / "tows.rds").read_bytes()[:60], "cut.rds"))


def r_text(*items):
    return "\n".join(map(str, items))


def r_strings(*texts):
    return r_text(16, len(texts), *(r_text(262153, len(text), text) for text in texts))


def r_attributes(**values):
    pairs = (r_text(1026, 1, 262153, len(name), name, value) for name, value in values.items())
    return r_text(*pairs, 254)


@pytest.mark.parametrize(
    ("classes", "per_day"), [(["Date"], 1), (["POSIXct", "POSIXt"], 86_400)], ids=str
)
def test_r_dates_in_a_tibble(read, write, classes, per_day):
    # R's documented text serialisation. 3 May 2020 is 18,385 days after 1 January 1970.
    dated = r_attributes(**{"class": r_strings(*classes)})
    dates = r_text(782, 3, 18_385 * per_day, 18_386 * per_day, "NA", dated)
    about = {
        "names": r_strings("date", "density"),
        "class": r_strings("tbl_df", "tbl", "data.frame"),
        "row.names": r_text(13, 2, "NA", -3),
    }
    text = r_text("A", 2, 262400, 131840, 787, 2, dates, 14, 3, 4.5, 0, 1, r_attributes(**about))
    assert_is_tows(read(write(text + "\n", "tows.rds"), drop_invalid="date"))


def test_compressed_files_are_held_to_the_size_limit(refusal, write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    assert "bytes when unpacked" in refusal(write(gzip.compress(b"1" * 2000)))


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("12°30.0'S", "0°15'W"),
        ("12 30 S", "000 15,0 W"),
        ("S 12° 30′ 00″", "W0:15:00"),
        ("12.5S", "0.25 west"),
        ("-12 30", "-0 15"),
        ("1230.00S", "00015.00W"),
    ],
)
def test_degrees_minutes_and_hemisphere_in_one_cell(read, latitude, longitude):
    survey = read({"day": [1], "density": 1, "latitude": latitude, "longitude": longitude})
    assert (survey["latitude"].item(), survey["longitude"].item()) == (-12.5, -0.25)


@pytest.mark.parametrize("cell", ["12 61 N", "12 30 E", "-12 30 N", "12.5 30 N", "95 00 N"])
def test_impossible_degrees_are_refused(refusal, cell):
    columns = {"day": [1], "density": 1, "latitude": cell, "longitude": 0}
    assert f"row 1, column 'latitude': '{cell}'" in refusal(columns)


@given(st.integers(0, 179), st.integers(0, 5999), st.sampled_from("EW"))
def test_minutes_and_hemisphere_in_one_column_or_three(read, degrees, hundredths, side):
    base, minutes = {"day": [1], "density": 1, "latitude": 5}, hundredths / 100
    apart = {"longitude": degrees, "longitude_minutes": minutes, "longitude_hemisphere": side}
    expected = (degrees + minutes / 60) * (1 if side == "E" else -1)
    for columns in (apart, {"longitude": f"{degrees}°{minutes}'{side}"}):
        assert read(base | columns)["longitude"].item() == pytest.approx(expected)


def test_minutes_are_not_added_to_decimal_degrees(read, refusal):
    columns = {"day": [1], "density": 1, "latitude": 5.5, "latitude_minutes": 30, "longitude": 0}
    assert read(columns)["latitude"].item() == 5.5
    assert "whole degrees" in refusal(columns, columns={"latitude_minutes": "latitude_minutes"})


def test_a_standard_haul_factor(read):
    columns = {"day": [1], "count": 30, "standard_haul_factor": 4, "fraction_sorted": 0.5}
    assert densities(read(columns)) == [30 * 4 / 0.5 / 10]
    assert densities(read(columns | {"volume_m3": 100, "depth_m": 10})) == [30 / 0.5 / 10]


@given(st.lists(st.sets(st.sampled_from("ABC"), min_size=1), min_size=1, max_size=6))
def test_choosing_a_species_keeps_every_tow(read, taxa_by_tow):
    taxa_by_tow = [{"A"}, *taxa_by_tow]
    rows = [(n, 5, taxon, n + 1) for n, taxa in enumerate(taxa_by_tow) for taxon in sorted(taxa)]
    table = pd.DataFrame(rows, columns=["tow", "day", "Species", "density"])
    expected = [(n + 1) * ("A" in taxa) for n, taxa in enumerate(taxa_by_tow)]
    assert densities(read(table, filter={"Species": "A"})) == expected
    only_listed = read(table, filter={"Species": "A"}, taxon_column=False)
    assert densities(only_listed) == [value for value in expected if value]


def test_a_species_by_position_stage_length_or_join(read):
    table = {"day": 5, "latitude": [50, 50, 51, 52], "longitude": -20, "fish": list("AABA")}
    table |= {"count": [1, 2, 3, 4], "effort_m2": 1, "ship": list("xxxy")}
    keys = {"filter": {"fish": "A", "ship": "x"}, "taxon_column": "fish"}
    assert densities(read(table | {"stage": [1, 2, 1, 1]}, stages=AGES, **keys)) == [1, 2, 0, 0]
    subsampled = table | {"stage": [1, 2, 1, 1], "total_count": [30, 30, 9, 9]}
    assert densities(read(subsampled, stages=AGES, **keys)) == [10, 20, 0, 0]
    lengths = {"start_mm": 0, "end_mm": 9, "width_mm": 9}
    assert densities(read(table | {"length_mm": [1, 2, 1, 1]}, lengths=lengths, **keys)) == [3, 0]
    wide = {"tow": [1, 2], "fish": ["A", "B"], "ship": "x", "early": [1, 5], "late": [2, 6]}
    stages = AGES | {"density_columns": {1: "early", 2: "late"}}
    join = pd.DataFrame({"tow": [1, 2], "day": 5})
    assert densities(read(wide, stages=stages, join=join, **keys)) == [1, 2, 0, 0]


def test_a_missing_catch_of_the_species_is_not_a_zero(read):
    table = {"tow": [1, 1, 2, 3], "day": 5, "taxon": list("ABBA"), "density": [None, 1, 1, 2]}
    assert_allclose(densities(read(table, filter={"taxon": "A"})), [np.nan, 0, 2])


def test_species_that_cannot_be_told_apart_or_are_mixed_are_pointed_out(read):
    table = {"day": 5, "taxon": list("ABB"), "density": 1}
    assert "is not a zero" in survey_cautions(read(table, filter={"taxon": "A"}))[0]
    assert "2 taxa are in the total" in survey_cautions(read(table))[0]


def test_a_misspelt_species_is_pointed_out(read):
    taxa = ["Clupea harengus", "Clupea harengs", "Clupea harengus L.", "Clupea pallasii"]
    table = {"tow": range(4), "day": 5, "taxon": taxa, "density": 1}
    [caution] = survey_cautions(read(table, filter={"taxon": taxa[0]}))
    assert "row 2, column 'taxon'" in caution and "(likewise row 3)" in caution


def test_repeat_tows_with_a_row_for_each_stage(read):
    table = {"day": 5, "latitude": 50, "longitude": -20, "stage": [1, 2, 1, 2]}
    survey = read(table | {"density": [1, 2, 3, 4]}, stages=AGES, repeat_tows=True)
    assert sorted(survey["density_per_m2"].values.tolist()) == [[1, 2], [3, 4]]


def test_a_lattice_without_areas_has_those_of_its_rectangles(read, refusal):
    grid = pd.DataFrame([(50 + i, -22 + j) for i in range(2) for j in range(3)])
    grid.columns = ["latitude", "longitude"]
    zone_km2 = 6371**2 * np.radians(3) * np.diff(np.sin(np.radians([49.5, 51.5]))).item()
    survey = read(PLACED, grid=grid, area_km2=None)
    assert survey["area_km2"].item() == pytest.approx(zone_km2, rel=1e-3)
    assert "is it 'Area'?" in refusal(PLACED, grid=grid.assign(Area=5), area_km2=None)
    scattered = grid + np.random.default_rng(1).uniform(0, 0.3, grid.shape).round(2)
    assert "to share" in refusal(PLACED, grid=scattered, area_km2=None)
    assert_allclose(read(PLACED, grid=scattered, area_km2=30_000)["cell_area_km2"], 5000)


def geojson(*boxes):
    def box(west, east):
        ring = [[west, 50], [east, 50], [east, 51], [west, 51], [west, 50]]
        return {"type": "Polygon", "coordinates": [ring]}

    features = [
        {"type": "Feature", "properties": {"stratum": name}, "geometry": ends and box(*ends)}
        for name, ends in boxes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_null_geometries_and_overlaps_at_the_date_line(read, refusal, write):
    tows = {"day": 5, "latitude": 50.5, "longitude": [179.5, -179.5], "density": 1}

    def area_km2(*boxes):
        polygon = write(geojson(*boxes), "area.geojson")
        return read(tows, polygon=polygon, area_km2=None)["area_km2"].sum().item()

    two_degrees = pytest.approx(2 * 111.2**2 * np.cos(np.radians(50.5)), rel=0.01)
    assert area_km2(("A", (179, -179)), ("B", None)) == two_degrees
    assert area_km2(("A", (179, 180)), ("B", (-180, -179))) == two_degrees
    assert area_km2(("A", (179, -179)), ("A", (-180, -179))) == two_degrees
    overlapping = write(geojson(("A", (179, -179)), ("B", (-180, -179))), "area.geojson")
    assert "strata overlap" in refusal(tows, polygon=overlapping)


def test_too_many_cells_become_fewer_with_the_same_area(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS_USED", 50)
    survey = read(PLACED, n_cells=200_000, area_km2=30_000)
    assert survey.sizes["cell"] < 70 and "n_cells is lowered to 50" in survey.attrs["notes"]
    north, east = np.mgrid[50:51:30j, -22:-20:30j].reshape(2, -1)
    strata = np.where(east < -21, "W", "E")
    grid = pd.DataFrame({"latitude": north, "longitude": east, "area_km2": 18, "stratum": strata})
    survey = read(PLACED, grid=grid, area_km2=None)
    assert survey.sizes["cell"] < 70
    assert_allclose(survey["cell_area_km2"].groupby(survey["cell_stratum"]).sum(), [450 * 18] * 2)
