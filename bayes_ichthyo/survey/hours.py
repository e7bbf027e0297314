"""Each tow's hour of the day, on the clock that the hour of spawning is stated in."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.survey.seasons.of_tows import clock_hours
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables.table import Table

_DEGREES_PER_HOUR = 15
# A cruise's mid-point, such as day 49.5, is no time of day. Real times take more values than this.
_MOST_ROUND_FRACTIONS = 4
_NO_TIMES = "no tow has a time of day; give time, or hour and minute, or dates with their times"
_NO_LOCAL_CLOCK = (
    "its times state a zone and are read in UTC, and no tow has a longitude to find the local "
    "hour from; give positions, or set utc_offset_hours (0 for UTC)"
)


class Hours(NamedTuple):
    """`hour` is NaN where unknown, and `problem` then says where and why."""

    hour: np.ndarray
    clock: str = ""
    problem: str = ""

    def attributes(self) -> dict[str, str]:
        named = {"clock": self.clock, "hour_problem": self.problem}
        return {name: text for name, text in named.items() if text}


def tow_hours(table: Table, spec: SurveySpec, samples: Samples) -> Hours:
    """Fish follow the sun, so hours are solar wherever the zone and the longitudes are known."""
    hour = pd.Series(_hours_as_written(table)).groupby(samples.of_row).first().to_numpy()
    if np.isnan(hour).all():
        return Hours(hour)
    problem = ""
    if np.isnan(hour).any():
        column = next(name for name in ("time", "hour", "date", "day") if name in table)
        place, others = table.locate(samples.rows(np.isnan(hour)), column)
        problem = f"{place} gives no time of day{others}; give it, or leave such tows out"
    is_utc = "date" in table and table.frame["date"].dt.tz is not None
    offset_hours = spec.utc_offset_hours
    if not is_utc and offset_hours is None:
        return Hours(hour % 24, "the file's clock", problem)
    longitude = samples.frame.get("longitude", pd.Series(np.nan, samples.frame.index))
    if longitude.notna().any():
        # Any other tow's longitude will do for one that has none.
        ahead_hours = longitude.ffill().bfill().to_numpy() / _DEGREES_PER_HOUR
        utc = hour - (0 if is_utc else offset_hours or 0)
        return Hours((utc + ahead_hours) % 24, "local mean solar time", problem)
    if offset_hours is None:
        return Hours(hour * np.nan, "", f"{table.name}: {_NO_LOCAL_CLOCK}")
    return Hours((hour + offset_hours * is_utc) % 24, f"UTC{offset_hours:+g}", problem)


def why_no_hours(attributes: dict[str, str]) -> str:
    """From the attributes of a survey that lacks some or all of its hours."""
    return attributes.get("hour_problem", f"{attributes['source']}: {_NO_TIMES}")


def _hours_as_written(table: Table) -> np.ndarray:
    stated = clock_hours(table)
    days = table.numbers("epoch_days" if "epoch_days" in table else "day")
    within_day = np.round(days % 1 * 24, 5)
    is_timed = table.frame["timed"].to_numpy() if "timed" in table else within_day > 0
    if (
        "date" not in table
        and len(np.unique(within_day[np.isnan(stated)])) <= _MOST_ROUND_FRACTIONS
    ):
        return stated
    return np.where(np.isnan(stated) & is_timed, within_day, stated)
