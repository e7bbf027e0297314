"""The ICES rectangle estimator, for the latest year of a survey that states its periods."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical_fit.chain import ClassicalChain
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.totals.results import component_name
from bayes_ichthyo.survey.periods import WHOLE_SEASON


@dataclass(frozen=True)
class Rectangles:
    # `egg_production` and, with components, that of each.
    estimates: dict[str, Estimate]
    periods: pd.DataFrame
    # By stratum, the first and last time that the total counts, and whether it falls to zero there.
    days: np.ndarray
    tapers: bool


def rectangles(chain: ClassicalChain) -> Rectangles | None:
    design, survey, year = chain.design, chain.design.survey, chain.design.years[-1]
    if "period" not in survey.dims:
        return None
    if chain.model.options.season == "constant" or "latitude" not in survey:
        raise InputError("the rectangle estimator needs a season, and tows with positions")
    duration_days = np.ones(survey.sizes["sample"])
    if design.quantity == "abundance":
        duration_days = design.ages_days[1][0] - design.ages_days[0][0]
    names = {"cruise": "period", "recorded_cell": "cell", "latitude": "latitude"}
    tows = survey[[*(name for name in names if name in survey), "longitude", "stratum", "year"]]
    tows = tows.to_pandas().rename(columns=names)
    tows = tows.assign(density_per_m2=design.mean_density[0], duration_days=duration_days)
    tows = tows[tows.year == year].dropna(subset=["density_per_m2", "latitude"])
    grid, periods = (_table(chain, name) for name in ("rectangle", "period"))
    calendar, found, days, tapers = chain.model.extent.calendar, {}, [], True
    for position, stratum in enumerate(design.strata, -len(design.strata)):
        component = stratum if design.has_components else ""
        own = periods[(periods.year == year) & (periods.component == component)]
        own = own.set_index("cruise")[["first_day", "last_day"]]
        season: tuple[float, float] | None = None
        if WHOLE_SEASON in own.index:
            season = own.first_day[WHOLE_SEASON], own.last_day[WHOLE_SEASON] + 1
        elif chain.model.options.spawning_days is not None:
            # A period counts in full, its last day included.
            season = (
                min(calendar.first_day[position], own.first_day.min()),
                max(calendar.last_day[position], own.last_day.max() + 1),
            )
        tapers &= season is not None
        days.append(season or (own.first_day.min(), own.last_day.max() + 1))
        if component not in found:
            found[component] = classical.egg_production_rectangles(
                tows[tows.stratum == component] if component else tows,
                grid[grid.component == component],
                own.drop(WHOLE_SEASON, errors="ignore"),
                season,
            )
    totals = {name: each.total for name, each in found.items()}
    total = replace(
        next(iter(totals.values())),
        estimate=sum(each.estimate for each in totals.values()),
        se=float(np.linalg.norm([each.se for each in totals.values()])),
    )
    estimates = {component_name("egg_production", name): e for name, e in totals.items() if name}
    table = pd.concat({name: each.periods for name, each in found.items()}, names=["component"])
    table = table if design.has_components else table.droplevel("component")
    return Rectangles({"egg_production": total} | estimates, table, np.array(days), tapers)


def _table(chain: ClassicalChain, dim: str) -> pd.DataFrame:
    survey = chain.design.survey
    names = [name for name, values in survey.items() if values.dims == (dim,)]
    return survey[names].to_pandas().rename(columns=lambda name: name.removeprefix(f"{dim}_"))
