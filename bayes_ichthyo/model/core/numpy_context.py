"""Run components in NumPy, over many draws at once."""

from collections.abc import Callable, Mapping

import numpy as np

from bayes_ichthyo.model.core.context import MISSING, Array, Context, Observation, Undo
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.core.priors import Link, LinkedNormal, Prior


class NumpyContext(Context):
    """Each latent quantity is read from `given` (its value, or the sampler's raw coordinate),
    or else drawn from its prior with `rng`, or else, without one, set to its prior median."""

    xp = NUMPY_OPS

    def __init__(
        self,
        priors: Mapping[str, Prior],
        given: Mapping[str, np.ndarray] | None = None,
        n_draws: int = 1,
        rng: np.random.Generator | None = None,
        for_sampler: bool = False,
    ) -> None:
        super().__init__(priors, for_sampler)
        self._given = given or {}
        self._rng = rng
        self.n_draws = n_draws
        self.values: dict[str, np.ndarray] = {}
        self.dims: dict[str, str | None] = {}
        self.reported_units: dict[str, str] = {}
        self.raw_shapes: dict[str, tuple[int, ...]] = {}
        self.inputs: dict[str, np.ndarray] = {}
        self.observations: dict[str, Observation] = {}

    def report(self, name: str, value: Array, unit: str, dim: str | None = None) -> Array:
        self.reported_units[name] = unit
        return self._keep(name, dim, value)

    def observe(self, observation: Observation) -> None:
        self.observations[observation.name] = observation

    def release(self) -> None:
        """These refer back to their context, which would keep a run's large arrays alive."""
        self.observations.clear()
        self.parts.clear()

    def log_likelihood(self, observation: Observation) -> np.ndarray:
        """(sample, draw)"""
        likelihood = observation.likelihood
        statistics = likelihood.statistics(self.xp, observation.values[..., None])
        return likelihood.log_likelihood(self.xp, statistics, *observation.parameters())

    def simulate(self, observation: Observation, rng: np.random.Generator) -> np.ndarray:
        """The shape of the observed values, then draws; NaN where those are missing."""
        values = observation.likelihood.simulate(rng, *observation.parameters())
        return np.where(observation.values[..., None] == MISSING, np.nan, values)

    def _input(self, name: str, values: np.ndarray) -> Array:
        self.inputs[name] = values
        return values

    def _broadcastable(self, data: Array) -> Array:
        return data[..., None]

    def _shape(self, dim: str | None) -> tuple[int, ...]:
        return () if dim is None else (len(self.coords[dim]),)

    def _raw(self, name: str, dim: str | None, mean: Array, sd: Array) -> Array:
        self.raw_shapes[name] = self._shape(dim)
        if name in self._given:
            return self._given[name]
        shape = (*self._shape(dim), self.n_draws)
        return mean + sd * (self._rng.standard_normal(shape) if self._rng else np.zeros(shape))

    def _latent(
        self, name: str, dim: str | None, draw: Callable[[], Array], undo: Undo = None
    ) -> Array:
        return self._keep(name, dim, self._given[name] if name in self._given else draw())

    def _to_raw(self, name: str, value: Array, mean: Array, sd: Array) -> tuple[Array, ...]:
        """The inverse of `_normal`, and then the mean and SD of that coordinate's prior."""
        pull, inflation = 0.0, 1.0
        if (coordinate := self._coordinate(name)) is not None:
            mean, pull, inflation = coordinate.prior(self.xp, mean, sd)
            value = coordinate.rotate(value)
        with np.errstate(divide="ignore", invalid="ignore"):
            return pull + inflation * (value - mean) / sd, pull, inflation

    def _keep(self, name: str, dim: str | None, value: Array) -> np.ndarray:
        self.dims[name] = dim
        self.values[name] = np.broadcast_to(value, (*self._shape(dim), self.n_draws))
        return self.values[name]


class PointContext(NumpyContext):
    """Every prior is fixed at its stated centre, as in a classical calculation."""

    def _prior_normal(self, prior: Prior, link: Link) -> LinkedNormal:
        return Prior(fixed=prior.centre(link)).on_scale(link)


class RawContext(NumpyContext):
    """From the latent quantities in `given` back to the sampler's coordinates, in `raw`.

    A fit keeps only the former, and PyMC's free variables are the latter. Where an SD is zero the
    coordinate has no effect, and is drawn from its prior, as the sampler would have drawn it.
    """

    def __init__(
        self,
        priors: Mapping[str, Prior],
        given: Mapping[str, np.ndarray],
        n_draws: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(priors, given, n_draws, rng)
        self.raw: dict[str, np.ndarray] = {}
        self.raw_dims: dict[str, str | None] = {}
        self._wanted: dict[str, np.ndarray] = {}

    def _latent(
        self, name: str, dim: str | None, draw: Callable[[], Array], undo: Undo = None
    ) -> Array:
        self._wanted[name] = self._given[name] if undo is None else undo(self._given[name])
        draw()
        return super()._latent(name, dim, draw)

    def _normal(self, name: str, dim: str | None, mean: Array, sd: Array) -> Array:
        raw, pull, inflation = self._to_raw(name, self._wanted[name], mean, sd)
        key = f"{name}_raw"
        self.raw[key] = np.where(sd > 0, raw, self._raw(key, dim, pull, inflation))
        self.raw_dims[key] = dim
        return self._wanted[name]
