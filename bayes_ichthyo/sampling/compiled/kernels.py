"""The loops that follow indices or multiply matrices. Every model shares them.

Each takes the array to read, the array to write, a plan of whole numbers and a matrix, which the
functions here prepare. The first number of a plan says which kernel it is for, so the choice can
follow the data without a new compilation.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayes_ichthyo.sampling.compiled.instructions import DOUBLES, LANES, Function, literal
from bayes_ichthyo.sampling.machine import has_wide_registers

# A product is made in tiles of this many rows and columns, which stay in registers.
_TILE_ROWS, TILE_COLUMNS = 3, (4 if has_wide_registers() else 2) * LANES
# Rows that meet the same stretch of a vector go together, so that it is read or written once.
_ROWS_AT_ONCE = 4
# How far the source and the target move with each element of a run.
_RUN_STEPS = {"add_runs": (1, 1), "spread_runs": (0, 1), "sum_runs": (1, 0)}
_SHORTEST_MEAN_RUN = 6
_PARAMETERS = "ptr %given, ptr %result, ptr %plan, ptr %matrix"


def scatter_plan(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Indices mostly come in runs, such as the cells of one cruise, which go a vector at a time."""
    starts = {
        kernel: np.flatnonzero(np.r_[True, (np.diff(source) != a) | (np.diff(target) != b)])
        for kernel, (a, b) in _RUN_STEPS.items()
    }
    kernel = min(starts, key=lambda name: len(starts[name]))
    if _SHORTEST_MEAN_RUN * len(first := starts[kernel]) > len(source):
        return _plan("add_each", 0, source, target)
    return _plan(kernel, 0, source[first], target[first], np.diff(first, append=len(source)))


