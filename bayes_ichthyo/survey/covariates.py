"""The further columns that `[model]` names, on the tows and on the grid."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey.samples import Samples, one_value_each
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables import rows
from bayes_ichthyo.tables.column import Column, Schema
from bayes_ichthyo.tables.files import RawTable
from bayes_ichthyo.tables.labels import header_key, label_key, label_keys
from bayes_ichthyo.tables.table import Table

# By name, whether the grid must have the column too.
type Wanted = Mapping[str, bool]

# Whole numbers with no more values than this are codes, such as those of ships.
MOST_CODES = 12
# So are any under such a name, as a `header_key`.
_NAME_OF_CODES = re.compile(
    r".*(ship|vessel|boat|platform|barco|buque|navire|navio|gear|net|country|nation|institute"
    r"|laboratory|zone|region|stratum|type|code|id)(no|nr|num|number)?"
)
# No program writes a number so, and ICES names ships so.
_CODE_LIKE_A_NUMBER = r"\d{2}E\d"
# It catches fill values such as 1e20.
_LARGEST = 1e15
_MEASURED = Column(minimum=-_LARGEST, maximum=_LARGEST)


def refuse_unsuited(spec: SurveySpec, wanted: Wanted) -> None:
    if wanted and (spec.layout == "summaries" or spec.quantity == "juveniles"):
        raise InputError("[model] covariates and catchability need single tows of eggs or larvae")
    if any(wanted.values()) and not spec.grids:
        names = ", ".join(name for name, on_grid in wanted.items() if on_grid)
        raise InputError(
            f"[model] covariates needs {names} on every cell of the area: give [survey] grid, "
            "with such columns. What changes only the catch belongs in [model] catchability"
        )


def with_covariates(schema: Schema, wanted: Wanted) -> dict[str, Column]:
    """One of our own columns, such as temperature_c, keeps its meaning."""
    return dict(schema) | {
        name: replace(
            schema.get(name, _MEASURED), required=True, allow_blank=False, on_grid=on_grid
        )
        for name, on_grid in wanted.items()
    }


def with_kinds(
    schema: Schema, own: Schema, spec: SurveySpec, raws: list[RawTable]
) -> dict[str, Column]:
    """A column of words or codes holds labels. On the grid, a few words among numbers are
    mistakes."""
    found = dict(schema)
    for name in schema.keys() - own.keys():
        located = [(raw, raw.find(source.name)) for source in spec.sources(name) for raw in raws]
        parsed = [rows.parse(raw, at, "number") for raw, at in located if at is not None]
        n_words, n_numbers = (
            sum(int(count(each)) for each in parsed)
            for count in (lambda p: p.unreadable.sum(), lambda p: p.values.count())
        )
        is_stated_word = not parsed and isinstance(spec.fill.get(name), str)
        has_units = any(_has_units(raw.cells[at]) for raw, at in located if at is not None)
        is_label = (n_words > n_numbers * schema[name].on_grid or is_stated_word) and not has_units
        is_label |= any(_holds_codes(name, raw, at) for raw, at in located if at is not None)
        if spec.column_kinds.get(name, "label" if is_label else "number") == "label":
            found[name] = Column("label", on_grid=schema[name].on_grid)
    return found


def _holds_codes(name: str, raw: RawTable, at: int) -> bool:
    if rows.parse(raw, at, "label").values.str.fullmatch(_CODE_LIKE_A_NUMBER).any():
        return True
    is_named = any(_NAME_OF_CODES.fullmatch(header_key(each)) for each in (name, raw.header[at]))
    return is_named and not (rows.parse(raw, at, "number").values % 1 > 0).any()


def holds_labels(survey: xr.Dataset, name: str, on_grid: bool) -> bool:
    """Whether a column's values are names, each with its own effect, and not amounts."""
    variable = _variable(survey, name, "sample")
    assert variable is not None
    if (values := variable.values).dtype.kind != "f":
        return True
    may_be_codes = not on_grid and not variable.attrs.get("is_stated_number")
    return may_be_codes and len(set(values)) <= MOST_CODES and not (values % 1).any()


