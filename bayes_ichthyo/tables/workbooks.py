"""Rows of cells from xlsx, xls and ods workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.delimited_text import HEADER_SEARCH_ROWS, find_header
from bayes_ichthyo.tables.labels import label_key

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = ("xl/workbook.xml", "content.xml")
_1904_IN_XML = re.compile(rb"""date1904=["'](1|true)|null-date [^>]*date-value=["']1904""")
# The record Date1904, set, and the start of CalcPrecision, which always follows it.
_1904_IN_XLS = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def counts_from_1904(content: bytes) -> bool:
    """Whether the serial dates of a readable workbook count from 1904, as on old Macs."""
    if content.startswith(_XLS):
        return _1904_IN_XLS in content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        part = next(name for name in _MAIN_PARTS if name in archive.namelist())
        return bool(_1904_IN_XML.search(archive.read(part)))


def _refuse_huge_archive(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, unpacked, "bytes when unpacked", name)
        if not set(_MAIN_PARTS) & set(archive.namelist()):
            raise InputError(
                f"{name}: is an archive but not an xlsx or ods workbook; unpack it, or save it as "
                "xlsx"
            )
        for member in members:
            # A sheet is held as a full rectangle, so one far-off cell can exhaust the memory.
            xml = archive.read(member)
            letters = set(re.findall(rb' r="([A-Z]{1,3})\d', xml))
            width = max((reduce(lambda n, c: 26 * n + c - 64, s, 0) for s in letters), default=0)
            height = max(map(int, re.findall(rb'row r="(\d{1,9})"', xml)), default=0)
            limits.refuse_above(limits.MAX_SHEET_CELLS, width * height, "cells in a sheet", name)


def named_sheets(titles: list[str], sheet: str | None, name: str) -> list[str]:
    """The titles that `sheet` allows."""
    allowed = [title for title in titles if sheet is None or label_key(title) == label_key(sheet)]
    if not allowed:
        raise InputError(f"{name}: has no sheet '{sheet}'; {suggest(str(sheet), titles)}")
    return allowed


def likely_sheet(starts: Mapping[str, list[list[Any]]], wanted: set[str], name: str) -> str:
    """The only sheet whose first rows hold such a table."""
    matches = {title: find_header(rows, wanted)[0][0] for title, rows in starts.items()}
    likely = [title for title, n in matches.items() if 2 * n >= max(matches.values())]
    if len(likely) > 1:
        listed = ", ".join(f"'{title}'" for title in likely)
        raise InputError(f"{name}: the table could be any of {listed}; set sheet")
    return likely[0]


def workbook_rows(
    content: bytes, sheet: str | None, wanted: set[str], name: str
) -> Iterator[list[Any]]:
    """The rows of the named sheet, or of the only sheet that holds such a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _refuse_huge_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in named_sheets(book.sheet_names, sheet, name)
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            f"{name}: is not a readable xlsx, xls or ods workbook; it may be damaged or have a "
            "password: open it, and save it as xlsx"
        ) from None
    starts = {title: rows[:HEADER_SEARCH_ROWS] for title, rows in sheets.items()}
    return iter(sheets[likely_sheet(starts, wanted, name)])
