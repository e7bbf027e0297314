"""Expected density at the places and dates of a user's table."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ichthyo.common.display import counted
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.eggs.basis import basis_at
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.expected import Expected
from bayes_ichthyo.posterior.places import read_places
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.posterior.value import Posterior

_DRAWS = 1000
_PLACES_AT_ONCE = 2000


def predict(posterior: Posterior, given: pd.DataFrame, interval: float | None) -> pd.DataFrame:
    if not isinstance(model := posterior.model, SpawningModel):
        raise InputError("predict() is for eggs and larvae; a juvenile index has no map or season")
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"predict() takes a pandas DataFrame, not {type(given).__name__}")
    interval = posterior.interval(interval)
    design, (places, stage, covariates) = model.design, read_places(given, model)

    def of_rows(rows: slice) -> pd.DataFrame:
        some = places.subset(rows)
        if (basis := model.data.basis) is not None and some.points_km is not None:
            stratum = design.group_stratum[some.group]
            some = replace(some, basis=basis_at(design.survey, basis, some.points_km, stratum))
        draws = posterior.derive(
            lambda _, totals: _of_stage(Expected(totals, some).density(), stage, rows), _DRAWS
        )
        _, totals = next(model.replay(*posterior.given(1)))
        is_extrapolated = Expected(totals, some).is_extrapolated()
        return summarise(draws, interval).assign(extrapolated=is_extrapolated)

    starts = range(0, len(given), _PLACES_AT_ONCE)
    found = pd.concat([of_rows(slice(start, start + _PLACES_AT_ONCE)) for start in starts])
    for term, values in covariates.items():
        if (is_unseen := term.is_unseen(values)).any():
            found["extrapolated"] |= is_unseen
            warnings.warn(
                f"In {counted(is_unseen.sum(), 'row')} of {len(given):,}, {term.column} "
                f"{term.unseen_text(values)}. They are marked as extrapolated; check its units.",
                stacklevel=3,
            )
    per_day = " per day" * (design.quantity in ("daily_production", "daily_abundance"))
    unit = f"{'larvae' if design.is_larval else 'eggs'} per m²{per_day}"
    columns = found.drop(columns="log_se").assign(unit=unit)
    return given.assign(**{name: values.to_numpy() for name, values in columns.items()})


def _of_stage(density: np.ndarray, stage: np.ndarray | None, rows: slice) -> np.ndarray:
    return (
        density.sum(axis=0) if stage is None else density[stage[rows], np.arange(density.shape[1])]
    )
