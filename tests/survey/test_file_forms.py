"""One small table, saved in the ways that people save it."""

import datetime
import hashlib
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import Column, TableSpec, read_table
from bayes_ichthyo.tables import limits

SCHEMA = {
    "station": Column("label"),
    "area": Column("label"),
    "date": Column("date"),
    "volume_m3": Column(allow_blank=True),
}
CLEAN = (
    "station,area,date,volume_m3\n"
    "4.1,Côte Nord,2020-02-29,1250.5\n"
    "4.10,Côte Nord,2020-03-13,0.25\n"
    "5,Sud,2020-03-01,\n"
)
SEMICOLONS = CLEAN.replace(",", ";")
DECIMAL_COMMAS = SEMICOLONS.replace(".", ",")
SHEET = [
    ["station", "area", "date", "volume_m3"],
    [4.1, "Côte Nord", datetime.date(2020, 2, 29), 1250.5],
    ["4.10", "Côte Nord", datetime.datetime(2020, 3, 13), "0,25"],
    [5, "Sud", 43891, None],
]


def load(file, schema=SCHEMA, **keys):
    return read_table(TableSpec(file=file, **keys), Path(), schema)


def assert_is_clean(table):
    assert table.frame["station"].tolist() == ["4.1", "4.10", "5"]
    assert table.frame["area"].tolist() == ["Côte Nord", "Côte Nord", "Sud"]
    assert table.frame["date"].dt.day_of_year.tolist() == [60, 73, 61]
    np.testing.assert_array_equal(table.frame["volume_m3"], [1250.5, 0.25, np.nan])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "decimal commas": DECIMAL_COMMAS,
    "quoted decimal commas": CLEAN.replace("1250.5", '"1250,5"').replace("0.25", '"0,25"'),
    "thousands by comma": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands by point": DECIMAL_COMMAS.replace("1250", "1.250"),
    "thousands by narrow space": DECIMAL_COMMAS.replace("1250", "1\u202f250"),
    "thousands by apostrophe": SEMICOLONS.replace("1250", "1'250"),
    "exponents": CLEAN.replace("1250.5", "1.2505E+03"),
    "full-width digits": CLEAN.replace("1250.5", "１２５０．５").replace("4.10", "４．１０"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "short rows": CLEAN.replace("01,\n", "01"),
    "title": "Egg survey, 2020, by station, area, and so on\n\n" + SEMICOLONS,
    "separator line": "sep=;\n" + SEMICOLONS,
    "header case and spaces": CLEAN.replace("station", " STATION ").replace("_m3", " (m³)"),
    "label case and spaces": CLEAN.replace("4.10,Côte Nord", "4.10, CÔTE  NORD "),
    "whole label as a float": CLEAN.replace("\n5,", "\n5.0,"),
    "workbook": workbook(notes=[["Read me"]], tows=[["A title"], [], *SHEET]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(write, form):
    assert_is_clean(load(write(FORMS[form])))


def test_parquet_and_dataframes_read_as_the_clean_file(write):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"station": str}, parse_dates=["date"])
    assert_is_clean(load(write(frame.to_parquet(), "tows.parquet")))
    assert_is_clean(load(frame.astype({"area": "category"}).set_index("station")))


def test_rows_keep_the_numbers_that_a_spreadsheet_shows(write):
    assert load(write(FORMS["title"])).frame.index.tolist() == [4, 5, 6]
    assert load(write(FORMS["workbook"])).frame.index.tolist() == [4, 5, 6]


def test_the_checksum_is_that_of_the_file(write):
    assert load(write(CLEAN)).sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()


def test_a_sheet_must_be_chosen_when_several_fit(write):
    path = write(workbook(March=SHEET, April=SHEET[:2]), "tows.xlsx")
    with pytest.raises(InputError, match=r"March.*April.*set sheet"):
        load(path)
    with pytest.raises(InputError, match="did you mean 'March'"):
        load(path, sheet="Marsh")
    assert_is_clean(load(path, sheet="march"))


