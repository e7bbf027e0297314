"""The same model, fitted again under other priors or assumptions."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.posterior.same_draws import with_same_draws
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.draws import Extension
from bayes_ichthyo.spec import SensitivityOptions
from bayes_ichthyo.studies.refits import AS_STATED, main_results, refit

if TYPE_CHECKING:
    import pymc as pm


def prior_refits(
    posterior: Posterior,
    alternatives: Mapping[str, Mapping[str, Any]] | None,
    grid: Mapping[str, Sequence[Any]] | None,
    executor: Executor | None,
    progress: bool,
) -> pd.DataFrame | None:
    """A change that no data bear on, such as a stated fecundity, needs no sampling: the fit's own
    draws serve, and the comparison carries no Monte Carlo noise."""
    setup, options = posterior.setup_for_refits, posterior.setup.spec.sensitivity
    if alternatives is not None or grid is not None:
        options = SensitivityOptions.parse(
            {"alternatives": alternatives or {}, "grid": grid or {}}, "sensitivity"
        )
    variants = {}
    for name, changes in options.cases().items():
        model = {key: value for key, value in changes.items() if key in ModelOptions.model_fields}
        priors = {key: value for key, value in changes.items() if key not in model}
        variants[name] = setup.changed(priors=priors, **({"model": model} if model else {}))
        if unused := priors.keys() - {used.key for used in variants[name].used_priors.values()}:
            raise InputError(
                f"sensitivity, '{name}': this model does not use {', '.join(sorted(unused))}"
            )
    if not variants:
        return None
    extended = None if posterior.extension is None else _extended(posterior.extension, variants)
    at_once = {AS_STATED: main_results(posterior)} | {
        name: main_results(found)
        for name, variant in variants.items()
        if (found := with_same_draws(posterior, variant)) is not None
    }
    table = pd.DataFrame([row | {"error": ""} for row in at_once.values()], list(at_once))
    if rest := {name: variant for name, variant in variants.items() if name not in at_once}:
        start = posterior.as_start()
        refits = refit(rest, posterior.seed, executor, progress, extended=extended, start=start)
        table = pd.concat([table, refits])
    table = table.reindex([AS_STATED, *variants]).rename_axis("case")
    # A prior that belongs to another family of tows selects it, and that must not pass unseen.
    families = [each.model.options.observation for each in (setup, *variants.values())]
    if len(set(families)) > 1:
        table["observation"] = families
    same_quantity = table.quantity == posterior.main_result
    return table.assign(ratio=(table["median"] / table["median"].iloc[0]).where(same_quantity))


def _extended(extension: Extension, variants: dict[str, Setup]) -> dict[str, "pm.Model"]:
    if extension.model is None:
        raise InputError(
            "this fit is of an extended model, which is not saved or pickled with it, so it cannot "
            "be refitted; fit the extended model again, or ask for no refits with alternatives={}"
        )
    from bayes_ichthyo.sampling.extension import under_other_priors

    models = {}
    for name, variant in variants.items():
        try:
            models[name] = under_other_priors(extension.model, variant.model)
        except InputError as error:
            raise InputError(f"sensitivity, '{name}': {error}") from None
    return models
