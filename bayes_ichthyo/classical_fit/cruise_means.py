"""The mean density of each visit and stage, with the covariances between stages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.model.core.design import Design


@dataclass(frozen=True)
class CruiseMeans:
    method: str
    # (visit, stage), NaN where a visit lacks a stage; and (visit, stage, stage).
    mean: np.ndarray
    covariance: np.ndarray


# Takes one visit's values of one stage, and the mask of the samples that they come from.
type MeanEstimator = Callable[[np.ndarray, np.ndarray], classical.Estimate]


def cruise_means(
    design: Design, divisor: np.ndarray, method: str, estimator: MeanEstimator
) -> CruiseMeans:
    """Of density / `divisor`. Summaries are taken as given, whatever the estimator."""
    values = design.mean_density / divisor
    errors = design.by_stage("se_per_m2") / divisor if design.is_summary else None
    n_visits, n_stages = len(design.visits), len(values)
    mean, covariance = (
        np.full((n_visits, n_stages), np.nan),
        np.zeros((n_visits, n_stages, n_stages)),
    )
    for visit in range(n_visits):
        rows = design.sample_visit == visit
        se = np.zeros(n_stages)
        for stage in range(n_stages):
            if not (known := rows & np.isfinite(values[stage])).any():
                continue
            if errors is None:
                found = estimator(values[stage, known], known)
                mean[visit, stage], se[stage] = found.estimate, found.se
            else:
                share = design.n_tows[stage, known] / design.n_tows[stage, known].sum()
                mean[visit, stage] = share @ values[stage, known]
                se[stage] = np.linalg.norm(share * errors[stage, known])
        correlation = (
            np.eye(n_stages)
            if design.is_summary
            else _correlation(values[:, rows] - mean[visit, :, None])
        )
        covariance[visit] = correlation * np.outer(se, se)
    if design.is_summary and np.isnan(design.by_stage("n_positive")).all():
        return CruiseMeans("the stated means", mean, covariance)
    return CruiseMeans(method, mean, covariance)


def _correlation(deviations: np.ndarray) -> np.ndarray:
    """The stages of one tow rise and fall together, so their means are not independent."""
    deviations = np.nan_to_num(deviations)
    length = np.linalg.norm(deviations, axis=1, keepdims=True)
    unit = deviations / np.where(length > 0, length, 1)
    correlation = unit @ unit.T
    np.fill_diagonal(correlation, 1)
    return correlation
