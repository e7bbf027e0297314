"""What the sampler sees of a block: a compiled log density over one flat vector."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import Array, Block, Context, Observation, Undo
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI, NUMPY_OPS
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.sampling.compiled.density import Density
from bayes_ichthyo.sampling.compiled.functions import TRACED_OPS
from bayes_ichthyo.sampling.compiled.graph import Node, lift
from bayes_ichthyo.sampling.machine import one_blas_thread


@dataclass(frozen=True)
class Target:
    density: Density
    # Where each raw parameter lies in the vector.
    layout: dict[str, np.ndarray]

    def split(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """From (size, draw) to each raw parameter by name, draws last."""
        return {name: positions[rows] for name, rows in self.layout.items()}


@one_blas_thread
def target(block: Block, priors: Mapping[str, Prior]) -> Target | None:
    """None if the block has no observations, so that its posterior is its prior."""
    outline = NumpyContext(priors, for_sampler=True)
    block.run(outline)
    if not outline.observations:
        return None
    layout, size = {}, 0
    for name, shape in outline.raw_shapes.items():
        layout[name] = size + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        size += layout[name].size
    ctx = _TracingContext(priors, Node("position", [], (size,)), layout)
    block.run(ctx)
    return Target(Density(ctx.total, ctx.position), layout)


class _TracingContext(Context):
    xp = TRACED_OPS

    def __init__(
        self, priors: Mapping[str, Prior], position: Node, layout: dict[str, np.ndarray]
    ) -> None:
        super().__init__(priors, for_sampler=True)
        self.position, self._layout = position, layout
        self.total = lift(np.float64(-HALF_LOG_2PI * position.size))

    def report(self, name: str, value: Array, unit: str, dim: str | None = None) -> Array:
        return value

    def observe(self, observation: Observation) -> None:
        likelihood = observation.likelihood
        statistics = likelihood.statistics(NUMPY_OPS, observation.values)
        self.total += likelihood.log_likelihood(
            self.xp, statistics, *observation.parameters()
        ).sum()

    def _input(self, name: str, values: np.ndarray) -> Array:
        return values

    def _raw(self, name: str, dim: str | None, mean: Array, sd: Array) -> Array:
        raw = self.position[self._layout[name]]
        self.total -= (0.5 * ((raw - mean) / sd) ** 2 + self.xp.log(sd)).sum()
        return raw

    def _latent(
        self, name: str, dim: str | None, draw: Callable[[], Array], undo: Undo = None
    ) -> Array:
        return draw()
