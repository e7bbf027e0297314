"""A block's chains, which take turns on the cores."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from bayes_ichthyo.sampling.checkpoint import Checkpoint
from bayes_ichthyo.sampling.compiled.chain import Chain
from bayes_ichthyo.sampling.compiled.resumable import ResumableChain
from bayes_ichthyo.sampling.compiled.stuck import warn_if_stuck
from bayes_ichthyo.sampling.compiled.target import Target
from bayes_ichthyo.sampling.draws import Sampled
from bayes_ichthyo.sampling.machine import available_cores
from bayes_ichthyo.sampling.options import SamplerOptions

_REPORT_SECONDS = 0.2
_SECONDS_BETWEEN_CHECKS = 15
_PATIENT_SECONDS = 40


class Chains:
    """Each has its own seed and workspace, so the draws do not depend on `cores`."""

    def __init__(
        self,
        target: Target,
        options: SamplerOptions,
        rng: np.random.Generator,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        seeds = rng.integers(2**63, size=options.chains).tolist()
        self._chains = [
            Chain(target.density, options, seed, first)
            if checkpoint is None
            else ResumableChain(target.density, options, seed, first, checkpoint)
            for seed, first in zip(seeds, target.first_positions(len(seeds), rng), strict=True)
        ]
        self._target, self._cores = target, options.cores or available_cores()
        self._started = time.monotonic()
        self._next_check = self._started + _SECONDS_BETWEEN_CHECKS

    def sample(self, draws: int, thin: int, on_progress: Callable[[float], None]) -> Sampled:
        self._advance(draws * thin, on_progress)
        steps = thin * np.arange(1, draws + 1)
        found = [chain.rows(steps) for chain in self._chains]
        positions = np.concatenate([each.pop("position") for each in found])
        statistics = {name: np.array([each[name] for each in found]) for name in found[0]}
        return Sampled(self._target.split(positions.T), statistics)

    def close(self) -> None:
        for chain in self._chains:
            chain.close()

    def _advance(self, n_steps: int, on_progress: Callable[[float], None]) -> None:
        stop = threading.Event()

        def run(chain: Chain) -> None:
            while not (stop.is_set() or chain.has(n_steps)):
                chain.run_briefly()
                self._check(chain)
            chain.pause()

        def steps_left() -> int:
            return sum(max(n_steps - chain.n_steps, 0) for chain in self._chains)

        at_start = max(steps_left(), 1)
        with ThreadPoolExecutor(self._cores) as pool:
            try:
                running = {pool.submit(run, chain) for chain in self._chains}
                while running:
                    finished, running = wait(running, _REPORT_SECONDS, "FIRST_EXCEPTION")
                    for task in finished:
                        task.result()
                    on_progress(1 - steps_left() / at_start)
            finally:
                # After an interrupt or a failure, the other chains must not run on.
                stop.set()

    def _check(self, chain: Chain) -> None:
        if time.monotonic() > self._next_check:
            self._next_check = np.inf
            # A chain that waited for another to finish has not been slow.
            is_overdue = time.monotonic() - self._started > _PATIENT_SECONDS and all(
                each.n_steps < 0 for each in self._chains
            )
            if not warn_if_stuck(chain, self._target.layout, is_overdue):
                self._next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS
