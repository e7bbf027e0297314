"""Which rows make up one sample, and what is known about each sample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.survey.sun import SUNSET_ELEVATION_DEGREES, sun_elevation_degrees
from bayes_ichthyo.tables.findings import LISTED_ROWS
from bayes_ichthyo.tables.labels import natural_ranks
from bayes_ichthyo.tables.positions import HEMISPHERES
from bayes_ichthyo.tables.table import Table

# In the order that samples are sorted by.
_PER_SAMPLE = (
    *("year", "day", "cruise", "region", "stream", "stratum", "tow", "latitude", "longitude"),
    *("cell", "temperature_c", "days_represented", "depth_m", "is_night", "surface_fraction"),
)
_REPEATS = "; if these are separate tows, set repeat_tows = true"
_TELL_REPEATS_APART = ("day", "latitude", "longitude", "depth_m", "volume_m3", "flow_revolutions")
_PER_SAMPLE_CATCH = ("total_count", "staged_count")


@dataclass
class Samples:
    """`frame` has a row per sample, in canonical order. `of_row` maps the table's rows to them."""

    frame: pd.DataFrame
    of_row: np.ndarray
    remedy: str

    def __len__(self) -> int:
        return len(self.frame)

    def rows(self, mask: np.ndarray) -> np.ndarray:
        """A mask of samples -> a mask of the table's rows, with one row for each."""
        rows = np.zeros(len(self.of_row), dtype=bool)
        rows[np.unique(self.of_row, return_index=True)[1][np.asarray(mask)]] = True
        return rows


def tow_names(samples: Samples, chosen: np.ndarray) -> str:
    """As in 'tows 4, 7 and 12 more'."""
    labels = samples.frame["label"][chosen].tolist()
    more = f" and {len(labels) - LISTED_ROWS:,} more" * (len(labels) > LISTED_ROWS)
    return f"tow{'s' * (len(labels) > 1)} {', '.join(labels[:LISTED_ROWS])}{more}"


def _join_degrees(table: Table, axis: str) -> None:
    """Add the minutes and the hemisphere that have columns of their own."""
    degrees = table.numbers(axis)
    known = np.isfinite(degrees)
    if (column := f"{axis}_minutes") in table:
        minutes = table.numbers(column)
        table.reject(known & np.isnan(minutes), column, f"is missing, though {axis} is given")
        table.reject(degrees % 1 > 0, axis, f"is not in whole degrees, as {column} needs")
        degrees = degrees + np.copysign(minutes, degrees) / 60
    if (column := f"{axis}_hemisphere") in table:
        signs = table.frame[column].str.lower().map(HEMISPHERES[axis]).to_numpy(float)
        letters = " or ".join(name.upper() for name in HEMISPHERES[axis] if len(name) == 1)
        table.reject(known & np.isnan(signs), column, f"is not {letters}")
        table.reject((degrees < 0) & (signs > 0), column, f"contradicts the negative {axis}")
        degrees = signs * abs(degrees)
    limit = table.schema[axis].maximum or np.inf
    table.reject(abs(degrees) > limit, axis, f"is above {limit:g} with its minutes")
    table.frame[axis] = degrees


def check_positions(table: Table) -> None:
    """Reject half a position, and put longitudes between −180 and 180."""
    for axis in HEMISPHERES:
        if axis in table:
            _join_degrees(table, axis)
    for given, other in (("latitude", "longitude"), ("longitude", "latitude")):
        if given in table and other not in table:
            raise table.findings.error(table.absent(other, f"needed beside {given}"))
        if given in table:
            alone = table.frame[given].notna() & table.frame[other].isna()
            table.reject(alone, other, f"is missing, though {given} is given")
    for axis in HEMISPHERES:
        if axis in table and axis in table.spec.drop_invalid:
            table.reject(table.frame[axis].isna(), axis, "is missing")
    if "longitude" in table:
        longitude = table.numbers("longitude")
        longitude = np.where(longitude < -180, longitude + 360, longitude)
        table.frame["longitude"] = np.where(
            longitude >= 180, (longitude - 360).round(10), longitude
        )


def _add_night(table: Table, spec: SurveySpec) -> None:
    zoned = "date" in table and table.frame["date"].dt.tz is not None
    if "is_night" in table or not (zoned or spec.utc_offset_hours is not None):
        return
    if not ("timed" in table and table.frame["timed"].any() and "latitude" in table):
        if not zoned:
            table.findings.problems.append(
                f"{table.name}: utc_offset_hours is set, but telling night from day also needs "
                "each tow's date, time of day and position"
            )
        return
    offset_days = 0 if zoned else (spec.utc_offset_hours or 0) / 24
    elevation = sun_elevation_degrees(
        np.where(table.frame["timed"], table.numbers("epoch_days") - offset_days, np.nan),
        table.numbers("latitude"),
        table.numbers("longitude"),
    )
    night = elevation < SUNSET_ELEVATION_DEGREES
    table.frame["is_night"] = np.where(np.isnan(elevation), np.nan, night)
    table.findings.note("Night is from sunset to sunrise, by each tow's time and position.")


