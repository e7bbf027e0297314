"""Numbers such as 9999, which may stand for no value."""

import numpy as np
from scipy.special import pdtrc

_LARGE_CODES = (
    *(99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99_999, 999_999, 9_999_999),
    *(8888, 32_767, 65_535, 99_999_999, 999_999_999, 2_147_483_647),
)
CODES = (*_LARGE_CODES, -9, -9.9, -9.99, *(-code for code in _LARGE_CODES))
_UNLIKELY = 0.001
_NEAR = 0.1


def suspect_codes(values: np.ndarray) -> list[float]:
    """The codes that stand far beyond the other values, or are far too common among them."""
    is_code = np.isin(values, CODES)
    others = values[~is_code & np.isfinite(values)]
    if not (is_code.any() and len(others)):
        return []
    suspects = []
    for code, n_values in zip(*np.unique(values[is_code], return_counts=True), strict=True):
        size = abs(code)
        # Catches are skewed, so a small code is often a true largest one.
        is_beyond = size >= (2 if size > 100 else 5) * abs(others).max() > 0
        n_near = (abs(others - code) <= _NEAR * size).sum()
        n_expected = (n_near + 1) / (2 * _NEAR * size)
        if is_beyond or pdtrc(n_values - 1, n_expected) < _UNLIKELY:
            suspects.append(float(code))
    return suspects


def code_caution(place: str, others: str, code: float, effect: str) -> str:
    return (
        f"{place} looks like a code for no value{others}. {effect} If it is one, add "
        f"{code:.10g} to missing."
    )
