"""Rows of cells from delimited text, before any header is known."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.labels import header_key

HEADER_SEARCH_ROWS = 100
# A whole word outside ASCII, or an accented letter in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x83].){4}")
_DELIMITERS = ",;\t|"
# R's write.table parts its cells with spaces.
_QUOTED_NAMES = re.compile(r'"[^"\n]*"( "[^"\n]*")+\r?\n')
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
        f"{name}: is not text in {' or '.join(candidates)}, a workbook, Parquet or R data; "
        "if it is text, set encoding"
    )


def _has_row_names(lines: list[str], delimiter: str) -> bool:
    """R's write.table puts a name before each row, and no heading above those."""
    header, *rows = [
        row for row in csv.reader(lines[:-1] or lines, delimiter=delimiter) if row
    ] or [[]]
    # An unquoted decimal comma also adds a cell to each row.
    if len(header) < 2 or not rows or (delimiter == "," and not lines[0].startswith('"')):
        return False
    is_longer = all(len(row) == len(header) + 1 and row[-1].strip() for row in rows)
    return is_longer and len({row[0] for row in rows}) == len(rows)


def text_rows(text: str, wanted: set[str], name: str) -> tuple[Iterator[list[str]], str]:
    """The rows of delimited text, and the delimiter that best shows the wanted header."""
    n_lines = max(text.count("\n"), text.count("\r"))
    limits.refuse_above(limits.MAX_ROWS, n_lines - HEADER_SEARCH_ROWS, "rows", name)
    limits.refuse_above(
        limits.MAX_ROW_CHARACTERS, len(text) / (n_lines + 1), "characters a row", name
    )
    start = text[: csv.field_size_limit()].splitlines()[:HEADER_SEARCH_ROWS]
    delimiter = max(
        _DELIMITERS + " " * bool(_QUOTED_NAMES.match(text)),
        key=lambda d: find_header(list(csv.reader(start, delimiter=d)), wanted)[0],
    )
    if _has_row_names(start, delimiter):
        text = f'"row name"{delimiter}{text}'

    def rows() -> Iterator[list[str]]:
        # Strict, because a quote left open would otherwise swallow the rows after it.
        lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        n_read = 0
        try:
            for row in reader:
                n_read += 1
                yield row
        except csv.Error:
            raise InputError(
                f"{name}, row {n_read + 1}: a quotation mark is misplaced or never closed"
            ) from None

    return rows(), delimiter
