"""A file or DataFrame -> its header and the cells of the wanted columns, still unparsed."""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import batched, chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import grids, limits
from bayes_ichthyo.survey.findings import LISTED_ROWS
from bayes_ichthyo.survey.labels import header_key
from bayes_ichthyo.survey.table_spec import DATAFRAME_NAME, FileSpec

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


def read_raw(spec: FileSpec, base_dir: Path, wanted: set[str]) -> RawTable:
    """Read the columns whose `header_key` is in `wanted`. Content, not suffix, tells the format."""
    if isinstance(spec.file, pd.DataFrame):
        frame = spec.file
        if any(level is not None and level not in frame for level in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        digest = hashlib.sha256(repr(list(frame.columns)).encode())
        raw = _from_frame(frame, DATAFRAME_NAME, spec, "", wanted)
        for cells in raw.cells.values():
            hashable = cells.astype("str") if cells.dtype == object else cells
            digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
        raw.sha256 = digest.hexdigest()
        return raw
    name, content = read_bytes(spec.file, base_dir)
    sha256 = hashlib.sha256(content).hexdigest()
    if content.startswith(b"PK\x03\x04"):
        rows = grids.workbook_rows(content, spec.sheet, wanted, name)
        return _from_rows(rows, name, spec, sha256, wanted, dtype="object")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old or password-protected workbook; save it as xlsx")
    if spec.sheet is not None:
        raise InputError(f"{name}: sheet is set, but this is not an xlsx workbook")
    if content.startswith(b"PAR1"):
        return _from_frame(_parquet_frame(content, name), name, spec, sha256, wanted)
    text, notes = grids.decode(content, spec.encoding, name)
    rows, delimiter = grids.text_rows(text, wanted, name)
    raw = _from_rows(rows, name, spec, sha256, wanted, dtype="str")
    raw.notes += notes
    raw.point_is_usual = delimiter == ","
    return raw


def _parquet_frame(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.refuse_above(limits.MAX_ROWS, about.num_rows, "rows", name)
        # Repeated values pack to almost nothing, but take eight bytes each in memory.
        unpacked = max(unpacked, 8 * about.num_rows * about.num_columns)
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, unpacked, "bytes when unpacked", name)
        return file.read().to_pandas(ignore_metadata=True)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{name}: is not a readable Parquet file ({error})") from None


def _from_frame(
    frame: pd.DataFrame, name: str, spec: FileSpec, sha256: str, wanted: set[str]
) -> RawTable:
    limits.refuse_above(limits.MAX_ROWS, len(frame), "rows", name)
    limits.refuse_above(limits.MAX_COLUMNS, frame.shape[1], "columns", name)
    header = [str(column).strip() for column in frame.columns]
    filled = np.flatnonzero(frame.notna().any(axis=1))
    if len(filled) == 0:
        raise InputError(f"{name}: has no rows")
    cells = {
        position: frame.iloc[filled, position].reset_index(drop=True)
        for position, column in enumerate(header)
        if header_key(column) in wanted
    }
    return RawTable(name, spec, sha256, header, cells, filled + 1)


def _from_rows(
    rows: Iterator[list[Any]], name: str, spec: FileSpec, sha256: str, wanted: set[str], dtype: str
) -> RawTable:
    start = list(islice(rows, grids.HEADER_SEARCH_ROWS))
    (_, n_names), header_position = grids.find_header(start, wanted)
    if n_names == 0:
        raise InputError(f"{name}: is empty")
    header = [str(cell).strip() for cell in start[header_position]]
    while not header[-1]:
        header.pop()
    width = len(header)
    limits.refuse_above(limits.MAX_COLUMNS, width, "columns", name)
    pieces: dict[int, list[pd.Series]] = {
        position: [] for position, column in enumerate(header) if header_key(column) in wanted
    }
    shapes = []
    body = enumerate(chain(start[header_position + 1 :], rows), start=header_position + 2)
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
    row_numbers, *sizes = np.concatenate(shapes).T
    notes = _check_row_lengths(name, header, row_numbers, *sizes)
    if any(str(cell).strip() for row in start[:header_position] for cell in row):
        notes.append(f"The header of {name} is row {header_position + 1}; above it is a title.")
    cells = {position: pd.concat(column, ignore_index=True) for position, column in pieces.items()}
    return RawTable(name, spec, sha256, header, cells, row_numbers, notes)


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
        raise InputError(
            f"{name}, row {row_numbers[row]}: has {(n_filled if overflows[row] else n_cells)[row]} "
            f"cells, but the header has {width}; give each column a name and each row all its "
            "cells, and quote cells that hold the delimiter"
            for row in np.flatnonzero(slipped)[:LISTED_ROWS]
        )
    short = row_numbers[n_cells < width]
    if len(short) == 0:
        return []
    return [
        f"{len(short):,} rows of {name}, from row {short[0]}, are shorter than the header: "
        "their last cells are taken as missing."
    ]
