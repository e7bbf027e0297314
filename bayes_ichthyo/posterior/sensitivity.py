"""How much of this biomass is my priors?"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayes_ichthyo.common import display
from bayes_ichthyo.common.results_folder import SENSITIVITY_FILES, write_tables
from bayes_ichthyo.posterior.budget import variance_budget
from bayes_ichthyo.posterior.tree import log_prior
from bayes_ichthyo.posterior.value import Posterior

# A prior raised to these powers has an SD 12% wider, or 11% narrower.
POWERS = {"weaker": 0.8, "stronger": 1.25}
# Kallioinen et al. (2024) call a posterior sensitive above this distance.
SENSITIVE_ABOVE = 0.05
# In SDs of the prior, on the scale where it is normal.
SHIFTS = {"lower": -1.0, "higher": 1.0}
# A median that moves by a tenth between the two matters, however wide its interval.
CENTRE_SENSITIVE_ABOVE = 0.1
_NUDGES = (0.99, 1.01)
# Fewer leave no tail to fit.
_LEAST_SMOOTHED_DRAWS = 25
_LARGEST_PARETO_K = 0.7
_ROWS_SHOWN = 8
_COLUMNS = [
    "sensitivity",
    *(f"{measure}_if_{label}" for label in POWERS for measure in ("median", "width")),
    "pareto_k",
    "reliable",
    "verdict",
    "centre_sensitivity",
    *(f"{measure}_if_{label}" for label in SHIFTS for measure in ("median", "width")),
    "sensitive_to",
]


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """How the main result depends on the priors. It is made by `Fit.sensitivity`.

    Attributes
    ----------
    quantity
        The name of that result.
    power_scaling
        By prior, the effect of its width and of its centre.
    budget
        Each source's share of the variance of the log result.
    refits
        The result under each alternative; None unless some were asked for.
    """

    quantity: str
    power_scaling: pd.DataFrame
    budget: pd.DataFrame
    refits: pd.DataFrame | None
    is_quick: bool = False

    def to_csv(self, folder: str | Path) -> list[Path]:
        """Write the tables as CSV files.

        Parameters
        ----------
        folder
            It is made if it does not exist.

        Returns
        -------
        list of pathlib.Path
            The files written.
        """
        tables = {
            "power_scaling": self.power_scaling,
            "variance_budget": self.budget,
            "refits": self.refits,
        }
        found = {name: table for name, table in tables.items() if table is not None}
        return write_tables(Path(folder), found, SENSITIVITY_FILES)

    def _sections(self) -> dict[str, pd.DataFrame]:
        columns = [
            "median_if_lower",
            "median_if_higher",
            "width_if_weaker",
            "sensitivity",
            "verdict",
        ]
        heading = (
            "The priors that matter most (ratios to the fit, with the prior moved by its SD, "
            "or 12% wider)"
        )
        sections = {
            f"Variance of log {self.quantity}, by source": self.budget,
            heading: self.power_scaling.assign(verdict=verdicts(self.power_scaling))[columns].head(
                _ROWS_SHOWN
            ),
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


def verdicts(table: pd.DataFrame) -> pd.Series:
    """Of `power_scaling`, saying whether it is the width or the centre that matters."""
    return table.verdict.mask(
        table.verdict == "sensitive", "sensitive to its " + table.sensitive_to
    )


def sensitivity(posterior: Posterior, refits: pd.DataFrame | None = None) -> Sensitivity:
    scaling, budget = (posterior.labelled(of(posterior)) for of in (power_scaling, variance_budget))
    return Sensitivity(posterior.main_result, scaling, budget, refits, posterior.is_quick)


def power_scaling(posterior: Posterior) -> pd.DataFrame:
    """Each prior alone is made wider, narrower, lower and higher, by reweighting the draws."""
    from arviz_stats.base import array_stats

    logs, level = np.log(posterior.draws(posterior.main_result)), posterior.interval()

    def median_and_width(weights: np.ndarray) -> np.ndarray:
        probabilities = [(1 - level) / 2, 0.5, (1 + level) / 2]
        lower, median, upper = np.quantile(
            logs, probabilities, weights=weights, method="inverted_cdf"
        )
        return np.array([np.exp(median), upper - lower])

    as_fitted, rows = median_and_width(np.ones_like(logs)), {}
    for name, variable in log_prior(posterior).items():
        terms, pareto_k = variable.values.ravel(), []
        z = posterior.setup.used_priors[str(name)].normal.standardise(posterior.draws(str(name)))
        # What `arviz_stats.psense` computes, without a DataTree for each prior.
        lower, upper = (_nudged(terms, alpha)[None] for alpha in _NUDGES)
        distance = array_stats.power_scale_sense(logs[None], lower, upper, *_NUDGES)
        row: dict[str, Any] = {"sensitivity": float(distance)}
        log_ratios = {label: (power - 1) * terms for label, power in POWERS.items()} | {
            label: shift * z for label, shift in SHIFTS.items()
        }
        for label, log_ratio in log_ratios.items():
            weights, k = _weights(log_ratio)
            row[f"median_if_{label}"], row[f"width_if_{label}"] = (
                median_and_width(weights) / as_fitted
            )
            pareto_k.append(k)
        moved = abs(np.log(row["median_if_higher"] / row["median_if_lower"]))
        reliable = bool(np.max(pareto_k) <= min(_LARGEST_PARETO_K, 1 - 1 / np.log10(logs.size)))
        matters = {"width": distance > SENSITIVE_ABOVE, "centre": moved > CENTRE_SENSITIVE_ABOVE}
        verdict = "sensitive" if any(matters.values()) else "not sensitive"
        rows[name] = row | {
            "centre_sensitivity": moved,
            "pareto_k": np.max(pareto_k),
            "reliable": reliable,
            "sensitive_to": " and ".join(key for key, found in matters.items() if found),
            "verdict": verdict if reliable else "unreliable: refit",
        }
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="prior"), _COLUMNS)
    strength = np.maximum(
        table.sensitivity / SENSITIVE_ABOVE, table.centre_sensitivity / CENTRE_SENSITIVE_ABOVE
    )
    return table.loc[strength.sort_values(ascending=False).index]


def _nudged(terms: np.ndarray, power: float) -> np.ndarray:
    from arviz_stats.base import array_stats

    if terms.size < _LEAST_SMOOTHED_DRAWS:
        return softmax((power - 1) * terms)
    return softmax(array_stats.power_scale_lw(terms, power))


def _weights(log_ratios: np.ndarray) -> tuple[np.ndarray, float]:
    """Pareto-smoothed, and the shape of their tail."""
    from arviz_stats.base import array_stats

    if log_ratios.size < _LEAST_SMOOTHED_DRAWS or np.ptp(log_ratios) == 0:
        return softmax(log_ratios), np.inf
    # psislw takes log-likelihoods to leave out, and so negates them.
    log_weights, k = array_stats.psislw(-log_ratios)
    return softmax(log_weights), float(k)
