"""A grid's file -> the cells that count."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bayes_ichthyo.common.display import counted, listed
from bayes_ichthyo.survey.area import coast, geometry, outside
from bayes_ichthyo.survey.area.cell_areas import add_cell_areas
from bayes_ichthyo.survey.area.geometry import Projection
from bayes_ichthyo.survey.area.sampled import sampled_cells, sampled_outline_km
from bayes_ichthyo.survey.covariates import in_year
from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.survey.schemas import LATITUDE, LONGITUDE
from bayes_ichthyo.survey.spec import GridSpec
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.column import Column, Schema
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import label_keys
from bayes_ichthyo.tables.table import Table, open_table

_CELL_AREA = Column(required=False, minimum=0)
_GRID = {
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "area_km2": _CELL_AREA,
    "area_m2": _CELL_AREA,
    "stratum": Column("label", required=False),
}
_KM = ["x_km", "y_km"]
_FAR_KM = 200
_TELLING_SHARE = 0.05


@dataclass
class Grid:
    name: str
    cells: pd.DataFrame
    # With the cells that are not counted.
    whole: pd.DataFrame
    # For each of its tows that has a position.
    is_outside: pd.Series


def read_grid(
    spec: GridSpec,
    base_dir: Path,
    table: Table,
    samples: Samples,
    tows: pd.DataFrame,
    projection: Projection | None,
    stated_km2: float | None,
) -> Grid:
    """`tows` are the rows of `samples` that belong to this grid."""
    findings = table.findings
    grid = _open(spec, base_dir, findings, stated_km2, table.schema)
    whole = grid.frame.sort_values([c for c in (*_GRID, "cell") if c in grid], ignore_index=True)
    whole["longitude"] -= 360 * (whole["longitude"] >= 180)
    placed = tows[_KM].dropna() if projection is not None else pd.DataFrame(columns=_KM)
    if projection is not None:
        whole[_KM] = projection.to_km(whole["latitude"].to_numpy(), whole["longitude"].to_numpy())
    is_kept, is_outside = whole["area_km2"] > 0, pd.Series(False, placed.index)
    if spec.sampled_only is True:
        ours, theirs = label_keys(tows["cell"]), label_keys(whole["cell"])
        unknown = samples.rows(samples.frame.index.isin(tows.index[~ours.isin(theirs)]))
        table.report(unknown, "cell", f"is not a cell of {grid.name}")
        findings.count_dropped(grid.name, "cell never sampled", (~theirs.isin(ours)).sum())
        is_kept &= theirs.isin(ours)
    if not is_kept.any():
        raise findings.error(f"{grid.name}: no cell that is used has an area above zero")
    if len(placed) == len(tows):
        _check_distance(whole[is_kept], placed.to_numpy(), grid.name, findings)
    elif spec.sampled_only == "between":
        raise findings.error(f'{grid.name}: sampled_only = "between" needs every tow\'s position')
    if projection is not None and len(placed):
        # With sampled_only = true, every tow has named its cell.
        if spec.sampled_only is not True:
            is_outside[:] = outside.outside_cells(whole[is_kept], placed.to_numpy())
        tows_km = (placed if is_outside.all() else placed[~is_outside]).to_numpy()
        if spec.sampled_only:
            is_kept &= _between_tows(spec, whole, is_kept, tows_km, grid.name, findings)
        is_kept[is_kept] = ~_on_land(whole[is_kept], tows_km, projection, grid.name, findings)
    return Grid(grid.name, whole[is_kept].copy(), whole, is_outside)


def _open(
    spec: GridSpec, base_dir: Path, findings: Findings, stated_km2: float | None, of_tows: Schema
) -> Table:
    schema = {name: column for name, column in of_tows.items() if column.on_grid}
    schema |= _GRID | {"cell": Column("label", required=spec.sampled_only is True)}
    covariates = [name for name, column in schema.items() if column.on_grid]
    if covariates and "year" not in covariates:
        schema["year"] = Column("label", required=False, allow_blank=True)
    grid = open_table(spec, base_dir, schema, findings)
    limits.refuse_above(limits.MAX_GRID_CELLS, len(grid), "grid cells", grid.name)
    grid.settle()
    # A cell that straddles two strata may have a row in each.
    keys = ["cell"] if "cell" in grid else ["latitude", "longitude", "stratum"]
    keys = [key for key in keys if key in grid]
    if "year" in grid and "year" not in covariates and grid.frame["year"].nunique() > 1:
        _years_as_columns(grid, keys, covariates)
    add_cell_areas(grid, stated_km2)
    repeated = grid.frame.duplicated(keys)
    grid.report(repeated, keys[0], "is a duplicate of an earlier cell; filter can choose one")
    return grid


def _years_as_columns(grid: Table, keys: list[str], covariates: list[str]) -> None:
    """A row for each cell and year -> a row for each cell, with each year's covariates."""
    frame = grid.frame
    grid.report(frame["year"].isna(), "year", "is missing")
    cause = "is a duplicate of an earlier cell in that year"
    grid.report(frame.duplicated([*keys, "year"]), keys[0], cause)
    cells = frame.groupby(keys)
    for name in (name for name in ("area_km2", "area_m2", "stratum") if name in grid):
        cause = "differs between years, and only covariates may"
        grid.report(frame[name] != cells[name].transform("first"), name, cause)
    for year in frame["year"].dropna().unique():
        for name in covariates:
            own = frame[name].where(frame["year"] == year)
            frame[in_year(name, year)] = own.groupby(cells.ngroup()).transform("first")
    grid.keep(~frame.duplicated(keys).to_numpy())


