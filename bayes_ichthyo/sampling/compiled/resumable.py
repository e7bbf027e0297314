"""A chain that goes on from the steps of a run that was killed."""

import time

import numpy as np

from bayes_ichthyo.sampling.checkpoint import Checkpoint, Rows, n_rows
from bayes_ichthyo.sampling.compiled.chain import Chain
from bayes_ichthyo.sampling.compiled.density import Density
from bayes_ichthyo.sampling.options import SamplerOptions

_SECONDS_BETWEEN_SAVES = 10


class ResumableChain(Chain):
    """nutpie cannot save its tuning, so the chain tunes briefly again from its last position. Its
    later steps are from the same posterior, but are not those that it would have taken."""

    def __init__(
        self,
        density: Density,
        options: SamplerOptions,
        seed: int,
        first: np.ndarray | None,
        checkpoint: Checkpoint,
    ) -> None:
        self._checkpoint, self._name = checkpoint, f"{seed}-{options.target_accept}"
        self._before = checkpoint.read(self._name)
        self._n_saved = n_rows(self._before)
        first = self._before["position"][-1].copy() if self._before else first
        super().__init__(density, options, seed + self._n_saved, first)
        self._steps_before = self._n_saved * self._stride
        self._next_save = time.monotonic() + _SECONDS_BETWEEN_SAVES

    @property
    def n_steps(self) -> int:
        return self._steps_before + super().n_steps

    def has(self, n_steps: int) -> bool:
        return n_steps <= self._steps_before or super().has(n_steps)

    def rows(self, steps: np.ndarray) -> Rows:
        is_new = steps > self._steps_before
        old = {n: x[steps[~is_new] // self._stride - 1] for n, x in self._before.items()}
        if not is_new.any():
            return old
        new = super().rows(steps[is_new] - self._steps_before)
        return {name: np.concatenate([old[name], new[name]]) for name in new} if old else new

    def run_briefly(self) -> None:
        super().run_briefly()
        if time.monotonic() > self._next_save:
            self._save()

    def pause(self) -> None:
        super().pause()
        self._save()

    def _save(self) -> None:
        self._next_save = time.monotonic() + _SECONDS_BETWEEN_SAVES
        n_whole = (self.n_steps - self._is_live) // self._stride
        if n_whole > self._n_saved:
            rows = self.rows(self._stride * np.arange(self._n_saved + 1, n_whole + 1))
            if self._checkpoint.add(self._name, self._n_saved, rows):
                self._n_saved = n_whole
