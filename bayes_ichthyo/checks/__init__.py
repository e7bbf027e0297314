"""What stands beside a posterior: the classical estimates, and the warnings."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bayes_ichthyo.checks.adults import adult_warnings
from bayes_ichthyo.checks.general import general_warnings
from bayes_ichthyo.checks.juveniles import juvenile_twin, juvenile_warnings
from bayes_ichthyo.checks.survey_design import design_warnings
from bayes_ichthyo.checks.twin import Twin, spawning_twin
from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.model.assemble import Model, SpawningModel
from bayes_ichthyo.model.juveniles import JuvenileModel

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit


def classical_twin(model: Model) -> Twin:
    if isinstance(model, JuvenileModel):
        return juvenile_twin(model.block)
    assert isinstance(model, SpawningModel)
    twin = spawning_twin(model)
    if model.adults is None:
        return twin
    return replace(twin, estimates=twin.estimates | model.adults.classical_estimates())


def fit_warnings(fit: "Fit") -> list[FitWarning]:
    found = list(general_warnings(fit))
    if isinstance(fit._model, SpawningModel):
        found += design_warnings(fit, fit._model)
        if fit._model.adults is not None:
            found += adult_warnings(fit._model.adults)
    if isinstance(fit._model, JuvenileModel):
        found += juvenile_warnings(fit, fit._model.block)
    return found
