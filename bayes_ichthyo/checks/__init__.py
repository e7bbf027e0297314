"""Reasons to doubt a posterior."""

from collections.abc import Callable, Iterable
from functools import partial

from bayes_ichthyo.checks.adults import adult_warnings
from bayes_ichthyo.checks.covariates import covariate_warnings
from bayes_ichthyo.checks.general import mortality_warnings, prior_warnings, sampling_warnings
from bayes_ichthyo.checks.juveniles import juvenile_warnings
from bayes_ichthyo.checks.misfit import misfit_warnings
from bayes_ichthyo.checks.survey_design import design_warnings
from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.model.juvenile_model import JuvenileModel
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.value import Posterior

_CHECK_FIRST = "Settle this before you report the total."


def fit_warnings(posterior: Posterior) -> list[FitWarning]:
    """The one list of doubts, for the screen, the JSON, the report and the exports."""
    found = [FitWarning("data", caution, _CHECK_FIRST) for caution in posterior.setup.cautions]
    left_out: dict[str, str] = {}
    for name, check in _checks(posterior).items():
        with extra(f"The check of {name}", left_out):
            found.extend(check())
    remedy = "The posterior stands, but a warning may be missing. Please report the fault."
    return found + [
        FitWarning("check_failed", f"{name} is left out: {why}.", remedy)
        for name, why in left_out.items()
    ]


def _checks(posterior: Posterior) -> dict[str, Callable[[], Iterable[FitWarning]]]:
    model = posterior.model
    checks: dict[str, Callable[[], Iterable[FitWarning]]] = {
        "sampling": partial(sampling_warnings, posterior),
        "the fit to the catches": partial(misfit_warnings, posterior),
        "mortality": partial(mortality_warnings, posterior),
        "the priors": partial(prior_warnings, posterior),
    }
    if isinstance(model, SpawningModel):
        checks["the survey's design"] = partial(design_warnings, posterior, model)
        checks["the covariates"] = partial(covariate_warnings, model.data.covariates)
        if model.adults is not None:
            checks["the adults"] = partial(adult_warnings, model.adults)
    if isinstance(model, JuvenileModel):
        checks["the juveniles"] = partial(juvenile_warnings, posterior, model.block)
    return checks
