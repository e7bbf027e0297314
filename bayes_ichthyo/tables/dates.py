"""Cells as a file holds them -> dates and times of day."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from bayes_ichthyo.tables.cell_values import AmbiguousError, Parsed, distinct_text
from bayes_ichthyo.tables.table_spec import DateOrder

# 1900 is what a spreadsheet makes of an empty or mistyped date.
FIRST_YEAR, LAST_YEAR = 1901, 2100
SECONDS_PER_DAY = 86_400

_EPOCH = datetime.date(1970, 1, 1)
_SPREADSHEET_SERIAL_OF_EPOCH = 25_569
_DAYS_FROM_1900_TO_1904_SERIALS = 1462
_SERIAL = r"[1-6]\d{4}([.,]\d+)?"
# English, French, Spanish, Portuguese, German, Dutch and Scandinavian, without accents.
_MONTH_NAMES = (
    "january janvier enero janeiro januar januari",
    "february fevrier febrero fevereiro februar februari",
    "march mars marzo marco marz mrz maart mrt marts",
    "april avril abril",
    "may mai mayo maio mei maj",
    "june juin junio junho juni",
    "july juillet julio julho juli",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro",
    "october octobre octubre outubro oktober",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember desember",
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b")
_DATE_THEN_TIME = r"^(.*?)(?:[Tt]|,? +)([0-9]{1,2}:[0-9]{2}.*)$"
# The default spellings of databases and languages -> a date, a space and a time with colons.
_RESPELLINGS = (
    # SAS: 03MAY2020:04:10:00
    (r"^([0-9]{1,2}[A-Za-z]{3}[0-9]{2,4}):", r"\1 "),
    # Oracle: 13-JUN-20 03.00.00.000000000 AM. DB2: 2020-06-13-03.00.00.000000
    (r"^(\S+[-/.]\S+[-/.][0-9]{2,4})[- ]([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})", r"\1 \2:\3:\4"),
    # SQL Server: Jun 13 2020 3:00:00:000AM
    (r"([ T][0-9]{1,2}:[0-9]{2}:[0-9]{2}):([0-9]{3})( ?[APap][Mm])?$", r"\1.\2\3"),
    # C, Java and Unix: Sat Jun 13 03:00:00 UTC 2020
    (r"^(.*[A-Za-z] +[0-9]{1,2}) ([0-9:]{5,8}(?: UTC| GMT)?) ([0-9]{4})$", r"\1 \3 \2"),
    # JavaScript: 03:00:00 GMT+0200 (CEST). Go: 03:00:00 +0200 CEST
    (r"(:[0-9.]+) (?:GMT)?([-+][0-9]{4}) (?:\(.*\)|[A-Z]+)$", r"\1\2"),
    # ISO 8601 without separators: 20200613T030000Z
    (r"^([0-9]{8})T([0-9]{2})([0-9]{2})([0-9]{2})", r"\1 \2:\3:\4"),
    # R's chron: (06/13/20 03:00:00)
    (r"^\((.*)\)$", r"\1"),
    # French: 13h52
    (r"(^| )([0-9]{1,2}) ?[Hh] ?([0-9]{2})$", r"\1\2:\3"),
)
_TIME = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt|([+-])(\d\d):?(\d\d)?)?"
)


def month_number(word: str) -> int | None:
    """The month that a name, an abbreviation or a number stands for."""
    plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().lower()
    plain = plain.rstrip(".")
    if plain.isdigit():
        return int(plain) if 1 <= int(plain) <= 12 else None
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if len(plain) >= 3 and any(name.startswith(plain) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _days_since_epoch(year: str, month: str, day: str) -> float:
    if not (year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2):
        return np.nan
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if 2000 + full_year <= datetime.date.today().year else 1900
    try:
        date = datetime.date(full_year, month_number(month) or 0, int(day))
    except ValueError:
        return np.nan
    return (date - _EPOCH).days if FIRST_YEAR <= full_year <= LAST_YEAR else np.nan


def _readings(text: str) -> tuple[float, float, float]:
    """Days since 1970 if the text is day first, month first and year first; NaN if it cannot be."""
    if re.fullmatch(_SERIAL, text):
        days = float(text.replace(",", ".")) - _SPREADSHEET_SERIAL_OF_EPOCH
        return days, days, days
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", " ", _WEEKDAY.sub("", text.lower()))
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(parts) != 3:
        return np.nan, np.nan, np.nan
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        days = _days_since_epoch(first, second, third)
    elif first.isalpha():
        days = _days_since_epoch(third, first, second)
    elif second.isalpha():
        days = _days_since_epoch(third, second, first)
        return days, days, _days_since_epoch(first, second, third) if len(third) <= 2 else days
    else:
        return (
            _days_since_epoch(third, second, first),
            _days_since_epoch(third, first, second),
            _days_since_epoch(first, second, third),
        )
    return days, days, days


def _choose_order(readings: np.ndarray, codes: np.ndarray, text: list[str]) -> int:
    """The one order under which every date is possible."""
    readable = np.isfinite(readings).any(axis=1)
    possible = np.isfinite(readings[readable]).all(axis=0)
    # 11-Feb-19 is a spreadsheet's own format, and nobody means 2011 by it.
    if possible[:2].any() and any(re.search(r"[^\W\d_]", value) for value in text):
        possible[2] = False
    if not possible.any():
        likeliest = np.isfinite(readings).sum(axis=0).argmax()
        odd = readable & np.isnan(readings[:, likeliest])
        raise AmbiguousError(
            int(np.argmax(odd[codes])),
            "day and month are in another order than in other rows; "
            "correct the dates, or set date_order to list those that do not fit",
        )
    rivals = readings[:, possible]
    differs = readable & (rivals != rivals[:, :1]).any(axis=1)
    if differs.any():
        orders = " or ".join(f'"{name}"' for name in np.array(get_args(DateOrder))[possible])
        raise AmbiguousError(
            int(np.argmax(differs[codes])),
            f"the order of day and month cannot be told from the dates; set date_order = {orders}",
        )
    return int(possible.argmax())


def _refuse_half_converted(readings: np.ndarray, codes: np.ndarray, text: pd.Index) -> None:
    """A spreadsheet set to the other order swaps day and month where it can, or leaves text."""
    stored = text.str.fullmatch(r"\d{4}-\d\d-\d\d|\d{5}([.,]\d+)?") & np.isfinite(readings[:, 0])
    typed = ~stored & np.isfinite(readings[:, :2]).any(axis=1)
    if not (stored.any() and typed.any()):
        return
    day_of_month = pd.to_datetime(readings[stored, 0], unit="D").day
    if day_of_month.max() <= 12 and np.isnan(readings[typed, :2]).any(axis=1).all():
        raise AmbiguousError(
            int(np.argmax(typed[codes])),
            "was left as text while the dates up to the 12th were converted, so a spreadsheet "
            "may have swapped their day and month; write all the dates in one form",
        )


def _clock(text: str) -> tuple[float, float]:
    """Seconds since midnight, and the zone's offset in seconds (NaN when none is stated)."""
    match = _TIME.fullmatch(text.lower())
    if match is None:
        return np.nan, np.nan
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4] and hour <= 12:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if seconds > SECONDS_PER_DAY or minute > 59 or second >= 61:
        return np.nan, np.nan
    if not match[5]:
        return seconds, np.nan
    offset = 3600 * int(match[7] or 0) + 60 * int(match[8] or 0)
    return seconds, -offset if match[6] == "-" else offset


