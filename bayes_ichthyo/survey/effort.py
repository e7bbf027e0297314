"""What each row of a tow table measures: a density, or a count and the sea surface it is from."""

import re

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.schemas import wide_column
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables.table import Table

UNIT_SIZES = {"per_m2": 1, "per_10m2": 10, "per_100m2": 100}
UNIT_SIZES |= {"per_m3": 1, "per_100m3": 100, "per_1000m3": 1000}
_SHARE_POWERS = {"fraction_sorted": 1, "raising_factor": -1}
_LOOKS_LIKE_SUBSAMPLING = re.compile("fraction|raising|sub.?sampl|split|aliquot", re.IGNORECASE)
# A standard haul factor raises a count to the number under this much sea surface.
_HAUL_FACTOR_M2 = 10
_FLOWMETER = ("flow_revolutions", "revolutions_per_m")


def unit_size(spec: SurveySpec) -> int:
    """The m² or m³ that the file's densities are per."""
    return UNIT_SIZES[str(spec.density_unit)]


def catch_column(table: Table, spec: SurveySpec) -> str:
    """Whether the catches are a "count" or a "density"."""
    if spec.stages.wide_columns:
        return "count" if spec.stages.count_columns else "density"
    given = [column for column in ("count", "density") if column in table]
    if len(given) == 2:
        raise table.findings.error(
            f"{table.name}: has both count and density; name only the one to use in columns"
        )
    if not given:
        wanted = "count" if spec.density_unit is None else "density"
        purpose = "name count or density in columns, or list stages.count_columns"
        raise table.findings.error(table.absent(wanted, purpose))
    return given[0]


def _required(table: Table, column: str, needed: np.ndarray, purpose: str) -> np.ndarray:
    if column not in table:
        raise table.findings.error(table.absent(column, purpose))
    values = table.numbers(column)
    table.reject(needed & np.isnan(values), column, "is missing (fill can state a value)")
    return values


def _pump_minutes(table: Table, needed: np.ndarray) -> np.ndarray:
    table.findings.note("Volume is the pump's rate times its minutes.")
    if "pump_stop_date" not in table or "epoch_days" not in table:
        return _required(table, "pump_minutes", needed, "or give date and pump_stop_date")
    stop = table.frame["pump_stop_date"].dt.tz_localize(None) - pd.Timestamp(1970, 1, 1)
    minutes = (stop.dt.total_seconds() / 60 - table.frame["epoch_days"] * 1440).round(3).to_numpy()
    is_sound = (minutes > 0) & (minutes < 1440)
    table.reject(needed & ~is_sound, "pump_stop_date", "is not within a day after the start")
    return minutes


def _volume_m3(table: Table, needed: np.ndarray) -> np.ndarray:
    """The volume filtered, or else the net's mouth times its path (Bates 1987, eq. 2.5)."""
    if "pump_m3_per_minute" in table and "volume_m3" not in table:
        return _required(table, "pump_m3_per_minute", needed, "") * _pump_minutes(table, needed)
    has_path = "distance_m" in table or all(column in table for column in _FLOWMETER)
    if not (has_path and "net_area_m2" in table):
        purpose = (
            "counts need it, or effort_m2, or standard_haul_factor, or net_area_m2 with a "
            "distance or flowmeter"
        )
        return _required(table, "volume_m3", needed, purpose)
    revolutions, per_m = (table.numbers(column) for column in _FLOWMETER)
    with np.errstate(divide="ignore", invalid="ignore"):
        path_m = np.where(np.isnan(revolutions), table.numbers("distance_m"), revolutions / per_m)
    volume_m3 = table.numbers("volume_m3")
    derived = np.isnan(volume_m3)
    volume_m3 = np.where(derived, table.numbers("net_area_m2") * path_m, volume_m3)
    unusable = needed & ~(np.isfinite(volume_m3) & (volume_m3 > 0))
    cause = "is zero or missing (as worked out from net_area_m2 and the flowmeter or distance_m)"
    table.reject(unusable, "volume_m3", cause)
    if derived.any():
        table.findings.note("Volume is the net's area times its flowmeter path, or its distance.")
    return volume_m3


