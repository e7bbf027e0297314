"""The ground that a survey stands for, as cells from a grid, a polygon or the stations."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.area import geometry, outside
from bayes_ichthyo.survey.area.cell_areas import add_cell_areas
from bayes_ichthyo.survey.area.geometry import Projection
from bayes_ichthyo.survey.area.station_cells import station_cells
from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.survey.schemas import LATITUDE, LONGITUDE
from bayes_ichthyo.survey.spec import GridSpec, SurveySpec
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.column import Schema
from bayes_ichthyo.tables.delimited_text import decode
from bayes_ichthyo.tables.files import read_bytes
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import label_keys
from bayes_ichthyo.tables.table import Column, Table, open_table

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
_LISTED_TOWS = 5
_NEAREST_TOW = "Each cell is in the stratum of the nearest tow."


@dataclass
class SurveyCells:
    """Cells with x_km, y_km, latitude, longitude, area_km2 and, where it is known, stratum."""

    cells: pd.DataFrame
    source: str
    strata_from_tows: bool = False
    reach_km2: float | None = None


def project_samples(samples: Samples) -> Projection | None:
    """Add `x_km` and `y_km` to the samples that have a position."""
    frame = samples.frame
    placed = frame.dropna(subset="latitude") if "latitude" in frame else frame[:0]
    if placed.empty:
        return None
    projection = Projection(placed["latitude"].to_numpy(), placed["longitude"].to_numpy())
    frame[_KM] = projection.to_km(frame["latitude"].to_numpy(), frame["longitude"].to_numpy())
    return projection


def all_placed(samples: Samples) -> bool:
    return "x_km" in samples.frame and bool(samples.frame["x_km"].notna().all())


def _placed_and(test: Callable[[np.ndarray], np.ndarray], samples: Samples) -> pd.Series:
    """A test of positions, for the samples that have one."""
    if "x_km" not in samples.frame:
        return pd.Series([], dtype=bool)
    placed = samples.frame[_KM].dropna()
    return pd.Series(test(placed.to_numpy()), placed.index)


def _mark_outside(findings: Findings, samples: Samples, name: str, is_outside: pd.Series) -> None:
    frame = samples.frame
    if not is_outside.any():
        return
    if is_outside.all():
        findings.note(f"No tow lies in a cell of {name}, so all are used; check its positions.")
        return
    frame["is_outside_area"] = is_outside.reindex(frame.index, fill_value=False)
    labels = frame["label"][frame["is_outside_area"]]
    listed = ", ".join(f"'{label}'" for label in labels.iloc[:_LISTED_TOWS])
    findings.note(
        f"Tows outside {name} are left out of the estimates: {len(labels):,} of {len(frame):,} "
        f"({listed}{', ...' if len(labels) > _LISTED_TOWS else ''})."
    )


def _n_cells(spec: SurveySpec, findings: Findings) -> int:
    if spec.n_cells > limits.MOST_CELLS_USED:
        findings.note(
            f"n_cells is lowered to {limits.MOST_CELLS_USED:,}: more would take gigabytes, and "
            "be far finer than the spatial field."
        )
    return min(spec.n_cells, limits.MOST_CELLS_USED)


def _cut(outlines_km: dict[str | None, Any], projection: Projection, n_cells: int) -> pd.DataFrame:
    side_km = np.sqrt(sum(outline.area for outline in outlines_km.values()) / n_cells)
    frames = []
    for stratum, outline in outlines_km.items():
        centres_km, area_km2 = geometry.cut_into_cells(outline, side_km)
        latitude, longitude = projection.to_degrees(centres_km)
        columns = {"x_km": centres_km[:, 0], "y_km": centres_km[:, 1], "area_km2": area_km2}
        columns |= {"latitude": latitude, "longitude": longitude}
        frames.append(pd.DataFrame(columns | ({} if stratum is None else {"stratum": stratum})))
    return pd.concat(frames, ignore_index=True)


def _from_polygon(
    spec: SurveySpec,
    base_dir: Path,
    findings: Findings,
    samples: Samples,
    projection: Projection | None,
) -> SurveyCells:
    name, content = read_bytes(str(spec.polygon), base_dir)
    findings.digests.append(hashlib.sha256(content).hexdigest())
    outlines = geometry.read_outlines(decode(content, None, name)[0], name, findings)
    projection = projection or Projection(*geometry.corners(list(outlines.values())))
    outlines_km = {stratum: projection.outline_km(shape) for stratum, shape in outlines.items()}
    shapes = list(outlines_km.values())
    is_outside = _placed_and(partial(outside.outside_outlines, shapes), samples)
    if len(is_outside) and is_outside.all():
        raise findings.error(
            f"{name}: no sample lies in it; GeoJSON positions are [longitude, latitude]"
        )
    if spec.layout == "tows":
        _mark_outside(findings, samples, name, is_outside)
    if all_placed(samples):
        points_km = samples.frame[_KM].to_numpy()
        if "stratum" not in samples.frame and None not in outlines:
            closest = geometry.nearest_outline(shapes, points_km)
            samples.frame["stratum"] = np.array([*outlines])[closest]
            findings.note(f"Each sample is in the stratum of the nearest polygon of {name}.")
    return SurveyCells(_cut(outlines_km, projection, _n_cells(spec, findings)), f"polygon {name}")


def _read_grid(
    spec: GridSpec, base_dir: Path, findings: Findings, stated_km2: float | None, of_tows: Schema
) -> Table:
    schema = {name: column for name, column in of_tows.items() if column.on_grid}
    schema |= _GRID | {"cell": Column("label", required=spec.sampled_only)}
    grid = open_table(spec, base_dir, schema, findings)
    limits.refuse_above(limits.MAX_GRID_CELLS, len(grid), "grid cells", grid.name)
    grid.settle()
    add_cell_areas(grid, stated_km2)
    # A cell that straddles two strata may have a row in each.
    keys = ["cell"] if "cell" in grid else ["latitude", "longitude", "stratum"]
    repeated = grid.frame.duplicated([key for key in keys if key in grid])
    grid.report(repeated, keys[0], "is a duplicate of an earlier cell; filter can choose one")
    return grid


def _match_to_cells(findings: Findings, samples: Samples, cells: pd.DataFrame, name: str) -> None:
    distance_km, closest = geometry.nearest_point(
        cells[_KM].to_numpy(), samples.frame[_KM].to_numpy()
    )
    if distance_km.min() > _FAR_KM + np.sqrt(cells["area_km2"].max()):
        raise findings.error(
            f"{name}: the nearest cell is {distance_km.min():,.0f} km from any sample; "
            "check which column is latitude, and the signs of the positions"
        )
    if "stratum" in cells and "stratum" not in samples.frame:
        samples.frame["stratum"] = cells["stratum"].array.take(closest)
        findings.note(f"Each sample is in the stratum of the nearest cell of {name}.")


def _from_grid(
    spec: GridSpec,
    base_dir: Path,
    table: Table,
    samples: Samples,
    projection: Projection | None,
    are_tows: bool,
    stated_km2: float | None,
) -> SurveyCells:
    grid = _read_grid(spec, base_dir, table.findings, stated_km2, table.schema)
    if spec.sampled_only:
        ours, theirs = label_keys(samples.frame["cell"]), label_keys(grid.frame["cell"])
        unknown = samples.rows(~ours.isin(theirs).to_numpy())
        table.report(unknown, "cell", f"is not a cell of {grid.name}")
        grid.drop(~theirs.isin(ours).to_numpy(), "cell never sampled")
        grid.settle()
    cells = grid.frame.sort_values([c for c in (*_GRID, "cell") if c in grid], ignore_index=True)
    cells = cells[cells["area_km2"] > 0]
    if cells.empty:
        raise table.findings.error(f"{grid.name}: no cell has an area above zero")
    cells["longitude"] -= 360 * (cells["longitude"] >= 180)
    if projection is not None:
        cells[_KM] = projection.to_km(cells["latitude"].to_numpy(), cells["longitude"].to_numpy())
    if all_placed(samples):
        _match_to_cells(table.findings, samples, cells, grid.name)
    # With sampled_only, every tow has named its cell.
    if are_tows and not spec.sampled_only:
        is_outside = _placed_and(partial(outside.outside_cells, cells), samples)
        _mark_outside(table.findings, samples, grid.name, is_outside)
    which = "sampled cells of grid" if spec.sampled_only else "grid"
    return SurveyCells(cells, f"{which} {grid.name}")


def find_cells(
    spec: SurveySpec,
    base_dir: Path,
    table: Table,
    samples: Samples,
    projection: Projection | None,
    stated_km2: pd.Series | float | None,
) -> SurveyCells | None:
    """The survey's cells, each in a stratum wherever that can be told."""
    frame = samples.frame
    if spec.grid is not None:
        whole_km2 = None if stated_km2 is None else float(np.sum(stated_km2))
        found = _from_grid(
            spec.grid, base_dir, table, samples, projection, spec.layout == "tows", whole_km2
        )
    elif spec.polygon is not None:
        found = _from_polygon(spec, base_dir, table.findings, samples, projection)
    elif projection is None or not all_placed(samples) or spec.layout == "summaries":
        return None
    elif geometry.on_a_line(projection, frame):
        table.findings.note("The positions lie on a line or at a point, so there are no cells.")
        return None
    else:
        cells, reach_km2 = station_cells(
            frame, projection, stated_km2, _n_cells(spec, table.findings)
        )
        if cells["stratum"].nunique() > 1 and not isinstance(stated_km2, pd.Series):
            table.findings.note(_NEAREST_TOW)
        return SurveyCells(cells, "sea within reach of the stations", True, reach_km2)
    cells = found.cells
    if "stratum" not in cells:
        found.strata_from_tows = True
        strata = frame["stratum"].unique() if "stratum" in frame else ["all"]
        if len(strata) == 1:
            cells["stratum"] = strata[0]
        elif all_placed(samples):
            _, closest = geometry.nearest_point(frame[_KM].to_numpy(), cells[_KM].to_numpy())
            cells["stratum"] = frame["stratum"].array.take(closest)
            table.findings.note(_NEAREST_TOW)
    return found
