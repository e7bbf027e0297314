"""A PyMC model that a user has added to: is it still ours underneath, and what is new?"""

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.backends.arviz import coords_and_dims_for_inferencedata, find_observations
from pytensor.compile.mode import Mode

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.sampling.draws import Extension, complete

# Plain Python: slow to run, but there is nothing to compile.
_UNCOMPILED = Mode(linker="py", optimizer="minimum_compile")
_REMEDY = "change data and priors with analysis.replace(), and add to its build_model()"


def extension_of(model: Model, extended: pm.Model) -> Extension:
    """Results are derived in NumPy from the analysis, so they would not show a change to our part
    of the PyMC model. Any such change is refused."""
    if not isinstance(extended, pm.Model):
        raise InputError(
            f"model must be a pm.Model from build_model(), not {type(extended).__name__}; "
            "to change [model] options, use analysis.replace(model=...)"
        )
    _check_parts(model, extended)
    ours = complete(model, {}, 1, 1, np.random.default_rng(0))
    own = _own_names(model)
    new = [name for name in extended.named_vars if name not in own]
    if taken := [name for name in new if name in ours]:
        raise InputError(f"model: {listed(taken)} is the name of a result; choose another")
    _check_values(model, extended)
    coords, dims = coords_and_dims_for_inferencedata(extended)
    constants = {variable.name: variable.get_value() for variable in extended.data_vars}
    data = {
        name: xr.DataArray(
            values, dims=dims.get(name) or [f"{name}_dim_{i}" for i in range(np.ndim(values))]
        )
        for name, values in (find_observations(extended) | constants).items()
        if name in new
    }
    used = {dim for values in data.values() for dim in values.dims}
    labels = {dim: np.asarray(coords[dim]) for dim in used & coords.keys()}
    # A copy, so that what the user adds later is no part of this fit's refits.
    return Extension(
        [name for name in new if name not in constants], xr.Dataset(data, labels), extended.copy()
    )


def added_variables(model: Model, extended: pm.Model) -> list[str]:
    """Those that have draws."""
    names = [variable.name for variable in (*extended.free_RVs, *extended.deterministics)]
    own = _own_names(model)
    return [name for name in names if name not in own]


def under_other_priors(extended: pm.Model, variant: Model) -> pm.Model:
    """The user's model with the priors of `variant`, which are data in it."""
    copy, inputs = extended.copy(), variant.inputs()
    if all(name in copy and copy[name].get_value().shape == x.shape for name, x in inputs.items()):
        pm.set_data(inputs, model=copy)
    try:
        _check_parts(variant, copy)
        _check_values(variant, copy)
    except InputError:
        raise InputError(
            "these priors change the model's form, so an extended model cannot be refitted with "
            "them; extend analysis.replace(priors=...).build_model() and fit that"
        ) from None
    return copy


def _own_names(model: Model) -> set[str]:
    outline = model.outline
    return {*outline.raw_shapes, *outline.values, *outline.observations, *model.inputs()}


def _check_parts(model: Model, extended: pm.Model) -> None:
    outline = model.outline
    parts = (
        (outline.raw_shapes, extended.free_RVs),
        (outline.values, extended.deterministics),
        (outline.observations, extended.observed_RVs),
        (inputs := model.inputs(), extended.data_vars),
    )
    lacking = [name for own, found in parts for name in own if name not in {v.name for v in found}]
    if lacking:
        raise InputError(
            f"model lacks, or has redefined, this analysis's {listed(lacking)}; {_REMEDY}"
        )
    observed = find_observations(extended)
    pairs = {name: (values, extended[name].get_value()) for name, values in inputs.items()} | {
        name: (np.moveaxis(observation.values, -1, 0), observed[name])
        for name, observation in outline.observations.items()
    }
    if changed := [name for name, pair in pairs.items() if not _same(*pair)]:
        raise InputError(f"model is not this analysis's: {listed(changed)} differ; {_REMEDY}")


def _check_values(model: Model, extended: pm.Model) -> None:
    """Two models can share every name and datum, and differ in what they compute."""
    rng, outline = np.random.default_rng(0), model.outline
    point = {name: rng.normal(0, 0.3, shape) for name, shape in outline.raw_shapes.items()}
    ctx, _ = next(model.replay({name: x[..., None] for name, x in point.items()}, 1))
    expected = {name: ctx.values[name][..., 0] for name in outline.reported_units} | {
        name: ctx.log_likelihood(observation)[:, 0]
        for name, observation in ctx.observations.items()
    }
    outputs = [
        *extended.replace_rvs_by_values([extended[name] for name in outline.reported_units]),
        *extended.logp([extended[name] for name in ctx.observations], sum=False),
    ]
    free = [extended.rvs_to_values[extended[name]] for name in point]
    found = pytensor.function(free, outputs, mode=_UNCOMPILED, on_unused_input="ignore")
    pairs = zip(expected.items(), found(*point.values()), strict=True)
    if changed := [name for (name, ours), theirs in pairs if not _same(ours, theirs, 1e-6)]:
        raise InputError(f"model is not this analysis's: {listed(changed)} differ; {_REMEDY}")


def _same(ours: np.ndarray, theirs: np.ndarray, tolerance: float = 1e-12) -> bool:
    return np.shape(ours) == np.shape(theirs) and np.allclose(
        ours, theirs, tolerance, tolerance, equal_nan=True
    )
