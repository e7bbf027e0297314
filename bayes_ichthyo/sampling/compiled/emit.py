"""Write a schedule as an LLVM module with nutpie's two entry points.

Sizes and addresses are read from a table at run time, so the module's text depends on neither the
data nor the priors, and can itself be the key under which the machine code is reused.

Every array has `LANES` spare elements at its end. A row's last vector may then run over: into
the next row, which is written afterwards, or into that spare room.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.sampling.compiled import kernels
from bayes_ichthyo.sampling.compiled.graph import INDEXED, Node
from bayes_ichthyo.sampling.compiled.instructions import DOUBLES, LANES, Function, literal, prelude
from bayes_ichthyo.sampling.compiled.schedule import Schedule, domain

# An entry of the table: a size, an array of indices, or the array that holds a node.
type Entry = int | np.ndarray | Node
# The table begins with what `keep_position` needs.
KEEPING = ("count", "stride", "n_rows", "rows")


@dataclass(frozen=True)
class Module:
    text: str
    entries: list[Entry]


def emit(plan: Schedule, position: Node) -> Module:
    """`plan.outputs` are the log density, its gradient, and NaN if either is not finite."""
    writer = _Writer(plan)
    loops = [writer.loop(f"loop{number}", nodes) for number, nodes in enumerate(plan.loops)]
    parts = [
        *prelude(),
        *kernels.kernel_definitions(),
        *loops,
        writer.log_density(position),
        _keep_position(),
    ]
    return Module("\n".join(parts), writer.entries)


class _Writer:
    def __init__(self, plan: Schedule) -> None:
        self.plan = plan
        self.entries: list[Entry] = [0] * len(KEEPING)
        self._slots: dict[Node, int] = {}

    def entry(self, f: Function, entry: int | np.ndarray) -> str:
        self.entries.append(entry)
        return f.load("i64" if isinstance(entry, int) else "ptr", "%table", len(self.entries) - 1)

    def array(self, f: Function, node: Node) -> str:
        node = self.plan.behind(node)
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
        if nodes[0].op in INDEXED:
            self._kernel(f, nodes[0])
        else:
            self._map(f, nodes)
        return f.text()

    def _kernel(self, f: Function, node: Node) -> None:
        given, *matrix = self.plan.args[node]
        if node.op == "scatter":
            plan = kernels.scatter_plan(*node.payload)
        elif node.op == "product":
            plan = kernels.product_plan(*node.payload)
        else:
            plan = kernels.rows_plan(node.op, matrix[0].payload, *node.payload)
        result = (self.array if node.op in ("dots", "product") else self.cleared)(f, node)
        right = self.array(f, matrix[0]) if matrix else "null"
        kernels.call_kernel(f, self.array(f, given), result, self.entry(f, plan), right)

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
                in_row = f.lanes_below(columns, column)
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
                        f.add_to(DOUBLES, f.pick(in_row, args[0], literal(0)), *where)
                        continue
                    values[node] = f.apply(node.op, *args)
                    if node in plan.stored:
                        f.store(DOUBLES, values[node], self.array(f, node), element)
            for node, total in row_totals.items():
                f.add_to(
                    "double", f.sum_of_lanes(total), sums[node], row if node.dims[0] > 1 else 0
                )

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
    """nutpie calls this with each draw, tuning too, and with no more than there is room for.
    Keeping them ourselves lets them be read while the chain goes on."""
    f = Function("i32 @keep_position(i64 %size, i64 %kept, ptr %x, ptr %out, ptr %table)")
    count, stride, n_rows = (f.load("i64", "%table", slot) for slot in range(3))
    last_row, row = f.let(f"sub i64 {n_rows}, 1"), f.let(f"udiv i64 {count}, {stride}")
    row = f.let(f"call i64 @llvm.smin.i64(i64 {row}, i64 {last_row})")
    _copy(f, f.at(f.load("ptr", "%table", 3), f.let(f"mul i64 {row}, %size")), "%x")
    f.store("i64", f.let(f"add i64 {count}, 1"), "%table")
    f.store("double", "0.0", "%out")
    return f.text("i32 0")


def _copy(f: Function, target: str, source: str) -> None:
    n_bytes = f.let("mul i64 %size, 8")
    f.do(f"call void @llvm.memcpy.p0.p0.i64(ptr {target}, ptr {source}, i64 {n_bytes}, i1 false)")
