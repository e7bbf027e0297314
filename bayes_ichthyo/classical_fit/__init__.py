"""Each model's classical fit: the papers' estimators, applied to the same survey."""

from dataclasses import replace

from bayes_ichthyo.classical_fit.cohort_year import CohortYear, has_cohorts
from bayes_ichthyo.classical_fit.juveniles import fit_juveniles
from bayes_ichthyo.classical_fit.spawning import ClassicalYear, fit_spawning
from bayes_ichthyo.classical_fit.value import ClassicalFit
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.juvenile_model import JuvenileModel
from bayes_ichthyo.model.spawning_model import SpawningModel


def classical_fit(model: Model) -> ClassicalFit:
    if isinstance(model, JuvenileModel):
        return fit_juveniles(model.block)
    assert isinstance(model, SpawningModel)
    found = fit_spawning(model, CohortYear if has_cohorts(model) else ClassicalYear)
    if model.adults is None:
        return found
    return replace(found, estimates=found.estimates | model.adults.classical_estimates())
