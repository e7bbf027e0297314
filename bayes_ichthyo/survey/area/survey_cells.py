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
from bayes_ichthyo.survey.area.geometry import Projection
from bayes_ichthyo.survey.area.grid import read_grid
from bayes_ichthyo.survey.area.station_cells import station_cells
from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.delimited_text import decode
from bayes_ichthyo.tables.files import read_bytes
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import label_key, label_keys
from bayes_ichthyo.tables.table import Table

_KM = ["x_km", "y_km"]
_LISTED_TOWS = 5
_NEAREST_TOW = "Each cell is in the stratum of the nearest tow."


@dataclass
class SurveyCells:
    """Cells with x_km, y_km, latitude, longitude, area_km2 and, where it is known, stratum."""

    cells: pd.DataFrame
    source: str
    strata_from_tows: bool = False
    reach_km2: float | None = None
    # Every cell of a grid, with those that are not counted.
    whole_grid: pd.DataFrame | None = None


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
    is_outside = is_outside.reindex(frame.index, fill_value=False)
    frame["is_outside_area"] = is_outside | frame.get("is_outside_area", False)
    labels = frame["label"][is_outside]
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


def _from_grids(
    spec: SurveySpec,
    base_dir: Path,
    table: Table,
    samples: Samples,
    projection: Projection | None,
    stated_km2: float | None,
) -> SurveyCells:
    """One grid, or one for each component, which is then its stratum."""
    frame, findings = samples.frame, table.findings
    if spec.components and "stratum" not in frame:
        purpose = f"needed to tell the components {', '.join(spec.components)} apart"
        raise findings.error(table.absent("stratum", purpose))
    grids = []
    for name, own in (spec.components or {"": spec.grids[0]}).items():
        tows = frame[label_keys(frame["stratum"]) == label_key(name)] if name else frame
        if tows.empty:
            raise findings.error(
                f"survey.components.{name}: no tow of {table.name} has that as its stratum; they "
                f"have {', '.join(frame['stratum'].unique()[:20])}"
            )
        grid = read_grid(own, base_dir, table, samples, tows, projection, stated_km2)
        if name:
            grid.cells["stratum"] = grid.whole["stratum"] = name
        elif "stratum" in grid.cells and "stratum" not in frame and all_placed(samples):
            closest = geometry.nearest_point(grid.cells[_KM].to_numpy(), frame[_KM].to_numpy())[1]
            frame["stratum"] = grid.cells["stratum"].array.take(closest)
            findings.note(f"Each sample is in the stratum of the nearest cell of {grid.name}.")
        if spec.layout == "tows":
            _mark_outside(findings, samples, grid.name, grid.is_outside)
        grids.append(grid)
    which = "sampled cells of grid" if any(own.sampled_only for own in spec.grids) else "grid"
    return SurveyCells(
        pd.concat([grid.cells for grid in grids], ignore_index=True),
        f"{which} {', '.join(grid.name for grid in grids)}",
        whole_grid=pd.concat([grid.whole for grid in grids]),
    )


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
    if spec.grids:
        whole_km2 = None if stated_km2 is None else float(np.sum(stated_km2))
        found = _from_grids(spec, base_dir, table, samples, projection, whole_km2)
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
