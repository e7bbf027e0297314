"""Dates in any form -> a season, a day of that season and a cruise for each row."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.survey.schemas import wide_column
from bayes_ichthyo.survey.seasons.parting import (
    CRUISE_GAP_DAYS,
    HALF_YEAR_DAYS,
    YEAR_DAYS,
    Parting,
    calendar,
    new_year,
    widest_gap,
)
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables.dates import FIRST_YEAR, LAST_YEAR, SECONDS_PER_DAY, month_number
from bayes_ichthyo.tables.table import Table


def _month_start(months_since_1970: np.ndarray) -> np.ndarray:
    return months_since_1970.astype(int).astype("M8[M]").astype("M8[D]").astype(float)


def _numeric_years(table: Table) -> np.ndarray:
    """The year column as numbers: NaN where it is a name such as 1979/80, or is absent."""
    if "year" not in table:
        return np.full(len(table), np.nan)
    codes, labels = pd.factorize(table.frame["year"])
    digits = labels.str.replace(r"^(\d)[,. '](\d{3})$", r"\1\2", regex=True)
    years = pd.to_numeric(digits, errors="coerce").to_numpy(float)[codes]
    impossible = (years < FIRST_YEAR) | (years > LAST_YEAR) | (years % 1 > 0)
    table.reject(impossible, "year", f"is not a year between {FIRST_YEAR} and {LAST_YEAR}")
    return np.where(impossible, np.nan, years)


def _days_from_months(table: Table, years: np.ndarray) -> np.ndarray:
    """With a month column, day is the day of the month, unless it is plainly that of the year."""
    if "year" not in table:
        purpose = "needed beside month; fill = { year = ... } can state it"
        raise table.findings.error(table.absent("year", purpose))
    codes, names = pd.factorize(table.frame["month"])
    months = np.array([month_number(name) or np.nan for name in names])[codes]
    table.reject(np.isnan(months), "month", "is not a month")
    table.reject(np.isnan(years), "year", "is not a calendar year")
    known = np.isfinite(years + months)
    index = np.where(known, 12 * (years - 1970) + months - 1, 0)
    first, following = _month_start(index), _month_start(index + 1)
    day = table.numbers("day")
    as_day_of_year = new_year(np.where(known, years, 1970)) + day - 1
    if np.all(((as_day_of_year >= first) & (as_day_of_year < following))[known]):
        return as_day_of_year
    cause = "is not a day of that month (for a day of the year, set columns.month = false)"
    table.reject(known & ((day < 1) | (first + day - 1 >= following)), "day", cause)
    return first + day - 1


def epoch_days(table: Table) -> np.ndarray:
    """Days since 1970, from `date`, or from `year` and `day` with or without `month`."""
    if "date" in table:
        return (
            table.frame["date"].dt.tz_localize(None).to_numpy("M8[s]").astype(float)
            / SECONDS_PER_DAY
        )
    for name in ("day", "year"):
        if name not in table:
            raise table.findings.error(table.absent(name, "or date; name either in columns"))
    years = _numeric_years(table)
    if "month" in table:
        return _days_from_months(table, years)
    table.reject(np.isnan(years), "year", "is not a calendar year")
    return new_year(np.nan_to_num(years, nan=1970)) + table.numbers("day") - 1


def clock_hours(table: Table) -> np.ndarray:
    if "time" in table:
        return table.numbers("time")
    return table.numbers("hour") + np.nan_to_num(table.numbers("minute")) / 60


def check_dates(table: Table, spec: SurveySpec) -> None:
    """Reject impossible dates. Adds `epoch_days` where the calendar date is known, and `timed`."""
    frame = table.frame
    years = _numeric_years(table)
    if "date" in table:
        days = epoch_days(table)
    elif "day" not in table:
        if spec.quantity != "juveniles":
            raise table.findings.error(table.absent("date", "or day; name either in columns"))
        return
    elif "month" in table:
        days = _days_from_months(table, years)
    else:
        day = table.numbers("day")
        # Days before 1 or after 366 already count from the start of a named season.
        if np.isnan(years).any() or day.min() < 1 or day.max() >= 367:
            frame["day"] = day + np.where(day % 1 == 0, np.nan_to_num(clock_hours(table)) / 24, 0)
            return
        days = new_year(years) + day - 1
    hours = clock_hours(table)
    frame["epoch_days"] = np.where(np.isnan(hours), days, np.floor(days) + hours / 24)
    # A bare date and a time of exactly midnight look alike: midnight is believed only if rare.
    bare = days % 1 == 0
    frame["timed"] = np.isfinite(hours) | ~bare | (bare.mean() < 0.02)


def _seasons_from_calendar(table: Table, spec: SurveySpec) -> None:
    frame = table.frame
    days = table.numbers("epoch_days")
    catches = [
        "density",
        "count",
        "mean",
        "n_positive",
        *map(wide_column, spec.stages.wide_columns),
    ]
    catch = frame.filter(catches).astype(float).sum(axis=1, min_count=1)
    parting = Parting(days, catch.to_numpy())
    start_years = parting.start_years(spec.season_start_month)
    if (
        spec.season_start_month is None
        and spec.quantity != "juveniles"
        and parting.is_doubtful(start_years)
    ):
        table.findings.caution(
            f"{table.name}: catches are high where one season ends and the next begins, so a "
            "total may hold parts of two seasons. Set season_start_month, and begin any filter on "
            "dates, in the month with least spawning. Month "
            f"{parting.month_opposite_the_peak} is opposite the peak."
        )
    calendar_years = 1970 + calendar(days, "Y")
    crosses = bool((start_years != calendar_years).any())
    codes, distinct = pd.factorize(start_years)
    labels = [season_label(year, crosses) for year in distinct]
    seasons = pd.Series(pd.array(labels, dtype="str").take(codes), frame.index)
    if "date" in table and "year" in table and (_numeric_years(table) != calendar_years).any():
        pairs = pd.DataFrame({"season": codes, "year": frame["year"].array})
        uses = pairs.groupby(["season", "year"])["year"].transform("size")
        odd = (uses < uses.groupby(codes).transform("max")) | (
            pairs.groupby("year")["season"].transform("nunique") > 1
        )
        if not odd.any():
            odd = pairs.groupby("season")["year"].transform("nunique") > 1
        table.report(odd, "year", "is neither the year of the date nor a name for its season")
        seasons = frame["year"]
    frame["year"] = seasons
    frame["day"] = np.round(days - new_year(start_years) + 1, 8)
    if crosses:
        table.findings.note(
            "A season crosses New Year: its days count on from 1 January of its first year "
            "(season_start_month sets where seasons part)."
        )
    if spec.season_start_month is None:
        for code in range(len(distinct)):
            gap_days, middle = widest_gap(days[codes == code])
            if gap_days > HALF_YEAR_DAYS:
                after = np.where((codes == code) & (days > middle), days, np.inf)
                table.report(
                    np.arange(len(days)) == after.argmin(),
                    "date" if "date" in table else "day",
                    f"comes {gap_days:.0f} days after the sample before it; correct it, or set "
                    "season_start_month to say where seasons part",
                )


def _seasons_from_days(table: Table, spec: SurveySpec) -> None:
    frame = table.frame
    if "year" not in table:
        frame["year"] = "all"
    day = table.numbers("day")
    if not (day.min() >= 1 and day.max() < 367):
        frame["day"] = day
        return
    gap_days, first_day = widest_gap(day)
    if spec.season_start_month is not None:
        first_day = _month_start(np.array(spec.season_start_month - 1)).item() + 1
    elif gap_days <= HALF_YEAR_DAYS:
        return
    if (day < first_day).any():
        year_days = 366 if day.max() >= 366 else 365
        frame["day"] = day + year_days * (day < first_day)
        table.findings.note(
            f"The season crosses New Year: {year_days} was added to days before {first_day:.0f} "
            "(season_start_month = 1 prevents this)."
        )


def _cruises_from_gaps(table: Table, gap_days: float) -> None:
    frame = table.frame
    seasons, _ = pd.factorize(frame["year"])
    day = np.nan_to_num(table.numbers("day"))
    order = np.lexsort((day, seasons))
    begins = np.diff(day[order], prepend=day[order[0]]) > gap_days
    begins |= np.diff(seasons[order], prepend=-1) != 0
    numbers = np.empty(len(frame), dtype=int)
    numbers[order] = pd.Series(begins).groupby(seasons[order]).cumsum()
    names = pd.array([str(number) for number in range(numbers.max() + 1)], dtype="str")
    frame["cruise"] = names.take(numbers)
    rule = f"a gap of more than {gap_days} days" if gap_days else "each new date"
    table.findings.note(
        f"There is no cruise column, so {rule} starts a cruise: {begins.sum()} in all."
    )


def assign_seasons(table: Table, spec: SurveySpec) -> None:
    """Set the columns `year`, `day` and `cruise` to what the dataset holds."""
    if "epoch_days" in table:
        _seasons_from_calendar(table, spec)
    else:
        _seasons_from_days(table, spec)
    if "cruise" not in table:
        if spec.quantity == "juveniles":
            table.frame["cruise"] = "all"
        else:
            _cruises_from_gaps(table, 0 if spec.layout == "summaries" else CRUISE_GAP_DAYS)


def season_origins(table: Table) -> dict[str, int]:
    """The calendar year from which each season's days count, where its label does not say."""
    if "epoch_days" not in table:
        return {}
    first_day = table.numbers("epoch_days") - table.numbers("day") + 1.5
    years = pd.Series(1970 + calendar(first_day, "Y")).groupby(table.frame["year"].array).first()
    return {str(label): int(y) for label, y in years.items() if not str(label).startswith(str(y))}


def season_label(start_year: int, crosses_new_year: bool) -> str:
    return f"{start_year}/{(start_year + 1) % 100:02d}" if crosses_new_year else str(start_year)


def in_survey_seasons(days: np.ndarray, survey: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """For days since 1970, as of adults: the season whose tows are nearest, and the day of it."""
    years = 1970 + calendar(days, "Y")
    years_back = (survey.day.values.mean() - (days - new_year(years))) / YEAR_DAYS
    began = years - years_back.round().astype(int)
    labels = sorted(set(survey.year.values.tolist()))
    origins = json.loads(survey.attrs.get("season_origins", "{}"))
    known = {str(origins.get(label, label[:4])): label for label in labels}
    crosses = any("/" in label for label in labels)
    seasons = [known.get(str(year), season_label(year, crosses)) for year in began]
    return np.array(seasons), days - new_year(began) + 1
