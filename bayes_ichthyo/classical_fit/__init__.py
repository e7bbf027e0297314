"""Each model's classical fit: the papers' estimators, applied to the same survey."""

from dataclasses import replace

from bayes_ichthyo.classical import Estimate, gonad_season
from bayes_ichthyo.classical_fit.cohort_year import CohortYear, has_cohorts
from bayes_ichthyo.classical_fit.juveniles import fit_juveniles
from bayes_ichthyo.classical_fit.spawning import ClassicalYear, fit_spawning
from bayes_ichthyo.classical_fit.value import ClassicalFit
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.juvenile_model import JuvenileModel
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.variants.gonads import has_gonads


def classical_fit(model: Model) -> ClassicalFit:
    if isinstance(model, JuvenileModel):
        return fit_juveniles(model.block)
    assert isinstance(model, SpawningModel)
    found = fit_spawning(model, CohortYear if has_cohorts(model) else ClassicalYear)
    of_adults = {} if model.adults is None else model.adults.classical_estimates()
    return replace(found, estimates=found.estimates | _from_gonads(model) | of_adults)


def _from_gonads(model: SpawningModel) -> dict[str, Estimate]:
    """The latest year's season, if its own fish show it."""
    timing, year = model.data.timing, model.design.years[-1]
    if timing is None or not has_gonads(timing) or not timing.peak.reindex(year=[year]).notnull():
        return {}
    own = timing.isel(gonad_sample=timing.gonad_year.values == year)
    found = gonad_season(own.gonad_day.values, own.gonad_index.values, own.gonad_fish.values)
    return {name: found[name] for name in ("peak_day", "season_sd_days")}
