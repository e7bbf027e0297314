"""Reasons to doubt a posterior."""

from bayes_ichthyo.checks.adults import adult_warnings
from bayes_ichthyo.checks.covariates import covariate_warnings
from bayes_ichthyo.checks.general import general_warnings
from bayes_ichthyo.checks.juveniles import juvenile_warnings
from bayes_ichthyo.checks.survey_design import design_warnings
from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.model.juvenile_model import JuvenileModel
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.value import Posterior


def fit_warnings(posterior: Posterior) -> list[FitWarning]:
    found = list(general_warnings(posterior))
    if isinstance(posterior.model, SpawningModel):
        found += design_warnings(posterior, posterior.model)
        found += covariate_warnings(posterior.model.data.covariates)
        if posterior.model.adults is not None:
            found += adult_warnings(posterior.model.adults)
    if isinstance(posterior.model, JuvenileModel):
        found += juvenile_warnings(posterior, posterior.model.block)
    return found
