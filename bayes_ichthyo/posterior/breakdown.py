"""Tables that break a posterior down by stratum, cruise, day, cell or year."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical_fit.value import PARTIAL_FLAGS
from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.posterior.value import Posterior

# Each of these tables has hundreds of rows, and a drifting peak multiplies that by the cells.
_DRAWS_FOR_LONG_TABLES = 1000
_SEASON_SDS_SHOWN = 3.5
_MID_YEAR_DAY = 182.5
# A fixed quantity moves only by rounding.
_LEAST_VARIANCE = 1e-20


def available(posterior: Posterior) -> list[Any]:
    if not isinstance(model := posterior.model, SpawningModel):
        return []
    return [
        "stratum",
        "cruise",
        *["day"] * (model.options.season != "constant"),
        *["cell"] * bool(model.options.spatial),
    ]


def production(
    posterior: Posterior, by: str, year: str | int | None = None, interval: float | None = None
) -> pd.DataFrame:
    model, interval = posterior.model, posterior.interval(interval)
    if by not in available(posterior) or not isinstance(model, SpawningModel):
        known = ", ".join(available(posterior)) or "none"
        raise InputError(
            f"this fit has no production by '{by}'; it has: {known} "
            "(by cell needs the spatial model, and by day a season)"
        )
    design, unit = model.design, posterior.dataset.egg_production.attrs["unit"]
    label = chosen_year(design.years, year)
    index = design.years.index(label)
    if by == "cruise":
        table = _by_cruise(posterior, model, interval)
        return table if year is None else table[table.year == label]
    if by == "stratum":
        draws = posterior.draws("egg_production_by_group")[design.group_year == index]
        keys = pd.DataFrame({"stratum": design.strata, "area_km2": design.survey.area_km2.values})
    elif by == "day":
        days, draws = daily_production(posterior, model, index, design.strata)
        keys, unit = pd.DataFrame({"day": days}), "eggs per day"
    else:
        draws = posterior.derive(
            lambda _, totals: Production(totals).by_cell(index), _DRAWS_FOR_LONG_TABLES
        )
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
    posterior: Posterior, model: SpawningModel, year: int, strata: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The days of the season, and draws of the eggs spawned on each in these strata."""
    days, wanted = _season_days(posterior, model, year), np.isin(model.design.strata, strata)
    draws = posterior.derive(
        lambda _, totals: Production(totals).by_day(year, days, wanted), _DRAWS_FOR_LONG_TABLES
    )
    return days, draws


def _season_days(posterior: Posterior, model: SpawningModel, year: int) -> np.ndarray:
    peak, sd = (
        np.median(
            posterior.draws(f"{name}_by_year")[year]
            if posterior.is_series
            else posterior.draws(name)
        )
        for name in ("peak_day", "season_sd_days")
    )
    sampled = model.design.visits.day[model.design.visits.year_index == year]
    reach = _SEASON_SDS_SHOWN * sd
    if model.options.departures == "counted":
        reach += _spread_of_peaks_days(posterior, model)
    in_year = model.design.group_year == year
    first = min(max(peak - reach, model.extent.calendar.first_day[in_year].min()), sampled.min())
    last = max(min(peak + reach, model.extent.calendar.last_day[in_year].max()), sampled.max())
    return np.arange(np.floor(first), np.ceil(last) + 1)


def _spread_of_peaks_days(posterior: Posterior, model: SpawningModel) -> float:
    """How far a second peak, or a drifting one, lies from the mean."""
    days = (
        np.median(posterior.draws("peak_gap_days")) if model.options.season == "two_peaked" else 0.0
    )
    if model.options.peak_drift:
        drift = [np.median(posterior.draws(f"peak_drift_{way}")) for way in ("east", "north")]
        days += np.ptp(model.design.cells_km @ drift) / 100
    return float(days)


def _by_cruise(posterior: Posterior, model: SpawningModel, interval: float) -> pd.DataFrame:
    """Eggs spawned a day when each cruise's catch was spawned, over the strata that it visited."""
    design = model.design
    visits = design.visits.join(posterior.setup.classical_fit.visits[["estimate", "se"]])
    visits["area_km2"] = design.survey.area_km2.values[visits.stratum_index]
    visits["spawning_day"] = model.extent.calendar.visit_day
    by_visit = posterior.derive(
        lambda _, totals: Production(totals).by_visit(), _DRAWS_FOR_LONG_TABLES
    )
    cruises = visits.groupby(["year_index", "cruise"])
    table = cruises.agg(
        year=("year", "first"),
        day=("day", "mean"),
        spawning_day=("spawning_day", "mean"),
        area_km2=("area_km2", "sum"),
        classical=("estimate", "sum"),
        classical_se=("se", np.linalg.norm),
    ).reset_index()
    draws = (np.arange(len(table))[:, None] == cruises.ngroup().to_numpy()) @ by_visit
    table = table.join(summarise(draws, interval)).sort_values(["year_index", "day"])
    return table.drop(columns="year_index").assign(unit="eggs per day").set_index("cruise")


