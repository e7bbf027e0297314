"""Tows with no position, or with a position or date far from the rest of their cruise."""

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.area.stratum_areas import Area
from bayes_ichthyo.survey.influence import Influence
from bayes_ichthyo.survey.samples import Samples, tow_names
from bayes_ichthyo.tables.table import Table

_KM = ["x_km", "y_km"]
_FEWEST_TOWS = 5
# A stray is this many times further from any other tow than nine in ten of its cruise are.
_STRAY_IN_GAPS = 4
_LEAST_STRAY_KM, _LEAST_STRAY_DAYS = 50, 25
_REMOTE_KM = 200


def _gaps(points: np.ndarray) -> np.ndarray:
    """From each point to the nearest that is not the same."""
    from scipy.spatial import KDTree

    distinct, which = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) == 1:
        return np.zeros(len(points))
    return KDTree(distinct).query(distinct, [2])[0][which.ravel(), 0]


def _stray_km(frame: pd.DataFrame) -> np.ndarray:
    """For each stray the distance to the rest of its cruise, and 0 for other tows."""
    placed = frame.dropna(subset=_KM)
    from_middle_km = np.hypot(*(placed[_KM] - placed[_KM].median()).to_numpy().T)
    remote_km = max(5 * np.quantile(from_middle_km, 0.9, method="lower"), _REMOTE_KM)
    stray_km = np.zeros(len(frame))
    stray_km[placed.index] = np.where(from_middle_km > remote_km, from_middle_km, 0)
    for _, cruise in placed.groupby("cruise"):
        points_km = cruise[_KM].to_numpy()
        if len(np.unique(points_km, axis=0)) < _FEWEST_TOWS:
            continue
        gaps_km = _gaps(points_km)
        usual_km = np.quantile(gaps_km, 0.9, method="lower")
        radius_km = np.median(np.hypot(*(points_km - np.median(points_km, axis=0)).T))
        is_stray = gaps_km > max(_STRAY_IN_GAPS * usual_km, radius_km, _LEAST_STRAY_KM)
        stray_km[cruise.index[is_stray]] = gaps_km[is_stray]
    return stray_km


def _ground_effect(effects: Influence, area: Area, tow: int) -> str:
    frame = effects.samples.frame
    if "is_outside_area" in frame and frame["is_outside_area"][tow]:
        return "It lies outside the area, and is left out. " + effects.without(frame.index == tow)
    if area.cells is None:
        return effects.without(frame.index == tow)
    from bayes_ichthyo.survey.area.geometry import nearest_point

    cruise = frame[frame["cruise"] == frame["cruise"][tow]]
    closest = nearest_point(cruise[_KM].to_numpy(), area.cells[_KM].to_numpy())[1]
    nearest, km2 = cruise.index.to_numpy()[closest], area.cells["area_km2"].to_numpy()
    caught = km2 * np.nan_to_num(effects.density[nearest])
    is_own = nearest == tow
    return (
        f"By nearest tow, it stands for {km2[is_own].sum() / km2.sum():.0%} of the area and "
        f"{caught[is_own].sum() / (caught.sum() or 1):.0%} of its cruise's total."
    )


def _first_of(samples: Samples, chosen: np.ndarray) -> tuple[np.ndarray, int]:
    """The rows of the chosen samples, and the sample of the first."""
    rows = samples.rows(chosen)
    return rows, samples.of_row[rows.argmax()]


def check_positions_fit(table: Table, effects: Influence, area: Area) -> None:
    samples, frame = effects.samples, effects.samples.frame
    if "x_km" not in frame:
        return
    if (unplaced := frame["latitude"].isna().to_numpy()).any():
        place, others = table.locate(samples.rows(unplaced), "latitude")
        table.findings.caution(
            f"{place} there is no position for {tow_names(samples, unplaced)}{others}. So the "
            'survey has no cells: spatial = "auto" fits no spatial field, spatial = true is '
            "refused, and the total rests on means that are not weighted by area. Give the "
            'positions, or set drop_invalid = ["latitude"] to drop such tows. '
            + effects.without(unplaced)
        )
    if (stray_km := _stray_km(frame)).any():
        rows, tow = _first_of(samples, stray_km > 0)
        place, others = table.locate(rows, "latitude")
        table.findings.caution(
            f"{place} with longitude {frame['longitude'][tow]:g}, puts tow {frame['label'][tow]} "
            f"{stray_km[tow]:,.0f} km from the rest of its cruise{others}. "
            f"{_ground_effect(effects, area, tow)} Check the digits and signs of the position."
        )


def _in_stray_season(table: Table, samples: Samples) -> np.ndarray:
    """One or two tows that have a season, or their cruise's share of one, to themselves."""
    frame = samples.frame
    in_season = frame.groupby("year")["year"].transform("size")
    is_stray = (in_season <= 2) & (in_season.median() >= _FEWEST_TOWS * in_season)
    cruise = table.frame["cruise"].groupby(samples.of_row).first()
    in_visit = frame.groupby([cruise, frame["year"]])["year"].transform("size")
    # A name such as "spring" comes back each year, and says nothing of the year.
    elsewhere = in_visit.groupby(cruise).transform("size") - in_visit
    is_one_year = in_visit.groupby(cruise).transform("max") >= 0.9 * elsewhere
    is_apart = (in_visit <= 2) & (elsewhere >= _FEWEST_TOWS * in_visit) & is_one_year
    return (is_stray | (is_apart & bool(table.heading("cruise")))).to_numpy()


def _stray_days(frame: pd.DataFrame) -> np.ndarray:
    stray_days = np.zeros(len(frame))
    for _, day in frame["day"].dropna().groupby(frame["cruise"]):
        if len(day) >= _FEWEST_TOWS:
            ordered = day.sort_values()
            steps = np.diff(ordered.to_numpy())
            gaps = np.minimum(np.append(np.inf, steps), np.append(steps, np.inf))
            spread = day.quantile(0.75) - day.quantile(0.25)
            stray_days[ordered.index] = np.where(gaps > max(2 * spread, _LEAST_STRAY_DAYS), gaps, 0)
    return stray_days


def check_dates_fit(table: Table, effects: Influence) -> None:
    samples, frame = effects.samples, effects.samples.frame
    if (is_stray := _in_stray_season(table, samples)).any():
        rows, tow = _first_of(samples, is_stray)
        place, others = table.locate(rows, "date" if table.heading("date") else "year")
        season = frame["year"][tow]
        n_tows = int((frame["year"] == season).sum())
        effect = effects.without(is_stray)
        if is_stray[frame["year"] == season].all():
            is_latest = season == frame["year"].iloc[-1]
            effect = f"The total for {season} rests on {n_tows} tow{'s' * (n_tows > 1)}" + (
                ", and is the result shown, as that of the latest season." if is_latest else "."
            )
        table.findings.caution(
            f"{place} puts tow {frame['label'][tow]} in {season}, apart from the tows that it was "
            f"taken with{others}. {effect} Correct the year, or filter the tow out."
        )
    if (stray_days := _stray_days(frame)).any():
        rows, tow = _first_of(samples, stray_days > 0)
        place, others = table.locate(rows, "date" if table.heading("date") else "day")
        table.findings.caution(
            f"{place} puts tow {frame['label'][tow]} {stray_days[tow]:.0f} days from the rest of "
            f"its cruise{others}, which bends the season. {effects.without(stray_days > 0)} "
            "Check the date."
        )
