"""Tables that go with a survey, such as adults or spawning dates, as Datasets that can be saved."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from bayes_ichthyo.survey.labels import label_key
from bayes_ichthyo.survey.table import Column, Table, read_table
from bayes_ichthyo.survey.table_spec import TableSpec


def read_companion(
    spec: TableSpec,
    base_dir: Path,
    schema: Mapping[str, Column],
    labels: Mapping[str, Sequence[str]] | None = None,
    unique: Sequence[str] = (),
    check: Callable[[Table], None] | None = None,
) -> xr.Dataset:
    """A variable for each column, along `row`.

    Values in the columns of `labels` must be among the survey's, and take its spelling. No two
    rows may agree in all the `unique` columns that the table has.
    """

    def check_rows(table: Table) -> None:
        frame = table.frame
        for column, known in (labels or {}).items():
            if column in table:
                spelling = {label_key(label): label for label in known}
                given = frame[column].astype(object)
                matched = given.map(label_key, na_action="ignore").map(spelling)
                cause = f"is not a {column} of the survey ({', '.join(known[:10])})"
                table.reject(matched.isna() & given.notna(), column, cause)
                frame[column] = matched.fillna(given)
        if keys := [column for column in unique if column in table]:
            table.reject(frame.duplicated(keys), keys[-1], "repeats an earlier row")
        if check is not None:
            check(table)

    table = read_table(spec, base_dir, dict(schema), check_rows)
    columns = {
        name: (
            "row",
            values.to_numpy(float)
            if pd.api.types.is_numeric_dtype(values)
            else values.astype(object).fillna("").to_numpy(str),
        )
        for name, values in table.frame.items()
    }
    attrs = {
        "source": table.name,
        "checksum": table.sha256,
        "dropped_rows": json.dumps(table.dropped_rows),
        "notes": json.dumps(table.notes),
    }
    return xr.Dataset(columns, attrs=attrs)
