"""The area of each stratum, and the cells that add up to it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.influence import change_text
from bayes_ichthyo.survey.samples import Samples, tow_names
from bayes_ichthyo.survey.spec import EARTH_KM2, SurveySpec
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import label_key, label_keys, natural_order
from bayes_ichthyo.tables.table import Column, Table, open_table

if TYPE_CHECKING:
    from bayes_ichthyo.survey.area.geometry import Projection
    from bayes_ichthyo.survey.area.survey_cells import SurveyCells

_STRATA = {"stratum": Column("label"), "area_km2": Column(positive=True)}
_NOTED_SHARE = 0.95
# Hectares give a hundred times too much, and thousands of km² a thousand times too little.
_LARGEST_IN_REACHES, _SMALLEST_IN_REACHES = 30, 1 / 300
CELL_COLUMNS = ["x_km", "y_km", "latitude", "longitude", "area_km2", "stratum"]


@dataclass
class Area:
    """`km2` is indexed by stratum. `attributes` are the projection's centre and the reach."""

    source: str = "none"
    km2: pd.Series | None = None
    cells: pd.DataFrame | None = None
    attributes: dict[str, float] = field(default_factory=dict)
    # For each cell, the row of the grid that it came from, if there are covariates to take from it.
    covariates: pd.DataFrame | None = None
    # Every cell of a grid, with those that are not counted.
    whole_grid: pd.DataFrame | None = None


def _stated_by_stratum(spec: SurveySpec, base_dir: Path, findings: Findings) -> Area | None:
    if isinstance(spec.area_km2, dict):
        if len(set(map(label_key, spec.area_km2))) < len(spec.area_km2):
            raise findings.error("survey.area_km2: names one stratum twice")
        return Area("area_km2", pd.Series(spec.area_km2, dtype=float))
    if spec.strata is None:
        return None
    strata = open_table(spec.strata, base_dir, _STRATA, findings)
    too_large = strata.numbers("area_km2") > EARTH_KM2
    strata.reject(too_large, "area_km2", "is more than the Earth (if in m², divide by a million)")
    strata.settle()
    repeated = strata.frame.duplicated("stratum")
    strata.report(repeated, "stratum", "is a duplicate of an earlier stratum")
    return Area(f"strata {strata.name}", strata.frame[~repeated].set_index("stratum")["area_km2"])


def _report_strata_without_area(
    source: str, with_area: pd.Index, table: Table, samples: Samples
) -> None:
    if "stratum" not in table:
        return
    known = set(map(label_key, with_area))
    strata = samples.frame["stratum"]
    # One row for each stratum is enough to find it by.
    is_first = ~label_keys(strata).isin(known).to_numpy() & ~strata.duplicated().to_numpy()
    table.report(
        samples.rows(is_first),
        "stratum",
        f"has no area in {source}, which has {', '.join(with_area[:20])}; "
        f"give one to {', '.join(natural_order(strata[is_first])[:20])}, or filter such strata out",
    )


def _of_sampled_strata(source: str, km2: pd.Series, table: Table, samples: Samples) -> pd.Series:
    """The areas of the samples' strata, under the samples' spelling of them."""
    strata = natural_order(samples.frame["stratum"].unique())
    by_key = {label_key(stratum): value for stratum, value in km2.items()}
    sampled = set(map(label_key, strata))
    if "stratum" not in table and not sampled <= set(by_key):
        if len(km2) > 1 or len(strata) > 1:
            purpose = f"{source} has areas for {', '.join(km2.index[:20])}"
            raise table.findings.error(table.absent("stratum", purpose))
        return pd.Series(km2.to_numpy(), strata)
    _report_strata_without_area(source, km2.index, table, samples)
    for stratum in natural_order(km2.index):
        if label_key(stratum) not in sampled:
            table.findings.note(
                f"Stratum {stratum} has no samples: its {km2[stratum]:,.0f} km² are not counted."
            )
            table.findings.count_dropped(source, f"stratum {stratum} has no samples", 1)
    return pd.Series([by_key.get(label_key(stratum), np.nan) for stratum in strata], strata)


