"""A compiled log density, bound to its data."""

import ctypes
import threading
from collections.abc import Callable
from functools import lru_cache

import llvmlite.binding as llvm
import numpy as np

from bayes_ichthyo.sampling.compiled.emit import KEEPING, emit
from bayes_ichthyo.sampling.compiled.graph import Node, gradient
from bayes_ichthyo.sampling.compiled.instructions import LANES
from bayes_ichthyo.sampling.compiled.schedule import schedule
from bayes_ichthyo.sampling.machine import cpu_features

_ENTRY_POINT = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64, *[ctypes.c_void_p] * 4)
_CONSTANT = ("data", "literal", "matrix")
_LINE_BYTES, _HUGE_PAGE_BYTES = 64, 2**21
_llvm_lock = threading.Lock()


@lru_cache(maxsize=256)
def machine_code(text: str) -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(
        llvm.get_host_cpu_name(), cpu_features(), opt=2, jit=True
    )
    module = llvm.parse_assembly(text, llvm.create_context())
    module.verify()
    # The loops are already fused and vectorised; it remains to keep running totals in registers.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine


class Density:
    """The scalar `total` and its gradient, as functions of the vector `position`."""

    def __init__(self, total: Node, position: Node) -> None:
        self.size = position.size
        slope = gradient(total, position)
        plan = schedule([total, slope, 0 * total + (0 * slope).sum()])
        module, hosts = emit(plan, position), plan.lodgers()
        # All chains read one copy of the data.
        data = _allocate([e for e in module.entries if isinstance(e, Node) and e.op in _CONSTANT])
        self.entries = [
            data.get(e, hosts.get(e, e)) if isinstance(e, Node) else e for e in module.entries
        ]
        with _llvm_lock:
            self._engine = machine_code(module.text)
            self.log_density_address = self._engine.get_function_address("log_density")
            self.keep_position_address = self._engine.get_function_address("keep_position")

    def evaluator(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        workspace, function = Workspace(self), _ENTRY_POINT(self.log_density_address)

        def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
            position = np.ascontiguousarray(position, dtype=np.float64).reshape(self.size)
            slope, total = np.empty(self.size), np.empty(1)
            function(self.size, *(a.ctypes.data for a in (position, slope, total, workspace.table)))
            return float(total[0]), slope

        return evaluate


class Workspace:
    """The table of sizes and addresses that the machine code reads, and the arrays behind it.
    Each thread needs its own."""

    def __init__(self, density: Density) -> None:
        self.density = density
        own = _allocate([node for node in density.entries if isinstance(node, Node)])
        self._arrays = [own[e] if isinstance(e, Node) else e for e in density.entries]
        self.table = np.array(
            [entry if isinstance(entry, int) else entry.ctypes.data for entry in self._arrays],
            np.int64,
        )

    def keep_positions(self, n_rows: int, stride: int, skipped: int) -> np.ndarray:
        """The rows that get the last of every `stride` positions, as if `skipped` had gone by."""
        self._positions = np.empty((n_rows, self.density.size))
        self.table[: len(KEEPING)] = skipped, stride, n_rows, self._positions.ctypes.data
        return self._positions

    @property
    def n_positions(self) -> int:
        return int(self.table[0])


def _allocate(nodes: list[Node]) -> dict[Node, np.ndarray]:
    """In one block, for which NumPy asks for huge pages: small ones collide in the cache."""
    kinds = {n: n.payload.dtype if n.op == "matrix" else np.dtype(float) for n in nodes}
    # Vectors that start on a cache line load twice as fast.
    sizes = [
        -(-(n.size + 2 * LANES) * k.itemsize // _LINE_BYTES) * _LINE_BYTES for n, k in kinds.items()
    ]
    block = np.empty(sum(sizes) + 2 * _HUGE_PAGE_BYTES, np.uint8)
    start, arrays = -block.ctypes.data % _HUGE_PAGE_BYTES, {}
    for (node, kind), size in zip(kinds.items(), sizes, strict=True):
        arrays[node] = array = block[start : start + size].view(kind)
        array[:], start = 1, start + size
        if node.op in _CONSTANT:
            array[: node.size] = np.ravel(node.payload)
    return arrays
