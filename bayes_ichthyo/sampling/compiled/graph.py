"""Expressions over arrays of at most two axes, and their reverse-mode gradient.

There are five kinds of work: arithmetic on elements; sums; `scatter`, which adds chosen elements
of one array into chosen elements of another and so covers all indexing; `dots`, the products of
chosen rows of a matrix with chosen stretches of a vector, whose transpose is `add_rows`; and the
`product` of two whole matrices.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from bayes_ichthyo.sampling.compiled.instructions import LANES
from bayes_ichthyo.sampling.compiled.kernels import TILE_COLUMNS, in_panels

type Shape = tuple[int, ...]
type Pullback = Callable[["Node"], "Node"]

# Each of these is a loop of its own, in `kernels`.
INDEXED = ("scatter", "dots", "add_rows", "product")

_serial_numbers = itertools.count()


def as_matrix(shape: Shape) -> tuple[int, int]:
    if len(shape) > 2:
        raise NotImplementedError(f"arrays may have two axes at most, not the shape {shape}")
    rows, columns = (1, 1, *shape)[-2:]
    return rows, columns


class Node:
    # Makes NumPy hand `array * node` over to the node.
    __array_ufunc__ = None

    def __init__(self, op: str, args: Sequence["Node"], shape: Shape, payload: Any = None) -> None:
        # Every loop runs at least once, so work on nothing is settled here: it gives zeros.
        is_idle = 0 in shape or any(arg.size == 0 for arg in args)
        if is_idle or (op in INDEXED and not np.size(payload[0])):
            op, args, payload = "data", (), np.zeros(shape)
        self.op, self.args, self.shape, self.payload = op, tuple(args), shape, payload
        self.dims = as_matrix(shape)
        self.size: int = self.dims[0] * self.dims[1]
        self.serial = next(_serial_numbers)
        self.pullbacks: list[tuple[Node, Pullback]] = []

    def depends(self, *pullbacks: tuple["Node", Pullback]) -> "Node":
        """Say how this node's adjoint becomes a term in the adjoint of each of its sources."""
        if self.op != "data":
            self.pullbacks = [p for p in pullbacks if p[0].pullbacks or p[0].op == "position"]
        return self

    def __add__(self, other: Any) -> "Node":
        other = lift(other)
        return elementwise("add", self, other).depends((self, lambda g: g), (other, lambda g: g))

    def __sub__(self, other: Any) -> "Node":
        other = lift(other)
        return elementwise("sub", self, other).depends((self, lambda g: g), (other, lambda g: -g))

    def __mul__(self, other: Any) -> "Node":
        other = lift(other)
        product = elementwise("mul", self, other)
        return product.depends((self, lambda g: g * other), (other, lambda g: g * self))

    def __truediv__(self, other: Any) -> "Node":
        return self * (other.inverse() if isinstance(other, Node) else 1 / other)

    def inverse(self) -> "Node":
        """Division is slow, so there is one for each divisor, however often that is used."""
        result = elementwise("div", lift(1), self)
        return result.depends((self, lambda g: -(g * result) * result))

    def __neg__(self) -> "Node":
        return elementwise("neg", self).depends((self, lambda g: -g))

    def __pow__(self, power: float) -> "Node":
        if power in (2, -2):
            return self * self if power == 2 else 1 / (self * self)
        return (power * self.log()).exp()

    def __lt__(self, other: Any) -> "Node":
        return elementwise("less", self, lift(other))

    def __gt__(self, other: Any) -> "Node":
        return lift(other) < self

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> "Node":
        return lift(other) - self

    def __rtruediv__(self, other: Any) -> "Node":
        return self.inverse() if type(other) is int and other == 1 else other * self.inverse()

    def __rmatmul__(self, matrix: np.ndarray) -> "Node":
        return (matrix * self).sum(axis=1)

    def __getitem__(self, key: Any) -> "Node":
        source = np.arange(self.size).reshape(self.shape)[key]
        parts = key if isinstance(key, tuple) else (key,)
        if all(part is None or (isinstance(part, slice) and part == slice(None)) for part in parts):
            return self.reshape(source.shape)
        return self.scatter(source.ravel(), np.arange(source.size), source.shape)

    def exp(self) -> "Node":
        result = elementwise("exp", self)
        return result.depends((self, lambda g: g * result))

    def log(self) -> "Node":
        if self.op == "exp":
            return self.args[0]
        return elementwise("log", self).depends((self, lambda g: g / self))

    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Node":
        axes = range(len(self.shape)) if axis is None else np.atleast_1d(axis)
        kept = tuple(1 if i in axes else n for i, n in enumerate(self.shape))
        total = _sum_to(self, self.dims, kept).depends((self, lambda g: g))
        return total.reshape(tuple(n for i, n in enumerate(self.shape) if i not in axes))

    def mean(self, axis: int | tuple[int, ...] | None = None) -> "Node":
        total = self.sum(axis)
        return total * np.float64(total.size / self.size if self.size else np.nan)

    def reshape(self, shape: Shape) -> "Node":
        op = "copy" if as_matrix(shape) == self.dims else "view"
        return Node(op, [self], shape).depends(
            (self, lambda g: g if op == "copy" else _fill(g, shape).reshape(self.shape))
        )

    def scatter(self, source: np.ndarray, target: np.ndarray, shape: Shape) -> "Node":
        """Zeros of `shape`, with self.flat[source[i]] added at flat position target[i]."""
        return Node("scatter", [self], shape, (source, target)).depends(
            (self, lambda g: _fill(g, shape).scatter(target, source, self.shape))
        )

    def dots(self, matrix: np.ndarray, rows: np.ndarray, starts: np.ndarray) -> "Node":
        """Element i is matrix[rows[i]] times the stretch of this vector from starts[i]."""
        padded = _padded(matrix)
        places, given = (rows.astype(np.int64) * padded.shape[1], starts), self
        if spare := -matrix.shape[1] % LANES:
            # What lies past the vector's end is left over from other work, and may not be finite.
            given = self.scatter(np.arange(self.size), np.arange(self.size), (self.size + spare,))
        return Node("dots", [given, padded], rows.shape, places).depends(
            (given, lambda g: Node("add_rows", [_fill(g, rows.shape), padded], given.shape, places))
        )

    def add_rows(self, matrix: np.ndarray) -> "Node":
        """The sum of the rows of `matrix`, each times its element of this vector."""
        padded, rows = _padded(matrix), np.arange(self.size)
        places = rows * padded.shape[1], np.zeros_like(rows)
        total = Node("add_rows", [self, padded], padded.shape[1:], places).depends(
            (self, lambda g: Node("dots", [_fill(g, padded.shape[1:]), padded], self.shape, places))
        )
        return total[: matrix.shape[1]]

    def times(self, matrix: np.ndarray) -> "Node":
        """This vector's stretches as rows, times `matrix`. Zeros round the result's rows up."""
        padded = np.pad(matrix, [(0, 0), (0, -matrix.shape[1] % TILE_COLUMNS)])
        sizes = self.size // len(matrix), *padded.shape
        shape = sizes[0], sizes[2]

        def pullback(g: Node) -> Node:
            return _fill(g, shape).times(padded.T)[:, : len(matrix)].reshape(self.shape)

        return Node("product", [self, lift(in_panels(padded))], shape, sizes).depends(
            (self, pullback)
        )


