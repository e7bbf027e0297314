"""A user's table of planned tows, in the survey's own columns or in ours."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.variants.timing import nearest_season_day
from bayes_ichthyo.planning.present import DEGREES, KM, Present
from bayes_ichthyo.posterior.places import places_km, strata_of
from bayes_ichthyo.survey import Column, Table, TableSpec, read_table
from bayes_ichthyo.survey.area.misplaced import is_inland
from bayes_ichthyo.survey.area.outside import outside_cells
from bayes_ichthyo.survey.schemas import LATITUDE, LONGITUDE

_ANY = Column("label", required=False, allow_blank=True)
_SIZE = Column(required=False, allow_blank=True, positive=True)
# A station this close to one that was sampled is at sea and in the area, whatever the map says.
_SAME_STATION_KM = 5.0
_COMMON_YEAR = 2001


def read_tows(spec: TableSpec, base_dir: Path, present: Present) -> pd.DataFrame:
    table = _read(spec, base_dir, present)
    points_km = places_km(table, present.design) if present.has_map else None
    strata = np.array(present.design.strata)[strata_of(table, present.design, points_km)]
    tows = pd.DataFrame({"stratum": strata, "day": _days(table, present)})
    tows.insert(0, "cruise", table.frame["cruise"].to_numpy(str) if "cruise" in table else "1")
    if points_km is not None:
        tows[DEGREES], tows[KM] = table.frame[DEGREES].to_numpy(float), points_km
        _check_places(table, tows, present)
    table.findings.raise_problems()
    tows["like"], tows["hour"] = present.most_alike(tows), table.numbers("hour")
    depth_m = pd.Series(table.numbers("depth_m"))
    if "tow_depth_m" in present.design.survey:
        depth_m = depth_m.fillna(pd.Series(present.design.survey.tow_depth_m.values[tows.like]))
    effort_m2 = pd.Series(table.numbers("effort_m2")).fillna(table.numbers("volume_m3") / depth_m)
    if "effort_m2" not in present.design.survey:
        return tows
    if (effort_m2.isna() & np.isfinite(table.numbers("volume_m3"))).any():
        raise InputError(table.absent("depth_m", "volume_m3 alone does not give a tow's effort"))
    return tows.assign(effort_m2=effort_m2)


def _read(spec: TableSpec, base_dir: Path, present: Present) -> Table:
    schema = {
        "cruise": Column("label", required=not present.is_daily),
        "stratum": Column("label", required=False),
        "date": Column("date", required=False),
        "year": Column("label", required=False),
        "month": Column("integer", required=False, minimum=1, maximum=12),
        "day": Column(required=False),
        "hour": Column(required=False, allow_blank=True, minimum=0, maximum=24),
        "latitude": replace(LATITUDE, required=present.has_map),
        "longitude": replace(LONGITUDE, required=present.has_map),
        **dict.fromkeys(("effort_m2", "volume_m3", "depth_m"), _SIZE),
    }
    own, columns = present.posterior.setup.spec.survey, dict[str, Any]()
    for name in schema.keys() & own.columns.keys():
        # The survey's name for a column counts where the table has it, and otherwise ours does.
        with suppress(InputError):
            probe = {"columns": {name: own.columns[name]}, "fill": {}, "drop_invalid": []}
            read_table(spec.model_copy(update=probe), base_dir, {name: _ANY})
            columns[name] = own.columns[name]
    keys = {"columns": columns | spec.columns, "date_order": spec.date_order or own.date_order}
    return read_table(spec.model_copy(update=keys), base_dir, schema)


def _days(table: Table, present: Present) -> np.ndarray:
    """As the survey counts them. The planned year itself does not matter."""
    column, sampled_day = "date" if "date" in table else "day", present.tows.day.mean()
    if "date" in table:
        day = table.frame["date"].dt.day_of_year.to_numpy(float)
    elif "day" not in table:
        if not present.is_daily:
            raise InputError(table.absent("day", "density changes over the season; or give date"))
        return np.full(len(table), sampled_day)
    elif "month" in table:
        parts = table.frame[["month", "day"]].astype(float).assign(year=_COMMON_YEAR)
        if "year" in table:
            stated = pd.to_numeric(table.frame["year"].astype(str).str[:4], errors="coerce")
            parts["year"] = stated.fillna(_COMMON_YEAR)
        day = pd.to_datetime(parts, errors="coerce").dt.day_of_year.to_numpy(float)
        table.report(np.isnan(day), "day", "is no day of that month")
    else:
        day = table.numbers("day")
    first, last = present.possible_days
    is_other_year = (day >= 1) & (day < 367) & ((day < first) | (day > last))
    day = np.where(is_other_year, nearest_season_day(day, sampled_day), day)
    table.report((day < first) | (day > last), column, outside_season(present))
    return day


def outside_season(present: Present) -> str:
    return "is outside days {:.0f} to {:.0f}, which this fit can speak for".format(
        *present.possible_days
    )


def _check_places(table: Table, tows: pd.DataFrame, present: Present) -> None:
    design = present.design
    is_new = KDTree(design.tows_km).query(tows[KM])[0] > _SAME_STATION_KM
    is_land = is_new & on_land(tows, present)
    table.report(is_land, "latitude", "puts the station on land")
    cells = pd.DataFrame(design.cells_km, columns=KM).assign(area_km2=design.survey.cell_area_km2)
    is_outside = is_new & ~is_land & outside_cells(cells, tows[KM].to_numpy())
    cause = "puts the station outside the survey area, of which the fit knows nothing"
    table.report(is_outside, "latitude", cause)


def on_land(places: pd.DataFrame, present: Present) -> np.ndarray:
    """Nowhere, if the present tows show that the coastline does not know this water."""
    is_land = is_inland(*pd.concat([places[DEGREES], present.tows[DEGREES]]).to_numpy().T)
    return is_land[: len(places)] & (is_land[len(places) :].mean() < 0.1)
