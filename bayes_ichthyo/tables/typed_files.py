"""Tables that are stored with their types: Parquet, and R's rds and rda."""

import bz2
import gzip
import io
import lzma
import warnings
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.workbooks import likely_sheet, named_sheets

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_RDA = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_RDS = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


def unpacked(content: bytes, name: str) -> bytes:
    """The content without the compression that R, among others, saves with."""
    opener = next((each for mark, each in _OPENERS.items() if content.startswith(mark)), None)
    if opener is None:
        return content
    plain = io.BytesIO()
    try:
        with opener(io.BytesIO(content)) as file:
            while plain.write(file.read(1 << 24)):
                size = plain.tell()
                limits.refuse_above(limits.MAX_UNPACKED_BYTES, size, "bytes when unpacked", name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(f"{name}: is compressed, but is damaged or cut short") from None
    return plain.getvalue()


def parquet_frame(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.refuse_above(limits.MAX_ROWS, about.num_rows, "rows", name)
        # Repeated values pack to almost nothing, but take eight bytes each in memory.
        size = max(size, 8 * about.num_rows * about.num_columns)
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, size, "bytes when unpacked", name)
        return file.read().to_pandas(ignore_metadata=True)
    except (pyarrow.ArrowException, OSError):
        raise InputError(
            f"{name}: is not a readable Parquet file; it may be damaged or cut short"
        ) from None


def is_r_data(content: bytes) -> bool:
    return content.startswith(_RDA + _RDS)


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _r_dates(days: Any, _: Mapping[str, Any]) -> np.ndarray:
    return pd.to_datetime(_floats(days), unit="D").to_numpy()


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    times = pd.to_datetime(_floats(seconds).round(), unit="s", utc=True)
    return times.tz_convert(str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC").array


def _r_clock(seconds: Any, _: Mapping[str, Any]) -> np.ndarray:
    """readr's times of day."""
    return pd.to_datetime(_floats(seconds).round(), unit="s").strftime("%H:%M:%S").to_numpy()


def _r_table(columns: Mapping[str, Any], _: Mapping[str, Any]) -> pd.DataFrame:
    """A matrix of one column, as from `scale`, is a column. Wider ones are of no use here."""
    plain = {}
    for name, column in columns.items():
        if not isinstance(column, pd.DataFrame) and getattr(column, "shape", ())[1:] in ((), (1,)):
            column = np.asarray(column)[:, 0] if getattr(column, "ndim", 1) == 2 else column
            is_masked = isinstance(column, np.ma.MaskedArray)
            plain[name] = pd.Series(_floats(column) if is_masked else column)
    return pd.DataFrame(plain)


def _only_tables(objects: Any) -> None:
    """Blank the functions and the like in an .rda's list of objects, which cannot be converted."""
    from rdata.parser import RObjectType

    while objects.info.type is RObjectType.LIST:
        each, objects = objects.value
        if each.info.type is not RObjectType.VEC:
            each.info.type, each.value, each.attributes = RObjectType.NILVALUE, None, None
            each.info.object = False


def r_frame(content: bytes, sheet: str | None, wanted: set[str], name: str) -> pd.DataFrame:
    """The data frame called `sheet`, or the only one that holds such a table."""
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_dates, "POSIXct": _r_times}
    classes |= {"hms": _r_clock, "data.frame": _r_table}
    suffix = ".rda" if content.startswith(_RDA) else ".rds"
    try:
        with warnings.catch_warnings():
            # It warns of each class that it reads as its parent, such as a tibble.
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_data(content, extension=suffix)
            _only_tables(parsed.object)
            objects = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    except Exception:
        # Damage and unusual objects come out as many types of exception.
        raise InputError(
            f"{name}: is not a readable R data file; in R, save the table with write.csv"
        ) from None
    named = objects if isinstance(objects, dict) else {sheet or name: objects}
    frames = {str(key): each for key, each in named.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name}: holds no data frame")
    headers = {key: [list(frames[key].columns)] for key in named_sheets([*frames], sheet, name)}
    return frames[likely_sheet(headers, wanted, name)]
