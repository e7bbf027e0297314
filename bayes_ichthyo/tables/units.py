"""Units that a file states, in a row under its header or in its columns' names."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

_UNIT = re.compile(
    r"utc|gmt|(decimal )?deg(rees?)?([_ ]?(north|east|[necw]|celsius))?|°[necw]?|celsius|%|percent"
    r"|[kcm]?m[23]?|(cubic |square )?met(er|re)s?|k?g|days?|hours?|counts?|numbers?"
    r"|[dmy]{2,4}([-/.][dmy]{2,4}){2}|hh:mm(:ss)?|.*(per ?|/ ?)[\w ]*m[23]|.*m-[23]"
)
_PER_MEASURE = re.compile(r"(?:(?<!\d)(10{1,3})[ _]?|p[eoa]r[ _]?|/ ?|[_. ])m-?([23])(?!\d)")
_IN_WORDS = (
    (r"(meters?|metres?) squared|square (meters?|metres?)", "m2"),
    (r"(meters?|metres?) cubed|cubic (meters?|metres?)", "m3"),
    (r"\bten\b", "10"),
    (r"1,000", "1000"),
)


def _plain(text: Any) -> str:
    plain = unicodedata.normalize("NFKC", str(text)).lower().replace("−", "-").replace("^", "")
    for words, symbol in _IN_WORDS:
        plain = re.sub(words, symbol, plain)
    return plain.strip(" ()[]")


def is_row_of_units(row: Sequence[Any], next_row: Sequence[Any]) -> bool:
    """Whether a row names a unit above a number or date, and holds no such value itself."""
    cells = [_plain(cell) for cell in row]
    # ERDDAP writes 1 as the unit of a pure number.
    is_erddap = "degrees_north" in cells
    if any(re.fullmatch(r"[-+]?\d[\d\W_tz]*", c) and not (is_erddap and c == "1") for c in cells):
        return False
    return any(
        _UNIT.fullmatch(cell) and re.match(r"[-+.]?\d", str(below).strip())
        for cell, below in zip(cells, next_row, strict=False)
    )


def stated_density_unit(text: str) -> str | None:
    """The `density_unit` in a name such as eggs_10m2, or in a unit such as 'per m²'."""
    match = _PER_MEASURE.search(_plain(text))
    return None if match is None else f"per_{match[1] or ''}m{match[2]}"
