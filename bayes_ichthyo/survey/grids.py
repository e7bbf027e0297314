"""Rows of cells from delimited text and from workbooks, before any header is known."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice
from typing import Any

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.settings import suggest
from bayes_ichthyo.survey import limits
from bayes_ichthyo.survey.labels import header_key, label_key

HEADER_SEARCH_ROWS = 100
# A whole word outside ASCII, or an accented letter in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x83].){4}")
_DELIMITERS = ",;\t|"
# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def find_header(rows: Sequence[Sequence[Any]], wanted: set[str]) -> tuple[tuple[int, int], int]:
    """The row most like a header, as ((wanted names in it, filled cells), its position)."""
    scores = [
        (len(wanted.intersection(map(header_key, row))), sum(bool(str(c).strip()) for c in row))
        for row in (row[: limits.MAX_COLUMNS] for row in rows)
    ]
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def _refuse_unless_western(content: bytes, name: str) -> None:
    """Almost any bytes decode as Windows-1252, so look for signs that they are something else."""
    if sign := _NOT_WESTERN.search(content):
        line = len(content[: sign.end()].splitlines())
        raise InputError(
            f"{name}, row {line}: the text is neither all UTF-8 nor plainly Windows-1252; "
            'save the file as UTF-8, or set encoding (such as "cp1251")'
        )


def decode(content: bytes, encoding: str | None, name: str) -> tuple[str, list[str]]:
    """The file's text, and a note if its encoding had to be assumed."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    start = content[:2000]
    if marked or encoding:
        candidates = [marked or str(encoding)]
    elif start.count(0) > len(start) / 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", "cp1252"]
    for candidate in candidates:
        try:
            text = content.decode(candidate)
        except LookupError:
            raise InputError(f"{name}: encoding '{candidate}' is not known") from None
        except UnicodeError:
            continue
        if "\0" not in text:
            assumed = candidate == "cp1252" and encoding is None
            if assumed:
                _refuse_unless_western(content, name)
            note = f"{name} is not UTF-8 and was read as Windows-1252; encoding sets another."
            # Old DOS programs end a file with Ctrl-Z.
            return text.removesuffix("\x1a"), [note] if assumed else []
    raise InputError(
        f"{name}: is not text in {' or '.join(candidates)}, an xlsx workbook or Parquet; "
        "if it is text, set encoding"
    )


def text_rows(text: str, wanted: set[str], name: str) -> tuple[Iterator[list[str]], str]:
    """The rows of delimited text, and the delimiter that best shows the wanted header."""
    n_lines = max(text.count("\n"), text.count("\r"))
    limits.refuse_above(limits.MAX_ROWS, n_lines - HEADER_SEARCH_ROWS, "rows", name)
    limits.refuse_above(
        limits.MAX_ROW_CHARACTERS, len(text) / (n_lines + 1), "characters a row", name
    )
    start = text[: csv.field_size_limit()].splitlines()[:HEADER_SEARCH_ROWS]
    delimiter = max(
        _DELIMITERS, key=lambda d: find_header(list(csv.reader(start, delimiter=d)), wanted)[0]
    )

    def rows() -> Iterator[list[str]]:
        # Strict, because a quote left open would otherwise swallow the rows after it.
        lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        n_read = 0
        try:
            for row in reader:
                n_read += 1
                yield row
        except csv.Error as error:
            raise InputError(
                f"{name}, row {n_read + 1}: a quotation mark is misplaced or never closed ({error})"
            ) from None

    return rows(), delimiter


def _refuse_huge_workbook(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, unpacked, "bytes when unpacked", name)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name}: is an archive but not an xlsx workbook; save it as xlsx")
        for member in members:
            # A sheet is held as a full rectangle, so one far-off cell can exhaust the memory.
            xml = archive.read(member)
            letters = set(re.findall(rb' r="([A-Z]{1,3})\d', xml))
            width = max((reduce(lambda n, c: 26 * n + c - 64, s, 0) for s in letters), default=0)
            height = max(map(int, re.findall(rb'row r="(\d{1,9})"', xml)), default=0)
            limits.refuse_above(limits.MAX_SHEET_CELLS, width * height, "cells in a sheet", name)


def workbook_rows(
    content: bytes, sheet: str | None, wanted: set[str], name: str
) -> Iterator[list[Any]]:
    """The rows of the named sheet, or of the only sheet that holds such a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _refuse_huge_workbook(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [t for t in book.sheet_names if sheet is None or label_key(t) == label_key(sheet)]
        sheets = {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in titles}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name}: is not a readable xlsx workbook ({error})") from None
    if not sheets:
        raise InputError(f"{name}: has no sheet '{sheet}'; {suggest(str(sheet), book.sheet_names)}")
    matches = {
        title: find_header(list(islice(rows, HEADER_SEARCH_ROWS)), wanted)[0][0]
        for title, rows in sheets.items()
    }
    likely = [title for title, n in matches.items() if 2 * n >= max(matches.values())]
    if len(likely) > 1:
        raise InputError(f"{name}: the table could be in any of the sheets {likely}; set sheet")
    return iter(sheets[likely[0]])
