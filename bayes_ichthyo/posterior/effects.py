"""What each covariate does to the density, and each ship or gear to the catch."""

import numpy as np
import pandas as pd

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.variants.terms import Labelled, Term
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.posterior.value import Posterior

_POINTS = 60


def terms_of(posterior: Posterior) -> dict[str, Term]:
    model = posterior.model
    return model.data.covariates.variables if isinstance(model, SpawningModel) else {}


def effects(posterior: Posterior, interval: float | None = None) -> pd.DataFrame:
    """Factors: on density, relative to the tows' average; on the catch, to what is in the water."""
    if not (terms := terms_of(posterior)):
        raise InputError("this fit has no effects: [model] names no covariates or catchability")
    tables = []
    for name, term in terms.items():
        values, on_catch = _shown_values(term), name.startswith("catchability")
        matrix = term.matrix(values)
        if not on_catch:
            matrix = matrix - term.matrix(term.at_tows).mean(axis=0)
        table = summarise(np.exp(matrix @ posterior.draws(name)), posterior.interval(interval))
        about = {"column": term.column, "on": "catch" if on_catch else "density"}
        tables.append(pd.DataFrame(about | {"value": values.astype(object)}).join(table))
    return pd.concat(tables).set_index("column")


def _shown_values(term: Term) -> np.ndarray:
    if isinstance(term, Labelled):
        return np.array(term.known)
    by_rank = np.quantile(term.at_tows, np.linspace(0, 1, _POINTS // 2))
    return np.unique(np.r_[by_rank, np.linspace(by_rank[0], by_rank[-1], _POINTS // 2)])