def rows_plan(
    op: str, matrix: np.ndarray, row_starts: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """Each line has a stretch's start, some rows and their places. A short line repeats its last
    place: with the same row for `dots`, and for `add_rows` with the matrix's last, of zeros."""
    kernel = f"{op}_{'float' if matrix.dtype == np.float32 else 'double'}"
    order = np.argsort(starts, kind="stable")
    stops = np.searchsorted(starts[order], starts[order], "right")
    rank = np.arange(len(order)) - np.searchsorted(starts[order], starts[order])
    first = np.flatnonzero(rank % _ROWS_AT_ONCE == 0)
    wanted, stop = first + np.arange(_ROWS_AT_ONCE)[:, None], stops[first]
    places = order[np.minimum(wanted, stop - 1)]
    rows = row_starts[places]
    if op == "add_rows":
        rows[wanted >= stop] = matrix.size - matrix.shape[1]
    return _plan(kernel, matrix.shape[1], starts[places[0]], *rows, *places)


def product_plan(n_rows: int, n_inner: int, n_columns: int) -> np.ndarray:
    return _plan("product", n_inner, np.array([n_rows]), np.array([n_columns]))


def in_panels(matrix: np.ndarray) -> np.ndarray:
    """The right-hand side of a product, with each tile's columns together in memory."""
    return matrix.reshape(len(matrix), -1, TILE_COLUMNS).swapaxes(0, 1).ravel()


def _plan(kernel: str, width: int, *columns: np.ndarray) -> np.ndarray:
    head = [list(_KERNELS).index(kernel), len(columns[0]), width]
    return np.concatenate([head, np.column_stack(columns).ravel()]).astype(np.int64)


def _each_line(n_fields: int, body: Callable[..., None]) -> Callable[[Function], None]:
    """Runs `body` on the plan's width, and on the fields of each of its lines."""

    def write(f: Function) -> None:
        n_lines, width = (f.load("i64", "%plan", i) for i in (1, 2))
        lines = f.at("%plan", 3)
        totals = [f.let(f"alloca {DOUBLES}") for _ in range(_ROWS_AT_ONCE)]
        with f.loop(f.let(f"mul i64 {n_lines}, {n_fields}"), n_fields) as start:
            line = f.at(lines, start)
            body(f, totals, width, *(f.load("i64", line, i) for i in range(n_fields)))

    return write


def _add_each(f: Function, _: list[str], width: str, source: str, target: str) -> None:
    f.add_to("double", f.load("double", "%given", source), "%result", target)


def _add_runs(f: Function, _: list[str], width: str, source: str, target: str, length: str) -> None:
    given, result = f.at("%given", source), f.at("%result", target)
    with f.loop(length, LANES) as i:
        term = f.pick(f.lanes_below(length, i), f.load(DOUBLES, given, i), literal(0))
        f.add_to(DOUBLES, term, result, i)


def _spread_runs(
    f: Function, _: list[str], width: str, source: str, target: str, length: str
) -> None:
    value, result = f.spread("double", f.load("double", "%given", source)), f.at("%result", target)
    with f.loop(length, LANES) as i:
        f.add_to(DOUBLES, f.pick(f.lanes_below(length, i), value, literal(0)), result, i)


def _sum_runs(
    f: Function, totals: list[str], width: str, source: str, target: str, length: str
) -> None:
    given, total = f.at("%given", source), totals[0]
    f.store(DOUBLES, literal(0), total)
    with f.loop(length, LANES) as i:
        term = f.pick(f.lanes_below(length, i), f.load(DOUBLES, given, i), literal(0))
        f.add_to(DOUBLES, term, total)
    f.add_to("double", f.sum_of_lanes(total), "%result", target)


def _in_row(f: Function, kind: str, row_start: str, k: str) -> str:
    address = f.let(f"getelementptr {kind}, ptr %matrix, i64 {f.let(f'add i64 {row_start}, {k}')}")
    values = f.let(f"load <{LANES} x {kind}>, ptr {address}, align 4")
    return values if kind == "double" else f.let(f"fpext <{LANES} x float> {values} to {DOUBLES}")


def _dots(kind: str, f: Function, totals: list[str], width: str, start: str, *fields: str) -> None:
    rows, places = fields[:_ROWS_AT_ONCE], fields[_ROWS_AT_ONCE:]
    stretch = f.at("%given", start)
    for total in totals:
        f.store(DOUBLES, literal(0), total)
    with f.loop(width, LANES) as k:
        values = f.load(DOUBLES, stretch, k)
        for row, total in zip(rows, totals, strict=True):
            f.add_to(DOUBLES, f.apply("mul", _in_row(f, kind, row, k), values), total)
    for place, total in zip(places, totals, strict=True):
        f.store("double", f.sum_of_lanes(total), "%result", place)


def _add_rows(kind: str, f: Function, _: list[str], width: str, start: str, *fields: str) -> None:
    rows, places = fields[:_ROWS_AT_ONCE], fields[_ROWS_AT_ONCE:]
    stretch = f.at("%result", start)
    weights = [f.spread("double", f.load("double", "%given", place)) for place in places]
    with f.loop(width, LANES) as k:
        total = f.load(DOUBLES, stretch, k)
        for row, weight in zip(rows, weights, strict=True):
            total = f.apply("add", total, f.apply("mul", _in_row(f, kind, row, k), weight))
        f.store(DOUBLES, total, stretch, k)


def _product(f: Function) -> None:
    n_inner, n_rows, n_columns = (f.load("i64", "%plan", i) for i in (2, 3, 4))
    offsets = range(0, TILE_COLUMNS, LANES)
    tile = {(i, j): f.let(f"alloca {DOUBLES}") for i in range(_TILE_ROWS) for j in offsets}
    last_row = f.let(f"sub i64 {n_rows}, 1")

    def start(array: str, line: str, length: str | int) -> str:
        return f.at(array, f.let(f"mul i64 {line}, {length}"))

    with f.loop(n_columns, TILE_COLUMNS) as column, f.loop(n_rows, _TILE_ROWS) as first:
        # A tile that runs past the last row makes that row again.
        rows = [f.let(f"add i64 {first}, {i}") for i in range(_TILE_ROWS)]
        rows = [f.let(f"call i64 @llvm.smin.i64(i64 {row}, i64 {last_row})") for row in rows]
        left = [start("%given", row, n_inner) for row in rows]
        panel = start("%matrix", column, n_inner)
        for total in tile.values():
            f.store(DOUBLES, literal(0), total)
        with f.loop(n_inner) as k:
            line = start(panel, k, TILE_COLUMNS)
            right = {j: f.load(DOUBLES, line, j) for j in offsets}
            weights = [f.spread("double", f.load("double", row, k)) for row in left]
            for (i, j), total in tile.items():
                f.add_to(DOUBLES, f.apply("mul", weights[i], right[j]), total)
        for (i, j), total in tile.items():
            corner = f.at(start("%result", rows[i], n_columns), column)
            f.store(DOUBLES, f.load(DOUBLES, total), corner, j)


_KERNELS: dict[str, Callable[[Function], None]] = {
    "add_each": _each_line(2, _add_each),
    "add_runs": _each_line(3, _add_runs),
    "spread_runs": _each_line(3, _spread_runs),
    "sum_runs": _each_line(3, _sum_runs),
    **{
        f"{op}_{kind}": _each_line(1 + 2 * _ROWS_AT_ONCE, partial(body, kind))
        for op, body in (("dots", _dots), ("add_rows", _add_rows))
        for kind in ("double", "float")
    },
    "product": _product,
}


def call_kernel(f: Function, given: str, result: str, plan: str, matrix: str) -> None:
    kernel = f.load("ptr", "@kernels", f.load("i64", plan))
    f.do(f"call void {kernel}(ptr {given}, ptr {result}, ptr {plan}, ptr {matrix})")


def kernel_definitions() -> list[str]:
    addresses = ", ".join(f"ptr @{name}" for name in _KERNELS)
    parts = [f"@kernels = internal constant [{len(_KERNELS)} x ptr] [{addresses}]"]
    for name, write in _KERNELS.items():
        write(f := Function(f"internal void @{name}({_PARAMETERS})"))
        parts.append(f.text())
    return parts
