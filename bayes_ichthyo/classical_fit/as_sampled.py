"""The classical estimate with nothing filled in, and the same area and days for the model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.classical_fit.chain import ClassicalChain
from bayes_ichthyo.classical_fit.rectangles import Rectangles
from bayes_ichthyo.classical_fit.spawning import ClassicalYear
from bayes_ichthyo.model.spawning_model import SpawningModel


@dataclass(frozen=True)
class AsSampled:
    """For the latest year, on the area that each cruise sampled, and without mortality."""

    # NaN where the survey gives no total.
    eggs: float
    method: str
    # The changes to the model's `Extent` that give it the same days.
    days: dict[str, Any]
    # The stages that it uses.
    is_used: np.ndarray


def as_sampled(model: SpawningModel, rectangles: Rectangles | None) -> AsSampled:
    design, extent = model.design, model.extent
    if rectangles is not None:
        first_day, last_day = rectangles.days[design.group_stratum].T
        calendar = replace(extent.calendar, first_day=first_day, last_day=last_day)
        total, is_first = rectangles.estimates["egg_production"], np.arange(len(design.stages)) == 0
        days = {"calendar": calendar, "tapers": rectangles.tapers}
        return AsSampled(total.estimate, total.method, days, is_first)
    extent = replace(extent, is_empty=np.ones_like(extent.is_empty))
    chain = ClassicalChain(model, extent, corrects_mortality=False)
    year, days = ClassicalYear(chain, len(design.years) - 1, chain.means, "stop"), {}
    if year.why_no_total():
        return AsSampled(np.nan, "", days, np.ones(len(design.stages), bool))
    if year.raising == "trapezoids":
        visits = design.visits.assign(day=extent.calendar.visit_day)[~chain.is_stray]
        corners = pd.concat([visits, extent.presence[~extent.presence.has_eggs]]).groupby("group")
        dates = corners.day.agg(["min", "max"]).reindex(range(len(design.group_year)))
        days["dates"] = tuple(dates.fillna(np.inf).to_numpy().T[:, :, None])
    ages = chain.typical_ages
    weight = year.complete * (1.0 if ages is None else ages.duration_days[:, 0, 0])
    eggs = float(np.average(year.total, weights=weight))
    return AsSampled(
        eggs, f"{chain.means.method}, {year.raising}, no mortality", days, year.complete
    )
