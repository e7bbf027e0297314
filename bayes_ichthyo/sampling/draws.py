"""What an engine returns, and its flat form, in which draws come last as the model takes them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.sampling.machine import in_threads

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Extension:
    """What a user added to `build_model()`. Its draws are among the posterior's."""

    # Of its variables, observations and potentials.
    names: list[str]
    # Its observations and `pm.Data`.
    data: xr.Dataset
    # None once saved: a model is code, and a saved fit holds none.
    model: "pm.Model | None" = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Extension, (self.names, self.data)


@dataclass(frozen=True)
class Sampled:
    # Flat: the sampler's coordinates, or the quantities themselves. Any that are left out are drawn
    # from their priors.
    raw: dict[str, np.ndarray]
    # Each is (chain, draw).
    statistics: dict[str, np.ndarray]
    # The draws of an extension's variables.
    added: xr.Dataset | None = None

    @property
    def sample_stats(self) -> xr.Dataset:
        chains, draws = self.statistics["diverging"].shape
        variables = {name: (("chain", "draw"), x) for name, x in self.statistics.items()}
        return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws)})


# Takes `draws` and `thin`, and may be asked again for more.
type Sampler = Callable[[int, int], Sampled]


@dataclass(frozen=True)
class _Kept:
    """Of a run, without the large arrays that its context holds on to."""

    values: dict[str, np.ndarray]
    dims: dict[str, str | None]
    coords: dict[str, list[str]]
    reported_units: dict[str, str]


def flatten(values: xr.DataArray | xr.Variable) -> np.ndarray:
    return np.moveaxis(values.values.reshape(-1, *values.shape[2:]), 0, -1)


def by_chain(values: np.ndarray, n_chains: int, dim: str | None = None) -> xr.Variable:
    shaped = np.moveaxis(values, -1, 0).reshape(n_chains, -1, *values.shape[:-1])
    return xr.Variable(
        ("chain", "draw") + (() if dim is None else (dim,)), np.ascontiguousarray(shaped)
    )


def complete(
    model: Model,
    raw: Mapping[str, np.ndarray],
    chains: int,
    draws: int,
    rng: np.random.Generator,
    cores: int | None = None,
) -> xr.Dataset:
    """Every latent quantity and result. Without any `raw`, these are draws from the prior."""

    pieces = list(model.pieces(raw, chains * draws))
    rngs = rng.spawn(len(pieces))

    def run(number: int) -> _Kept:
        ctx = NumpyContext(model.priors, *pieces[number], rngs[number])
        model.run_in_full(ctx)
        return _kept(ctx)

    return _joined(in_threads(run, range(len(pieces)), cores), chains, draws)


def sampled_quantities(model: Model, sampled: Sampled, cores: int | None = None) -> xr.Dataset:
    """What the sampler moved, in natural units."""
    chains, draws = sampled.statistics["diverging"].shape

    def run(piece: tuple[dict[str, np.ndarray], int]) -> _Kept:
        ctx = NumpyContext(model.priors, *piece)
        for block in model.blocks:
            block.run(ctx)
        return _kept(ctx)

    # These runs stop short of the cells, so each can hold more draws.
    longest_axis = max(model.n_parameters, model.survey.sizes["sample"])
    pieces = model.pieces(sampled.raw, chains * draws, longest_axis)
    found = _joined(in_threads(run, pieces, cores), chains, draws)
    return found[[name for name in found if f"{name}_raw" in sampled.raw]]


def _kept(ctx: NumpyContext) -> _Kept:
    ctx.release()
    return _Kept(ctx.values, ctx.dims, ctx.coords, ctx.reported_units)


def _joined(runs: Iterable[_Kept], chains: int, draws: int) -> xr.Dataset:
    pieces = defaultdict(list)
    for ctx in runs:
        for name, values in ctx.values.items():
            pieces[name].append(values)
    variables = {
        name: by_chain(np.concatenate(values, axis=-1), chains, ctx.dims[name])
        for name, values in pieces.items()
    }
    for name, unit in ctx.reported_units.items():
        variables[name].attrs["unit"] = unit
    counters = {"chain": np.arange(chains), "draw": np.arange(draws)}
    labels = {dim: ctx.coords[dim] for dim in ctx.dims.values() if dim is not None}
    return xr.Dataset(variables, counters | labels)
