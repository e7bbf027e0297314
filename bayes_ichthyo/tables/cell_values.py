"""Cells as a file holds them -> numbers, labels and flags.

Each distinct text is parsed once, which is what makes millions of rows quick.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ichthyo.tables.labels import label_key, tidy_label

_MISSING_WORDS = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null")
_MISSING_NUMBERS = (-999.0, -9999.0)
_MISSING_NUMBER_TEXT = r"-9999?([.,]0*)?"
_PLAIN_CHARACTERS = (
    {full_width: chr(full_width - 0xFEE0) for full_width in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " ")
    | dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "")
    | {0x2212: "-"}
)
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#{3,}"
_FLAGS = dict.fromkeys(("1", "true", "yes", "night"), 1.0) | dict.fromkeys(
    ("0", "false", "no", "day"), 0.0
)


class Parsed(NamedTuple):
    """A column's values (blank where missing or unreadable), and which cells were unreadable."""

    values: pd.Series
    unreadable: np.ndarray
    cause: str
    notes: tuple[str, ...] = ()


class AmbiguousError(ValueError):
    """A whole column can be read in two ways. `position` is a cell that shows it."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def distinct_text(cells: pd.Series, missing: Sequence[str]) -> tuple[np.ndarray, pd.Series]:
    """Codes into the column's distinct trimmed texts, in which '' stands for missing."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    text = pd.Series(distinct).astype("str").fillna("")
    if (odd := ~text.str.isascii()).any():
        text[odd] = text[odd].str.translate(_PLAIN_CHARACTERS)
    text = text.str.strip()
    words = [*_MISSING_WORDS, *(word.strip().lower() for word in missing)]
    absent = text.str.lower().isin(words) | text.str.fullmatch(_MISSING_NUMBER_TEXT)
    return codes, text.mask(absent, "")


def _split_stored_numbers(cells: pd.Series) -> tuple[np.ndarray, pd.Series | None]:
    """Cells stored as numbers, to which no decimal mark applies, and the rest as text."""
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan, copy=True), None
    if isinstance(cells.dtype, pd.StringDtype):
        return np.full(len(cells), np.nan), cells
    cells = cells.astype(object)
    stored = np.array(
        [isinstance(c, int | float | np.number) and not isinstance(c, bool) for c in cells], bool
    )
    return cells.where(stored).to_numpy(dtype=float, na_value=np.nan, copy=True), cells.mask(stored)


def _is_number(text: pd.Series, decimal: str) -> np.ndarray:
    mark = re.escape(decimal)
    separators = ("," if decimal == "." else r"\.", " ", "['’]")
    groups = "|".join(rf"(?:{separator}[0-9]{{3}})+" for separator in separators)
    plain = rf"(?:[0-9]+(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{groups})(?:{mark}[0-9]*)?"
    return text.str.fullmatch(rf"[+-]?(?:{plain}|{grouped})").to_numpy(dtype=bool)


def detect_decimal(columns: Iterable[pd.Series]) -> str | None:
    """The decimal mark that most telling cells show; None when no cell tells (12, 1.234)."""
    point_votes = comma_votes = 0
    for cells in columns:
        _, written = _split_stored_numbers(cells)
        if written is not None:
            _, text = distinct_text(written, ())
            point, comma = _is_number(text, "."), _is_number(text, ",")
            point_votes += int((point & ~comma).sum())
            comma_votes += int((comma & ~point).sum())
    if point_votes == comma_votes == 0:
        return None
    return "." if point_votes >= comma_votes else ","


def parse_numbers(
    cells: pd.Series, decimal: str | None, missing: Sequence[str], point_is_usual: bool
) -> Parsed:
    """Numbers. With no known `decimal`, 1,234 is refused, as is 1.234 unless `point_is_usual`."""
    values, written = _split_stored_numbers(cells)
    unreadable = np.zeros(len(cells), dtype=bool)
    mark = decimal or "."
    notes: tuple[str, ...] = ()
    if written is not None:
        codes, text = distinct_text(written, missing)
        valid = _is_number(text, mark)
        other_mark = "," if mark == "." else "."
        grouped = valid & text.str.contains(other_mark, regex=False).to_numpy(dtype=bool)
        if decimal is None:
            doubtful = grouped if point_is_usual else valid & text.str.contains("[.,]").to_numpy()
            if doubtful.any():
                raise AmbiguousError(
                    int(np.argmax(doubtful[codes])),
                    'the mark may separate decimals or thousands; set decimal = "." or ","',
                )
        if grouped.any():
            notes = (f"'{other_mark}' was read as a thousands separator",)
        digits = text.where(valid).str.replace(f"[{other_mark} '’]", "", regex=True)
        numbers = digits.str.replace(",", ".").astype("float64[pyarrow]")
        values = np.fmax(values, numbers.to_numpy(dtype=float, na_value=np.nan)[codes])
        unreadable = (~valid & (text != "").to_numpy())[codes]
    markers = [float(word) for word in missing if re.fullmatch(r"-?\d+(\.\d*)?", word)]
    unreadable = unreadable | np.isinf(values)
    values[unreadable | np.isin(values, [*_MISSING_NUMBERS, *markers])] = np.nan
    cause = f"is not a number with decimal mark '{mark}' (if it means no value, add it to missing)"
    return Parsed(pd.Series(values), unreadable, cause, notes)


def parse_labels(cells: pd.Series, decimal: str | None, missing: Sequence[str]) -> Parsed:
    """Labels. Spellings that differ in case or spaces all become the commonest of them."""
    codes, text = distinct_text(cells, missing)
    if decimal == ",":
        text = text.str.replace(r"^(-?[0-9]+),([0-9]+)$", r"\1.\2", regex=True)
    spellings = [tidy_label(value) for value in text.tolist()]
    keys = [label_key(spelling) for spelling in spellings]
    if len(set(keys)) < len(keys):
        uses: Counter[str] = Counter()
        for spelling, n_cells in zip(spellings, np.bincount(codes).tolist(), strict=True):
            uses[spelling] += n_cells
        commonest = {label_key(s): s for s in sorted(uses, key=lambda s: (uses[s], s))}
        spellings = [commonest[key] for key in keys]
    labels = pd.Series([spelling or None for spelling in spellings], dtype="str")
    broken = text.str.fullmatch(_SPREADSHEET_ERROR).to_numpy(dtype=bool)
    values = pd.Series(labels.mask(broken).array.take(codes))
    return Parsed(values, broken[codes], "is a spreadsheet's error, not a label")


def parse_flags(cells: pd.Series, missing: Sequence[str]) -> Parsed:
    """Yes or no, as 1.0 or 0.0."""
    codes, text = distinct_text(cells, missing)
    flags = np.array([_FLAGS.get(label_key(value), np.nan) for value in text.tolist()])
    unreadable = np.isnan(flags) & (text != "").to_numpy()
    return Parsed(pd.Series(flags[codes]), unreadable[codes], f"is none of {', '.join(_FLAGS)}")
