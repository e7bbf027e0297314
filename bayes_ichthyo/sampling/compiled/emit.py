"""Write a schedule as an LLVM module with nutpie's two entry points.

Sizes and addresses are read from a table at run time, so the module's text depends on neither the
data nor the priors, and can itself be the key under which the machine code is reused.

Every array has `LANES` spare elements at its end. A row's last vector may then run over: into
the next row, which is written afterwards, or into that spare room.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.sampling.compiled.graph import Node
from bayes_ichthyo.sampling.compiled.instructions import (
    DOUBLES,
    INTEGERS,
    LANES,
    Function,
    literal,
    prelude,
)
from bayes_ichthyo.sampling.compiled.schedule import Schedule, domain

# An entry of the table: a size, an array of indices, or the array that holds a node.
type Entry = int | np.ndarray | Node

_LANE_NUMBERS = "<" + ", ".join(f"i64 {lane}" for lane in range(LANES)) + ">"


@dataclass(frozen=True)
class Module:
    text: str
    entries: list[Entry]


def emit(plan: Schedule, position: Node) -> Module:
    """`plan.outputs` are the log density, its gradient, and NaN if either is not finite."""
    writer = _Writer(plan)
    loops = [writer.loop(f"loop{number}", nodes) for number, nodes in enumerate(plan.loops)]
    parts = [*prelude(), *loops, writer.log_density(position), _keep_position()]
    return Module("\n".join(parts), writer.entries)


class _Writer:
    def __init__(self, plan: Schedule) -> None:
        self.plan = plan
        self.entries: list[Entry] = []
        self._slots: dict[Node, int] = {}

    def entry(self, f: Function, entry: int | np.ndarray) -> str:
        self.entries.append(entry)
        return f.load("i64" if isinstance(entry, int) else "ptr", "%table", len(self.entries) - 1)

    def array(self, f: Function, node: Node) -> str:
        while node.op == "view":
            (node,) = self.plan.args[node]
        if node not in self._slots:
            self._slots[node] = len(self.entries)
            self.entries.append(node)
        return f.load("ptr", "%table", self._slots[node])

    def cleared(self, f: Function, node: Node) -> str:
        array = self.array(f, node)
        if node.size == 1:
            f.store("double", "0.0", array)
        else:
            size = self.entry(f, 8 * node.size)
            f.do(f"call void @llvm.memset.p0.i64(ptr {array}, i8 0, i64 {size}, i1 false)")
        return array

    def loop(self, name: str, nodes: list[Node]) -> str:
        f = Function(f"internal void @{name}(ptr %table)")
        if nodes[0].op == "scatter":
            self._scatter(f, nodes[0])
        elif nodes[0].op in ("dots", "add_rows"):
            self._by_rows(f, nodes[0])
        else:
            self._map(f, nodes)
        return f.text()

    def _scatter(self, f: Function, node: Node) -> None:
        source, target = (
            self.entry(f, np.ascontiguousarray(indices, np.int64)) for indices in node.payload
        )
        values, totals = self.array(f, self.plan.args[node][0]), self.cleared(f, node)
        with f.loop(self.entry(f, len(node.payload[0]))) as i:
            value = f.load("double", values, f.load("i64", source, i))
            _add_to(f, value, totals, f.load("i64", target, i))

    def _by_rows(self, f: Function, node: Node) -> None:
        row_starts, starts = (
            self.entry(f, np.ascontiguousarray(indices, np.int64)) for indices in node.payload
        )
        given, matrix = (self.array(f, arg) for arg in self.plan.args[node])
        width, result = self.entry(f, self.plan.args[node][1].dims[1]), self.cleared(f, node)
        is_dots, total = node.op == "dots", f.let(f"alloca {DOUBLES}")
        with f.loop(self.entry(f, len(node.payload[0]))) as i:
            row = f.at(matrix, f.load("i64", row_starts, i))
            stretch = f.at(given if is_dots else result, f.load("i64", starts, i))
            if is_dots:
                f.store(DOUBLES, literal(0), total)
                with f.loop(width, LANES) as k:
                    term = f.apply("mul", f.load(DOUBLES, row, k), f.load(DOUBLES, stretch, k))
                    f.store(DOUBLES, f.apply("add", f.load(DOUBLES, total), term), total)
                f.store("double", _sum_of_lanes(f, total), result, i)
            else:
                weight = f.spread("double", f.load("double", given, i))
                with f.loop(width, LANES) as k:
                    term = f.apply("mul", f.load(DOUBLES, row, k), weight)
                    f.store(DOUBLES, f.apply("add", f.load(DOUBLES, stretch, k), term), stretch, k)

    def _map(self, f: Function, nodes: list[Node]) -> None:
        plan, (n_rows, n_columns) = self.plan, domain(nodes[0])
        rows, columns = (self.entry(f, n) if n > 1 else "1" for n in (n_rows, n_columns))
        sums = {node: self.cleared(f, node) for node in nodes if node.op == "sum"}
        row_totals = {n: f.let(f"alloca {DOUBLES}") for n in sums if n.dims[1] < n_columns}
        with f.loop(rows) as row:
            row_start = f.let(f"mul i64 {row}, {columns}")
            for total in row_totals.values():
                f.store(DOUBLES, literal(0), total)
            with f.loop(columns, LANES) as column:
                element = f.let(f"add i64 {row_start}, {column}")
                left = f.spread("i64", f.let(f"sub i64 {columns}, {column}"))
                in_row = f.let(f"icmp slt {INTEGERS} {_LANE_NUMBERS}, {left}")
                values: dict[Node, str] = {}

                def read(node: Node) -> str:
                    if node.op == "literal":
                        return literal(node.payload)
                    if node in values:
                        return values[node]
                    array, has_rows = self.array(f, node), node.dims[0] > 1
                    if node.dims[1] > 1:
                        return f.load(DOUBLES, array, element if has_rows else column)
                    return f.spread("double", f.load("double", array, row if has_rows else 0))

                for node in nodes:
                    args = [read(arg) for arg in plan.args[node]]
                    if node in sums:
                        where = (
                            (row_totals[node], "0") if node in row_totals else (sums[node], column)
                        )
                        term = f.pick(in_row, args[0], literal(0))
                        f.store(DOUBLES, f.apply("add", f.load(DOUBLES, *where), term), *where)
                        continue
                    values[node] = f.apply(node.op, *args)
                    if node in plan.stored:
                        f.store(DOUBLES, values[node], self.array(f, node), element)
            for node, total in row_totals.items():
                _add_to(f, _sum_of_lanes(f, total), sums[node], row if node.dims[0] > 1 else "0")

    def log_density(self, position: Node) -> str:
        f = Function("i32 @log_density(i64 %size, ptr %x, ptr %gradient, ptr %total, ptr %table)")
        total, gradient, health = self.plan.outputs
        _copy(f, self.array(f, position), "%x")
        for number in range(len(self.plan.loops)):
            f.do(f"call void @loop{number}(ptr %table)")
        _copy(f, "%gradient", self.array(f, gradient))
        f.store("double", f.load("double", self.array(f, total)), "%total")
        is_bad = f.let(f"fcmp uno double {f.load('double', self.array(f, health))}, 0.0")
        # nutpie takes a positive code as a divergence, and goes on.
        return f.text(f"i32 {f.let(f'zext i1 {is_bad} to i32')}")


def _keep_position() -> str:
    """nutpie's hook for derived quantities. Ours are computed afterwards, for all draws at once."""
    f = Function("i32 @keep_position(i64 %size, i64 %kept, ptr %x, ptr %out, ptr %table)")
    _copy(f, "%out", "%x")
    return f.text("i32 0")


def _copy(f: Function, target: str, source: str) -> None:
    n_bytes = f.let("mul i64 %size, 8")
    f.do(f"call void @llvm.memcpy.p0.p0.i64(ptr {target}, ptr {source}, i64 {n_bytes}, i1 false)")


def _sum_of_lanes(f: Function, address: str) -> str:
    lanes = f"double 0.0, {DOUBLES} {f.load(DOUBLES, address)}"
    return f.let(f"call reassoc double @llvm.vector.reduce.fadd.v{LANES}f64({lanes})")


def _add_to(f: Function, value: str, array: str, index: str) -> None:
    f.store("double", f.let(f"fadd double {f.load('double', array, index)}, {value}"), array, index)
