"""One chain of NUTS, by nutpie, that can be paused and taken further."""

import sys
import threading
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np
import pyarrow

from bayes_ichthyo.sampling.checkpoint import Rows
from bayes_ichthyo.sampling.compiled.density import Density, Workspace
from bayes_ichthyo.sampling.compiled.target import anywhere
from bayes_ichthyo.sampling.options import SamplerOptions

# nutpie's name for each statistic that is kept, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}
_POLL_SECONDS = 0.01
_FINISHED = object()
_CORE = "nutpie._lib"
_loading = threading.Lock()


class Chain:
    """Its steps depend on the seed alone, and not on where it is paused. They count from one, at
    the first after tuning."""

    def __init__(
        self, density: Density, options: SamplerOptions, seed: int, first: np.ndarray | None = None
    ) -> None:
        """A chain that is given its `first` position is near the posterior, and tunes less."""
        options = options if first is None else options.near_the_posterior()
        self._options, self._seed, self._first = options, seed, first
        # A chain that may be taken further does not yet know which steps it will keep.
        self._stride = 1 if options.may_go_on else options.thin
        self._tuning_rows = -(-options.tune // self._stride)
        self._workspace = Workspace(density)
        self._rows = self._workspace.keep_positions(
            self._tuning_rows + options.most_steps // self._stride,
            self._stride,
            skipped=self._tuning_rows * self._stride - options.tune,
        )
        self._sampler: Any = None
        self._is_paused = False

    @property
    def n_steps(self) -> int:
        """Negative while it is tuning."""
        return self._workspace.n_positions - self._tuning_rows * self._stride

    def run_briefly(self) -> None:
        """It goes on afterwards, until it is paused."""
        if self._sampler is None:
            self._sampler = _start(self._workspace, self._options, self._seed, self._first)
        elif self._is_paused:
            self._sampler.resume()
        self._is_paused = False
        try:
            self._sampler.wait(_POLL_SECONDS)
        except TimeoutError:
            return
        self._all_statistics = _statistics(self._sampler.take_results())
        self._sampler = _FINISHED

    def has(self, n_steps: int) -> bool:
        """A step's statistics are certain to be recorded only once the next is done."""
        return self._sampler is _FINISHED or self.n_steps > n_steps

    def pause(self) -> None:
        if self._is_live:
            self._sampler.pause()
            self._is_paused = True

    def close(self) -> None:
        if self._is_live:
            self._sampler.abort()
        self._sampler = _FINISHED

    def rows(self, steps: np.ndarray) -> Rows:
        """Each statistic at those steps, and the `position`, which is (step, size)."""
        positions = self._rows[self._tuning_rows + steps // self._stride - 1]
        return self.statistics(self._options.tune + steps - 1) | {"position": positions}

    def latest_positions(self, n: int) -> np.ndarray:
        """Those of tuning too."""
        return self._rows[: self._workspace.n_positions // self._stride][-n:]

    def statistics(self, rows: np.ndarray | slice) -> Rows:
        """Of all the steps so far, tuning too."""
        found = _statistics(self._sampler.inspect()) if self._is_live else self._all_statistics
        return {name: values[rows] for name, values in found.items()}

    @property
    def _is_live(self) -> bool:
        return self._sampler is not None and self._sampler is not _FINISHED


def _statistics(trace: Any) -> dict[str, np.ndarray]:
    found = pyarrow.record_batch(trace.get_arrow_trace()[1][0])
    return {
        ours: found.column(theirs).to_numpy(zero_copy_only=False)
        for theirs, ours in _STATISTICS.items()
    }


def _start(
    workspace: Workspace, options: SamplerOptions, seed: int, first: np.ndarray | None
) -> Any:
    """What `nutpie.sample` does with a pair of C functions and their data."""
    core, density, table = _nutpie_core(), workspace.density, workspace.table.ctypes.data
    # nutpie fills this in.
    dim_sizes: dict[str, int] = {}
    size, given = density.size, [] if first is None else [first]

    def position(seed: int) -> np.ndarray:
        """nutpie asks again if the density is not finite there."""
        return given.pop() if given else anywhere(np.random.default_rng(seed), size)

    model = core.PyMcModel(
        core.LogpFunc(density.log_density_address, table, workspace),
        core.ExpandFunc(size, 1, density.keep_position_address, table, workspace),
        core.PyVariable.new_variables(["unused"], ["float64"], [(1,)], dim_sizes, {}),
        size,
        dim_sizes,
        {},
        position,
        None,
    )
    settings = core.PyNutsSettings.Diag(seed)
    settings.update(
        {
            "num_tune": options.tune,
            "num_draws": options.most_steps,
            "num_chains": 1,
            "target_accept": options.target_accept,
        }
    )
    silent, in_memory = core.ProgressType.none(), core.PyStorage.arrow()
    return core.PySampler.from_pymc(settings, 1, model, silent, None, 1000, in_memory)


def _nutpie_core() -> Any:
    """Its sampler alone. The package imports ArviZ and Numba, which take longer than many fits."""
    with _loading:
        if _CORE not in sys.modules:
            package: Any = find_spec("nutpie")
            spec: Any = PathFinder.find_spec(_CORE, package.submodule_search_locations)
            sys.modules[_CORE] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[_CORE])
        return sys.modules[_CORE]
