"""Tables that go with a survey, such as adults or spawning dates, as Datasets that can be saved."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from bayes_ichthyo.survey.cautions.measures import check_measures
from bayes_ichthyo.survey.influence import change_text
from bayes_ichthyo.survey.seasons.of_adults import DATE_HEADER, seasons_from_dates
from bayes_ichthyo.tables.labels import label_key
from bayes_ichthyo.tables.missing_codes import code_caution, suspect_codes
from bayes_ichthyo.tables.table import Column, Table, read_table
from bayes_ichthyo.tables.table_spec import TableSpec


def _check_codes(table: Table) -> None:
    for name, column in table.schema.items():
        if column.kind in ("number", "integer") and table.heading(name):
            values = table.frame[name]
            for code in suspect_codes(values.to_numpy()):
                change = change_text(values[values != code].mean() / values.mean())
                effect = f"Without it, the mean of {name} would be {change}."
                place, others = table.locate(values == code, name)
                table.findings.caution(code_caution(place, others, code, effect))


def read_companion(
    spec: TableSpec,
    base_dir: Path,
    schema: Mapping[str, Column],
    labels: Mapping[str, Sequence[str]] | None = None,
    unique: Sequence[str] = (),
    check: Callable[[Table], None] | None = None,
    survey: xr.Dataset | None = None,
) -> xr.Dataset:
    """A variable for each column, along `row`.

    Values in the columns of `labels` must be among the survey's, and take its spelling. No two
    rows may agree in all the `unique` columns that the table has. Given the `survey`, rows take
    its seasons from their dates.
    """

    def check_rows(table: Table) -> None:
        if survey is not None:
            seasons_from_dates(table, survey)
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

    schema = dict(schema)
    if survey is not None and "date" in {*spec.columns, *spec.fill, *spec.drop_invalid}:
        schema["date"] = Column("date", required=False)
    table = read_table(spec, base_dir, schema, check_rows, also=DATE_HEADER)
    if survey is not None and "date" in table:
        del table.frame["date"]
    columns = {
        name: (
            "row",
            values.to_numpy(float)
            if pd.api.types.is_numeric_dtype(values)
            else values.astype(object).fillna("").to_numpy(str),
        )
        for name, values in table.frame.items()
    }
    _check_codes(table)
    check_measures(table)
    attrs = {"source": table.name, "checksum": table.sha256, **table.findings.attributes()}
    return xr.Dataset(columns, attrs=attrs)
