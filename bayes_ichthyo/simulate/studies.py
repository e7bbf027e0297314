"""Many simulated surveys, each analysed as a real one would be, and scored against its truth."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common import display
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor, Task
from bayes_ichthyo.simulate.scenario import Scenario

# Enough for a median and a 90% interval, at a tenth of the cost of a full fit.
STUDY_SAMPLER: dict[str, Any] = {"chains": 2, "tune": 300, "draws": 400, "target_accept": 0.85}
# These say nothing about the survey; the first comes of the short chains.
_UNINFORMATIVE_WARNINGS = {"sampling_failed", "prior_only", "prior_unused", "mortality_known"}
_CONVERGED_RHAT = 1.05
# For runs that do not state the level of their intervals.
_DEFAULT_INTERVAL = 0.9


@dataclass(frozen=True, repr=False)
class Study:
    """`runs` has a row for each survey, estimator and quantity; `failures`, for each failed fit."""

    runs: pd.DataFrame
    failures: pd.DataFrame

    def summary(self, quantity: str = "egg_production") -> pd.DataFrame:
        """Bias, RMSE, interval length, coverage and score, all but length with a Monte Carlo SE.

        Errors in production are in logs; its interval's length and score are relative to the truth.
        `interval_score` is Gneiting and Raftery's, as a mean over surveys: lower is better.
        `warned_when_missed` is the share of the misses that came with a warning about the survey;
        it means little unless it exceeds `warned_when_covered`.

        Parameters
        ----------
        quantity
            The result to score.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario and estimator.
        """
        runs = self.runs[self.runs.quantity == quantity]
        if runs.empty:
            raise InputError(f"this study has no results for '{quantity}'")
        groups = runs.groupby(["scenario", "estimator"], sort=False)
        return groups.apply(_scores, in_logs=quantity == "egg_production").astype({"surveys": int})

    def to_csv(self, folder: str | Path) -> list[Path]:
        """Write the study's tables as CSV files.

        Parameters
        ----------
        folder
            It is made if it does not exist.

        Returns
        -------
        list of pathlib.Path
            The files written.
        """
        summary = pd.concat(
            {q: self.summary(q) for q in self.runs.quantity.unique()}, names=["quantity"]
        )
        tables = {"runs": self.runs, "summary": summary, "failures": self.failures}
        return [write_csv(Path(folder) / f"{name}.csv", table) for name, table in tables.items()]

    def _sections(self) -> dict[str, pd.DataFrame]:
        columns = ["surveys", "bias", "rmse", "rmse_se", "length", "coverage", "coverage_se"]
        columns += ["interval_score"]
        sections = (
            {}
            if self.runs.empty
            else {"Simulated surveys: errors in log egg production": self.summary()[columns]}
        )
        return sections | ({"Failed fits": self.failures} if len(self.failures) else {})

    def __repr__(self) -> str:
        return display.sections_text(self._sections())

    def _repr_html_(self) -> str:
        return display.sections_html(self._sections())


def study(
    scenarios: Scenario | Mapping[str, Scenario],
    surveys: int,
    seed: int = 1,
    *,
    models: Mapping[str, Mapping[str, Any]] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Study:
    """Simulate many surveys, and score the classical estimators and each model against the truth.

    Parameters
    ----------
    scenarios
        One, or several by name.
    surveys
        How many of each. All estimators see the same ones.
    seed
        The same seed gives the same numbers.
    models
        By name, changes of `[model]`. By default there is one, as the scenario has it, and `{}`
        leaves only the classical estimators.
    executor
        Where the fits run; by default on this machine's cores.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Study
        Its `summary()` gives bias, RMSE and coverage.
    """
    if surveys < 2 or seed < 0:
        raise InputError(
            f"a study needs at least 2 surveys and a seed of 0 or more, not {surveys} and {seed}"
        )
    named = {"scenario": scenarios} if isinstance(scenarios, Scenario) else dict(scenarios)
    chosen = (
        {"posterior": {}} if models is None else {name: dict(keys) for name, keys in models.items()}
    )
    tasks, keys = [], []
    for name, scenario in named.items():
        # Bad settings fail here, once, and not in every task.
        first = scenario.survey(seed).analysis()
        for options in chosen.values():
            first.replace(model=options)
        for number in range(surveys):
            survey_seed = seed_for(seed, name, number)
            identity = repr(
                (scenario.model_dump_json(), Setup.of(first).identity, chosen, survey_seed)
            )
            tasks.append(Task(identity, partial(_one_survey, scenario, chosen, survey_seed)))
            keys.append({"scenario": name, "survey": number})
    results = (executor or Executor()).run(tasks, f"Simulating {len(tasks)} surveys", progress)
    rows = [
        key | row
        for key, result in zip(keys, results, strict=True)
        for row in result.get("rows", [result])
    ]
    return Study(
        pd.DataFrame([row for row in rows if "error" not in row]),
        pd.DataFrame(
            [row for row in rows if "error" in row],
            columns=["scenario", "survey", "estimator", "error"],
        ),
    )


def seed_for(*parts: Any) -> int:
    """Adding surveys or scenarios to a study leaves the seeds of the others as they were."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:6])


