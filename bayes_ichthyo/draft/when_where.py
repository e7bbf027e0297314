"""The draft's tows, positions and area."""

from pathlib import Path

import pandas as pd

from bayes_ichthyo.draft.document import Draft, listed, toml
from bayes_ichthyo.draft.layouts import ICES, LIKELY_TAXON, OTHER
from bayes_ichthyo.draft.source import Source, relative_path
from bayes_ichthyo.draft.tables import Tables, candidates
from bayes_ichthyo.survey.taxa import TAXON_HEADER
from bayes_ichthyo.tables.labels import header_key

COLUMNS = "survey.columns"


def name_file(draft: Draft, table: str, source: Source, folder: Path) -> None:
    draft.state(table, "file", relative_path(source.path, folder))
    if source.raw.spec.sheet is not None:
        draft.state(table, "sheet", source.raw.spec.sheet)


def propose(
    draft: Draft, tables: Tables, ours: str, found: list[str] | None = None, table: str = COLUMNS
) -> None:
    """Name the one column that is sure, or else list the candidates."""
    key = ours if table == COLUMNS else ("columns", ours)
    found = tables.find(ours) if found is None else found
    if len(found) == 1 and tables.is_sure(found[0], ours):
        draft.state(table, key, found[0])
    elif found:
        samples = listed(tables.holder(name).with_samples(name) for name in found)
        draft.ask(table, key, f"Which column is {ours}? Perhaps {samples}.", found[0])


def draft_hauls(draft: Draft, tables: Tables, folder: Path) -> None:
    if (hauls := tables.hauls) is None:
        return
    name_file(draft, "survey.hauls", hauls, folder)
    ours = set(map(header_key, tables.catches.names))
    keys = hauls.matching(tables.layout.keys or ".+")
    keys = [name for name in keys if header_key(name) in ours]
    zeros = f"A haul with no row in {tables.catches.raw.name} is taken to have caught none"
    if tables.layout.keys and keys:
        draft.state("survey.hauls", "on", keys, f"{zeros}.")
        return
    example = keys or {tables.catches.names[0]: hauls.names[0]}
    question = (
        f"The columns that match a catch to its haul, such as {toml(example)}. {zeros}; if such "
        "hauls were not sorted, rename this table [survey.join]."
    )
    draft.ask("survey.hauls", "on", question, example)


def draft_labels(draft: Draft, tables: Tables) -> None:
    cruises = [
        n for n in tables.find("cruise") if tables.holder(n).values(n, "label").notna().all()
    ]
    is_long = (
        tables.find("stage")
        or tables.find("length_mm")
        or tables.matching(f"{TAXON_HEADER.pattern}|{LIKELY_TAXON}")
    )
    for name in tables.find("tow"):
        source = tables.holder(name)
        keys = [source.values(n, "label") for n in (name, *cruises) if n in source.names]
        # A number that starts again at each station is no label.
        share = 1 - pd.concat(keys, axis=1).duplicated().mean()
        if header_key(name) == "tow" or share > (0.02 if is_long else 0.9):
            draft.state(COLUMNS, "tow", name)
            break
    if cruises:
        draft.state(COLUMNS, "cruise", cruises[0])
    elif tables.layout is ICES and tables.find("length_mm"):
        draft.state(COLUMNS, "cruise", "Year", "The hauls of a year are one coverage of the area.")
    else:
        draft.offer(COLUMNS, "cruise", "...", "With none, a gap of over 5 days starts a cruise.")
    propose(draft, tables, "stratum")


def _is_whole(degrees: pd.Series) -> bool:
    return bool(degrees.count()) and not (degrees % 1 > 0).any()


def draft_positions(draft: Draft, tables: Tables) -> None:
    for axis in ("latitude", "longitude"):
        found = tables.find(axis)
        whole = [name for name in found if _is_whole(tables.holder(name).values(name))]
        # A file may give a position both in decimals, and in degrees and minutes.
        decimal = [name for name in found if name not in whole]
        propose(draft, tables, axis, decimal or found)
        if not decimal:
            propose(draft, tables, f"{axis}_minutes")
        propose(draft, tables, f"{axis}_hemisphere")


def _draft_grid(draft: Draft, grid: Source) -> None:
    for ours in ("latitude", "longitude", "stratum", "area_km2", "area_m2"):
        propose(draft, Tables(OTHER, grid), ours, table="survey.grid")
    if candidates(grid, "area_km2") or candidates(grid, "area_m2"):
        return
    if areas := grid.matching(".*area.*"):
        question = (
            f"The column of the cells' areas in km²: {listed(map(grid.with_range, areas))}. "
            "For m², change the key to columns.area_m2."
        )
        draft.ask("survey.grid", ("columns", "area_km2"), question)
    else:
        question = "The whole area, which the grid's cells share. On a lattice, delete the line."
        draft.ask("survey", "area_km2", question)


def draft_area(draft: Draft, tables: Tables, folder: Path) -> None:
    if tables.polygon is not None:
        draft.state("survey", "polygon", relative_path(tables.polygon, folder))
    if tables.grid is not None:
        name_file(draft, "survey.grid", tables.grid, folder)
        _draft_grid(draft, tables.grid)
        remark = "Tows outside this grid are left out; filter out those of another component."
        if tables.periods is None:
            remark += " For the ICES rectangle estimator, draft again with a table of periods."
        draft.remark("survey.grid", remark)
        comment = "To count only the cells that hold tows, or lie between them:"
        draft.offer("survey.grid", "sampled_only", "between", comment)
    if (strata := tables.strata) is not None:
        name_file(draft, "survey.strata", strata, folder)
        propose(draft, Tables(OTHER, strata), "stratum", table="survey.strata")
        if not candidates(strata, "area_km2"):
            areas = listed(map(strata.with_range, strata.matching(".*area.*")))
            draft.ask("survey.strata", ("columns", "area_km2"), f"The areas in km²: {areas}?")
    if tables.polygon or tables.grid or tables.strata:
        return
    if tables.find("latitude") and not tables.find("mean"):
        comment = "The area is the sea within reach of the stations, unless you state it:"
        draft.offer("survey", "area_km2", 10_000, comment)
        return
    question = "The area that the survey stands for, in km²."
    for name in tables.find("stratum")[:1]:
        question += (
            f" Give one for each stratum, as {{ A = 900 }}: {tables.holder(name).tally(name)}."
        )
    draft.ask("survey", "area_km2", question)