def _rescaled(cells: pd.DataFrame, km2: pd.Series, samples: Samples) -> pd.DataFrame:
    """The sampled strata's cells, with areas that add up to `km2`."""
    spelling = {label_key(stratum): stratum for stratum in km2.index}
    if list(km2.index) == ["all"] and cells["stratum"].nunique() == 1:
        cells = cells.assign(stratum="all")
    cells = cells.assign(stratum=label_keys(cells["stratum"]).map(spelling).array)
    cells = cells.dropna(subset="stratum")[CELL_COLUMNS]
    # A stratum too small to have won a cell gets one at each of its stations.
    stations = samples.frame[~samples.frame["stratum"].isin(cells["stratum"].unique())]
    if len(stations):
        cells = pd.concat([cells, stations.assign(area_km2=1.0)[CELL_COLUMNS].drop_duplicates()])
    cells = cells.reset_index(drop=True)
    totals = cells.groupby("stratum")["area_km2"].transform("sum")
    return cells.assign(area_km2=cells["area_km2"] / totals * cells["stratum"].map(km2))


def _note_shortfall(cells: pd.DataFrame, km2: pd.Series, findings: Findings) -> None:
    found_km2 = cells.groupby("stratum")["area_km2"].sum().reindex(km2.index, fill_value=0)
    for stratum in km2.index[found_km2 < _NOTED_SHARE * km2]:
        whose = "the stations" if len(km2) == 1 else f"the stations of stratum {stratum}"
        findings.note(
            f"There is room for {found_km2[stratum]:,.0f} km² around {whose}, so those cells are "
            f"scaled up to the stated {km2[stratum]:,.0f} km²."
        )


def _check_stated_unit(area: Area, km2: float, found: "SurveyCells", findings: Findings) -> None:
    mapped_km2 = found.reach_km2 or found.cells["area_km2"].sum()
    if not _SMALLEST_IN_REACHES < km2 / mapped_km2 < _LARGEST_IN_REACHES:
        findings.caution(
            f"{area.source} gives {km2:,.10g} km², but the {found.source} has {mapped_km2:,.0f} "
            f"km². With that, the total would be {change_text(mapped_km2 / km2)}. Check that the "
            "areas are in km²."
        )


def _check_places(table: Table, samples: Samples, found: "SurveyCells", is_stated: bool) -> None:
    from bayes_ichthyo.survey.area import misplaced

    if found.reach_km2 is not None and not is_stated:
        misplaced.check_at_sea(table, samples)
    if "stratum" in table and not found.strata_from_tows:
        misplaced.check_strata(table, samples, found.cells)


def _gathered(cells: pd.DataFrame, projection: "Projection", findings: Findings) -> pd.DataFrame:
    """A very fine grid as fewer and larger cells, with the same area in each stratum."""
    from bayes_ichthyo.survey.area import pixels

    owner, strata = pd.factorize(cells["stratum"])
    km2 = cells["area_km2"].to_numpy()
    fine = pixels.Pixels(cells[["x_km", "y_km"]].to_numpy(), km2, np.sqrt(km2.max()))
    coarse = pixels.gather(fine, owner, limits.MOST_CELLS_USED)
    coarse["stratum"] = strata.take(coarse.pop("owner"))
    points_km = coarse[["x_km", "y_km"]].to_numpy()
    coarse["latitude"], coarse["longitude"] = projection.to_degrees(points_km)
    findings.note(f"To save memory, {len(cells):,} cells are gathered into {len(coarse):,}.")
    return coarse[CELL_COLUMNS]


