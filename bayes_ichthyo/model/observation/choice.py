"""Which family the tows get when the model file names none, and why.

A lognormal's mean comes from the logs of the catches, so it is only as right as their normality.
The negative binomial's comes from the catches themselves. It is used unless the lognormal is shown
to hold.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior

_DELTA_PRIORS = {
    *("occurrence", "occurrence_slope", "occurrence_shape", "stage_occurrence_sd"),
    *("tow_sd", "tow_sd_slope", "tow_sd_reach", "stage_tow_sd", "stage_correlation"),
    *("cruise_occurrence_sd", "cruise_tow_sd"),
}
_COUNT_PRIORS = {"count_cv", "stage_concentration", "stage_cv", "stage_tilt"}
_LEAST_IN_A_SET, _LEAST_POSITIVES = 8, 40
_LEAST_LOG_LIKELIHOOD_RATIO = 2.0
_LARGEST_SKEWNESS_Z = 2.0
_LARGEST_RATIO_OF_MEANS = 1.15
_REPEATS = 400


@dataclass(frozen=True)
class Choice:
    family: str
    # Completes "because ...". Empty where there was no choice to make.
    reason: str = ""


def choose_family(options: ModelOptions, design: Design, priors: Mapping[str, Prior]) -> Choice:
    if options.observation != "auto":
        return Choice(options.observation)
    if design.is_summary:
        return Choice("delta_lognormal")
    stated = sorted(_DELTA_PRIORS & priors.keys())
    stated += ["reference_density_per_m2"] * (options.reference_density_per_m2 is not None)
    if stated:
        return Choice("delta_lognormal", f"{stated[0]} is stated, and belongs to that family")
    if "count" in design.survey:
        return Choice("negative_binomial", "the survey gives counts with their effort")
    if stated := sorted(_COUNT_PRIORS & priors.keys()):
        return Choice("negative_binomial", f"{stated[0]} is stated, and belongs to that family")
    if doubt := _doubt_about_lognormal(design):
        return Choice("negative_binomial", doubt)
    return Choice(
        "delta_lognormal", "the logs of the positive catches look normal, and give the plain mean"
    )


def lognormal_rank(design: Design, year: str) -> float:
    """A year's lognormal mean over its plain mean, ranked among those of truly lognormal catches
    with the same logs' means and SDs. Near 1 the lognormal is too high, and near 0 too low."""
    if not (sets := _positive_sets(design, design.visits.index[design.visits.year == year])):
        return 0.5
    rng, repeats = np.random.default_rng(0), []
    for catches in sets:
        # Each repeat keeps the set's own mean and SD of logs, and so its lognormal mean.
        normal = rng.standard_normal((len(catches), _REPEATS))
        scores = (normal - normal.mean(axis=0)) / normal.std(axis=0)
        repeats.append(np.exp(np.log(catches).mean() + np.log(catches).std() * scores).sum(axis=0))
    return float(np.mean(sum(repeats) > sum(catches.sum() for catches in sets)))


def _skewness_z(sets: list[np.ndarray]) -> float:
    """The skewness of the logs, within sets, over its SE."""
    scores = np.concatenate([(logs - logs.mean()) / logs.std() for logs in map(np.log, sets)])
    return float((scores**3).sum() / np.sqrt(6 * len(scores)))


def _doubt_about_lognormal(design: Design) -> str:
    sets = _positive_sets(design, design.visits.index)
    if sum(map(len, sets)) < _LEAST_POSITIVES:
        return "there are too few positive catches to show that they are lognormal"
    if abs(z := _skewness_z(sets)) > _LARGEST_SKEWNESS_Z:
        return f"the logs of the positive catches lean {'left' if z < 0 else 'right'}"
    if sum(map(_lognormal_over_gamma, sets)) < _LEAST_LOG_LIKELIHOOD_RATIO:
        return "a lognormal fits the positive catches no better than a gamma"
    implied = sum(len(x) * np.exp(np.log(x).mean() + np.log(x).var() / 2) for x in sets)
    ratio = implied / sum(x.sum() for x in sets)
    if abs(np.log(ratio)) > np.log(_LARGEST_RATIO_OF_MEANS):
        return f"a lognormal would give {ratio:.2f} times the plain mean of the catches"
    return ""


def _positive_sets(design: Design, visits: Iterable[int]) -> list[np.ndarray]:
    """The positive catches of each visit and stage that has enough of them to show a shape."""
    tables = (design.mean_density[:, design.sample_visit == visit] for visit in visits)
    sets = (stage[stage > 0] for table in tables for stage in table)
    return [x for x in sets if len(x) >= _LEAST_IN_A_SET and np.ptp(x) > 1e-6 * x.max()]


def _lognormal_over_gamma(catches: np.ndarray) -> float:
    """The log of the ratio of their largest likelihoods."""
    logs = np.log(catches)
    gap = max(np.log(catches.mean()) - logs.mean(), 1e-12)
    # Minka's approximation to the most likely shape.
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    gamma = shape * (np.log(shape) - gap - 1) - gammaln(shape)
    return float(len(catches) * (-(np.log(2 * np.pi * logs.var()) + 1) / 2 - gamma))
