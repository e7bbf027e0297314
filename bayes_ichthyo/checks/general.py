"""Warnings that apply to any model: on sampling, on the classical estimate and on the priors."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayes_ichthyo.checks.warning import FitWarning, listed
from bayes_ichthyo.display import number
from bayes_ichthyo.model.quantities import QUANTITIES, SURVEY_QUANTITIES

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit

_LARGEST_RATIO = 1.5
# A posterior this wide, relative to its prior, has learned next to nothing.
_PRIOR_ONLY_SD_RATIO = 0.8
_CONFLICT_SDS = 2.5
_REPEAT_SURVEYS = 200


def general_warnings(fit: "Fit") -> Iterator[FitWarning]:
    if not fit.diagnostics.ok:
        yield FitWarning(
            "sampling_failed",
            f"{fit.diagnostics}; the slowest variable is {fit.diagnostics.worst_variable}. "
            "Do not report these intervals.",
            "Raise [sampler] draws and tune, or target_accept to 0.99 if there are divergences; "
            "if that fails, give a prior for what the survey cannot see.",
        )
    yield from _disagreement(fit)
    yield from _misfit(fit)
    yield from _priors(fit)


def _disagreement(fit: "Fit") -> Iterator[FitWarning]:
    classical = fit.analysis._twin.estimates
    name = "egg_production" if "egg_production" in fit._posterior else fit._headline
    if name in classical and (estimate := classical[name].estimate) > 0:
        lower, median, upper = np.quantile(fit.draws(name), [0.05, 0.5, 0.95])
        if not lower <= estimate <= upper or abs(np.log(median / estimate)) > np.log(
            _LARGEST_RATIO
        ):
            yield FitWarning(
                "estimates_disagree",
                f"The posterior median of {name.replace('_', ' ')} ({number(median)}) is "
                f"{median / estimate:.2f} times the classical estimate ({number(estimate)}).",
                "Look at the season curve and the largest catches, compare another observation "
                "family or season shape, and report both figures.",
            )
    if any("negative_mortality" in found.flags for found in classical.values()):
        yield FitWarning(
            "negative_mortality",
            "Older stages were more abundant than younger ones, which no mortality can explain.",
            "Check the stages' ages, and whether the net misses the youngest.",
        )


def _misfit(fit: "Fit") -> Iterator[FitWarning]:
    """Production is in proportion to the mean catch, so that is the statistic that must fit."""
    check = fit.posterior_predictive(_REPEAT_SURVEYS).check()
    mean = check.loc[("mean catch", "all")]
    if min(mean.share_above, 1 - mean.share_above) < 1 / _REPEAT_SURVEYS:
        yield FitWarning(
            "mean_catch_misfit",
            f"Surveys simulated from this fit have a mean catch of {number(mean['median'])}, "
            f"against the {number(mean.observed)} observed. The total may be off as much.",
            "The catches follow another distribution: compare observation = 'delta_gamma'.",
        )


def _priors(fit: "Fit") -> Iterator[FitWarning]:
    used = fit.analysis._used_priors
    for name, prior in used.items():
        quantity = QUANTITIES[prior.key]
        if prior.normal.scale == 0 or prior.key not in SURVEY_QUANTITIES:
            continue
        z = prior.normal.standardise(fit.draws(name))
        whose = "the default prior" if prior.is_default else "its prior"
        if quantity.drives_result and z.std() > _PRIOR_ONLY_SD_RATIO and abs(z.mean()) < 1:
            yield FitWarning(
                "prior_only",
                f"The survey says almost nothing about {quantity.meaning} ({prior.key}): "
                f"it is only {whose}, {prior.stated}.",
                f"Set {prior.key} from other studies, and test its effect with sensitivity.",
            )
        elif (quantity.drives_result or not prior.is_default) and abs(z.mean()) > _CONFLICT_SDS:
            yield FitWarning(
                "prior_conflict",
                f"The survey pulls {prior.key} to {number(np.median(fit.draws(name)))}, "
                f"far into the tail of {whose} ({prior.stated}).",
                "Check the units of the data and of the prior; if both are right, widen the prior.",
            )
    if unused := sorted(fit._model.priors.keys() - {prior.key for prior in used.values()}):
        yield FitWarning(
            "prior_unused",
            f"This model has no use for the prior on {listed(unused)}.",
            "Remove it, or choose the [model] option that it belongs to.",
        )
