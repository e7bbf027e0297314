"""Cells such as 54°30.5'N -> decimal degrees."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ichthyo.tables.cell_values import Parsed, distinct_text

HEMISPHERES = {
    "latitude": {"n": 1, "north": 1, "s": -1, "south": -1},
    "longitude": {"e": 1, "east": 1, "w": -1, "west": -1},
}
_NUMBER = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([a-z]*) ?([-+]?){_NUMBER}(?:[°º˚d: -]+{_NUMBER}(?:['′’´: -]+{_NUMBER})?)?"
    r"[°º˚'′’´\"″” ]*([a-z]*)"
)


def _degrees(text: str, signs: dict[str, int]) -> float:
    match = _ANGLE.fullmatch(text.lower().replace(",", "."))
    if match is None:
        return np.nan
    before, sign, *parts, after = match.groups()
    hemisphere, parts = before + after, [part for part in parts if part]
    # As a GPS writes it: 5430.5N.
    packed = re.fullmatch(r"(\d{2,3})(\d\d\b.*)", parts[0])
    if hemisphere and packed and len(parts) == 1:
        parts = list(packed.groups())
    if (
        (hemisphere and hemisphere not in signs)
        or (sign == "-" and signs.get(hemisphere) == 1)
        or any("." in part for part in parts[:-1])
        or any(float(part) >= 60 for part in parts[1:])
    ):
        return np.nan
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return size * (-1 if sign == "-" else signs.get(hemisphere, 1))


def with_degrees(numbers: Parsed, cells: pd.Series, axis: str, missing: Sequence[str]) -> Parsed:
    """`numbers`, with the cells that were no plain number read as degrees and minutes."""
    if not numbers.unreadable.any():
        return numbers
    codes, text = distinct_text(cells[numbers.unreadable], missing)
    signs = HEMISPHERES[axis]
    # A bare number that was refused has the wrong decimal mark, and stays refused.
    text = text.mask(text.str.fullmatch(r"[-+\d.,]*[.,]\d*"), "")
    values = numbers.values.copy()
    values[numbers.unreadable] = np.array([_degrees(each, signs) for each in text])[codes]
    example = f"12°30.5'{next(iter(signs)).upper()}"
    cause = numbers.cause.replace(" (", f", nor a {axis} such as {example} (", 1)
    return Parsed(values, numbers.unreadable & values.isna().to_numpy(), cause, numbers.notes)
