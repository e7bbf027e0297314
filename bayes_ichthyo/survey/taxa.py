"""A table of all taxa as its own table of hauls, so that tows without a species are zeros."""

import re
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables import rows
from bayes_ichthyo.tables.files import RawTable
from bayes_ichthyo.tables.findings import Findings, more_rows
from bayes_ichthyo.tables.labels import header_key, label_key, label_keys
from bayes_ichthyo.tables.rows import JoinedFile

# Matches a `header_key`.
TAXON_HEADER = re.compile(
    r"(calcofi)?(species|spp?|taxon|taxa|espece|especie)(name|code|id|ichthyo)?"
    r"|(scientific|common|latin|sci|taxonomic)name|itistsn|aphiaid"
)
# Shorter labels are codes, which are all much alike.
_SHORTEST_NAME = 8
_OF_THE_CATCH = (
    *("count", "density", "stage", "length_mm", "raising_factor", "total_count", "staged_count"),
    *("age_start_days", "age_end_days"),
)
_WHEN = ("cruise", "year", "month", "date", "day", "time", "hour", "minute")
_WHICH = ("tow", "latitude", "longitude", "latitude_minutes", "longitude_minutes")


def taxon_filters(spec: SurveySpec) -> list[str]:
    """The filters that choose a species."""
    if spec.taxon_column is False or spec.layout != "tows":
        return []
    named = header_key(spec.taxon_column or "")
    keys = {name: header_key(name) for name in spec.filter}
    return [name for name, key in keys.items() if key == named or TAXON_HEADER.fullmatch(key)]


def check_spellings(spec: SurveySpec, raw: RawTable, findings: Findings) -> None:
    """A row with the chosen species misspelt would turn its catch into a zero."""
    for name in taxon_filters(spec):
        if (column := raw.find(name)) is None:
            continue
        keys = label_keys(rows.parse(raw, column, "label").values)
        chosen = [label_key(label) for label in spec.filter[name].keep or []]
        others = set(keys.dropna()) - {*chosen, *map(label_key, spec.filter[name].exclude)}
        for key in (key for key in chosen if len(key) >= _SHORTEST_NAME and not key.isdigit()):
            alike = [*get_close_matches(key, others, cutoff=0.9), *(o for o in others if key in o)]
            if len(found := np.flatnonzero(keys.isin(alike))):
                findings.caution(
                    f"{rows.locate(raw, found[0], column)} is much like the chosen {name}, but is "
                    f"not counted{more_rows(raw.row_numbers[found[1:]].tolist(), len(found) - 1)}. "
                    "If it is the same, the total is too low: add that spelling to the filter."
                )


def _found(raw: RawTable, names: list[str]) -> list[int]:
    return [at for at in map(raw.find, names) if at is not None]


def _of(spec: SurveySpec, raw: RawTable, ours: tuple[str, ...]) -> list[int]:
    return _found(raw, [source.name for name in ours for source in spec.sources(name)])


def _group_numbers(raw: RawTable, columns: list[int]) -> np.ndarray:
    keys = pd.DataFrame({at: label_keys(rows.parse(raw, at, "label").values) for at in columns})
    return keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()


def _tow_columns(spec: SurveySpec, raw: RawTable) -> list[int]:
    """The file's columns that tell tows apart; none if it has no label or position."""
    if spec.hauls is not None:
        return [rows.find_key([JoinedFile(raw, np.empty(0))], name)[1] for name in spec.hauls.on]
    which = _of(spec, raw, _WHICH) + _found(raw, [*(spec.join.on if spec.join else ())])
    return which and which + _of(spec, raw, (*_WHEN, "region", "stream"))


def own_hauls(spec: SurveySpec, raw: RawTable, findings: Findings) -> list[JoinedFile] | None:
    """The chosen catches and all the tows, as `rows.join` gives them for a table of hauls.

    None where the plain filter does as well, as every tow has a row for the species.
    """
    chosen_by = [name for name in taxon_filters(spec) if raw.find(name) is not None]
    if not chosen_by and spec.hauls is None:
        return None
    if not (columns := _tow_columns(spec, raw)):
        findings.caution(
            f"{raw.name} has no tow labels or positions, so a tow with no row for the chosen "
            f"{chosen_by[0]} is left out and is not a zero, which raises the total; name a tow "
            "column, or set taxon_column = false if every tow has such a row."
        )
        return None
    tow = _group_numbers(raw, columns)
    if spec.hauls is not None:
        # Beside a stated key, whatever varies within a tow describes the catch.
        chosen_by += [
            name
            for name in spec.filter
            if _group_numbers(raw, columns + _found(raw, [name])).max() > tow.max()
        ]
    of_catch = {name: each for name, each in spec.filter.items() if name in chosen_by}
    of_tow = {name: each for name, each in spec.filter.items() if name not in chosen_by}
    towed = rows.filtered(raw, of_tow, Findings())
    caught = np.intersect1d(towed, rows.filtered(raw, of_catch, Findings()))
    n_empty = len(np.setdiff1d(tow[towed], tow[caught]))
    if n_empty == 0 and spec.hauls is None:
        return None
    # Once more, to count the rows that are dropped.
    rows.filtered(raw, spec.filter, findings)
    if n_empty:
        findings.note(
            f"{n_empty:,} tows of {raw.name} have no row for the chosen {', '.join(of_catch)}, "
            "and are zeros (taxon_column = false leaves them out)."
        )
    # A tow is described by a row of the species itself, where it has one.
    candidates = np.concatenate([caught, towed])
    numbers, first = np.unique(tow[candidates], return_index=True)
    hauls = candidates[first]
    wide = tuple(name for name in spec.columns if name.startswith("stage "))
    catch_columns = _of(spec, raw, _OF_THE_CATCH + wide)
    haul_cells = {at: cells for at, cells in raw.cells.items() if at not in catch_columns}
    of_caught = hauls[np.searchsorted(numbers, tow[caught])]
    return [
        JoinedFile(raw, np.concatenate([caught, np.full(len(hauls), -1)])),
        JoinedFile(replace(raw, cells=haul_cells), np.concatenate([of_caught, hauls])),
    ]