def has_row_per_larva(table: Table) -> bool:
    """Then a tow lists a length as often as it caught it, and all its rows have one catch."""
    if "count" in table:
        return not (table.numbers("count") > 1).any()
    keys = [key for key in ("year", "cruise", "tow", *_TELL_REPEATS_APART) if key in table]
    return bool(table.frame.groupby(keys, dropna=False)["density"].nunique().le(1).all())


def _repeats_apart(table: Table, keys: list[str]) -> np.ndarray:
    """The second row for a stage or length, at one time and place, belongs to the second tow."""
    keys = [key for key in dict.fromkeys([*keys, *_TELL_REPEATS_APART]) if key in table]
    rows = table.frame.reset_index(drop=True).assign(repeat=0)
    part = ["stage"] * ("stage" in table)
    if "length_mm" in table:
        # A length may be in two subsamples of one tow.
        part = ["length_mm", *["share"] * ("share" in table)]
    if "length_mm" not in table or not has_row_per_larva(table):
        rows["repeat"] = rows.groupby(keys + part, dropna=False).cumcount()
    return rows.groupby([*keys, "repeat"], sort=False, dropna=False).ngroup().to_numpy()


def _identify(table: Table, spec: SurveySpec) -> tuple[np.ndarray, str]:
    """A number for each row's sample, and what to do if rows were wrongly taken as one."""
    if table.has_hauls:
        return pd.factorize(table.haul_positions)[0], "a haul may list each stage once"
    row_per_stage = "stage" in table or "length_mm" in table
    if spec.layout == "summaries":
        keys, remedy = ["year", "cruise", "stratum"], "a cruise and stratum has one row per stage"
    elif "tow" in table:
        keys = ["year", "cruise", "region", "stream", "tow"]
        remedy = f"a tow's label must be its own within a cruise{_REPEATS}"
    elif spec.quantity != "juveniles" and (row_per_stage or "latitude" in table):
        keys = ["year", "cruise", "stratum", "day", "latitude", "longitude"]
        remedy = (
            "rows that share a time and position are one tow, unless there is a tow column"
            + _REPEATS
        )
    else:
        return np.arange(len(table)), ""
    if spec.repeat_tows and spec.layout == "tows":
        return _repeats_apart(table, keys), ""
    groups = table.frame.groupby([key for key in keys if key in table], sort=False, dropna=False)
    numbers = groups.ngroup().to_numpy()
    if "latitude" in keys and not row_per_stage:
        unplaced = np.isnan(table.numbers("latitude"))
        numbers = pd.factorize(np.where(unplaced, -1 - np.arange(len(table)), numbers))[0]
    return numbers, remedy


def one_value_each(table: Table, numbers: np.ndarray, column: str, remedy: str) -> pd.Series:
    """A column's value for each sample. It may be blank in some rows, but must not differ."""
    values = table.frame[column].reset_index(drop=True)
    filled = np.flatnonzero(values.notna())[::-1]
    first_row = np.full(numbers.max() + 1, -1)
    first_row[numbers[filled]] = filled
    first = values.array.take(first_row, allow_fill=True)
    shown = "date" if column == "day" and "date" in table else column
    table.report(
        values.notna() & (values != first.take(numbers)),
        shown,
        lambda row: (
            f"differs from row {table.row_number(first_row[numbers[row]], shown)} "
            f"of the same sample; {remedy}"
        ),
    )
    return pd.Series(first)


def _labels(frame: pd.DataFrame, spec: SurveySpec) -> pd.Series:
    """The shortest labels that tell the samples apart."""
    if spec.layout == "summaries":
        return frame["cruise"] + ("/" + frame["stratum"] if "stratum" in frame else "")
    numbered = pd.Series(np.arange(1, len(frame) + 1)).astype("str")
    if "tow" not in frame:
        return numbered
    labels = frame["tow"]
    for wider in ("stream", "region", "cruise"):
        if wider in frame and not labels.is_unique:
            labels = frame[wider] + "/" + labels
    return labels if labels.is_unique else labels + "/" + numbered


def group_samples(table: Table, spec: SurveySpec) -> Samples:
    """Gather rows into samples, in an order that does not depend on that of the rows."""
    _add_night(table, spec)
    numbers, remedy = _identify(table, spec)
    frame = pd.DataFrame(
        {
            column: one_value_each(table, numbers, column, remedy)
            for column in (*_PER_SAMPLE, *_PER_SAMPLE_CATCH)
            if column in table
        }
    )
    keys = [
        values.to_numpy() if values.dtype == float else natural_ranks(values)
        for _, values in frame.items()
    ]
    if "tow" not in frame or spec.repeat_tows:
        # Tows alike in all else are told apart by what they caught.
        measures = table.frame.drop(columns=frame.columns).select_dtypes(float)
        by_name = measures[sorted(measures)].reset_index(drop=True)
        hashes = pd.util.hash_pandas_object(by_name, index=False)
        keys.append(hashes.groupby(numbers).sum().to_numpy())
    order = np.lexsort(keys[::-1])
    frame = frame.iloc[order].reset_index(drop=True)
    if not frame[["year", "cruise"]].drop_duplicates()["cruise"].is_unique:
        frame["cruise"] = frame["year"] + " " + frame["cruise"]
    frame["label"] = _labels(frame, spec)
    return Samples(frame, np.argsort(order)[numbers], remedy)
