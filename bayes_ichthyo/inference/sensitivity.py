"""How much of this biomass is my priors?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayes_ichthyo import display
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor
from bayes_ichthyo.inference.budget import variance_budget
from bayes_ichthyo.inference.comparison import AS_STATED
from bayes_ichthyo.inference.groups import log_prior
from bayes_ichthyo.inference.refits import headline, refit
from bayes_ichthyo.output import write_csv
from bayes_ichthyo.spec import SensitivityOptions

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit

# A prior raised to these powers has an SD 12% wider, or 11% narrower.
POWERS = {"weaker": 0.8, "stronger": 1.25}
# Kallioinen et al. (2024) call a posterior sensitive above this distance.
SENSITIVE_ABOVE = 0.05
_NUDGES = (0.99, 1.01)
_LARGEST_PARETO_K = 0.7
_ROWS_SHOWN = 8
_COLUMNS = [
    "sensitivity",
    *(f"{measure}_if_{label}" for label in POWERS for measure in ("median", "width")),
    "pareto_k",
    "reliable",
    "verdict",
]


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """Of `quantity`: biomass where there are adults, else egg production."""

    quantity: str
    power_scaling: pd.DataFrame
    budget: pd.DataFrame
    # None unless alternatives or a grid were asked for.
    refits: pd.DataFrame | None

    def to_csv(self, folder: str | Path) -> list[Path]:
        tables = {
            "power_scaling": self.power_scaling,
            "variance_budget": self.budget,
            "refits": self.refits,
        }
        return [
            write_csv(Path(folder) / f"{n}.csv", table)
            for n, table in tables.items()
            if table is not None
        ]

    def _sections(self) -> dict[str, pd.DataFrame]:
        columns = ["sensitivity", "median_if_weaker", "width_if_weaker", "verdict"]
        heading = "The priors that matter most (ratios to the fit, with the prior 12% wider)"
        sections = {
            f"Variance of log {self.quantity}, by source": self.budget,
            heading: self.power_scaling[columns].head(_ROWS_SHOWN),
        }
        if self.refits is not None:
            shown = [
                "median",
                "lower",
                "upper",
                "unit",
                "ratio",
                "sampling_ok",
                *["observation"] * ("observation" in self.refits),
                *["error"] * any(self.refits.error),
            ]
            sections[f"Refits ({100 * self.refits.interval.iloc[0]:g}% intervals)"] = self.refits[
                shown
            ]
        return sections

    def __repr__(self) -> str:
        return display.sections_text(self._sections())

    def _repr_html_(self) -> str:
        return display.sections_html(self._sections())


def sensitivity(
    fit: "Fit",
    alternatives: Mapping[str, Mapping[str, Any]] | None,
    grid: Mapping[str, Sequence[Any]] | None,
    executor: Executor | None,
    progress: bool,
) -> Sensitivity:
    options = fit.analysis._spec.sensitivity
    if alternatives is not None or grid is not None:
        options = SensitivityOptions.parse(
            {"alternatives": alternatives or {}, "grid": grid or {}}, "sensitivity"
        )
    refits = _refits(fit, options, executor, progress) if options.cases() else None
    return Sensitivity(fit._headline, power_scaling(fit), variance_budget(fit), refits)


def power_scaling(fit: "Fit") -> pd.DataFrame:
    """Each prior alone is raised to a power, and the draws are reweighted to match."""
    from arviz_stats.base import array_stats

    priors, logs = log_prior(fit), np.log(fit.draws(fit._headline))
    level = fit._interval(None)

    def median_and_width(weights: np.ndarray) -> np.ndarray:
        probabilities = [(1 - level) / 2, 0.5, (1 + level) / 2]
        lower, median, upper = np.quantile(
            logs, probabilities, weights=weights, method="inverted_cdf"
        )
        return np.array([np.exp(median), upper - lower])

    as_fitted, rows = median_and_width(np.ones_like(logs)), {}
    for name, terms in priors.items():
        # What `arviz_stats.psense` computes, without a DataTree for each prior.
        lower, upper = (
            softmax(array_stats.power_scale_lw(terms.values.ravel(), alpha))[None]
            for alpha in _NUDGES
        )
        distance = array_stats.power_scale_sense(logs[None], lower, upper, *_NUDGES)
        row: dict[str, Any] = {"sensitivity": float(distance)}
        pareto_k = []
        for label, power in POWERS.items():
            # psislw takes log-likelihoods to leave out, and so negates them.
            log_weights, k = array_stats.psislw((1 - power) * terms.values.ravel())
            ratios = median_and_width(np.exp(log_weights)) / as_fitted
            row[f"median_if_{label}"], row[f"width_if_{label}"] = ratios
            pareto_k.append(float(k))
        reliable = bool(np.max(pareto_k) <= min(_LARGEST_PARETO_K, 1 - 1 / np.log10(logs.size)))
        verdict = "sensitive" if distance > SENSITIVE_ABOVE else "not sensitive"
        rows[name] = row | {
            "pareto_k": np.max(pareto_k),
            "reliable": reliable,
            "verdict": verdict if reliable else "unreliable: refit",
        }
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="prior"), _COLUMNS)
    return table.sort_values("sensitivity", ascending=False)


def _refits(
    fit: "Fit", options: SensitivityOptions, executor: Executor | None, progress: bool
) -> pd.DataFrame:
    """All share the fit's seed, so a change to an adult prior carries no Monte Carlo noise."""
    variants = {}
    for name, priors in options.cases().items():
        variants[name] = fit.analysis.replace(priors=priors)
        if unused := priors.keys() - {used.key for used in variants[name]._used_priors.values()}:
            raise InputError(
                f"sensitivity, '{name}': this model does not use {', '.join(sorted(unused))}"
            )
    stated = pd.DataFrame([headline(fit) | {"error": ""}], [AS_STATED])
    table = pd.concat([stated, refit(variants, fit.seed, executor, progress)]).rename_axis("case")
    # A prior that belongs to another family of tows selects it, and that must not pass unseen.
    families = [
        analysis._model.options.observation for analysis in (fit.analysis, *variants.values())
    ]
    if len(set(families)) > 1:
        table["observation"] = families
    same_quantity = table.quantity == fit._headline
    return table.assign(ratio=(table["median"] / table["median"].iloc[0]).where(same_quantity))
