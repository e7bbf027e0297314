"""A file or DataFrame -> its header and the cells of the wanted columns, still unparsed."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import batched, chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import delimited_text, limits, typed_files, workbooks
from bayes_ichthyo.tables.findings import more_rows
from bayes_ichthyo.tables.labels import header_key
from bayes_ichthyo.tables.table_spec import DATAFRAME_NAME, FileSpec
from bayes_ichthyo.tables.units import is_row_of_units

_BATCH_ROWS = 5_000


@dataclass
class RawTable:
    """One file. `cells` holds the wanted columns, by their position in `header`."""

    name: str
    spec: FileSpec
    sha256: str
    header: list[str]
    cells: dict[int, pd.Series]
    row_numbers: np.ndarray
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    # From a row under the header, by position.
    units: dict[int, str] = field(default_factory=dict)
    counts_from_1904: bool = False
    decimal: str | None = None
    # Semicolons and tabs are common where 1.234 means a thousand and more.
    point_is_usual: bool = True

    def find(self, name: str) -> int | None:
        """The position of the column called `name`, in any case and spacing."""
        key = header_key(name)
        alike = [position for position in self.cells if header_key(self.header[position]) == key]
        if len(alike) > 1:
            names = " and ".join(f"'{self.header[position]}'" for position in alike)
            alike = [position for position in alike if self.header[position] == name]
            if len(alike) != 1:
                raise InputError(f"{self.name}: columns {names} could both be {name}; rename one")
        return alike[0] if alike else None


def read_bytes(file: str, base_dir: Path) -> tuple[str, bytes]:
    """The name and content of a file that is within the size limit."""
    if file == DATAFRAME_NAME:
        raise InputError("file: this table was given as a DataFrame; pass the DataFrame again")
    path = Path(base_dir) / file
    try:
        if not path.is_file():
            raise InputError(f"{path.name}: there is no such file (looked for {path})")
        limits.refuse_above(limits.MAX_FILE_BYTES, path.stat().st_size, "bytes", path.name)
        return path.name, path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read ({error.strerror})") from None


def read_raw(
    spec: FileSpec, base_dir: Path, wanted: set[str], also: re.Pattern[str] | None = None
) -> RawTable:
    """Read the columns whose `header_key` is in `wanted`, by which the header is found, and
    those that match `also`. Content, not suffix, tells the format."""

    def keeps(column: str) -> bool:
        key = header_key(column)
        return key in wanted or bool(also and also.fullmatch(key))

    if isinstance(spec.file, pd.DataFrame):
        frame = spec.file
        if any(level is not None and level not in frame for level in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        digest = hashlib.sha256(repr(list(frame.columns)).encode())
        raw = _from_frame(frame, DATAFRAME_NAME, spec, "", keeps)
        for cells in raw.cells.values():
            hashable = cells.astype("str") if cells.dtype == object else cells
            digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
        raw.sha256 = digest.hexdigest()
        return raw
    name, content = read_bytes(spec.file, base_dir)
    sha256 = hashlib.sha256(content).hexdigest()
    content = typed_files.unpacked(content, name)
    if workbooks.is_workbook(content):
        rows = workbooks.workbook_rows(content, spec.sheet, wanted, name)
        raw = _from_rows(rows, name, spec, sha256, wanted, keeps, dtype="object")
        raw.counts_from_1904 = workbooks.counts_from_1904(content)
        return raw
    if typed_files.is_r_data(content):
        frame = typed_files.r_frame(content, spec.sheet, wanted, name)
        return _from_frame(frame, name, spec, sha256, keeps)
    if spec.sheet is not None:
        raise InputError(f"{name}: sheet is set, but this is not a workbook or R data")
    if content.startswith(b"PAR1"):
        return _from_frame(typed_files.parquet_frame(content, name), name, spec, sha256, keeps)
    text, notes = delimited_text.decode(content, spec.encoding, name)
    rows, delimiter = delimited_text.text_rows(text, wanted, name)
    raw = _from_rows(rows, name, spec, sha256, wanted, keeps, dtype="str")
    raw.notes += notes
    raw.point_is_usual = delimiter == ","
    return raw


def _with_units(raw: RawTable, units: Sequence[Any], row_number: int) -> RawTable:
    if len(units):
        raw.units = {at: unit.strip() for at, unit in enumerate(units) if isinstance(unit, str)}
        raw.notes.append(f"Row {row_number} of {raw.name} holds units, and is not data.")
    return raw


def _from_frame(
    frame: pd.DataFrame, name: str, spec: FileSpec, sha256: str, keeps: Callable[[str], bool]
) -> RawTable:
    limits.refuse_above(limits.MAX_ROWS, len(frame), "rows", name)
    limits.refuse_above(limits.MAX_COLUMNS, frame.shape[1], "columns", name)
    header = [str(column).strip() for column in frame.columns]
    filled = np.flatnonzero(frame.notna().any(axis=1))
    if len(filled) == 0:
        raise InputError(f"{name}: has no rows")
    first, second = (frame.iloc[row].tolist() for row in filled[[0, min(1, len(filled) - 1)]])
    units = first if is_row_of_units(first, second) else []
    units_row, filled = filled[0] + 1, filled[bool(units) :]
    cells = {
        position: frame.iloc[filled, position].reset_index(drop=True)
        for position, column in enumerate(header)
        if keeps(column)
    }
    return _with_units(RawTable(name, spec, sha256, header, cells, filled + 1), units, units_row)


def _from_rows(
    rows: Iterator[list[Any]],
    name: str,
    spec: FileSpec,
    sha256: str,
    wanted: set[str],
    keeps: Callable[[str], bool],
    dtype: str,
) -> RawTable:
    start = list(islice(rows, delimited_text.HEADER_SEARCH_ROWS))
    (_, n_names), header_position = delimited_text.find_header(start, wanted)
    if n_names == 0:
        raise InputError(f"{name}: is empty")
    header = [str(cell).strip() for cell in start[header_position]]
    while not header[-1]:
        header.pop()
    width = len(header)
    limits.refuse_above(limits.MAX_COLUMNS, width, "columns", name)
    pieces: dict[int, list[pd.Series]] = {
        position: [] for position, column in enumerate(header) if keeps(column)
    }
    shapes = []
    below = start[header_position + 1 :]
    units = below.pop(0) if len(below) > 1 and is_row_of_units(*below[:2]) else []
    body = enumerate(chain(below, rows), start=header_position + 2 + bool(units))
    for batch in batched(body, _BATCH_ROWS):
        kept, shape = [], []
        for number, row in batch:
            n_cells = n_filled = len(row)
            while n_filled and not str(row[n_filled - 1]).strip():
                n_filled -= 1
            if n_filled:
                kept.append(row if n_cells >= width else row + [""] * (width - n_cells))
                shape.append((number, n_cells, n_filled))
        shapes.append(np.array(shape, dtype=int).reshape(-1, 3))
        for position, column in pieces.items():
            column.append(pd.Series([row[position] for row in kept], dtype=dtype))
    if not any(map(len, shapes)):
        raise InputError(f"{name}: has no rows below its header")
    row_numbers, n_cells, n_filled = np.concatenate(shapes).T
    # Where the header ends in blank names and all rows are as long, no row has gained a cell.
    is_unnamed = (n_filled > width) & (n_cells == len(start[header_position])).all()
    notes = _check_row_lengths(
        name, header, row_numbers, n_cells, np.where(is_unnamed, width, n_filled)
    )
    if any(str(cell).strip() for row in start[:header_position] for cell in row):
        notes.append(f"The header of {name} is row {header_position + 1}; above it is a title.")
    cells = {position: pd.concat(column, ignore_index=True) for position, column in pieces.items()}
    raw = RawTable(name, spec, sha256, header, cells, row_numbers, notes)
    if unnamed := row_numbers[is_unnamed].tolist():
        raw.cautions.append(
            f"{name}, row {unnamed[0]}: has a value in a column with no name"
            f"{more_rows(unnamed[1:], len(unnamed) - 1)}. It is not used; check that the row's "
            "cells have not slipped to the right, and name the column."
        )
    return _with_units(raw, units, header_position + 2)


def _check_row_lengths(
    name: str, header: list[str], row_numbers: np.ndarray, n_cells: np.ndarray, n_filled: np.ndarray
) -> list[str]:
    """Refuse rows whose cells may have slipped into the wrong columns; note harmless short ones."""
    width = len(header)
    usual = np.bincount(n_cells).argmax()
    # Where the file writes out blank last cells, a row of another length lost or gained a cell.
    writes_blanks = usual >= width and ((n_cells == usual) & (n_filled < width)).any()
    overflows = n_filled > width
    slipped = overflows | (writes_blanks & (n_cells != usual))
    if slipped.any():
        row, *others = np.flatnonzero(slipped)
        raise InputError(
            f"{name}, row {row_numbers[row]}: has {(n_filled if overflows[row] else n_cells)[row]} "
            f"cells, but the header has {width}; give each column a name and each row all its "
            "cells, and quote cells that hold the delimiter"
            + more_rows(row_numbers[others].tolist(), len(others))
        )
    short = row_numbers[n_cells < width]
    if len(short) == 0:
        return []
    return [
        f"{len(short):,} rows of {name}, from row {short[0]}, are shorter than the header: "
        "their last cells are taken as missing."
    ]
