"""The functions that components may call, as expressions. On plain data they are NumPy's."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayes_ichthyo.model.core.ops import HALF_LOG_2PI, NUMPY_OPS
from bayes_ichthyo.sampling.compiled.graph import Node, elementwise, lift

# Shepherd and Laframboise (1981): (1 + 2x) erfcx(x) is smooth in u = (x − 3.75) / (x + 3.75), so a
# short polynomial is exact to rounding.
_ERFCX_CENTRE = 3.75
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
_STIRLING_SLOPES = [(2 * k + 1) * term for k, term in enumerate(_STIRLING_SERIES)]
# A whole product of matrices is about this much quicker than the same work row by row.
_WHOLE_PRODUCT_GAIN = 2.5


def _scaled_erfcx(u: Any) -> Any:
    x = _ERFCX_CENTRE * (1 + u) / (1 - u)
    return (1 + 2 * x) * special.erfcx(x)


_ERFCX_SERIES = chebyshev.cheb2poly(chebyshev.chebinterpolate(_scaled_erfcx, 21)).tolist()


def where(condition: Any, if_true: Any, if_false: Any) -> Node:
    condition, if_true, if_false = lift(condition), lift(if_true), lift(if_false)
    return elementwise("select", condition, if_true, if_false).depends(
        (if_true, lambda g: where(condition, g, 0)), (if_false, lambda g: where(condition, 0, g))
    )


def _with_slope(x: Node, value: Node, slope: Callable[[], Node]) -> Node:
    """`value`, differentiated by its known slope and not through the steps that computed it."""
    return elementwise("copy", value).depends((x, lambda g: g * slope()))


def maximum(a: Any, b: Any) -> Node:
    return where(lift(a) < b, b, a)


def minimum(a: Any, b: Any) -> Node:
    return where(lift(b) < a, b, a)


def absolute(x: Node) -> Node:
    return where(x < 0, -x, x)


def sqrt(x: Node) -> Node:
    root = elementwise("sqrt", x)
    return root.depends((x, lambda g: 0.5 * g / root))


def log1p(x: Node) -> Node:
    # The second term gives back what rounding took from 1 + x.
    whole = 1 + x
    return _with_slope(x, whole.log() + (x - (whole - 1)) * (1 / whole), lambda: 1 / whole)


def sigmoid(x: Node) -> Node:
    small = (-absolute(x)).exp()
    large = 1 / (1 + small)
    return _with_slope(x, where(x < 0, small, 1) * large, lambda: small * large * large)


def softplus(x: Node) -> Node:
    return _with_slope(x, maximum(x, 0) + log1p((-absolute(x)).exp()), lambda: sigmoid(x))


def logaddexp(a: Any, b: Any) -> Node:
    return maximum(a, b) + log1p((-absolute(lift(a) - b)).exp())


def _polynomial(x: Node, coefficients: Sequence[Any]) -> Any:
    """By Estrin's scheme, whose products do not wait for one another."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [a + x * b for a, b in zip(coefficients[::2], coefficients[1::2], strict=False)]
    return _polynomial(x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def erfcx(x: Node) -> Node:
    size = absolute(x)
    u = (size - _ERFCX_CENTRE) / (size + _ERFCX_CENTRE)
    tail = _polynomial(u, _ERFCX_SERIES) / (1 + 2 * size)
    value = where(x < 0, 2 * (x * x).exp() - tail, tail)
    return _with_slope(x, value, lambda: 2 * x * value - 2 / float(np.sqrt(np.pi)))


def gammaln(x: Node) -> Node:
    """For positive x: Stirling's series further up, and the recurrence back down."""
    far = x + 8
    inverse, log_far = 1 / far, far.log()
    # The product of x to x + 7, by pairs from the ends.
    pair = x * (x + 7)
    rising = (pair * (pair + 6)) * ((pair + 10) * (pair + 12))
    series = _polynomial(inverse**2, _STIRLING_SERIES) * inverse
    value = (far - 0.5) * log_far - far + HALF_LOG_2PI + series - rising.log()

    def digamma() -> Node:
        of_series = _polynomial(inverse**2, _STIRLING_SLOPES) * inverse**2
        of_rising = _polynomial(pair, (720, 504, 84, 4)) * (2 * x + 7) / rising
        return log_far - 0.5 * inverse - of_series - of_rising

    return _with_slope(x, value, digamma)


def log_rising(start: Node, steps: Any) -> Node:
    """log Γ(start + steps) − log Γ(start). From one start, each distinct count is done once."""
    if not start.shape and isinstance(steps, np.ndarray):
        distinct, position = np.unique(steps, return_inverse=True)
        return gammaln(distinct + start)[position] - gammaln(start)
    return gammaln(start + steps) - gammaln(start)


def cumsum(x: Node, axis: int) -> Node:
    flat = np.moveaxis(np.arange(x.size).reshape(x.shape), axis, 0)
    later, earlier = np.tril_indices(len(flat))
    return x.scatter(flat[earlier].ravel(), flat[later].ravel(), x.shape)


def block_dot(matrix: np.ndarray, blocks: Node, row: np.ndarray, block: np.ndarray) -> Node:
    n_products = len(matrix) * blocks.size // matrix.shape[1]
    if len(matrix) < n_products <= _WHOLE_PRODUCT_GAIN * len(row):
        return blocks.times(matrix.T)[block, row]
    return blocks.dots(matrix, row, block * matrix.shape[1])


def sum_by(values: Node, member: np.ndarray, size: int) -> Node:
    n_rows = values.shape[0]
    target = size * np.arange(n_rows)[:, None] + member
    return values.scatter(np.arange(values.size), target.ravel(), (n_rows, size))


def _on_nodes_or_data(name: str, on_nodes: Callable[..., Node]) -> Callable[..., Any]:
    def function(*args: Any, **keywords: Any) -> Any:
        traced = any(isinstance(arg, Node) for arg in args)
        return (on_nodes if traced else getattr(NUMPY_OPS, name))(*args, **keywords)

    return function


_FUNCTIONS: dict[str, Callable[..., Node]] = {
    "abs": absolute,
    "block_dot": block_dot,
    "cumsum": cumsum,
    "erfcx": erfcx,
    "exp": Node.exp,
    "gammaln": gammaln,
    "log": Node.log,
    "log1p": log1p,
    "log_rising": log_rising,
    "logaddexp": logaddexp,
    "maximum": maximum,
    "minimum": minimum,
    "sigmoid": sigmoid,
    "softplus": softplus,
    "sqrt": sqrt,
    "sum_by": sum_by,
    "where": where,
}
TRACED_OPS = SimpleNamespace(**{name: _on_nodes_or_data(name, f) for name, f in _FUNCTIONS.items()})