def _distinct_stamps(cells: pd.Series, missing: Sequence[str]) -> tuple[np.ndarray, pd.Series]:
    codes, text = distinct_text(cells, missing)
    for spelling, ours in _RESPELLINGS:
        text = text.str.replace(spelling, ours, regex=True)
    return codes, text


def holds_timestamps(cells: pd.Series, missing: Sequence[str]) -> bool:
    """Whether most cells have a date, and not only a time of day."""
    text = _distinct_stamps(cells.dropna().iloc[:200], missing)[1]
    dates = text[text != ""].str.replace(_DATE_THEN_TIME, r"\1", regex=True)
    dated = [not re.fullmatch(_SERIAL, d) and np.isfinite(_readings(d)).any() for d in dates]
    return bool(2 * sum(dated) > len(dated))


def parse_dates(
    cells: pd.Series, order: DateOrder | None, missing: Sequence[str], from_1904: bool = False
) -> Parsed:
    """Dates, to the second. They are in UTC, and marked so, when the file states time zones."""
    codes, text = _distinct_stamps(cells, missing)
    timed = text.str.fullmatch(_DATE_THEN_TIME).to_numpy(dtype=bool)
    date_codes, dates = pd.factorize(text.str.replace(_DATE_THEN_TIME, r"\1", regex=True))
    time_codes, times = pd.factorize(
        text.str.replace(_DATE_THEN_TIME, r"\2", regex=True).where(timed, "00:00")
    )
    readings = np.array([_readings(date) for date in dates.tolist()]).reshape(-1, 3)
    if from_1904:
        readings[dates.str.fullmatch(_SERIAL)] += _DAYS_FROM_1900_TO_1904_SERIALS
    _refuse_half_converted(readings, date_codes[codes], dates)
    orders = get_args(DateOrder)
    chosen = orders.index(order) if order else _choose_order(readings, date_codes[codes], [*dates])
    clock_s, offset_s = np.array([_clock(time) for time in times]).reshape(-1, 2)[time_codes].T
    seconds = np.round(readings[date_codes, chosen] * SECONDS_PER_DAY + clock_s)
    if not np.nan_to_num(clock_s).any():
        # All are at midnight, so they are dates. In UTC, Madrid's would be the day before.
        offset_s = np.full(len(offset_s), np.nan)
    zoned = np.isfinite(offset_s)
    if zoned.any() and (unzoned := np.isfinite(seconds) & ~zoned).any():
        cause = "has no time zone, though other rows have; state one in all rows or in none"
        raise AmbiguousError(int(np.argmax(unzoned[codes])), cause)
    seconds -= np.nan_to_num(offset_s)
    values = pd.to_datetime(pd.Series(seconds[codes]), unit="s", utc=bool(zoned.any()))
    unreadable = np.isnan(seconds) & (text != "").to_numpy()
    cause = f"is not a date between {FIRST_YEAR} and {LAST_YEAR}"
    cause += f" with date_order {order}" if order else " (a day of the year belongs in day)"
    deduced = order is None and not np.array_equal(readings[:, 0], readings[:, 1], equal_nan=True)
    notes = (f"dates were read as {orders[chosen]}, the only order that fits them all",)
    return Parsed(values, unreadable[codes], cause, notes if deduced else ())


