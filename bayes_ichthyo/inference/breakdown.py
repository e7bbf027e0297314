"""Tables that break a posterior down by stratum, cruise, day, cell or year."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_ichthyo.checks.twin import PARTIAL_FLAGS
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.inference.draws import summarise
from bayes_ichthyo.model.assemble import SpawningModel
from bayes_ichthyo.model.production import Production
from bayes_ichthyo.model.space import cells_km
from bayes_ichthyo.settings import suggest

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit

# Each of these tables has hundreds of rows, and a drifting peak multiplies that by the cells.
_DRAWS_FOR_LONG_TABLES = 1000
_SEASON_SDS_SHOWN = 3.5


def available(fit: "Fit") -> list[Any]:
    if not isinstance(model := fit._model, SpawningModel):
        return []
    return [
        "stratum",
        "cruise",
        *["day"] * (model.options.season != "constant"),
        *["cell"] * bool(model.options.spatial),
    ]


def production(fit: "Fit", by: str, year: str | int | None, interval: float) -> pd.DataFrame:
    model = fit._model
    if by not in available(fit) or not isinstance(model, SpawningModel):
        raise InputError(
            f"this fit has no production by '{by}'; it has: {', '.join(available(fit)) or 'none'} "
            "(by cell needs the spatial model, and by day a season)"
        )
    design, unit = model.design, fit._posterior.egg_production.attrs["unit"]
    label = chosen_year(design.years, year)
    index = design.years.index(label)
    if by == "cruise":
        table = _by_cruise(fit, model, interval)
        return table if year is None else table[table.year == label]
    if by == "stratum":
        draws = fit.draws("egg_production_by_group")[design.group_year == index]
        keys = pd.DataFrame({"stratum": design.strata, "area_km2": design.survey.area_km2.values})
    elif by == "day":
        days, draws = daily_production(fit, model, index, design.strata)
        keys, unit = pd.DataFrame({"day": days}), "eggs per day"
    else:
        draws = fit._derive(lambda *run: Production(*run).by_cell(index), _DRAWS_FOR_LONG_TABLES)
        columns = ("latitude", "longitude", "x_km", "y_km", "area_km2", "stratum")
        keys = pd.DataFrame(
            {"cell": np.arange(len(draws))}
            | {c: design.survey[f"cell_{c}"].values for c in columns}
        )
    return keys.join(summarise(draws, interval)).assign(unit=unit).set_index(by)


def chosen_year(years: list[str], year: str | int | None) -> str:
    label = years[-1] if year is None else str(year)
    if label not in years:
        raise InputError(f"the survey has no year {label}; {suggest(label, years)}")
    return label


def daily_production(
    fit: "Fit", model: SpawningModel, year: int, strata: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The days of the season, and draws of the eggs spawned on each in these strata."""
    days, wanted = _season_days(fit, model, year), np.isin(model.design.strata, strata)
    draws = fit._derive(
        lambda *run: Production(*run).by_day(year, days, wanted), _DRAWS_FOR_LONG_TABLES
    )
    return days, draws


def _season_days(fit: "Fit", model: SpawningModel, year: int) -> np.ndarray:
    peak, sd = (
        np.median(fit.draws(f"{name}_by_year")[year] if fit._is_series else fit.draws(name))
        for name in ("peak_day", "season_sd_days")
    )
    sampled = model.design.visits.day[model.design.visits.year_index == year]
    reach = _SEASON_SDS_SHOWN * sd
    if model.options.departures == "counted":
        reach += _spread_of_peaks_days(fit, model)
    first = min(max(peak - reach, model.calendar.first_day), sampled.min())
    last = max(min(peak + reach, model.calendar.last_day), sampled.max())
    return np.arange(np.floor(first), np.ceil(last) + 1)


def _spread_of_peaks_days(fit: "Fit", model: SpawningModel) -> float:
    """How far a second peak, or a drifting one, lies from the mean."""
    days = np.median(fit.draws("peak_gap_days")) if model.options.season == "two_peaked" else 0.0
    if model.options.peak_drift:
        drift = [np.median(fit.draws(f"peak_drift_{way}")) for way in ("east", "north")]
        days += np.ptp(cells_km(model.design) @ drift) / 100
    return float(days)


def _by_cruise(fit: "Fit", model: SpawningModel, interval: float) -> pd.DataFrame:
    """Eggs spawned a day at the time of each cruise, over the strata that it visited."""
    design = model.design
    visits = design.visits.join(fit.analysis._twin.visits[["estimate", "se"]])
    visits["area_km2"] = design.survey.area_km2.values[visits.stratum_index]
    by_visit = fit._derive(lambda *run: Production(*run).by_visit(), _DRAWS_FOR_LONG_TABLES)
    cruises = visits.groupby(["year_index", "cruise"])
    table = cruises.agg(
        year=("year", "first"),
        day=("day", "mean"),
        area_km2=("area_km2", "sum"),
        classical=("estimate", "sum"),
        classical_se=("se", np.linalg.norm),
    ).reset_index()
    draws = (np.arange(len(table))[:, None] == cruises.ngroup().to_numpy()) @ by_visit
    table = table.join(summarise(draws, interval)).sort_values(["year_index", "day"])
    return table.drop(columns="year_index").assign(unit="eggs per day").set_index("cruise")


def series(fit: "Fit", quantity: str, interval: float) -> pd.DataFrame:
    if not fit._is_series:
        raise InputError("a series needs a survey of more than one year; this fit has one")
    draws = fit.draws(f"{quantity}_by_year")
    years = fit._posterior.year.values.tolist()
    table = summarise(draws, interval).set_axis(pd.Index(years, name="year"))
    table["probability_below_previous"] = [np.nan, *(draws[1:] < draws[:-1]).mean(axis=1)]
    table["probability_below_first"] = [np.nan, *(draws[1:] < draws[0]).mean(axis=1)]
    classical = [fit.analysis._twin.by_year.get(year, {}).get(quantity) for year in years]
    # Part of the area or season is no total, and would look like a decline.
    classical = [None if c is None or PARTIAL_FLAGS & set(c.flags) else c for c in classical]
    table["classical"] = [np.nan if found is None else found.estimate for found in classical]
    table["classical_se"] = [np.nan if found is None else found.se for found in classical]
    return table.assign(quantity=quantity, unit=fit._posterior[quantity].attrs["unit"])


def draws_table(fit: "Fit") -> pd.DataFrame:
    """A column for each result and each prior's quantity; `name[label]` for several values."""
    posterior = fit._posterior
    columns: dict[str, np.ndarray] = {}
    for name, values in posterior.items():
        if "unit" in values.attrs or name in fit.analysis._used_priors:
            labels = (
                [f"[{label}]" for label in values[values.dims[2]].values]
                if values.ndim > 2
                else [""]
            )
            draws = np.atleast_2d(fit.draws(str(name)))
            columns |= {f"{name}{label}": row for label, row in zip(labels, draws, strict=True)}
    index = pd.MultiIndex.from_product(
        [posterior.chain.values, posterior.draw.values], names=["chain", "draw"]
    )
    return pd.DataFrame(columns, index)
