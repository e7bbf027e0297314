"""Planned tows from a change of the present survey."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.by_label import by_label
from bayes_ichthyo.planning.present import DEGREES, KM, Present
from bayes_ichthyo.planning.settings import Change
from bayes_ichthyo.planning.tow_table import outside_season, read_tows
from bayes_ichthyo.tables.labels import label_key

GOLDEN_RATIO = (1 + 5**0.5) / 2


def planned_tows(change: Change, present: Present, base_dir: Path) -> pd.DataFrame:
    tows = present.tows if change.tows is None else read_tows(change.tows, base_dir, present)

    def of_cruise(key: str, label: str) -> pd.Series:
        if not (is_own := tows.cruise.map(label_key) == label_key(label)).any():
            raise InputError(
                f"{key}: there is no cruise '{label}'; {suggest(label, {*tows.cruise})}"
            )
        return is_own

    first, last = present.possible_days
    for label, days in change.move.items():
        tows = tows.assign(day=tows.day + days * of_cruise("move", label))
        if not tows.day.between(first, last).all():
            raise InputError(
                f"move: cruise {label}, moved {days:g} days, {outside_season(present)}"
            )
    try:
        factor = by_label("stations", change.stations, tows[["cruise", "stratum"]], 1.0)
    except InputError as error:
        raise InputError(str(error).removeprefix("model.")) from None
    is_dropped = np.any([of_cruise("drop", label) for label in change.drop], axis=0)
    visits = tows.assign(factor=factor)[~is_dropped & np.ones(len(tows), bool)]
    if visits.empty:
        raise InputError("drop: no cruise is left")
    by_visit = visits.groupby(["cruise", "stratum"], sort=False)
    return pd.concat([_resized(own, present) for _, own in by_visit], ignore_index=True)


def _resized(tows: pd.DataFrame, present: Present) -> pd.DataFrame:
    """Stations go, or come, evenly along the ship's track. New ones lie between present ones."""
    factor, tows = tows.factor.iloc[0], tows.drop(columns="factor")
    wanted = max(round(factor * len(tows)), 1)
    # Any first part of this order is spread evenly, and holds every shorter part.
    order = np.argsort(np.arange(len(tows)) * GOLDEN_RATIO % 1)
    turn, row = np.arange(wanted) // len(tows), np.resize(order, wanted)
    planned = tows.iloc[row].reset_index(drop=True)
    if present.has_map and wanted > len(tows) > 1:
        points_km, is_new = tows[KM].to_numpy(), turn > 0
        near = KDTree(points_km).query(points_km, min(turn[-1] + 1, len(tows)))[1]
        neighbour = near[row, turn % near.shape[1]][is_new]
        # A third of the way, so that two stations that are each other's nearest add two more.
        between_km = (2 * points_km[row[is_new]] + points_km[neighbour]) / 3
        planned.loc[is_new, KM] = between_km
        planned.loc[is_new, DEGREES] = np.column_stack(present.projection.to_degrees(between_km))
    return planned.iloc[np.argsort(row, kind="stable")]