@pytest.mark.parametrize(
    ("word", "encoding"), [("Южный", "cp1251"), ("南部", "gbk"), ("ミナミウミ", "cp932")]
)
def test_another_code_page_must_be_named(write, word, encoding):
    path = write(CLEAN.replace("Sud", word).replace("ô", "o").encode(encoding))
    with pytest.raises(InputError, match=r"row 4: .* set encoding"):
        load(path)
    assert load(path, encoding=encoding).frame["area"].iloc[-1] == word


@pytest.mark.parametrize("marker", ["", "NA", "n/a", "NaN", "-999", "-999.0", "-9999", "#N/A"])
def test_missing_is_not_zero(write, marker):
    assert_is_clean(load(write(CLEAN.replace("01,\n", f"01,{marker}\n"))))


def test_other_markers_must_be_declared(write):
    path = write(CLEAN.replace("01,\n", "01,-\n"))
    with pytest.raises(InputError, match=r"row 4, column 'volume_m3': '-' .* add it to missing"):
        load(path)
    assert_is_clean(load(path, missing=["-"]))
    stored = load(pd.DataFrame({"x": [9999.0, -999, 1]}), {"x": SCHEMA["volume_m3"]}, missing=9999)
    assert stored.frame["x"].isna().tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [("x;y\n1.234;1\n", 1.234, 1234), ('x,y\n"1,234",1\n', 1234, 1.234)],
)
def test_a_mark_that_could_be_either_is_not_guessed(write, text, with_point, with_comma):
    path, schema = write(text), {"x": Column()}
    with pytest.raises(InputError, match=r"row 2, column 'x'.*set decimal"):
        load(path, schema)
    assert load(path, schema, decimal=".").frame["x"].item() == with_point
    assert load(path, schema, decimal=",").frame["x"].item() == with_comma


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", '"0,25"'), r"row 3, column 'volume_m3': '0,25' is not a number"),
        (CLEAN.replace("0.25", "0,25"), "row 3: has 5 cells, but the header has 4"),
        (CLEAN.replace("4.10,", ""), "row 3: has 3 cells, but the header has 4"),
        (CLEAN.replace("4.10", '"4.10'), "row 3: a quotation mark"),
        (CLEAN.replace("4.10", "#REF!"), "row 3, column 'station'.*spreadsheet's error"),
        (CLEAN.replace("0.25", "inf"), "row 3, column 'volume_m3': 'inf' is not a number"),
        (CLEAN.replace("area", "station"), "'station' and 'station' could both be"),
        (CLEAN.replace("volume_m3", "volume"), "no column 'volume_m3'.*did you mean 'volume'"),
        (CLEAN.splitlines()[0], "no rows below its header"),
        (CLEAN.encode().replace(b"Sud", b"S\xfcd"), "neither all UTF-8 nor"),
        ("", "is empty"),
        (bytes(range(256)), "is not text"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"PAR1 cut short", "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
    ],
)
def test_damaged_files_are_refused_with_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


def test_an_absent_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv: there is no such file"):
        load(tmp_path / "nowhere.csv")


@pytest.mark.parametrize(
    ("limit", "size", "content"),
    [
        ("MAX_FILE_BYTES", 50, CLEAN),
        ("MAX_ROWS", 100, CLEAN + "6,Sud,2020-03-01,1\n" * 300),
        ("MAX_COLUMNS", 3, CLEAN),
        ("MAX_ROW_CHARACTERS", 10, CLEAN),
        ("MAX_ROWS", 2, pd.DataFrame({"x": [1, 2, 3]}).to_parquet()),
    ],
    ids=["bytes", "rows", "columns", "row length", "parquet rows"],
)
def test_sizes_past_a_limit_are_refused(write, monkeypatch, limit, size, content):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=f"too large.*the limit is {size}"):
        load(write(content))


def test_a_workbook_that_unpacks_to_gigabytes_is_refused_unopened(write):
    content = io.BytesIO(workbook(tows=SHEET))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/sharedStrings2.xml", " ")
        archive.getinfo("xl/sharedStrings2.xml").file_size = 2_000_000_000
    with pytest.raises(InputError, match=r"too large: 2,000,0.* bytes when unpacked"):
        load(write(content.getvalue(), "tows.xlsx"))


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD5000"] = "station", "x"
    book.save(tmp_path / "tows.xlsx")
    with pytest.raises(InputError, match="81,920,000 cells in a sheet"):
        load(tmp_path / "tows.xlsx")
