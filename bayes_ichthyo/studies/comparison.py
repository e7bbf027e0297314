"""Alternative models side by side: their results, and how well each predicts a tow left out."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor
from bayes_ichthyo.model.eggs.tows import NegativeBinomial
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.tree import log_likelihood
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.studies.refits import AS_STATED, main_results, refit


def compare_models(
    setup: Setup,
    models: Mapping[str, Mapping[str, Any]],
    seed: int,
    executor: Executor | None,
    progress: bool,
) -> pd.DataFrame:
    """`elpd_difference` is from the best model of the same `likelihood`: the probability of a count
    and the density of a catch per m² are on different scales, and cannot be ranked together."""
    variants, model = {AS_STATED: setup}, setup.model
    # Left to itself, this default would follow `spatial`, and be credited to the field.
    kept = (
        {"correlated_stages": model.options.correlated_stages}
        if isinstance(model, SpawningModel)
        else {}
    )
    for name, options in models.items():
        try:
            variants[name] = setup.changed(model=kept | dict(options))
        except InputError as error:
            raise InputError(f"model '{name}': {problem}" for problem in error.problems) from None
    table = refit(variants, seed, executor, progress, _results_and_loo).rename_axis("model")
    if "pointwise" not in table:
        return table
    pointwise = table.pop("pointwise")
    for _, comparable in table[table.error == ""].groupby("likelihood"):
        best = np.array(pointwise[comparable.elpd_loo.idxmax()], dtype=float)
        for name in comparable.index:
            difference = np.array(pointwise[name], dtype=float) - best
            table.loc[name, "elpd_difference"] = difference.sum()
            table.loc[name, "elpd_difference_se"] = np.sqrt(len(difference)) * difference.std()
    return table


def _results_and_loo(posterior: Posterior) -> dict[str, Any]:
    import arviz_stats

    tree = xr.DataTree.from_dict({"log_likelihood": log_likelihood(posterior)})
    with warnings.catch_warnings():
        # The count of unreliable tows goes in the table instead.
        warnings.filterwarnings("ignore", "Estimated shape parameter")
        loo = arviz_stats.loo(tree, pointwise=True, reff=1.0)
    is_counts = isinstance(posterior.model.outline.observations[CATCH].likelihood, NegativeBinomial)
    return main_results(posterior) | {
        "likelihood": "counts" if is_counts else "densities",
        "elpd_loo": float(loo.elpd),
        "unreliable_tows": int((loo.pareto_k > loo.good_k).sum()),
        "pointwise": loo.elpd_i.values,
    }