def _has_units(written: pd.Series) -> bool:
    """Many numbers with one unit are measurements. A few, such as "333 µm", name gears."""
    distinct = pd.Series(written.dropna().astype(str).unique(), dtype=str)
    units = distinct.str.extract(r"^\s*[-+]?[\d.,]+\s*(\D+?)\s*$")[0]
    return bool(units.notna().any() and units.value_counts().iloc[0] > MOST_CODES)


def covariate_variables(
    wanted: Wanted, table: Table, spec: SurveySpec, samples: Samples, cells: pd.DataFrame | None
) -> dict[str, Any]:
    """They are numbered, since a column's name may be one that netCDF refuses."""
    variables: dict[str, Any] = {}
    for number, (name, on_grid) in enumerate(wanted.items()):
        at_tows = one_value_each(table, samples.of_row, name, samples.remedy)
        table.report(samples.rows(at_tows.isna().to_numpy()), name, "is missing for this tow")
        sides = {f"covariate_{number}": ("sample", at_tows)}
        if on_grid and cells is not None:
            sides[f"cell_covariate_{number}"] = ("cell", _spelt_as(at_tows, cells[name]))
        kind = float if at_tows.dtype == float else str
        about = {"column": name, "is_stated_number": int(spec.column_kinds.get(name) == "number")}
        variables |= {key: (dim, each.to_numpy(kind), about) for key, (dim, each) in sides.items()}
        if on_grid and cells is not None and (by_year := _by_year(name, table, samples, cells)):
            values = np.array(
                [_spelt_as(at_tows, each).to_numpy(kind) for each in by_year.values()]
            )
            variables[f"cell_year_covariate_{number}"] = ("grid_year", "cell"), values, about
            variables["grid_year"] = "grid_year", np.array([*by_year])
    return variables


def in_year(name: str, year: str) -> str:
    """The name of a covariate's column for one year, on a grid that has years."""
    return f"{name}\x1f{label_key(year)}"


def _by_year(
    name: str, table: Table, samples: Samples, cells: pd.DataFrame
) -> dict[str, pd.Series]:
    if not any(column.startswith(in_year(name, "")) for column in cells):
        return {}
    found = {}
    for year in samples.frame["year"].unique():
        # A season such as 2019/20 may go by the year in which it began.
        columns = [c for c in (in_year(name, year), in_year(name, year[:4])) if c in cells]
        if not columns or cells[columns[0]].isna().any():
            raise table.findings.error(
                f"the grid has years, and lacks {name} in {year} for some or all of its cells; add "
                "those rows, or filter that year's tows out"
            )
        found[year] = cells[columns[0]]
    return found


def _spelt_as(at_tows: pd.Series, at_cells: pd.Series) -> pd.Series:
    if at_tows.dtype == float:
        return at_cells
    spelling = dict(zip(label_keys(at_tows), at_tows, strict=True))
    return label_keys(at_cells).map(spelling).fillna(at_cells.reset_index(drop=True))


def _variable(survey: xr.Dataset, name: str, *dims: str) -> xr.Variable | None:
    found = (each for each in survey.variables.values() if each.attrs.get("column") == name)
    return next((each for each in found if each.dims == dims), None)


def covariate(survey: xr.Dataset, name: str, *dims: str) -> np.ndarray | None:
    """A column's values along `dims` (by default the samples), if it was read."""
    return None if (found := _variable(survey, name, *dims or ["sample"])) is None else found.values


def column_kinds_text(survey: xr.Dataset) -> list[str]:
    """How each further column was read."""
    lines = []
    for variable in survey.variables.values():
        if (name := variable.attrs.get("column")) and variable.dims == ("sample",):
            values, on_grid = variable.values, covariate(survey, name, "cell") is not None
            if holds_labels(survey, name, on_grid):
                kind = f"labels, {len(set(values))} of them"
            else:
                kind = f"numbers, from {values.min():.4g} to {values.max():.4g}"
            lines.append(f"{name}: read as {kind} (column_kinds can overrule this)")
    return lines


def has_covariates(survey: xr.Dataset, wanted: Wanted) -> bool:
    dims = ((name, "cell" if on_grid else "sample") for name, on_grid in wanted.items())
    return all(covariate(survey, name, dim) is not None for name, dim in dims)
