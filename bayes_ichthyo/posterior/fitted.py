"""The catch that a posterior expects, against the catch that was made, at the same tows."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.spawned import Totals
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.posterior.value import Posterior

WHOLE_YEAR = "all"
_DRAWS = 400
_COUNTING_SHARE = 0.05
# By interval. The warnings, the report and the CSV files all ask for the same one.
_tables: WeakKeyDictionary[Posterior, dict[float, pd.DataFrame]] = WeakKeyDictionary()


def fitted_catch(posterior: Posterior, interval: float | None = None) -> pd.DataFrame:
    """The mean catch per m² over all stages, for each year and each of its cruises."""
    interval, known = posterior.interval(interval), _tables.setdefault(posterior, {})
    if interval not in known:
        known[interval] = _fitted_catch(posterior, interval)
    return known[interval].copy()


def single_cruises(posterior: Posterior) -> pd.DataFrame:
    """The rows of `fitted_catch` for single cruises, and whether each `counts` in its year."""
    table = fitted_catch(posterior).reset_index()
    table = table[(table.cruise != WHOLE_YEAR) | ~table.year.duplicated(keep=False)]
    caught = table.tows * table.observed
    return table.assign(
        counts=caught > _COUNTING_SHARE * caught.groupby(table.year).transform("sum")
    )


def _fitted_catch(posterior: Posterior, interval: float) -> pd.DataFrame:
    if not isinstance(model := posterior.model, SpawningModel):
        raise InputError("fitted() is for eggs and larvae; see posterior_predictive().check()")
    design, subsets = model.design, {}
    for year in design.years:
        visits = design.visits[design.visits.year == year]
        cruises = visits.groupby("cruise").day.mean().sort_values().index
        subsets[year, WHOLE_YEAR] = visits.index
        subsets |= {
            (year, f"cruise {c}" if c == WHOLE_YEAR else c): visits.index[visits.cruise == c]
            for c in cruises
            if len(cruises) > 1
        }
    member = np.array([design.visits.index.isin(visits) for visits in subsets.values()])
    n_tows = member @ design.visits.n_tows.to_numpy()

    def mean_catch(density: np.ndarray) -> np.ndarray:
        by_tow = (design.n_tows[..., None] * density).sum(axis=0)
        by_visit = pd.DataFrame(by_tow).groupby(design.sample_visit).sum().to_numpy()
        return member @ by_visit / n_tows[:, None]

    def expected(_: NumpyContext, totals: Totals) -> np.ndarray:
        return mean_catch(np.exp(totals.spawning.log_expected()))

    table = summarise(posterior.derive(expected, _DRAWS), interval).drop(columns=["mean", "log_se"])
    table.insert(0, "tows", n_tows.round().astype(int))
    table.insert(1, "observed", mean_catch(np.nan_to_num(design.mean_density)[..., None])[:, 0])
    table["ratio"] = table["median"] / table.observed.where(table.observed > 0)
    return table.set_axis(pd.MultiIndex.from_tuples(subsets, names=["year", "cruise"]))
