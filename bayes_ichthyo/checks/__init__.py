"""What stands beside a posterior: the classical estimates, and the warnings."""

from typing import TYPE_CHECKING

from bayes_ichthyo.checks.general import general_warnings
from bayes_ichthyo.checks.survey_design import design_warnings
from bayes_ichthyo.checks.twin import Twin, spawning_twin
from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.model.assemble import Model, SpawningModel

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit


def classical_twin(model: Model) -> Twin:
    assert isinstance(model, SpawningModel)
    return spawning_twin(model)


def fit_warnings(fit: "Fit") -> list[FitWarning]:
    found = list(general_warnings(fit))
    if isinstance(fit._model, SpawningModel):
        found += design_warnings(fit, fit._model)
    return found
