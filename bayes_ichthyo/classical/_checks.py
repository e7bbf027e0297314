"""Turn arguments into floats and arrays, or say what is wrong with them."""

from collections.abc import Callable, Sized
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_ichthyo.errors import InputError

type Floats = NDArray[np.float64]
type Domain = Literal["finite", "non-negative", "positive", "fraction", "positive fraction"]

_DOMAINS: dict[str, tuple[Callable[[Floats], Any], str]] = {
    "finite": (np.isfinite, "finite"),
    "non-negative": (lambda x: (x >= 0) & (x < np.inf), "finite and not negative"),
    "positive": (lambda x: (x > 0) & (x < np.inf), "finite and above zero"),
    "fraction": (lambda x: (x >= 0) & (x <= 1), "from 0 to 1"),
    "positive fraction": (lambda x: (x > 0) & (x <= 1), "above 0 and at most 1"),
}


def array(name: str, values: ArrayLike, domain: Domain, *, missing_ok: bool = False) -> Floats:
    """Floats of any shape, all inside `domain`."""
    try:
        if np.asarray(values).dtype.kind in "mM":
            raise TypeError("dates must first be turned into days")
        # asarray alone would expose whatever lies under a mask.
        floats = np.asarray(values, dtype=float)
        if isinstance(values, np.ma.MaskedArray):
            floats = np.where(np.ma.getmaskarray(values), np.nan, floats)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numeric: {error}") from error
    is_inside, wording = _DOMAINS[domain]
    inside = is_inside(floats)
    if inside.all():
        return floats
    missing = np.isnan(floats)
    if missing.any() and not missing_ok:
        raise InputError(f"{name} has {missing.sum()} missing (NaN) value(s); missing is not zero")
    outside = floats[~inside & ~missing]
    if outside.size:
        raise InputError(f"{name} must be {wording}, not {outside[0]:g}")
    return floats


def vector(
    name: str, values: ArrayLike, domain: Domain, *, at_least: int = 1, missing_ok: bool = False
) -> Floats:
    """A one-dimensional array of `at_least` values."""
    floats = array(name, values, domain, missing_ok=missing_ok)
    if floats.ndim != 1:
        raise InputError(f"{name} must be a one-dimensional sequence, not of shape {floats.shape}")
    if floats.size < at_least:
        raise InputError(f"{name} needs at least {at_least} value(s), not {floats.size}")
    return floats


def number(name: str, value: ArrayLike, domain: Domain, *, missing_ok: bool = False) -> float:
    floats = array(name, value, domain, missing_ok=missing_ok)
    if floats.ndim:
        raise InputError(f"{name} must be a single number, not of shape {floats.shape}")
    return float(floats)


def count(name: str, value: float, *, at_least: int = 0) -> int:
    whole = number(name, value, "finite")
    if not whole.is_integer() or whole < at_least:
        raise InputError(f"{name} must be a whole number of at least {at_least}, not {whole:g}")
    return int(whole)


def standard_errors(name: str, values: ArrayLike | None, size: int) -> Floats:
    """Optional standard errors. Unknown ones are NaN, and make the result's NaN too."""
    if values is None:
        return np.full(size, np.nan)
    return vector(name, values, "non-negative", missing_ok=True)


def same_length(**columns: Sized) -> None:
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"lengths differ: {lengths}")


def broadcastable(**arrays: Floats) -> None:
    try:
        np.broadcast_shapes(*(values.shape for values in arrays.values()))
    except ValueError as error:
        shapes = ", ".join(f"{name} is {values.shape}" for name, values in arrays.items())
        raise InputError(f"shapes do not match: {shapes}") from error


def groups(name: str, labels: ArrayLike) -> tuple[list[Any], NDArray[np.intp]]:
    """The distinct labels in order of appearance, and the position of each row's among them."""
    rows = np.asarray(labels, dtype=object)
    if rows.ndim != 1:
        raise InputError(f"{name} must be a one-dimensional sequence, not of shape {rows.shape}")
    positions: dict[Any, int] = {}
    codes = [positions.setdefault(label, len(positions)) for label in rows]
    # NaN differs from itself, and pandas's NA answers the question with neither True nor False.
    if any(label is None or str(label == label) != "True" for label in positions):
        raise InputError(f"{name} has a missing label")
    return list(positions), np.array(codes, dtype=np.intp)


def one_per_group(name: str, values: Floats, codes: NDArray[np.intp], group: str) -> Floats:
    """The value that each group repeats on all of its rows."""
    distinct = values[np.unique(codes, return_index=True)[1]]
    if (distinct[codes] != values).any():
        raise InputError(f"{name} must be the same on every row of one {group}")
    return distinct


def choice(name: str, value: str, *options: str) -> None:
    if value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