def _nearest_rows(grid: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    from bayes_ichthyo.survey.area.geometry import nearest_point

    nearest = nearest_point(*(each[["x_km", "y_km"]].to_numpy() for each in (grid, cells)))[1]
    return grid.iloc[nearest].reset_index(drop=True)


def _no_area(table: Table, samples: Samples) -> str:
    unplaced = samples.frame["x_km"].isna().to_numpy() if "x_km" in samples.frame else np.zeros(0)
    if unplaced.any():
        place, others = table.locate(samples.rows(unplaced), "latitude")
        return (
            f"{place} there is no position for {tow_names(samples, unplaced)}{others}, so the "
            "area cannot be taken from the stations; give the positions, or set drop_invalid = "
            '["latitude"], or give area_km2, strata, grid or polygon'
        )
    return (
        f"{table.name}: the survey has no area, and no spread of positions to take one from; "
        "give area_km2, strata, grid or polygon"
    )


def survey_area(spec: SurveySpec, base_dir: Path, table: Table, samples: Samples) -> Area:
    """Stated areas if there are any, or else those of the cells. Gives every sample a stratum."""
    findings, frame = table.findings, samples.frame
    stated = _stated_by_stratum(spec, base_dir, findings)
    found, projection, placed = None, None, False
    if "latitude" in frame or spec.grids or spec.polygon:
        # Imported here, as surveys without a map need neither shapely nor pyproj.
        from bayes_ichthyo.survey.area import survey_cells

        projection = survey_cells.project_samples(samples)
        placed = survey_cells.all_placed(samples)
        if spec.quantity != "juveniles":
            whole_km2 = None if isinstance(spec.area_km2, dict) else spec.area_km2
            stated_km2 = whole_km2 if stated is None else stated.km2
            found = survey_cells.find_cells(spec, base_dir, table, samples, projection, stated_km2)
    if "stratum" not in frame:
        frame["stratum"] = "all"
    cells = found.cells if found and "stratum" in found.cells else None
    strata = frame["stratum"].unique()

    if stated is not None:
        area = stated
    elif spec.area_km2 is not None and len(strata) == 1:
        area = Area("area_km2", pd.Series(spec.area_km2, strata, dtype=float))
    elif found is not None and cells is not None:
        km2 = cells.groupby("stratum")["area_km2"].sum()
        area = Area(found.source, km2)
        if isinstance(spec.area_km2, float | int):
            area = Area(
                f"area_km2, shared out by the {found.source}", km2 / km2.sum() * spec.area_km2
            )
        elif not (spec.grids or spec.polygon):
            findings.note(f"No area is given: the {found.source}, {km2.sum():,.0f} km², is used.")
    elif spec.quantity == "juveniles" and spec.area_km2 is None:
        area = Area()
    elif len(strata) > 1:
        raise findings.error(
            f"{table.name}: strata {', '.join(natural_order(strata)[:20])} each need an area; "
            "give area_km2 = { name = ... } or a strata file"
        )
    else:
        raise findings.error(_no_area(table, samples))
    if area.km2 is not None:
        area.km2 = _of_sampled_strata(area.source, area.km2, table, samples)
        if found and cells is not None and not found.strata_from_tows:
            mapped = cells.groupby("stratum").size().index
            _report_strata_without_area(found.source, mapped, table, samples)
        if cells is not None and placed and not findings.problems:
            area.cells = _rescaled(cells, area.km2, samples)
            if found and found.reach_km2 is not None:
                _note_shortfall(cells, area.km2, findings)
            if found:
                _check_places(table, samples, found, is_stated=bool(stated or spec.area_km2))
            if found and (stated or spec.area_km2):
                _check_stated_unit(area, area.km2.sum(), found, findings)
            if projection is not None and len(area.cells) > 2 * limits.MOST_CELLS_USED:
                area.cells = _gathered(area.cells, projection, findings)
            if any(column.on_grid for column in table.schema.values()):
                area.covariates = _nearest_rows(cells, area.cells)
    if projection is not None:
        area.attributes = {
            "projection_latitude": projection.latitude,
            "projection_longitude": projection.longitude,
        }
    if spec.components:
        area.attributes["has_components"] = 1
    area.whole_grid = found.whole_grid if found else None
    if found and found.reach_km2 is not None:
        area.attributes["reach_km2"] = found.reach_km2
    return area
