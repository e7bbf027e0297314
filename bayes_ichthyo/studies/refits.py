"""Fit several variants of a setup, and tabulate their main results."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.display import counted
from bayes_ichthyo.executor import Executor, Task
from bayes_ichthyo.posterior.fitting import fit_posterior
from bayes_ichthyo.posterior.value import QUICK_LABEL, Posterior
from bayes_ichthyo.sampling.start import Start

if TYPE_CHECKING:
    import pymc as pm

type Measure = Callable[[Posterior], dict[str, Any]]

AS_STATED = "as stated"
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


def main_results(posterior: Posterior) -> dict[str, Any]:
    row = posterior.summary().loc[posterior.main_result].drop("mean").to_dict()
    row |= {"approximation": QUICK_LABEL} if posterior.is_quick else {}
    return {"quantity": posterior.main_result, **row, "sampling_ok": posterior.diagnostics.ok}


def refit(
    variants: Mapping[str, Setup],
    seed: int,
    executor: Executor | None,
    progress: bool,
    measure: Measure = main_results,
    extended: Mapping[str, "pm.Model"] | None = None,
    start: Start | None = None,
) -> pd.DataFrame:
    """A row for each variant; one that fails has only its `error`."""
    if extended:
        # A user's model cannot be sent to another process, nor identified in order to resume.
        executor = Executor(workers=1)
    tasks = [
        Task(
            f"{measure.__name__} {seed} {setup.identity} {start and start.identity}",
            partial(_fit_and_measure, setup, seed, measure, (extended or {}).get(name), start),
        )
        for name, setup in variants.items()
    ]
    threads = max(setup.spec.sampler.chains for setup in variants.values())
    results = (executor or Executor()).run(
        tasks, f"Fitting {counted(len(tasks), 'variant')}", progress, threads
    )
    table = pd.DataFrame([{"error": ""} | result for result in results], list(variants))
    return table.reindex(columns=[*_COLUMNS, *table.columns.difference(_COLUMNS, sort=False)])


def _fit_and_measure(
    setup: Setup, seed: int, measure: Measure, extended: "pm.Model | None", start: Start | None
) -> dict[str, Any]:
    return measure(fit_posterior(setup.changed(sampler={"seed": seed}), False, extended, start))
