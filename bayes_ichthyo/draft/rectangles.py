"""What the draft needs for the rectangle estimator: each tow's rectangle, and the periods."""

from pathlib import Path

from bayes_ichthyo.draft.document import Draft, listed, toml
from bayes_ichthyo.draft.layouts import COMPONENT
from bayes_ichthyo.draft.source import Source
from bayes_ichthyo.draft.tables import Tables, date_columns, named_exactly
from bayes_ichthyo.draft.when_where import COLUMNS, name_file

_PERIODS = "survey.periods"
# The file of tows may hold other components than the grid's.
_LEAST_SHARE_IN_GRID = 0.5


def draft_cells(draft: Draft, tables: Tables) -> None:
    """A column of the tows names their cells if its labels are those of the grid's rows."""
    if (grid := tables.grid) is None:
        return
    tows = tables.sources[0]
    # Numbers are left out, since any two columns of running numbers would match.
    for theirs in (name for name in grid.names if not grid.is_numeric(name)):
        cells = grid.values(theirs, "label")
        if cells.nunique() < len(cells):
            continue
        for ours in tows.names:
            if tows.values(ours, "label").isin(cells).mean() >= _LEAST_SHARE_IN_GRID:
                draft.state(COLUMNS, "cell", ours)
                draft.state("survey.grid", ("columns", "cell"), theirs)
                return


def draft_periods(draft: Draft, tables: Tables, folder: Path) -> None:
    if (periods := tables.periods) is None:
        return
    name_file(draft, _PERIODS, periods, folder)
    cruise = named_exactly(periods, "cruise")[0]
    draft.state(_PERIODS, ("columns", "cruise"), cruise)
    ends = sorted(date_columns(periods), key=lambda name: periods.values(name, "date").mean())
    for ours, name in zip(("first_date", "last_date"), ends, strict=True):
        draft.state(_PERIODS, ("columns", ours), name)
    for name in periods.matching(COMPONENT):
        if periods.values(name, "label").nunique() > 1:
            question = (
                "Which component's periods? Choose the same tows in [survey.filter]. Found, with "
                f"their rows: {periods.tally(name)}."
            )
            draft.ask(_PERIODS, ("filter", name), question)
    _ask_for_whole_season(draft, tables, periods, cruise)


def _ask_for_whole_season(draft: Draft, tables: Tables, periods: Source, cruise: str) -> None:
    labels = periods.values(cruise, "label").dropna()
    for name in tables.find("cruise")[:1]:
        if others := [*labels[~labels.isin(tables.holder(name).values(name, "label"))].unique()]:
            question = (
                f"No tow is of period {listed(map(toml, others))}. Write the one whose row gives "
                "the dates of the whole season, or delete the line."
            )
            draft.ask(_PERIODS, "whole_season", question)
