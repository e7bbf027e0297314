"""Each model's classical twin: the papers' estimators, applied to the same survey."""

from dataclasses import replace

from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.eggs.model import SpawningModel
from bayes_ichthyo.model.juveniles.model import JuvenileModel
from bayes_ichthyo.twin.cohort_year import CohortYear, has_cohorts
from bayes_ichthyo.twin.juveniles import juvenile_twin
from bayes_ichthyo.twin.spawning import Year, spawning_twin
from bayes_ichthyo.twin.value import Twin


def classical_twin(model: Model) -> Twin:
    if isinstance(model, JuvenileModel):
        return juvenile_twin(model.block)
    assert isinstance(model, SpawningModel)
    twin = spawning_twin(model, CohortYear if has_cohorts(model) else Year)
    if model.adults is None:
        return twin
    return replace(twin, estimates=twin.estimates | model.adults.classical_estimates())
