"""The areas of a grid's cells: read, or worked out where the file has none."""

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.influence import change_text
from bayes_ichthyo.survey.spec import EARTH_KM2
from bayes_ichthyo.tables.table import Table

_KM_PER_DEGREE = 111.195
# No lattice has cells so many times larger, or smaller, than the square of its shortest step.
_DOUBTFUL, _IMPOSSIBLE = 50, 1e5


def _lattice_step(degrees: np.ndarray) -> float:
    """The step of which all gaps are multiples, allowing for rounding; NaN if there is none."""
    gaps = np.diff(np.unique(degrees.round(6)))
    if len(gaps) == 0:
        return np.nan
    step = gaps[gaps < 1.25 * gaps.min()].mean()
    return step if (abs(gaps / step - np.round(gaps / step)) < 0.15).all() else np.nan


def _rectangles_km2(cells: pd.DataFrame) -> np.ndarray | None:
    """The areas of cells on a lattice of latitudes and longitudes, if they are on one."""
    latitude, longitude = cells["latitude"].to_numpy(), cells["longitude"].to_numpy()
    east = (longitude - longitude[0] + 180) % 360
    steps = np.array([_lattice_step(latitude), _lattice_step(east)])
    n_places = np.prod(np.array([np.ptp(latitude), np.ptp(east)]) / steps + 1)
    # Scattered positions that were rounded lie on a fine lattice, but leave it almost empty.
    if not len(cells) >= 0.05 * n_places or len(np.unique(latitude)) > len(cells) / 1.5:
        return None
    return steps.prod() * _KM_PER_DEGREE**2 * np.cos(np.radians(latitude))


def _spacing_km(cells: pd.DataFrame) -> float:
    from scipy.spatial import KDTree

    north, east = np.radians(cells[["latitude", "longitude"]].drop_duplicates().to_numpy().T)
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    if len(points) < 4:
        return np.nan
    return np.degrees(np.median(KDTree(points).query(points, [2])[0])) * _KM_PER_DEGREE


def _check_unit(grid: Table, column: str, is_rescaled: bool) -> None:
    km2, spacing_km = grid.numbers("area_km2"), _spacing_km(grid.frame)
    if is_rescaled or not km2.any():
        return
    excess = np.median(km2[km2 > 0]) / spacing_km**2
    is_impossible = km2.sum() > EARTH_KM2 or excess > _IMPOSSIBLE
    if not (is_impossible or excess > _DOUBTFUL or excess < 1 / _DOUBTFUL):
        return
    heading = grid.heading(column)
    other, unit = ("area_m2", "m²") if column == "area_km2" else ("area_km2", "km²")
    message = (
        f"{grid.place(int(km2.argmax()), column)} is among areas that add up to {km2.sum():,.0f} "
        + (f"km², though the cells are {spacing_km:.3g} km apart" if excess > 0 else "km²")
    )
    remedy = (
        f'if they are in {unit}, set grid.columns = {{ {other} = "{heading}", {column} = false }}'
    )
    if is_impossible:
        raise grid.findings.error(f"{message}; {remedy}")
    grid.findings.caution(
        f"{message}. With square cells that far apart, the total would be "
        f"{change_text(1 / excess)}. Check the unit: {remedy}."
    )


def add_cell_areas(grid: Table, stated_km2: float | None) -> None:
    """Set `area_km2`. `stated_km2` is the whole area, if the model file gives it."""
    given = [name for name in ("area_km2", "area_m2") if name in grid]
    if len(given) == 2:
        raise grid.findings.error(
            f"{grid.name}: has both area_km2 and area_m2; set one to false in grid.columns"
        )
    if given:
        if "area_m2" in grid:
            grid.frame["area_km2"] = grid.frame["area_m2"] / 1e6
        _check_unit(grid, given[0], stated_km2 is not None)
        return
    km2 = _rectangles_km2(grid.frame)
    overlooked = [name for name in grid.unused_columns() if "area" in name.lower()]
    if stated_km2 is None and (km2 is None or overlooked):
        raise grid.findings.error(
            f"{grid.name}: has no column area_km2 or area_m2; name one in grid.columns"
            + (f" (is it '{overlooked[0]}'?)" if overlooked else "")
            + ", or give the whole area in survey.area_km2 for the cells to share"
        )
    how = "are whole rectangles of its lattice, land included"
    if stated_km2 is not None:
        how = "share the stated area " + ("equally" if km2 is None else "by their rectangles")
        km2 = np.ones(len(grid)) if km2 is None else km2
        km2 = km2 / km2.sum() * stated_km2
    grid.frame["area_km2"] = km2
    grid.findings.note(f"{grid.name} has no areas: its cells {how}.")
