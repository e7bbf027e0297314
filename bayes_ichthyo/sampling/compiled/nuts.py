"""NUTS, by nutpie, on a compiled density."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import nutpie
import pyarrow
from nutpie.compile_pymc import CompiledPyMCModel

from bayes_ichthyo.sampling.compiled.density import Density
from bayes_ichthyo.sampling.machine import available_cores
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
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Chains:
    # (size, chain × draw), and (chain, draw) for each statistic.
    positions: np.ndarray
    statistics: dict[str, np.ndarray]


def sample_nuts(
    density: Density,
    options: SamplerOptions,
    rng: np.random.Generator,
    on_progress: Callable[[float], None],
) -> Chains:
    """Each chain has its own seed and workspace, so the draws do not depend on `cores`."""
    shares, stop = np.zeros(options.chains), threading.Event()

    from_last = options.thin * np.arange(options.draws)[::-1]

    def run(chain: int, seed: int) -> Any:
        def report(progress: list[Any]) -> None:
            shares[chain] = progress[0].finished_draws / progress[0].total_draws
            on_progress(float(shares.mean()))

        workspace = density.workspace()
        sampler = nutpie.sample(
            _as_nutpie_model(density, workspace.table),
            draws=options.draws * options.thin,
            tune=options.tune,
            chains=1,
            seed=seed,
            target_accept=options.target_accept,
            progress_bar=False,
            progress_callback=report,
            return_raw_trace=True,
            blocking=False,
        )
        while not stop.is_set():
            try:
                trace = sampler.wait(timeout=_POLL_SECONDS).get_arrow_trace()
                batches = [pyarrow.record_batch(batch) for (batch,) in trace]
                return [batch.take(len(batch) - 1 - from_last) for batch in batches]
            except TimeoutError:
                continue
        sampler.cancel()

    seeds = rng.integers(2**63, size=options.chains).tolist()
    with ThreadPoolExecutor(options.cores or available_cores()) as pool:
        try:
            traces = list(pool.map(run, range(options.chains), seeds))
        finally:
            # After an interrupt or a failure, the other chains must not run on.
            stop.set()
    positions = [
        draws.column("x").flatten().to_numpy().reshape(-1, density.size) for draws, _ in traces
    ]
    statistics = {
        ours: np.array([found.column(theirs).to_numpy(zero_copy_only=False) for _, found in traces])
        for theirs, ours in _STATISTICS.items()
    }
    return Chains(np.concatenate(positions).T, statistics)


def _as_nutpie_model(density: Density, table: np.ndarray) -> CompiledPyMCModel:
    """nutpie's holder for a pair of C functions and their data; it needs nothing of PyMC."""
    size = density.size
    holder: Any = CompiledPyMCModel
    return holder(
        dims={},
        compiled_logp_func=SimpleNamespace(address=density.log_density_address),
        compiled_expand_func=SimpleNamespace(address=density.keep_position_address),
        initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-0.5, 0.5, size),
        shared_data={},
        shared_var_keys={},
        user_data=table,
        n_expanded=size,
        shape_info=(["x"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"x": (size,)},
        _coords={},
    )