def _one_survey(scenario: Scenario, models: dict[str, dict[str, Any]], seed: int) -> dict[str, Any]:
    simulated = scenario.survey(seed)
    analysis = simulated.analysis()
    rows = score_classical(analysis.classical(), simulated.truth)
    for name, options in models.items():
        try:
            scored = score_fit(analysis.replace(model=options), simulated.truth, seed)
        except Exception as error:
            scored = [{"error": f"{type(error).__name__}: {error}"}]
        rows += [{"estimator": name} | row for row in scored]
    return {"rows": rows}


def score_classical(classical: pd.DataFrame, truth: Mapping[str, float]) -> list[dict[str, Any]]:
    """The main rows are Δ-means, unless those have rows of their own."""
    if any(f"{quantity}_delta" in classical.index for quantity in truth):
        means = {"": "area-weighted means", "_delta": "Δ-means"}
    else:
        means = {"": "Δ-means"}
    return [
        {"estimator": f"classical, {name}", "quantity": quantity, "truth": value}
        | classical.loc[quantity + suffix, ["estimate", "lower", "upper", "interval"]].to_dict()
        for suffix, name in (means | {"_arithmetic": "arithmetic means"}).items()
        for quantity, value in truth.items()
        if quantity + suffix in classical.index
    ]


def study_sampler(analysis: Analysis) -> dict[str, Any]:
    """Short chains, one after the other, unless the analysis asks for something else."""
    return (
        STUDY_SAMPLER
        | {"cores": 1}
        | Setup.of(analysis).spec.sampler.model_dump(exclude_unset=True, exclude={"seed"})
    )


def score_fit(analysis: Analysis, truth: Mapping[str, float], seed: int) -> list[dict[str, Any]]:
    fit = analysis.fit(seed, progress=False, **study_sampler(analysis))
    summary = fit.summary().rename(columns={"median": "estimate"})
    about = {
        "interval": Setup.of(analysis).spec.report.interval,
        "max_rhat": fit.diagnostics.max_rhat,
        "divergences": fit.diagnostics.divergences,
        "warnings": " ".join(sorted({w.code for w in fit.warnings} - _UNINFORMATIVE_WARNINGS)),
    }
    return [
        {"quantity": name, "truth": value}
        | summary.loc[name, ["estimate", "lower", "upper"]].to_dict()
        | about
        for name, value in truth.items()
        if name in summary.index
    ]


def _scores(runs: pd.DataFrame, in_logs: bool) -> pd.Series:
    estimate, truth, n = runs.estimate.astype(float), runs.truth, len(runs)
    with np.errstate(divide="ignore"):
        error = np.log(estimate / truth) if in_logs else estimate - truth
    lower, upper = runs.lower.astype(float), runs.upper.astype(float)
    covered, rmse = (lower <= truth) & (truth <= upper), np.sqrt((error**2).mean())
    level = runs.interval.fillna(_DEFAULT_INTERVAL) if "interval" in runs else _DEFAULT_INTERVAL
    missed_by = (lower - truth).clip(lower=0) + (truth - upper).clip(lower=0)
    # Not in logs: a classical lower limit can be zero.
    score = (upper - lower + 2 / (1 - level) * missed_by) / (truth if in_logs else 1)
    is_posterior = "warnings" in runs and runs.warnings.notna().all()
    return pd.Series(
        {
            "surveys": n,
            "bias": error.mean(),
            "bias_se": error.std() / np.sqrt(n),
            "rmse": rmse,
            "rmse_se": (error**2).std() / (2 * rmse * np.sqrt(n)),
            "length": ((upper - lower) / (truth if in_logs else 1)).median(),
            "coverage": covered.mean(),
            "coverage_se": np.sqrt(covered.mean() * (1 - covered.mean()) / n),
            "interval_score": score.mean(),
            "interval_score_se": score.sem(),
            "warned_when_missed": (runs.warnings[~covered] != "").mean()
            if is_posterior
            else np.nan,
            "warned_when_covered": (runs.warnings[covered] != "").mean()
            if is_posterior
            else np.nan,
            "converged": (runs.max_rhat.astype(float) < _CONVERGED_RHAT).mean()
            if is_posterior
            else np.nan,
        }
    )