def _uses_haul_factor(table: Table, spec: SurveySpec) -> bool:
    """If it is named, or if the file has no other measure of effort."""
    measures = ("volume_m3", "distance_m", "flow_revolutions")
    has_other = "effort_m2" in table or ("depth_m" in table and any(m in table for m in measures))
    is_named = "standard_haul_factor" in spec.columns
    return "standard_haul_factor" in table and (is_named or not has_other)


def uses_depth(table: Table, spec: SurveySpec) -> bool:
    """Whether the densities are in proportion to `depth_m`."""
    if "to_per_m2" in table:
        return str(spec.density_unit).endswith("m3")
    is_given = "effort_m2" in table or _uses_haul_factor(table, spec)
    return "swept_m2" in table and spec.quantity != "juveniles" and not is_given


def _named(spec: SurveySpec, column: str) -> bool:
    return column in spec.columns or column in spec.fill


def _share_counted(table: Table, columns: list[str], has_catch: np.ndarray) -> np.ndarray:
    share = np.ones(len(table))
    for column in columns:
        values = _required(table, column, has_catch, "")
        share *= np.where(table.is_haul & np.isnan(values), 1, values) ** _SHARE_POWERS[column]
    return share


def _add_density_factor(table: Table, spec: SurveySpec, has_catch: np.ndarray) -> None:
    if spec.density_unit is None:
        raise table.findings.error(
            f"{table.name}: density_unit is required, and is never guessed; "
            f"one of {', '.join(UNIT_SIZES)}"
        )
    # Densities are usually raised already, so a factor beside them is used only on request.
    applied = [column for column in _SHARE_POWERS if column in table and _named(spec, column)]
    for column in (*_SHARE_POWERS, "total_count"):
        if column in table and column not in applied:
            table.findings.note(f"{column} is not applied: the densities are taken as raised.")
    depth_m = np.ones(len(table))
    if spec.density_unit.endswith("m3"):
        depth_m = _required(table, "depth_m", has_catch, "densities per volume need it")
    table.frame["to_per_m2"] = depth_m / unit_size(spec) / _share_counted(table, applied, has_catch)


def _add_effort(table: Table, spec: SurveySpec, has_catch: np.ndarray) -> None:
    needed = has_catch | table.is_haul
    if spec.quantity == "juveniles":
        swept_m2 = np.ones(len(table))
    elif _uses_haul_factor(table, spec):
        swept_m2 = _HAUL_FACTOR_M2 / _required(table, "standard_haul_factor", needed, "")
    elif "effort_m2" in table:
        swept_m2 = _required(table, "effort_m2", needed, "")
    else:
        # Bates (1987), eq. 2.4.
        volume_m3 = _volume_m3(table, needed)
        swept_m2 = volume_m3 / _required(table, "depth_m", needed, "counts need it")
    applied = [column for column in _SHARE_POWERS if column in table]
    table.frame["swept_m2"] = swept_m2
    table.frame["share"] = _share_counted(table, applied, has_catch)
    if applied or any(_named(spec, column) for column in _SHARE_POWERS):
        return
    table.findings.note("With no fraction_sorted or raising_factor, whole samples were sorted.")
    table.findings.problems += [
        f"{table.name}: column '{name}' looks like a subsampling factor; name it in columns as "
        "fraction_sorted or raising_factor, or set columns.raising_factor = false"
        for name in table.unused_columns()
        if _LOOKS_LIKE_SUBSAMPLING.search(name)
    ]


def check_effort(table: Table, spec: SurveySpec) -> None:
    """Add `to_per_m2` for densities. For counts add `swept_m2` and the `share` that was counted."""
    column = catch_column(table, spec)
    catches = [wide_column(stage) for stage in spec.stages.wide_columns] or [column]
    has_catch = table.frame[catches].notna().any(axis=1).to_numpy() & ~table.is_haul
    if spec.lengths is not None:
        unmeasured = np.isnan(table.numbers("length_mm")) & (table.numbers(column) != 0)
        table.reject(unmeasured & ~table.is_haul, "length_mm", "is missing")
    if column == "density":
        _add_density_factor(table, spec, has_catch)
    else:
        _add_effort(table, spec, has_catch)
