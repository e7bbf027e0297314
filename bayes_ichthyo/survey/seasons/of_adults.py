"""The season of each row of a table that goes with a survey, such as its adults."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.survey.seasons.of_tows import in_survey_seasons
from bayes_ichthyo.survey.seasons.parting import YEAR_DAYS, calendar
from bayes_ichthyo.tables.column import Kind
from bayes_ichthyo.tables.dates import month_number
from bayes_ichthyo.tables.table import Table

# Such columns are used if they can be read. Unless one is named, its faults refuse nothing.
DATE_HEADER = re.compile("date|month")


def _days_since_1970(table: Table, years: pd.Series) -> np.ndarray:
    dates = table.frame["date"] if "date" in table else _other(table, "date", "date")
    if dates is None and (months := _other(table, "month", "label")) is not None:
        parts = {"year": years.to_numpy(), "month": months.map(month_number, "ignore"), "day": 15}
        dates = pd.to_datetime(pd.DataFrame(parts).astype(float), errors="coerce")
    if dates is None:
        return np.full(len(table), np.nan)
    return (dates.dt.tz_localize(None) - pd.Timestamp(1970, 1, 1)).dt.days.to_numpy(float)


def _other(table: Table, name: str, kind: Kind) -> pd.Series | None:
    if table.spec.columns.get(name) == []:
        return None
    found = table.other_columns(re.compile(name), kind).values()
    return next((values for values in found if values.notna().any()), None)


def seasons_from_dates(table: Table, survey: xr.Dataset) -> None:
    """Set `year` from the dates, wherever it is absent or is only the dates' calendar year."""
    if set(survey.year.values.tolist()) == {"all"}:
        return
    given = table.frame.get("year", pd.Series(np.nan, table.frame.index)).astype(object)
    years = pd.to_numeric(given, errors="coerce")
    days = _days_since_1970(table, years)
    is_dated = np.isfinite(days)
    if "year" not in table and not is_dated.all():
        if _other(table, "date", "label") is not None:
            table.findings.caution(
                f"{table.name}: has no year, and not every date can be read, so its rows count for "
                'every year alike. Name the column, as columns.date = "...", to see why.'
            )
        return
    is_dated[is_dated] = (given.isna()[is_dated]) | (
        years[is_dated] == 1970 + calendar(days[is_dated], "Y")
    )
    seasons = given.to_numpy(copy=True)
    seasons[is_dated] = in_survey_seasons(days[is_dated], survey)[0]
    if "year" not in table or (seasons != given).any():
        table.findings.note(f"Each row of {table.name} is in the season nearest to its date.")
        table.frame["year"] = pd.array(seasons, dtype="str")
    elif not np.isfinite(days).any() and years.notna().any() and _is_mostly_next_year(survey):
        table.findings.caution(
            f"{table.name}: a year such as {given.iloc[0]} is taken as the season that began then, "
            "but most tows come after New Year. If it is a calendar year, every season has the "
            "wrong adults: give their dates, or name the seasons as the survey does."
        )


def _is_mostly_next_year(survey: xr.Dataset) -> bool:
    is_named_by_start = all("/" in label for label in survey.year.values.tolist())
    return is_named_by_start and bool(np.median(survey.day.values) > YEAR_DAYS)
