"""Where the variance of log biomass comes from.

Log biomass is a sum: what the tows saw, a correction for each process between that and the eggs
spawned, and the adults' terms. A source's share is its covariance with the total, over the total's
variance. Shares add up to one, and one that offsets another can be slightly negative.
"""

import numpy as np
import pandas as pd

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.model.totals.spawned import Totals
from bayes_ichthyo.posterior.assumptions import mean_survival
from bayes_ichthyo.posterior.value import Posterior


def variance_budget(posterior: Posterior) -> pd.DataFrame:
    total = np.log(posterior.draws(posterior.main_result))
    if isinstance(model := posterior.model, SpawningModel):
        terms = _egg_terms(posterior, model) | _adult_terms(posterior, model, total)
        # Adults that differ by stratum make the split inexact; the remainder is the tows' doing.
        terms["egg sampling"] = total - sum(
            term for name, term in terms.items() if name != "egg sampling"
        )
    else:
        terms = {"sampling": total}
    variance = np.array([np.cov(term, total)[0, 1] for term in terms.values()])
    table = pd.DataFrame({"variance": variance, "share": variance / total.var(ddof=1)}, list(terms))
    varies = [np.ptp(term) > 1e-9 for term in terms.values()]
    return table[varies].rename_axis("source").sort_values("share", ascending=False)


def _egg_terms(posterior: Posterior, model: SpawningModel) -> dict[str, np.ndarray]:
    visits = model.design.visits
    latest = (visits.year_index == visits.year_index.max()).to_numpy()
    days = posterior.setup.classical_fit.visits.days_represented.fillna(1).to_numpy()
    has_mortality = posterior.has("survival_by_stage")

    def from_the_model(_: NumpyContext, totals: Totals) -> np.ndarray:
        by_stage = list(mean_survival(totals)) if has_mortality else []
        return np.vstack([(days * latest) @ Production(totals).by_visit(), *by_stage])

    at_cruises, *survival = posterior.derive(from_the_model)
    terms = {
        "egg sampling": np.log(at_cruises),
        "season": np.log(posterior.draws("egg_production") / at_cruises),
    }
    if has_mortality:
        terms["mortality"] = -np.log(survival).mean(axis=0)
    corrections = {
        "growth": "growth_mm_per_day",
        "gear": "catchability",
        "egg survival": "egg_survival",
    }
    for source, name in corrections.items():
        if posterior.has(name):
            # Faster growth shortens the time spent in a length class, so it raises production.
            sign = 1 if source == "growth" else -1
            terms[source] = sign * np.log(np.atleast_2d(posterior.draws(name))).mean(axis=0)
    return terms


def _adult_terms(
    posterior: Posterior, model: SpawningModel, total: np.ndarray
) -> dict[str, np.ndarray]:
    """Adults act through tonnes per egg. Each source varies alone, the rest at their medians."""
    if model.adults is None or posterior.main_result == "egg_production":
        return {}
    outline = NumpyContext(model.priors)
    model.adults.run(outline)
    sources = {}
    for name in outline.values.keys() - outline.reported_units.keys():
        key = outline.used_priors[name].key if name in outline.used_priors else None
        sources[name] = QUANTITIES[key].budget_source if key else model.adults.budget_source(name)
    draws = {name: posterior.draws(name) for name in sources}
    medians = {name: np.median(values, axis=-1, keepdims=True) for name, values in draws.items()}
    eggs = np.median(
        posterior.draws("egg_production_by_group")[-len(model.design.strata) :], axis=-1
    )
    terms = {}
    for source in sorted(set(sources.values())):
        given = {
            name: draws[name] if sources[name] == source else medians[name] for name in sources
        }
        per_egg = model.adults.run(NumpyContext(model.priors, given, len(total)))
        terms[source] = np.log(eggs @ per_egg[posterior.main_result][-len(eggs) :])
    return terms
