"""When two spellings are the same header or label, and the order that labels sort in."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

_HEADER_NOISE = re.compile(r"\(degrees_(?:north|east)\)|[\s_()\[\].\-\ufeff\u200b]+")
_SPACE_NOT_BETWEEN_DIGITS = re.compile(r"(?<!\d) | (?!\d)")
_WHOLE_NUMBER = re.compile(r"([+-]?\d+)(\.0+|,00?)")
_DIGITS = re.compile(r"(\d+)")


def header_key(name: object) -> str:
    """A header without its case, spaces and brackets: 'Depth (m)' is 'depth_m'."""
    return _HEADER_NOISE.sub("", unicodedata.normalize("NFKC", str(name)).casefold())


def tidy_label(value: object) -> str:
    """A label as it is shown. 1.0 becomes 1, but 4.10 stays apart from 4.1."""
    text = " ".join(unicodedata.normalize("NFC", str(value)).split())
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def label_key(value: object) -> str:
    """A label as it is compared, without case and spaces."""
    text = tidy_label(value).casefold()
    return _SPACE_NOT_BETWEEN_DIGITS.sub("", text) if " " in text else text


def label_keys(labels: pd.Series) -> pd.Series:
    """`label_key` of a column; blanks stay blank."""
    codes, distinct = pd.factorize(labels)
    keys = pd.array([label_key(label) for label in distinct.tolist()], dtype="str")
    return pd.Series(keys.take(codes, allow_fill=True))


def natural_order(labels: Iterable[str]) -> list[str]:
    """Distinct labels sorted so that 2 comes before 10."""
    return sorted(
        set(labels),
        key=lambda label: (_DIGITS.sub(lambda digits: digits[0].zfill(20), label), label),
    )


def natural_ranks(labels: pd.Series) -> np.ndarray:
    """Each label's place in `natural_order`."""
    return pd.Index(natural_order(labels.dropna().unique().tolist())).get_indexer(labels)
