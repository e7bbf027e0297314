"""The draft's tows, dates, positions and area."""

from pathlib import Path

import pandas as pd

from bayes_ichthyo.draft.document import Draft, listed, toml
from bayes_ichthyo.draft.layouts import ICES, OTHER
from bayes_ichthyo.draft.source import Source, relative_path
from bayes_ichthyo.draft.tables import Tables, candidates, date_column
from bayes_ichthyo.survey.taxa import TAXON_HEADER
from bayes_ichthyo.tables.labels import header_key

COLUMNS = "survey.columns"
_SHORT_SURVEY_DAYS = 21


def name_file(draft: Draft, table: str, source: Source, folder: Path) -> None:
    draft.state(table, "file", relative_path(source.path, folder))
    if source.raw.spec.sheet is not None:
        draft.state(table, "sheet", source.raw.spec.sheet)


def propose(draft: Draft, ours: str, found: list[str], table: str = COLUMNS) -> None:
    """Name the one column that fits, or ask which of several."""
    key = ours if table == COLUMNS else ("columns", ours)
    if len(found) == 1:
        draft.state(table, key, found[0])
    elif found:
        draft.ask(table, key, f"Which column is {ours}? {listed(map(toml, found))}.", found[0])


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
        tables.find("stage") or tables.find("length_mm") or tables.matching(TAXON_HEADER.pattern)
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
    propose(draft, "stratum", tables.find("stratum"))


def _draft_clock(draft: Draft, tables: Tables, date: str | None) -> None:
    for name in tables.matching("time"):
        source = tables.holder(name)
        if name == date or source.has_dates(name):
            return
        if source.values(name, "time").notna().any():
            draft.state(COLUMNS, "time", name)
            return
        draft.state(COLUMNS, "time", False, f"{source.with_range(name)} is no time such as 18:05.")
        if source.values(name).max() <= 24:
            draft.offer(COLUMNS, "hour", name, "If it is the hour of the day, with decimals:")
    for ours in ("hour", "minute"):
        propose(draft, ours, tables.find(ours))


def _ask_for_years(draft: Draft, name: str, years: pd.Series, is_date: bool) -> None:
    counts = years.dropna().astype(int).value_counts().sort_index()
    found = f"Years, with their rows: {', '.join(f'{y} ({n:,})' for y, n in counts.items())}."
    if len(counts) <= 1:
        draft.remark("survey.filter", found)
        return
    last = counts.index[-1]
    example = f"{{ min = {last}-01-01, max = {last}-12-31 }}" if is_date else str(last)
    question = (
        f"Which years? Write {example} for one. Delete the line to fit all as one series, which "
        f"is slower.\n{found}"
    )
    draft.ask("survey.filter", name, question)


def _offer_cruises(draft: Draft, tables: Tables, dates: pd.Series | None) -> None:
    for name in tables.find("cruise")[:1]:
        source = tables.holder(name)
        labels = source.values(name, "label")
        if not 1 < labels.nunique() <= 20:
            return
        found = source.tally(name)
        if dates is not None and len(dates) == len(labels):
            spans = dates.groupby(labels).agg(["size", "min", "max"]).dropna().sort_values("min")
            found = listed(
                f"{toml(label)} ({size:,} rows, {first:%d %b} to {last:%d %b})"
                for label, size, first, last in spans.itertuples()
            )
        comment = f"Cruises: {found}. To use only some, list them:"
        draft.offer("survey.filter", name, sorted(labels.dropna().unique()), comment)


def draft_dates(draft: Draft, tables: Tables) -> None:
    date = next(filter(None, (date_column(each, tables.layout) for each in tables.sources)), None)
    dates = None
    if date is not None:
        draft.state(COLUMNS, "date", date)
        dates = tables.holder(date).values(date, "date")
        _ask_for_years(draft, date, dates.dt.year, is_date=True)
    elif tables.find("day"):
        for ours in ("year", "month", "day"):
            propose(draft, ours, tables.find(ours))
        for name in tables.find("year")[:1]:
            _ask_for_years(draft, name, tables.holder(name).values(name), is_date=False)
        if tables.find("month") and not tables.find("year"):
            draft.ask("survey.fill", "year", "The year of the survey, as the file has none.", 2000)
    else:
        question = (
            'No dates were found. Give the middle of the survey, as "YYYY-MM-DD"; or delete this '
            "line and that of season, and name date or day in [survey.columns]."
        )
        draft.ask("survey.fill", "date", question, "2000-06-01")
        draft.state("model", "season", "constant", "Tows of one date give one day's spawning.")
    if dates is not None and (dates.max() - dates.min()).days <= _SHORT_SURVEY_DAYS:
        comment = "So short a survey cannot show a season. For one day's spawning:"
        draft.offer("model", "season", "constant", comment)
    _draft_clock(draft, tables, date)
    _offer_cruises(draft, tables, dates)


def _is_whole(degrees: pd.Series) -> bool:
    return bool(degrees.count()) and not (degrees % 1 > 0).any()


def draft_positions(draft: Draft, tables: Tables) -> None:
    for axis in ("latitude", "longitude"):
        found = tables.find(axis)
        whole = [name for name in found if _is_whole(tables.holder(name).values(name))]
        # A file may give a position both in decimals, and in degrees and minutes.
        decimal = [name for name in found if name not in whole]
        propose(draft, axis, decimal or found)
        if not decimal:
            propose(draft, f"{axis}_minutes", tables.find(f"{axis}_minutes"))
        propose(draft, f"{axis}_hemisphere", tables.find(f"{axis}_hemisphere"))


def _draft_grid(draft: Draft, grid: Source) -> None:
    for ours in ("latitude", "longitude", "stratum", "area_km2", "area_m2"):
        propose(draft, ours, candidates(grid, ours, OTHER), "survey.grid")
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
    if (strata := tables.strata) is not None:
        name_file(draft, "survey.strata", strata, folder)
        propose(draft, "stratum", candidates(strata, "stratum"), "survey.strata")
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