def _check_distance(
    cells: pd.DataFrame, tows_km: np.ndarray, name: str, findings: Findings
) -> None:
    distance_km = geometry.nearest_point(cells[_KM].to_numpy(), tows_km)[0].min()
    if distance_km > _FAR_KM + np.sqrt(cells["area_km2"].max()):
        raise findings.error(
            f"{name}: the nearest cell is {distance_km:,.0f} km from any sample; "
            "check which column is latitude, and the signs of the positions"
        )


def _between_tows(
    spec: GridSpec,
    whole: pd.DataFrame,
    is_kept: pd.Series,
    tows_km: np.ndarray,
    name: str,
    findings: Findings,
) -> np.ndarray:
    """The cells to keep with "between". With true, all; and a caution on those that it drops."""
    outline_km, km2 = sampled_outline_km(tows_km), whole["area_km2"]
    is_between = sampled_cells(outline_km, tows_km, whole[_KM].to_numpy(), km2.to_numpy())
    if spec.sampled_only == "between":
        findings.count_dropped(name, "cell beyond the tows", (is_kept & ~is_between).sum())
        return is_between
    is_lost = is_between & ~is_kept & (km2 > 0)
    if (share := km2[is_lost].sum() / km2[is_kept].sum()) > _TELLING_SHARE:
        findings.caution(
            f"sampled_only drops {counted(is_lost.sum(), 'cell')} of {name} between the tows, as "
            f"on skipped transects. At the mean density they would add {share:.0%} to the total; "
            'sampled_only = "between" keeps them.'
        )
    return np.ones(len(whole), bool)


def _on_land(
    cells: pd.DataFrame, tows_km: np.ndarray, projection: Projection, name: str, findings: Findings
) -> np.ndarray:
    """Cells wholly on land that hold no tow. They are named, and not counted."""
    centres_km, km2 = cells[_KM].to_numpy(), cells["area_km2"].to_numpy()
    radius_km = outside.cell_radii_km(cells)
    around_km = shapely.multipoints(centres_km).envelope.buffer(radius_km.max())
    land_km = _with_untowed_lakes(coast.land_km(projection, around_km), tows_km)
    shapely.prepare(land_km)
    is_land = shapely.contains_xy(land_km, *centres_km.T)
    discs_km = geometry.discs(centres_km[is_land], radius_km[is_land])
    is_land[is_land] = shapely.contains(land_km, discs_km)
    towed = geometry.nearest_point(centres_km, tows_km)[1]
    if is_land[towed].mean() > _TELLING_SHARE:
        # The coastline does not know this water, so it cannot bound it either.
        return np.zeros(len(cells), bool)
    is_land[towed] = False
    if is_land.any():
        places = cells[is_land].apply("{0.latitude:g}°, {0.longitude:g}°".format, axis=1)
        findings.caution(
            f"{name} has {counted(is_land.sum(), 'cell')} wholly on land, with no tow "
            f"({listed(cells['cell'][is_land] if 'cell' in cells else '(' + places + ')')}). They "
            f"hold {km2[is_land].sum() / km2.sum():.0%} of its area, and are not counted. If they "
            "are water, give the area as a polygon."
        )
    return is_land


def _with_untowed_lakes(land_km: Any, tows_km: np.ndarray) -> Any:
    lakes = [
        shapely.Polygon(ring) for part in geometry.polygons_of(land_km) for ring in part.interiors
    ]
    untowed = [lake for lake in lakes if not shapely.contains_xy(lake, *tows_km.T).any()]
    return shapely.union_all([land_km, *untowed])
