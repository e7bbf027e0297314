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
from bayes_ichthyo.sampling.compiled.stretch import Stretch
from bayes_ichthyo.sampling.machine import one_blas_thread
from bayes_ichthyo.sampling.start import LARGE_MODEL

_OVERDISPERSION = 1.5
# An earlier fit that shares less of the model than this cannot spare the chains their tuning.
_LEAST_SHARE_KNOWN = 0.5


@dataclass(frozen=True)
class Target:
    density: Density
    # Where each raw parameter lies in the vector.
    layout: dict[str, np.ndarray]
    # (size, draw): an earlier fit's draws as raw parameters, with NaN for those that it lacked.
    earlier: np.ndarray | None = None
    stretch: Stretch | None = None

    @one_blas_thread
    def first_positions(self, n_chains: int, rng: np.random.Generator) -> list[np.ndarray | None]:
        """From different parts of the earlier fit, and further apart than its draws are, so that
        R-hat can still show chains that have not met."""
        if self.earlier is None:
            return [None] * n_chains
        parts = np.array_split(np.arange(self.earlier.shape[1]), n_chains)
        chosen = self.earlier[:, np.array([rng.choice(part) if part.size else 0 for part in parts])]
        centre = self.earlier.mean(axis=1, keepdims=True)
        first = centre + _OVERDISPERSION * (chosen - centre)
        first = np.where(np.isfinite(first), first, anywhere(rng, first.shape))
        return list((first if self.stretch is None else self.stretch.applied(first, -1)).T.copy())

    @one_blas_thread
    def split(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """From (size, draw) to each raw parameter by name, draws last."""
        if self.stretch is not None and self.earlier is not None:
            positions = self.stretch.applied(positions)
        return {name: positions[rows] for name, rows in self.layout.items()}


@one_blas_thread
def target(
    block: Block,
    priors: Mapping[str, Prior],
    earlier_draws: Callable[[], Mapping[str, np.ndarray]] | None = None,
) -> Target | None:
    """None if the block has no observations, so that its posterior is its prior."""
    outline = NumpyContext(priors, for_sampler=True)
    block.run(outline)
    if not outline.observations:
        return None
    layout, size = {}, 0
    for name, shape in outline.raw_shapes.items():
        layout[name] = size + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        size += layout[name].size
    earlier = None
    if earlier_draws is not None:
        earlier = np.vstack([np.atleast_2d(values) for values in earlier_draws().values()])
        if np.isfinite(earlier[:, 0]).mean() < _LEAST_SHARE_KNOWN:
            earlier = None
    stretch, position = None, Node("position", [], (size,))
    if size >= LARGE_MODEL:
        stretch = Stretch.none(size) if earlier is None else Stretch.of(earlier)
    ctx = _TracingContext(priors, position if stretch is None else stretch.traced(position), layout)
    block.run(ctx)
    return Target(Density(ctx.total, position), layout, earlier, stretch)


def anywhere(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    """Where chains start when nothing is known."""
    return rng.uniform(-0.5, 0.5, shape)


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
