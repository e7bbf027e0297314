"""Run components inside `with ctx.model:`."""

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_ichthyo.model.core.context import ARVIZ_DIMS, MISSING, Array, Context, Observation, Undo
from bayes_ichthyo.model.core.ops import SHARED_NAMES
from bayes_ichthyo.model.core.priors import Prior

_NAMES = (*SHARED_NAMES, "erfcx", "gammaln", "sigmoid", "softplus")


def _block_dot(matrix: Array, blocks: Array, row: Array, block: Array) -> Array:
    return (matrix[row] * blocks.reshape((-1, matrix.shape[1]))[block]).sum(axis=1)


def _sum_by(values: Array, member: Array, size: int) -> Array:
    return pt.zeros((size, values.shape[0]))[member].inc(values.T).T


class PymcContext(Context):
    xp = SimpleNamespace(
        **{name: getattr(pt, name) for name in _NAMES},
        block_dot=_block_dot,
        sum_by=_sum_by,
        log_rising=lambda start, steps: pt.gammaln(start + steps) - pt.gammaln(start),
        ndtr=lambda x: pt.erfc(-x / np.sqrt(2)) / 2,
    )

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        super().__init__(priors)
        self.model = pm.Model(model=None)

    def dimension(self, name: str, labels: Sequence[Any]) -> str:
        if name not in self.coords:
            self.model.add_coord(ARVIZ_DIMS.get(name, name), [str(label) for label in labels])
        return super().dimension(name, labels)

    def report(self, name: str, value: Array, unit: str, dim: str | None = None) -> Array:
        return pm.Deterministic(name, pt.as_tensor(value), dims=dim)

    def observe(self, observation: Observation) -> None:
        """PyMC wants independent samples on the first axis; likelihoods want them on the last."""
        likelihood = observation.likelihood
        values = pt.as_tensor(np.moveaxis(observation.values, -1, 0))
        parameters = [
            pt.moveaxis(parameter, -1, 0) if parameter.ndim else parameter
            for parameter in map(pt.as_tensor, observation.parameters())
        ]
        ranks = [parameter.ndim for parameter in parameters]

        def samples_last(xp: Any, arrays: Sequence[Array]) -> list[Array]:
            return [
                xp.moveaxis(array, 0, -1) if rank else array.reshape(())
                for array, rank in zip(arrays, ranks, strict=True)
            ]

        def logp(value: Array, _observed: Array, *arrays: Array) -> Array:
            statistics = likelihood.statistics(self.xp, pt.moveaxis(value, 0, -1))
            return likelihood.log_likelihood(self.xp, statistics, *samples_last(pt, arrays))

        def random(observed: Array, *arrays: Array, rng: Any = None, size: Any = None) -> Array:
            drawn = np.moveaxis(likelihood.simulate(rng, *samples_last(np, arrays)), -1, 0)
            return np.where(observed == MISSING, np.nan, drawn)

        def core(rank: int) -> str:
            return "(" + ",".join(f"d{axis}" for axis in range(rank - 1, 0, -1)) + ")"

        inputs = ",".join(core(rank) for rank in [values.ndim, *ranks])
        pm.CustomDist(
            observation.name,
            values,
            *parameters,
            logp=logp,
            random=random,
            signature=f"{inputs}->{core(values.ndim)}",
            observed=np.moveaxis(observation.values, -1, 0),
            dims=[ARVIZ_DIMS.get(d, d) for d in (observation.dims[-1], *observation.dims[:-1])],
        )

    def _input(self, name: str, values: np.ndarray) -> Array:
        if name not in self.model.named_vars:
            pm.Data(name, values)
        return self.model[name]

    def _raw(self, name: str, dim: str | None, mean: Array, sd: Array) -> Array:
        return pm.Normal(name, mean, sd, dims=dim)

    def _latent(
        self, name: str, dim: str | None, draw: Callable[[], Array], undo: Undo = None
    ) -> Array:
        return self.report(name, draw(), "", dim)
