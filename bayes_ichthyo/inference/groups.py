"""A fit in the form that ArviZ reads."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayes_ichthyo.inference.draws import by_chain
from bayes_ichthyo.model.context import ARVIZ_DIMS, MISSING
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.model.ops import HALF_LOG_2PI

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit


def data_tree(fit: "Fit", with_log_likelihood: bool = True) -> xr.DataTree:
    outline = fit._model.outline
    catch = outline.observations[CATCH]
    observed = xr.DataArray(
        np.where(catch.values == MISSING, np.nan, catch.values),
        {dim: outline.coords[dim] for dim in catch.dims},
        catch.dims,
    )
    groups = {
        "posterior": fit._posterior,
        "sample_stats": fit._sample_stats,
        "log_prior": log_prior(fit),
        "observed_data": observed.transpose("sample", ...)
        .to_dataset(name=CATCH)
        .rename(ARVIZ_DIMS),
    }
    if with_log_likelihood:
        terms = fit._derive(lambda ctx, _: ctx.log_likelihood(ctx.observations[CATCH]))
        variable = by_chain(terms, fit._posterior.sizes["chain"], "sample")
        groups["log_likelihood"] = xr.Dataset(
            {CATCH: variable}, {**fit._sample_stats.coords, "sample": observed["sample"]}
        ).rename(ARVIZ_DIMS)
    return xr.DataTree.from_dict(groups)


def log_prior(fit: "Fit") -> xr.Dataset:
    """Each prior on the scale where it is normal, so power-scaling widens it about its median."""
    normals = {name: used.normal for name, used in fit.analysis._used_priors.items()}
    terms = {
        name: -0.5 * normal.standardise(fit._posterior[name]) ** 2
        - np.log(normal.scale)
        - HALF_LOG_2PI
        for name, normal in normals.items()
        if normal.scale > 0
    }
    return xr.Dataset(terms)