def central_days(posterior: Posterior) -> np.ndarray:
    """By year, the day that its result is for: the peak of a season, or the middle of sampling."""
    for name in ("peak_day_by_year", "peak_day"):
        if posterior.has(name):
            return np.atleast_1d(np.median(posterior.draws(name), axis=-1))
    survey = posterior.model.survey
    years = posterior.dataset.year.values if posterior.is_series else survey.year.values[:1]
    days = pd.Series(survey.day.values).groupby(survey.year.values).mean()[years]
    # Juveniles need no dates.
    return days.fillna(days.mean()).fillna(_MID_YEAR_DAY).to_numpy()


def yearly_draws(posterior: Posterior, quantity: str | None = None) -> pd.DataFrame:
    """A row for each year, and a column for each draw."""
    if not posterior.is_series:
        raise InputError("a series needs a survey of more than one year; this fit has one")
    dataset, quantity = posterior.dataset, quantity or posterior.main_result
    if f"{quantity}_by_year" not in dataset:
        known = [str(n).removesuffix("_by_year") for n in dataset if str(n).endswith("_by_year")]
        raise InputError(f"this fit has no '{quantity}' by year; {suggest(quantity, known)}")
    years = pd.Index(dataset.year.values.tolist(), name="year")
    return pd.DataFrame(posterior.draws(f"{quantity}_by_year"), years)


def series(
    posterior: Posterior, quantity: str | None = None, interval: float | None = None
) -> pd.DataFrame:
    quantity, interval = quantity or posterior.main_result, posterior.interval(interval)
    by_year = yearly_draws(posterior, quantity)
    years, draws = by_year.index, by_year.to_numpy()
    table = summarise(draws, interval).set_axis(years)
    table["probability_below_previous"] = [np.nan, *(draws[1:] < draws[:-1]).mean(axis=1)]
    table["probability_below_first"] = [np.nan, *(draws[1:] < draws[0]).mean(axis=1)]
    classical = [_classical(posterior, year, quantity) for year in years]
    # Part of the area or season is no total, and would look like a decline.
    classical = [None if c is None or PARTIAL_FLAGS & set(c.flags) else c for c in classical]
    table["classical"] = [np.nan if found is None else found.estimate for found in classical]
    table["classical_se"] = [np.nan if found is None else found.se for found in classical]
    unit = posterior.dataset[f"{quantity}_by_year"].attrs.get("unit", "")
    shared = shared_variance(np.cov(np.log(draws), ddof=0)) if (draws > 0).all() else np.nan
    own = (table.log_se**2 - shared).clip(lower=0)
    return table.assign(
        quantity=quantity, unit=unit, shared_log_se=np.sqrt(shared), own_log_se=np.sqrt(own)
    )


def _classical(posterior: Posterior, year: str, quantity: str) -> Estimate | None:
    model, found = (
        posterior.model,
        posterior.setup.classical_fit.by_year.get(year, {}).get(quantity),
    )
    if found is None and isinstance(model, SpawningModel) and model.adults is not None:
        return model.adults.classical_estimates(model.design.years.index(year)).get(quantity)
    return found


def shared_variance(covariance: np.ndarray) -> float:
    """Of a factor that moves all years alike: the mean covariance between two of them.

    Precise years count most. It is held to what leaves the rest a possible covariance.
    """
    variance = np.diag(covariance)
    if variance.min() < _LEAST_VARIANCE:
        return 0.0
    weights = np.outer(1 / variance, 1 / variance) * ~np.eye(len(variance), dtype=bool)
    mean = (weights * covariance).sum() / weights.sum()
    steadied = covariance + 1e-10 * np.diag(variance)
    most = 1 / np.linalg.solve(steadied, np.ones(len(variance))).sum()
    return float(np.clip(mean, 0, min(most, variance.min())))


def draws_table(posterior: Posterior) -> pd.DataFrame:
    """A column for each result and each prior's quantity; `name[label]` for several values."""
    dataset = posterior.dataset
    columns: dict[str, np.ndarray] = {}
    for name, values in dataset.items():
        if "unit" in values.attrs or name in posterior.setup.used_priors:
            cells = product(*(values[dim].values.astype(str) for dim in values.dims[2:]))
            labels = [f"[{', '.join(cell)}]" if cell else "" for cell in cells]
            draws = posterior.draws(str(name)).reshape(len(labels), -1)
            columns |= {f"{name}{label}": row for label, row in zip(labels, draws, strict=True)}
    index = pd.MultiIndex.from_product(
        [dataset.chain.values, dataset.draw.values], names=["chain", "draw"]
    )
    return pd.DataFrame(columns, index)
