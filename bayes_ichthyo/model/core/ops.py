"""The functions that components may call, in their NumPy form."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse, special

SHARED_NAMES = (
    "abs", "cumsum", "exp", "log", "log1p", "logaddexp", "maximum", "minimum", "sqrt", "where",
)  # fmt: skip


def block_dot(
    matrix: np.ndarray, blocks: np.ndarray, row: np.ndarray, block: np.ndarray
) -> np.ndarray:
    """Element i is matrix[row[i]] @ vector number block[i]; `blocks` lists the vectors in turn."""
    width, result = matrix.shape[1], np.empty((len(row), *blocks.shape[1:]))
    if len(matrix) * len(blocks) <= 2 * width * len(row):
        return (matrix @ blocks.reshape(-1, width, blocks[0].size))[block, row].reshape(
            result.shape
        )
    for number in np.unique(block):
        chosen = block == number
        result[chosen] = matrix[row[chosen]] @ blocks[number * width : (number + 1) * width]
    return result


def log_rising(start: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """log Γ(start + steps) − log Γ(start). From one start, each distinct count is done once."""
    if np.ndim(start) == 1 and np.shape(steps)[1:] == (1,):
        distinct, position = np.unique(steps[:, 0], return_inverse=True)
        return (special.gammaln(start + distinct[:, None]) - special.gammaln(start))[position]
    return special.gammaln(start + steps) - special.gammaln(start)


def sigmoid(x: np.ndarray) -> np.ndarray:
    """Three times as quick as SciPy's."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-x))


def sum_by(values: np.ndarray, member: np.ndarray, size: int) -> np.ndarray:
    """Adds up the columns of each row into `size` columns; `member` says where each one goes."""
    columns = np.arange(len(member))
    adder = sparse.csr_array((np.ones(len(member)), (member, columns)), (size, len(member)))
    return np.array([adder @ row for row in values])


NUMPY_OPS = SimpleNamespace(
    **{name: getattr(np, name) for name in SHARED_NAMES},
    block_dot=block_dot,
    sum_by=sum_by,
    # Only results use this one, so the compiler goes without it.
    ndtr=special.ndtr,
    erfcx=special.erfcx,
    gammaln=special.gammaln,
    log_rising=log_rising,
    sigmoid=sigmoid,
    softplus=lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
)

HALF_LOG_2PI = 0.5 * float(np.log(2 * np.pi))
