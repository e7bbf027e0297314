"""A posterior in the form that ArviZ and PyMC read."""

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import ARVIZ_DIMS, MISSING, Observation
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.numpy_context import RawContext
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.draws import by_chain, complete, flatten

_PRIOR_DRAWS = 1000
# A survey that would pass this many simulated catches is simulated from fewer of the draws.
_MOST_SIMULATED = 20_000_000


def data_tree(posterior: Posterior) -> xr.DataTree:
    model = posterior.model
    raw_rng, prior_rng, catch_rng = np.random.default_rng([posterior.seed, 1]).spawn(3)
    prior = complete(model, {}, 1, _PRIOR_DRAWS, prior_rng)
    groups = fitted_groups(posterior) | {
        "posterior": _with_raw(model, posterior.dataset, raw_rng),
        "log_likelihood": log_likelihood(posterior),
        "posterior_predictive": _simulated_catches(posterior, catch_rng),
        "prior": _with_raw(model, prior, raw_rng),
        "constant_data": _constant_data(posterior),
    }
    return xr.DataTree.from_dict(groups)


def fitted_groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    """The groups that need no run of the model."""
    catch = posterior.model.outline.observations[CATCH]
    observed = _as_catch(
        posterior.model, catch, np.where(catch.values == MISSING, np.nan, catch.values)
    )
    return {
        "posterior": posterior.dataset,
        "sample_stats": posterior.sample_stats,
        "log_prior": log_prior(posterior),
        "observed_data": observed,
    }


def log_likelihood(posterior: Posterior) -> xr.Dataset:
    terms = posterior.derive(lambda ctx, _: ctx.log_likelihood(ctx.observations[CATCH]))
    variable = by_chain(terms, posterior.dataset.sizes["chain"], "sample")
    coords = {**posterior.sample_stats.coords, "sample": posterior.model.outline.coords["sample"]}
    return xr.Dataset({CATCH: variable}, coords).rename(ARVIZ_DIMS)


def log_prior(posterior: Posterior) -> xr.Dataset:
    """Each prior on the scale where it is normal, so power-scaling widens it about its median."""
    normals = {name: used.normal for name, used in posterior.setup.used_priors.items()}
    terms = {
        name: -0.5 * normal.standardise(posterior.dataset[name]) ** 2
        - np.log(normal.scale)
        - HALF_LOG_2PI
        for name, normal in normals.items()
        if normal.scale > 0
    }
    return xr.Dataset(terms)


def _with_raw(model: Model, dataset: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """With PyMC's free variables. Without them it would draw them from their priors."""
    n_chains = dataset.sizes["chain"]
    given = {name: flatten(dataset[name]) for name in model.outline.values}
    pieces = []
    for piece, size in model.pieces(given, n_chains * dataset.sizes["draw"]):
        ctx = RawContext(model.priors, piece, size, rng)
        model.run(ctx)
        pieces.append(ctx.raw)
    return dataset.assign(
        {
            name: by_chain(np.concatenate([raw[name] for raw in pieces], axis=-1), n_chains, dim)
            for name, dim in ctx.raw_dims.items()
        }
    )


def _simulated_catches(posterior: Posterior, rng: np.random.Generator) -> xr.Dataset:
    model, dataset = posterior.model, posterior.dataset
    catch, n_chains = model.outline.observations[CATCH], dataset.sizes["chain"]
    step = -(-catch.values.size * n_chains * dataset.sizes["draw"] // _MOST_SIMULATED)
    dataset = dataset.isel(draw=slice(None, None, step))
    given = {name: flatten(dataset[name]) for name in model.outline.values}
    replays = model.replay(given, n_chains * dataset.sizes["draw"])
    values = np.concatenate([ctx.simulate(ctx.observations[CATCH], rng) for ctx, _ in replays], -1)
    by_draw = values.reshape(*catch.values.shape, n_chains, -1)
    simulated = _as_catch(model, catch, by_draw, ("chain", "draw"))
    return simulated.assign_coords(chain=dataset.chain, draw=dataset.draw)


def _as_catch(
    model: Model, catch: Observation, values: np.ndarray, last_dims: tuple[str, ...] = ()
) -> xr.Dataset:
    coords = {dim: model.outline.coords[dim] for dim in catch.dims}
    labelled = xr.DataArray(values, coords, (*catch.dims, *last_dims))
    return labelled.transpose(*last_dims, "sample", ...).to_dataset(name=CATCH).rename(ARVIZ_DIMS)


def _constant_data(posterior: Posterior) -> xr.Dataset:
    """By these PyMC tells whether the model's data are still those of the fit.

    A user's observations go here too: ArviZ wants predictions for all that is in `observed_data`.
    """
    model, extension = posterior.model, posterior.extension
    data = {
        name: ([f"{name}_dim_{axis}" for axis in range(values.ndim)], values)
        for name, values in model.inputs().items()
    }
    labels = {ARVIZ_DIMS.get(dim, dim): labels for dim, labels in model.outline.coords.items()}
    return xr.Dataset(data, labels).assign({} if extension is None else extension.data)
