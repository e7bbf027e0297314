"""Warnings that apply to any model: on sampling, mortality and the priors."""

from collections.abc import Iterator

import numpy as np

from bayes_ichthyo.checks.quick import quick_warnings
from bayes_ichthyo.checks.warning import FitWarning, advice
from bayes_ichthyo.common.display import listed, number
from bayes_ichthyo.model.core.quantities import POOLED, QUANTITIES, SURVEY_QUANTITIES
from bayes_ichthyo.posterior.value import Posterior

# A posterior this wide, relative to its prior, has learned next to nothing.
_PRIOR_ONLY_SD_RATIO = 0.8
_CONFLICT_SDS = 2.5


def sampling_warnings(posterior: Posterior) -> Iterator[FitWarning]:
    if posterior.is_quick:
        yield from quick_warnings(posterior)
    elif not (found := posterior.diagnostics).ok:
        sampler = posterior.setup.spec.sampler
        yield FitWarning(
            "sampling_failed",
            f"{found}; the slowest variable is {found.worst_variable}. "
            "Do not report these intervals.",
            advice(
                f"raise [sampler] draws to {max(2 * sampler.draws * sampler.thin, 1000):,}",
                found.divergences > 0
                and sampler.target_accept < 0.99
                and "set target_accept = 0.99",
                "if that fails give a prior for what the survey cannot estimate",
            ),
        )


def mortality_warnings(posterior: Posterior) -> Iterator[FitWarning]:
    classical = posterior.setup.classical_fit.estimates
    if any("negative_mortality" in found.flags for found in classical.values()):
        yield FitWarning(
            "negative_mortality",
            "Older stages were more abundant than younger ones, which no mortality can explain.",
            "Check the stages' ages, and whether the net misses the youngest.",
        )


def prior_warnings(posterior: Posterior) -> Iterator[FitWarning]:
    used = posterior.setup.used_priors
    for name, prior in used.items():
        quantity = QUANTITIES[prior.key]
        if prior.normal.scale == 0 or prior.key not in SURVEY_QUANTITIES:
            continue
        z = prior.normal.standardise(posterior.draws(name))
        whose = "the default prior" if prior.is_default else "its prior"
        # A typical value can stay at its prior while the stages, strata or years leave it.
        found = max(
            (posterior.draws(name), *_as_reported(posterior, prior.key)),
            key=lambda draws: abs(prior.normal.standardise(draws).mean()),
        )
        is_far = abs(prior.normal.standardise(found).mean()) > _CONFLICT_SDS
        if is_far and (quantity.drives_result or not prior.is_default):
            yield FitWarning(
                "prior_conflict",
                f"The posterior of {prior.key} is near {number(np.median(found))}, "
                f"far into the tail of {whose} ({prior.stated}).",
                "Check the units of the data; if they are right, state a prior that allows it."
                if prior.is_default
                else "Check the units of the data and of the prior; if both are right, widen it.",
            )
        elif quantity.drives_result and z.std() > _PRIOR_ONLY_SD_RATIO and abs(z.mean()) < 1:
            yield FitWarning(
                "prior_only",
                f"The survey says almost nothing about {quantity.meaning} ({prior.key}): "
                f"it is only {whose}, {prior.stated}.",
                advice(
                    prior.is_default and f"set {prior.key} from other studies",
                    "test its effect with sensitivity",
                ),
            )
    if unused := sorted(posterior.model.priors.keys() - {prior.key for prior in used.values()}):
        yield FitWarning(
            "prior_unused",
            f"This model has no use for the prior on {listed(unused)}.",
            "Remove it, or choose the [model] option that it belongs to.",
        )


def _as_reported(posterior: Posterior, key: str) -> Iterator[np.ndarray]:
    """The result that a typical value stands for, over all years where it is known by year."""
    if key in POOLED:
        yield from map(posterior.draws, list(filter(posterior.has, (f"{key}_by_year", key)))[:1])
