"""Writing files whole or not at all, and in forms that other programs read safely."""

import json
import math
import os
import re
import secrets
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that begins with one of these.
_FORMULA = re.compile(r"^\s*[=+\-@]|^[\t\r]")
_BEYOND_CP1252 = str.maketrans({"Δ": "delta", "−": "-", "≥": ">=", "≤": "<=", "χ": "chi"})
_BEYOND_ASCII = str.maketrans({"²": "2", "³": "3", "±": "+/-", "–": "-", "×": "x", "’": "'"})


def printable(text: str) -> str:
    """Our own signs in a form that a Windows file (cp1252) holds, and then anything else that
    standard output cannot take in a form that it can."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = text.translate(_BEYOND_CP1252)
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return text.translate(_BEYOND_ASCII).encode(encoding, "replace").decode(encoding)
    return text


def write_atomically(path: str | Path, content: bytes | memoryview | str) -> Path:
    """A kill or a full disk leaves the earlier file as it was."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            file.write(content.encode("utf-8") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
    return path


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, where an unknown number is null."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def write_csv(path: str | Path, table: "pd.DataFrame") -> Path:
    """Users' text stays text: a cell that a spreadsheet would run gets a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    table = table.reset_index(drop=not any(table.index.names))
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(as_text)
    # The mark tells spreadsheets that the file is UTF-8.
    return write_atomically(
        path, table.rename(columns=as_text).to_csv(index=False).encode("utf-8-sig")
    )