def lift(value: Any) -> Node:
    """Python numbers are compiled in. NumPy values stay data, free to change between fits."""
    if isinstance(value, Node):
        return value
    if type(value) in (int, float):
        return Node("literal", [], (), float(value))
    return Node("data", [], np.shape(value), value)


def _padded(matrix: np.ndarray) -> Node:
    """Zeros round each row up to whole vectors, and add a row, so that nothing needs a mask."""
    wide = _in_least_room(np.pad(matrix, [(0, 1), (0, -matrix.shape[1] % LANES)]))
    return Node("matrix", [], wide.shape, wide)


def _in_least_room(matrix: np.ndarray) -> np.ndarray:
    """Single precision where that loses nothing. Reading a large matrix is most of its cost."""
    single = matrix.astype(np.float32)
    return single if np.array_equal(single, matrix) else matrix


def elementwise(op: str, *args: Node) -> Node:
    return Node(op, args, np.broadcast_shapes(*(arg.shape for arg in args)))


def _fill(node: Node, shape: Shape) -> Node:
    """Adjoints stay unbroadcast until something needs each of their elements."""
    return Node("copy", [node], shape)


def _sum_to(node: Node, domain: tuple[int, int], shape: Shape) -> Node:
    return _fill(node, shape) if as_matrix(shape) == domain else Node("sum", [node], shape, domain)


def in_order(roots: Iterable[Node], sources: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Everything that `roots` reach, each node after its sources."""
    found, pending = set(), list(roots)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending.extend(sources(node))
    return sorted(found, key=lambda node: node.serial)


def gradient(total: Node, position: Node) -> Node:
    adjoints = {total: lift(1.0)}
    for node in reversed(in_order([total], lambda node: (source for source, _ in node.pullbacks))):
        for source, pullback in node.pullbacks:
            term = pullback(adjoints[node])
            if node.op not in ("sum", "view", *INDEXED) and source.dims != node.dims:
                term = _sum_to(term, node.dims, source.shape)
            adjoints[source] = adjoints[source] + term if source in adjoints else term
    return _fill(adjoints.get(position, lift(0.0)), position.shape)
