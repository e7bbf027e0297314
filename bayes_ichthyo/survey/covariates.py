"""The further columns that `[model]` names, on the tows and on the grid."""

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
from bayes_ichthyo.tables.labels import label_keys
from bayes_ichthyo.tables.table import Table

# By name, whether the grid must have the column too.
type Wanted = Mapping[str, bool]

# Whole numbers with no more values than this are codes, such as those of ships.
MOST_CODES = 12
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
    """A column of words holds labels. On the grid, a few words among numbers are mistakes."""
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
        if (n_words > n_numbers * schema[name].on_grid or is_stated_word) and not has_units:
            found[name] = Column("label", on_grid=schema[name].on_grid)
    return found


def _has_units(written: pd.Series) -> bool:
    """Many numbers with one unit are measurements. A few, such as "333 µm", name gears."""
    distinct = pd.Series(written.dropna().astype(str).unique(), dtype=str)
    units = distinct.str.extract(r"^\s*[-+]?[\d.,]+\s*(\D+?)\s*$")[0]
    return bool(units.notna().any() and units.value_counts().iloc[0] > MOST_CODES)


def covariate_variables(
    wanted: Wanted, table: Table, samples: Samples, cells: pd.DataFrame | None
) -> dict[str, Any]:
    """They are numbered, since a column's name may be one that netCDF refuses."""
    variables: dict[str, Any] = {}
    for number, (name, on_grid) in enumerate(wanted.items()):
        at_tows = one_value_each(table, samples.of_row, name, samples.remedy)
        table.report(samples.rows(at_tows.isna().to_numpy()), name, "is missing for this tow")
        sides = {f"covariate_{number}": ("sample", at_tows)}
        if on_grid and cells is not None:
            sides[f"cell_covariate_{number}"] = ("cell", _spelt_as(at_tows, cells[name]))
        for key, (dim, values) in sides.items():
            plain = values.to_numpy(float if at_tows.dtype == float else str)
            variables[key] = (dim, plain, {"column": name})
    return variables


def _spelt_as(at_tows: pd.Series, at_cells: pd.Series) -> pd.Series:
    if at_tows.dtype == float:
        return at_cells
    spelling = dict(zip(label_keys(at_tows), at_tows, strict=True))
    return label_keys(at_cells).map(spelling).fillna(at_cells.reset_index(drop=True))


def covariate(survey: xr.Dataset, name: str, dim: str = "sample") -> np.ndarray | None:
    """A column's values along `dim`, if it was read."""
    for values in survey.variables.values():
        if values.attrs.get("column") == name and values.dims == (dim,):
            return values.values
    return None


def has_covariates(survey: xr.Dataset, wanted: Wanted) -> bool:
    dims = ((name, "cell" if on_grid else "sample") for name, on_grid in wanted.items())
    return all(covariate(survey, name, dim) is not None for name, dim in dims)
