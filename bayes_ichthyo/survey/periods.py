"""What the rectangle estimator needs beyond the tows: the periods' dates, and the whole grid."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.survey.seasons.parting import HALF_YEAR_DAYS
from bayes_ichthyo.survey.spec import PeriodsSpec
from bayes_ichthyo.tables.column import Column
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import label_key
from bayes_ichthyo.tables.table import Table, open_table

# The cruise of the row that gives a whole season.
WHOLE_SEASON = ""
_DAY = Column(required=False, minimum=-366, maximum=1096)
_SCHEMA = {
    "cruise": Column("label"),
    **dict.fromkeys(("stratum", "year"), Column("label", required=False)),
    **dict.fromkeys(("first_date", "last_date"), Column("date", required=False)),
    **dict.fromkeys(("first_day", "last_day"), _DAY),
}
# A cruise whose mean date is further than this from its period has another's dates.
_FURTHEST_DAYS = 15


def rectangle_variables(
    spec: PeriodsSpec,
    base_dir: Path,
    tows: pd.DataFrame,
    whole_grid: pd.DataFrame,
    origins: dict[str, int],
    has_components: bool,
    findings: Findings,
) -> dict[str, Any]:
    """`origins` gives the calendar year from which a season's days count, if its label does not."""
    table = open_table(spec, base_dir, _SCHEMA, findings)
    table.settle()
    tows = tows.assign(component=tows["stratum"] if has_components else "")
    periods = pd.concat(
        _of_one_season(table, own, origins.get(year)).assign(year=year, component=component)
        for (year, component), own in tows.groupby(["year", "component"])
    )
    findings.raise_problems()
    grid = whole_grid[["latitude", "longitude", "area_km2"]]
    grid = grid.assign(component=whole_grid["stratum"] if has_components else "")
    columns = {f"period_{name}": ("period", values) for name, values in periods.items()}
    columns |= {f"rectangle_{name}": ("rectangle", values) for name, values in grid.items()}
    if "cell" in tows:
        columns["recorded_cell"] = "sample", tows["cell"].astype(object).fillna("")
    return {
        name: (dim, values.to_numpy(float if values.dtype == float else str))
        for name, (dim, values) in columns.items()
    }


def _of_one_season(table: Table, tows: pd.DataFrame, origin: int | None) -> pd.DataFrame:
    """The rows for these tows, which are one year's of one component."""
    frame, (year, component) = table.frame, tows[["year", "component"]].iloc[0]
    rows, unit = _in_days(table, origin or year[:4], tows["day"].mean())
    is_own = ((rows.first_day + rows.last_day) / 2 - tows["day"].mean()).abs() < HALF_YEAR_DAYS
    if "year" in table and year != "all":
        is_own = frame["year"].astype(object).map(label_key).isin([label_key(year), year[:4]])
    if "stratum" in table and component:
        is_own &= frame["stratum"].astype(object).map(label_key) == label_key(component)
    spelling = {label_key(cruise): cruise for cruise in tows["cruise"].unique()}
    if (whole := getattr(table.spec, "whole_season", None)) is not None:
        spelling[label_key(whole)] = WHOLE_SEASON
    rows["cruise"] = frame["cruise"].astype(object).map(label_key).map(spelling)
    is_used = is_own & rows.cruise.notna()
    where = "".join(f" of {name}" for name in (component, year) if name not in ("", "all"))
    if lacking := sorted(set(spelling.values()) - set(rows.cruise[is_used])):
        names = [f"cruise {name}" if name else f"whole_season = {whole}" for name in lacking]
        table.findings.problems.append(
            f"{table.name}: has no row for {listed(names)}{where}; add it, or filter those tows out"
        )
    repeats = is_used & rows.cruise.where(is_used).duplicated()
    table.report(repeats, "cruise", "repeats an earlier row; filter can choose one")
    table.report(is_used & (rows.last_day < rows.first_day), f"last_{unit}", "is before the first")
    is_period = is_used & (rows.cruise != WHOLE_SEASON) & ~repeats
    in_order = rows[is_period].sort_values("first_day")
    overlaps = in_order.index[in_order.first_day <= in_order.last_day.cummax().shift()]
    table.report(frame.index.isin(overlaps), f"first_{unit}", "lies within an earlier period")
    for season in rows[is_used & (rows.cruise == WHOLE_SEASON)].itertuples():
        cause = "lies outside the whole season"
        table.report(is_period & (rows.first_day < season.first_day), f"first_{unit}", cause)
        table.report(is_period & (rows.last_day > season.last_day), f"last_{unit}", cause)
    towed = rows.cruise.map(tows.groupby("cruise")["day"].mean()).astype(float)
    is_far = np.maximum(rows.first_day - towed, towed - rows.last_day) > _FURTHEST_DAYS
    table.report(
        is_period & is_far,
        f"first_{unit}",
        lambda row: f"is far from its cruise, whose mean date is day {towed.iloc[row]:.0f}",
    )
    return rows[is_used]


def _in_days(table: Table, origin: int | str, sampled_day: float) -> tuple[pd.DataFrame, str]:
    """`first_day` and `last_day`, and whether they were given as "day" or "date"."""
    frame = table.frame
    has_dates = "first_date" in table or "last_date" in table
    unit, other = ("date", "day") if has_dates else ("day", "date")
    for name in (f"first_{unit}", f"last_{unit}"):
        if name not in table:
            raise table.findings.error(
                table.absent(name, f"or give first_{other} and last_{other}")
            )
    if unit == "date":
        dates = [
            frame[f"{end}_date"].dt.tz_localize(None).dt.floor("D") for end in ("first", "last")
        ]
        if not str(origin).isdigit():
            origin = (dates[0].median() - pd.Timedelta(days=sampled_day - HALF_YEAR_DAYS)).year
        first, last = ((each - pd.Timestamp(int(origin), 1, 1)).dt.days + 1.0 for each in dates)
        return pd.DataFrame({"first_day": first, "last_day": last}), "date"
    return frame[["first_day", "last_day"]].copy(), "day"
