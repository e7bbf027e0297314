"""The files of one table: read, filtered and joined, but not yet parsed."""

import re
from pathlib import Path

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import rows
from bayes_ichthyo.tables.cell_values import detect_decimal
from bayes_ichthyo.tables.column import NUMERIC_KINDS, Schema
from bayes_ichthyo.tables.files import RawTable, read_raw
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import header_key
from bayes_ichthyo.tables.rows import JoinedFile
from bayes_ichthyo.tables.table_spec import JoinSpec, TableSpec


def _refuse_unknown_names(spec: TableSpec, raws: list[RawTable], schema: Schema) -> None:
    problems = [
        f"{raws[0].name}: {key}.{name}: this table has no such column; {suggest(name, schema)}"
        for key in ("columns", "fill", "drop_invalid")
        for name in getattr(spec, key)
        if name not in schema
    ] + [
        rows.no_such_column(raws, name, "named by filter, which takes the file's names")
        for name in spec.filter
        if all(raw.find(name) is None for raw in raws)
    ]
    if problems:
        raise InputError(problems)


def read_files(
    spec: TableSpec,
    base_dir: Path,
    schema: Schema,
    findings: Findings,
    hauls: JoinSpec | None = None,
    also: re.Pattern[str] | None = None,
) -> list[RawTable]:
    """The table's own file, then those of its hauls and its join."""
    joins = [each for each in (hauls, spec.join) if each is not None]
    sources = {name: spec.sources(name) for name in schema}
    conditions = [*spec.filter.items()]
    conditions += [pair for each in sources.values() for s in each for pair in s.where.items()]
    names = [source.name for each in sources.values() for source in each]
    names += [name for name, _ in conditions]
    names += [name for join in joins for pair in join.on.items() for name in pair]
    numeric = {header_key(name) for name, condition in conditions if condition.bounds_numbers}
    for name, column in schema.items():
        if column.kind in NUMERIC_KINDS:
            numeric.update(header_key(source.name) for source in sources[name])
    raws = [read_raw(each, base_dir, set(map(header_key, names)), also) for each in [spec, *joins]]
    for raw in raws:
        raw.decimal = raw.spec.decimal or detect_decimal(
            cells for at, cells in raw.cells.items() if header_key(raw.header[at]) in numeric
        )
        findings.digests.append(raw.sha256)
        for note in raw.notes:
            findings.note(note)
        for caution in raw.cautions:
            findings.caution(caution)
    _refuse_unknown_names(spec, raws, schema)
    return raws


def filter_and_join(
    spec: TableSpec, raws: list[RawTable], findings: Findings, hauls: JoinSpec | None = None
) -> list[JoinedFile]:
    first, *others = (JoinedFile(raw, rows.filtered(raw, spec.filter, findings)) for raw in raws)
    joins = [each for each in (hauls, spec.join) if each is not None]
    parts = [first]
    for other, join in zip(others, joins, strict=True):
        parts = rows.join(parts, other, join, findings, append_others=join is hauls)
    return parts
