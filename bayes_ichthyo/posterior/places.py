"""A user's table of places and dates, as the model indexes them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.expected import Places
from bayes_ichthyo.model.variants.terms import Labelled, Term
from bayes_ichthyo.model.variants.timing import nearest_season_day
from bayes_ichthyo.survey import Column, Table, TableSpec, read_table
from bayes_ichthyo.survey.schemas import LATITUDE, LONGITUDE
from bayes_ichthyo.tables.labels import label_key

_LABEL = Column("label", required=False)


def read_places(
    given: pd.DataFrame, model: SpawningModel
) -> tuple[Places, np.ndarray | None, dict[Term, np.ndarray]]:
    """The places, each one's stage if the table names it, and their covariates."""
    design, table = model.design, _read(given, model)
    points_km = places_km(table, design)
    stratum = strata_of(table, design, points_km)
    year, day = _dates(table, model)
    group = year * len(design.strata) + stratum
    visit = _visits(table, design, group)
    stage = _positions(table, "stage", design.stages) if "stage" in table else None
    covariates = _covariates(table, model, points_km, year)
    table.findings.raise_problems()
    terms = {term: term.matrix(values) for term, values in covariates.items()}
    return Places(group, day, visit, points_km, None, terms), stage, covariates


def _covariates(
    table: Table, model: SpawningModel, points_km: np.ndarray | None, year: np.ndarray
) -> dict[Term, np.ndarray]:
    """A covariate that the table lacks is that of the nearest cell."""
    covariates, values = model.data.covariates, {}
    for term in covariates.of_density:
        if term.column not in table:
            from bayes_ichthyo.survey.area.geometry import nearest_point

            assert points_km is not None
            nearest = nearest_point(model.design.cells_km, points_km)[1]
            values[term] = covariates.on_grid(term)[covariates.grid_row(year, nearest)]
        elif isinstance(term, Labelled):
            values[term] = np.array(term.known)[_positions(table, term.column, term.known)]
        else:
            values[term] = table.numbers(term.column)
    return values


def _read(given: pd.DataFrame, model: SpawningModel) -> Table:
    has_field = bool(model.options.spatial)
    schema = {
        **{
            term.column: _LABEL if isinstance(term, Labelled) else Column(required=False)
            for term in model.data.covariates.of_density
        },
        "latitude": replace(LATITUDE, required=has_field),
        "longitude": replace(LONGITUDE, required=has_field),
        "date": Column("date", required=False),
        "month": Column("integer", required=False, minimum=1, maximum=12),
        "day": Column(required=False),
        **dict.fromkeys(("year", "stratum", "cruise", "stage"), _LABEL),
    }
    return read_table(TableSpec(file=given), Path(), schema)


def places_km(table: Table, design: Design) -> np.ndarray | None:
    if "cell" not in design.survey.dims or "latitude" not in table or "longitude" not in table:
        return None
    from bayes_ichthyo.survey.area.geometry import projection_of

    degrees = table.numbers("latitude"), table.numbers("longitude")
    points_km = projection_of(design.survey).to_km(*degrees)
    table.report(np.isnan(points_km[:, 0]), "latitude", "is on the far side of the Earth")
    return np.nan_to_num(points_km)


def _positions(table: Table, column: str, known: list[str]) -> np.ndarray:
    place = {label_key(label): position for position, label in enumerate(known)}
    found = np.array([place.get(label_key(label), -1) for label in table.frame[column]])
    table.report(found < 0, column, f"is not in the survey, which has {', '.join(known[:20])}")
    return np.maximum(found, 0)


def strata_of(table: Table, design: Design, points_km: np.ndarray | None) -> np.ndarray:
    if len(design.strata) == 1:
        return np.zeros(len(table), int)
    if "stratum" in table:
        return _positions(table, "stratum", design.strata)
    if points_km is None:
        raise InputError(table.absent("stratum", "the survey has several strata"))
    from bayes_ichthyo.survey.area.geometry import nearest_point

    return design.cell_stratum[nearest_point(design.cells_km, points_km)[1]]


def _dates(table: Table, model: SpawningModel) -> tuple[np.ndarray, np.ndarray]:
    """Each row's year, and its day as the survey counts them."""
    design = model.design
    sampled_day = design.visits.groupby("year_index").day.mean().to_numpy()
    if "date" in table:
        return _from_calendar(table, design, sampled_day)
    if "month" in table:
        raise InputError(
            f"{table.name}: has a month, but day is read as the day of the year; give a date column"
        )
    year = np.zeros(len(table), int)
    if "year" in table and design.years != ["all"]:
        year = _positions(table, "year", design.years)
    elif len(design.years) > 1:
        raise InputError(table.absent("year", "the survey has several years; or give date"))
    if "day" in table:
        day = table.numbers("day")
        # As in the survey, the days of a season that crosses New Year count on from 365.
        crosses = design.survey.day.values.max() >= 367
        return year, np.where(
            crosses & (day < 367), nearest_season_day(day, sampled_day[year]), day
        )
    if model.options.season != "constant":
        raise InputError(table.absent("day", "density changes over the season; or give date"))
    return year, sampled_day[year]


def season_origins(survey: xr.Dataset) -> dict[str, int]:
    """For seasons with names of their own, the calendar year from which their days count."""
    return json.loads(survey.attrs.get("season_origins", "{}"))


def _from_calendar(
    table: Table, design: Design, sampled_day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    date = table.frame["date"].dt.tz_localize(None)
    named = season_origins(design.survey)
    origins = [str(named.get(label, label[:4])) for label in design.years]
    if not all(origin.isdigit() and len(origin) == 4 for origin in origins):
        if len(design.years) > 1:
            raise InputError(f"{table.name}: the survey's years are not dated; give year and day")
        day = date.dt.day_of_year + (date - date.dt.normalize()) / pd.Timedelta(days=1)
        return np.zeros(len(table), int), nearest_season_day(day.to_numpy(), sampled_day[0])
    new_years = [pd.Timestamp(int(origin), 1, 1) for origin in origins]
    days = np.array([(date - start) / pd.Timedelta(days=1) + 1 for start in new_years])
    year = np.abs(days - sampled_day[:, None]).argmin(axis=0)
    day = days[year, np.arange(len(year))]
    in_calendar_year = (day >= 1) & (day < 367)
    is_far = (nearest_season_day(day, sampled_day[year]) != day) & ~in_calendar_year
    table.report(is_far, "date", f"is in no year of the survey ({', '.join(design.years[:20])})")
    return year, day


def _visits(table: Table, design: Design, group: np.ndarray) -> np.ndarray:
    """A cruise that did not visit the place's stratum leaves it to the date."""
    if "cruise" not in table:
        return np.full(len(table), -1)
    visits, year = design.visits, design.group_year[group]
    # Where a cruise's label repeats, the survey has put its year in front.
    keys = [label_key(v.cruise.removeprefix(f"{v.year} ")) for v in visits.itertuples()]
    full = [label_key(cruise) for cruise in visits.cruise]
    named = [label_key(cruise) for cruise in table.frame["cruise"]]
    known = {
        (y, key) for names in (keys, full) for y, key in zip(visits.year_index, names, strict=True)
    }
    is_unknown = np.array([pair not in known for pair in zip(year, named, strict=True)])
    table.report(is_unknown, "cruise", "is not a cruise of that year of the survey")
    place = {
        pair: visit
        for names in (keys, full)
        for visit, pair in enumerate(zip(visits.group, names, strict=True))
    }
    return np.array([place.get(pair, -1) for pair in zip(group, named, strict=True)])
