"""Fit several variants of an analysis, and tabulate their headline results."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_ichthyo.executor import Executor, Task

if TYPE_CHECKING:
    from bayes_ichthyo.analysis import Analysis
    from bayes_ichthyo.fit import Fit

_COLUMNS = [
    "quantity",
    "median",
    "lower",
    "upper",
    "interval",
    "log_se",
    "unit",
    "sampling_ok",
    "error",
]


def headline(fit: "Fit") -> dict[str, Any]:
    row = fit.summary().loc[fit._headline].drop("mean").to_dict()
    return {"quantity": fit._headline, **row, "sampling_ok": fit.diagnostics.ok}


def refit(
    variants: Mapping[str, "Analysis"],
    seed: int,
    executor: Executor | None,
    progress: bool,
    measure: Callable[["Fit"], dict[str, Any]] = headline,
) -> pd.DataFrame:
    """A row for each variant; one that fails has only its `error`."""
    tasks = [
        Task(
            f"{measure.__name__} {seed} {analysis._identity()}",
            partial(_fit_and_measure, analysis, seed, measure),
        )
        for analysis in variants.values()
    ]
    threads = max(analysis._spec.sampler.chains for analysis in variants.values())
    results = (executor or Executor()).run(
        tasks, f"Fitting {len(tasks)} variants", progress, threads
    )
    table = pd.DataFrame([{"error": ""} | result for result in results], list(variants))
    return table.reindex(columns=[*_COLUMNS, *table.columns.difference(_COLUMNS, sort=False)])


def _fit_and_measure(
    analysis: "Analysis", seed: int, measure: Callable[["Fit"], dict[str, Any]]
) -> dict[str, Any]:
    return measure(analysis.fit(seed, progress=False))