def parse_times(cells: pd.Series, missing: Sequence[str]) -> Parsed:
    """Times of day such as 18:05, in hours. Of a timestamp, only the clock is read."""
    codes, text = _distinct_stamps(cells, missing)
    text = text.str.replace(_DATE_THEN_TIME, r"\2", regex=True)
    text, notes = _with_colons(text)
    clock_s, offset_s = np.array([_clock(time) for time in text.tolist()]).reshape(-1, 2).T
    hours = np.where(np.nan_to_num(offset_s) == 0, clock_s / 3600, np.nan)
    unreadable = np.isnan(hours) & (text != "").to_numpy()
    cause = "is not a time of day such as 18:05 (hours with decimals belong in columns.hour)"
    return Parsed(pd.Series(hours[codes]), unreadable[codes], cause, notes)


def _with_colons(text: pd.Series) -> tuple[pd.Series, tuple[str, ...]]:
    """1352 is 13:52, and then 5 is 00:05. Minutes since midnight would have some past 59."""
    digits = text[text != ""].str.removesuffix(".0")
    if not (digits.str.fullmatch(r"\d{1,6}").all() and digits.str.len().max() > 2):
        return text, ()
    form = "hhmmss" if digits.str.len().max() > 4 else "hhmm"
    clock = digits.str.zfill(len(form)).str.replace(r"(\d\d)", r"\1:", regex=True).str[:-1]
    return clock.reindex(text.index, fill_value=""), (f"times were read as {form}",)
