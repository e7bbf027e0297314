"""Cells for a survey that has neither grid nor polygon, from its stations and any stated area."""

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.area import pixels, stated_area
from bayes_ichthyo.survey.area.geometry import Projection, nearest_point
from bayes_ichthyo.survey.area.reach import find_reach
from bayes_ichthyo.survey.area.water import water_km
from bayes_ichthyo.tables.labels import label_key, natural_order

_FEWEST_PIXELS = 30_000
_PIXELS_PER_CELL = 9


def _positions_km(tows: pd.DataFrame) -> np.ndarray:
    """Distinct and sorted, so that neither repeats nor the order of rows matter."""
    return tows[["x_km", "y_km"]].drop_duplicates().sort_values(["x_km", "y_km"]).to_numpy()


def station_cells(
    tows: pd.DataFrame, projection: Projection, stated_km2: pd.Series | float | None, n_cells: int
) -> tuple[pd.DataFrame, float]:
    """Cells of their true sizes, each in a stratum, and the area within the stations' reach."""
    tows = tows if "stratum" in tows else tows.assign(stratum="all")
    all_km = _positions_km(tows)
    per_cruise = tows.drop_duplicates(["cruise", "x_km", "y_km"])["cruise"].value_counts().max()
    reach = find_reach(all_km, per_cruise)
    sea_km = water_km(reach.outline_km, reach, all_km, projection)
    strata = natural_order(tows["stratum"].unique())
    by_stratum = tows.groupby("stratum")
    tows_km = [_positions_km(by_stratum.get_group(stratum)) for stratum in strata]

    wanted_km2 = _wanted_km2(stated_km2, strata)
    if wanted_km2 is None:
        ground = pixels.scatter(sea_km, max(_FEWEST_PIXELS, _PIXELS_PER_CELL * n_cells))
        owner = np.zeros(len(ground.points_km), dtype=int)
    else:
        groups_km = tows_km if len(wanted_km2) > 1 else [all_km]
        choice_km = stated_area.ground_to_choose_from(
            reach, sea_km, groups_km, wanted_km2, projection
        )
        n_pixels = _PIXELS_PER_CELL * n_cells * max(choice_km.area / wanted_km2.sum(), 1)
        ground = pixels.scatter(choice_km, max(2 * _FEWEST_PIXELS, n_pixels))
        owner = stated_area.share_out(ground, reach, sea_km, groups_km, wanted_km2)
    if len(strata) > 1 and (wanted_km2 is None or len(wanted_km2) == 1):
        stratum_of_tow = np.repeat(range(len(strata)), list(map(len, tows_km)))
        closest = nearest_point(np.vstack(tows_km), ground.points_km)[1]
        owner = np.where(owner < 0, -1, stratum_of_tow[closest])

    cells = pixels.gather(ground, owner, n_cells)
    cells["stratum"] = pd.array(strata, dtype="str").take(cells.pop("owner").to_numpy())
    cells["latitude"], cells["longitude"] = projection.to_degrees(
        cells[["x_km", "y_km"]].to_numpy()
    )
    return cells, float(sea_km.area)


def _wanted_km2(stated_km2: pd.Series | float | None, strata: list[str]) -> np.ndarray | None:
    """One area for the whole or one for each stratum; None if the stated ones do not fit those."""
    if not isinstance(stated_km2, pd.Series):
        return None if stated_km2 is None else np.array([stated_km2], dtype=float)
    if len(stated_km2) == len(strata) == 1:
        wanted_km2 = stated_km2.to_numpy(dtype=float)
    else:
        by_key = {label_key(stratum): km2 for stratum, km2 in stated_km2.items()}
        wanted_km2 = np.array([by_key.get(label_key(stratum), np.nan) for stratum in strata])
    return wanted_km2 if (wanted_km2 > 0).all() else None
