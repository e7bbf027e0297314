"""The one reader of tables: a file and a schema -> typed columns, with every problem located."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.settings import suggest
from bayes_ichthyo.survey import rows
from bayes_ichthyo.survey.cells import detect_decimal, parse_labels
from bayes_ichthyo.survey.files import RawTable, read_raw
from bayes_ichthyo.survey.findings import LISTED_ROWS, DroppedRows, Findings
from bayes_ichthyo.survey.labels import header_key, label_keys
from bayes_ichthyo.survey.rows import Kind, Part
from bayes_ichthyo.survey.table_spec import ColumnSource, Condition, JoinSpec, TableSpec


@dataclass(frozen=True)
class Column:
    """What a column must hold. `minimum` and `maximum` are inclusive; `positive` excludes zero.

    Numbers, integers, flags and times (in hours) are floats, so that a blank can be NaN.
    """

    kind: Kind = "number"
    required: bool = True
    allow_blank: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False

    def faults(self, values: pd.Series) -> list[tuple[pd.Series, str]]:
        """Each rule on values, as (the rows that break it, the cause)."""
        faults = []
        if self.positive:
            faults.append((values <= 0, "must be above zero"))
        if self.minimum is not None:
            cause = "is negative" if self.minimum == 0 else f"is below {self.minimum:g}"
            faults.append((values < self.minimum, cause))
        if self.maximum is not None:
            faults.append((values > self.maximum, f"is above {self.maximum:g}"))
        if self.kind == "integer":
            faults.append((values % 1 > 0, "is not a whole number"))
        return faults


type Schema = Mapping[str, Column]


class Table:
    """Typed columns under our names in `frame`, indexed by the row's number in its file."""

    def __init__(self, spec: TableSpec, parts: list[Part], findings: Findings) -> None:
        self.spec = spec
        self.findings = findings
        self.name = parts[0].raw.name
        numbers = np.append(parts[0].raw.row_numbers, 0)[parts[0].positions]
        self.frame = pd.DataFrame(index=pd.Index(numbers, name="row"))
        self._parts = parts
        self._origins: dict[str, list[tuple[Part, int]]] = {}
        self._chosen_origin: dict[str, np.ndarray] = {}
        self._faulty: dict[str, np.ndarray] = {}
        self._dropped = np.zeros(len(numbers), dtype=bool)

    @property
    def sha256(self) -> str:
        return self.findings.sha256

    @property
    def dropped_rows(self) -> list[DroppedRows]:
        return self.findings.dropped_rows

    @property
    def notes(self) -> list[str]:
        return self.findings.notes

    @property
    def is_haul(self) -> np.ndarray:
        """Rows that stand for a haul itself, and not for a line of the catch file."""
        return self._parts[0].positions < 0

    @property
    def haul_positions(self) -> np.ndarray:
        """For each row, the position of its haul in the haul table."""
        return self._parts[1].positions

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return len(self.frame)

    def numbers(self, column: str, absent: float = np.nan) -> np.ndarray:
        """A numeric column, or `absent` in every row when the table has no such column."""
        return self.frame[column].to_numpy(float) if column in self else np.full(len(self), absent)

    def row_number(self, row: int, column: str) -> int:
        """The number, in its own file, of the row that a cell came from."""
        part, _ = self._origin(row, column)
        return int(part.raw.row_numbers[part.positions[row]])

    def report(self, mask: Any, column: str, cause: str | Callable[[int], str]) -> None:
        """Record a problem at `column` in each row of `mask`. `cause` may depend on the row."""
        found = np.flatnonzero(np.asarray(mask))
        if len(found) == 0:
            return
        # A row of a joined file is named once, however many rows it was matched to.
        source, _ = self._origin(found[0], column)
        places = np.where(source.positions[found] < 0, -1 - found, source.positions[found])
        found = found[np.sort(np.unique(places, return_index=True)[1])]
        for row in found[:LISTED_ROWS]:
            part, position = self._origin(row, column)
            place = f"{part.raw.name}, row {self.row_number(row, column)}, {column}:"
            if position is not None:
                place = rows.locate(part.raw, part.positions[row], position)
            self.findings.problems.append(f"{place} {cause(row) if callable(cause) else cause}")
        if len(found) > LISTED_ROWS:
            more = len(found) - LISTED_ROWS
            self.findings.problems[-1] += f" (and so in {more:,} more rows)"

    def reject(self, mask: Any, column: str, cause: str) -> None:
        """Like `report`, but the rows are dropped and counted if `drop_invalid` names `column`."""
        faulty = self._faulty.setdefault(column, np.zeros(len(self), dtype=bool))
        fresh = np.asarray(mask, dtype=bool) & ~faulty & ~self._dropped
        if not fresh.any():
            return
        faulty |= fresh
        if column in self.spec.drop_invalid:
            self.drop(fresh, f"{column} {cause.split(' (')[0]}")
        else:
            self.report(fresh, column, f'{cause}; drop_invalid = ["{column}"] drops such rows')

    def drop(self, mask: np.ndarray, reason: str) -> None:
        """Count rows as dropped on request. They leave `frame` at the next `settle`."""
        if self.is_haul.any():
            # Dropping only a catch would turn it into a zero, so its haul goes with it.
            mask = np.isin(self.haul_positions, self.haul_positions[mask])
        fresh = mask & ~self._dropped
        self._dropped |= fresh
        self.findings.count_dropped(self.name, reason, (fresh & ~self.is_haul).sum())
        if (hauls := fresh & self.is_haul).any():
            self.findings.count_dropped(self._parts[1].raw.name, reason, hauls.sum())

    def settle(self) -> None:
        """Remove dropped and faulty rows, so that later checks see only sound ones."""
        kept = ~np.logical_or.reduce([self._dropped, *self._faulty.values()])
        if not kept.any():
            raise self.findings.error(*([] if self.findings.problems else [self._nothing_left()]))
        if not kept.all():
            self.frame = self.frame[kept]
            for part in self._parts:
                part.positions = part.positions[kept]
            self._chosen_origin = {name: at[kept] for name, at in self._chosen_origin.items()}
        self._faulty, self._dropped = {}, np.zeros(len(self), dtype=bool)

    def absent(self, column: str, purpose: str) -> str:
        """The problem of a needed column that the table lacks."""
        return rows.no_such_column([part.raw for part in self._parts], column, purpose)

    def unused_columns(self) -> list[str]:
        """The files' columns that no value was taken from."""
        used = {part.raw.header[at] for found in self._origins.values() for part, at in found}
        return sorted({name for part in self._parts for name in part.raw.header if name} - used)

    def _nothing_left(self) -> str:
        return f"{self.name}: no rows are left to use"

    def _origin(self, row: int, column: str) -> tuple[Part, int | None]:
        if column in self._origins:
            part, position = self._origins[column][self._chosen_origin[column][row]]
            if part.positions[row] >= 0:
                return part, position
        return next(part for part in self._parts if part.positions[row] >= 0), None

    def _find(self, name: str) -> list[tuple[Part, int]]:
        found = [(part, part.raw.find(name)) for part in self._parts]
        return [(part, position) for part, position in found if position is not None]

    def _where(self, conditions: dict[str, Condition]) -> np.ndarray:
        met = np.ones(len(self), dtype=bool)
        for name, condition in conditions.items():
            if not (found := self._find(name)):
                raise InputError(self.absent(name, "named by where"))
            part, position = found[-1]
            met &= part.spread_mask(rows.meets(part.raw, position, condition, self.findings))
        return met

    def load(self, name: str, column: Column) -> None:
        """Take each row's value from the first of the column's sources that has one."""
        origins: list[tuple[Part, int]] = []
        chosen = np.zeros(len(self), dtype=np.int16)
        values: pd.Series | None = None
        faults: list[tuple[Any, str]] = []
        settled = np.zeros(len(self), dtype=bool)
        for rank, source in enumerate(_sources(self.spec, name)):
            found = self._find(source.name)
            if not found and name in self.spec.columns:
                raise InputError(self.absent(source.name, f"named for {name}"))
            open_rows = ~settled & self._where(source.where)
            for part, position in found:
                parsed = rows.parse(part.raw, position, column.kind)
                for note in parsed.notes:
                    self.findings.note(f"In '{source.name}' of {part.raw.name}, {note}.")
                offered = part.spread(parsed.values).where(open_rows)
                unreadable = part.spread_mask(parsed.unreadable) & open_rows
                if values is not None and (both := open_rows & settled).any():
                    differs = both & _differ(values, offered, column.kind)
                    faults.append((differs, f"differs from its match in {part.raw.name}"))
                taken = (offered.notna().to_numpy() | unreadable) & ~settled
                values = offered if values is None else values.mask(taken, offered)
                cause = parsed.cause
                if not column.required and parsed.values.isna().all():
                    cause += f" (if it is another kind of column, set columns.{name} = false)"
                faults.append((unreadable & taken, cause))
                chosen[taken] = len(origins)
                origins.append((part, position))
                settled |= taken
                if rank and taken.any():
                    self.findings.note(f"{name} is from '{source.name}' in {taken.sum():,} rows.")
        if origins:
            self._origins[name], self._chosen_origin[name] = origins, chosen
        # A haul's own row has no cell in the columns that only the catch file has.
        has_cell = ~self.is_haul | any(part is not self._parts[0] for part, _ in origins)
        if name in self.spec.fill:
            blank = ~settled & (has_cell if origins else True)
            stated = self._stated_value(name, column)
            values = pd.Series(stated, range(len(self))).where(blank, values)
            if blank.any():
                self.findings.note(
                    f"{name} is the stated {stated} in {(blank & has_cell).sum():,} rows of "
                    f"{self.name} that have none."
                )
            settled |= blank
        if values is None:
            if column.required:
                raise InputError(self.absent(name, "give the file's name for it in columns"))
            return
        if column.kind == "label" and len(origins) > 1:
            values = parse_labels(values, None, ()).values
        faults += column.faults(values)
        if not column.allow_blank:
            faults.append((~settled & has_cell, "is missing (fill can state a value)"))
        for mask, cause in faults:
            self.reject(mask, name, cause)
        sound = ~self._faulty[name] if name in self._faulty else np.ones(len(self), dtype=bool)
        self.frame[name] = values.where(sound).array

    def _stated_value(self, name: str, column: Column) -> Any:
        stated = self.spec.fill[name]
        raw = RawTable("fill", self.spec, "", [name], {0: pd.Series([stated])}, np.ones(1, int))
        parsed = rows.parse(raw, 0, column.kind)
        causes = [cause for mask, cause in column.faults(parsed.values) if mask.any()]
        if causes or parsed.values.isna().any():
            cause = causes[0] if causes else parsed.cause or "is blank"
            raise InputError(f"{self.name}: fill.{name}: {stated!r} {cause}")
        return parsed.values.iloc[0]


def _differ(ours: pd.Series, theirs: pd.Series, kind: Kind) -> np.ndarray:
    if kind == "label":
        ours, theirs = label_keys(ours), label_keys(theirs)
    return (ours.notna() & theirs.notna() & (ours != theirs)).to_numpy()


def _sources(spec: TableSpec, name: str) -> list[ColumnSource]:
    return spec.columns.get(name, [ColumnSource.model_construct(name=name, where={})])


def _read_files(
    spec: TableSpec, joins: list[JoinSpec], base_dir: Path, schema: Schema
) -> list[RawTable]:
    sources = {name: _sources(spec, name) for name in schema}
    conditions = [*spec.filter.items()]
    conditions += [pair for each in sources.values() for s in each for pair in s.where.items()]
    names = [source.name for each in sources.values() for source in each]
    names += [name for name, _ in conditions]
    names += [name for join in joins for pair in join.on.items() for name in pair]
    numeric = {header_key(name) for name, condition in conditions if condition.bounds_numbers}
    for name, column in schema.items():
        if column.kind in ("number", "integer"):
            numeric.update(header_key(source.name) for source in sources[name])
    raws = [read_raw(each, base_dir, set(map(header_key, names))) for each in [spec, *joins]]
    for raw in raws:
        raw.decimal = raw.spec.decimal or detect_decimal(
            cells for at, cells in raw.cells.items() if header_key(raw.header[at]) in numeric
        )
    return raws


def open_table(
    spec: TableSpec,
    base_dir: Path,
    schema: Schema,
    findings: Findings,
    hauls: JoinSpec | None = None,
) -> Table:
    """Read a table, leaving problems with single rows in `findings` for the caller to raise."""
    joins = [each for each in (hauls, spec.join) if each is not None]
    try:
        raws = _read_files(spec, joins, base_dir, schema)
        fatal = [
            f"{raws[0].name}: {key}.{name}: this table has no such column; {suggest(name, schema)}"
            for key in ("columns", "fill", "drop_invalid")
            for name in getattr(spec, key)
            if name not in schema
        ] + [
            rows.no_such_column(raws, name, "named by filter, which takes the file's names")
            for name in spec.filter
            if all(raw.find(name) is None for raw in raws)
        ]
        if fatal:
            raise InputError(fatal)
        first, *others = (Part(raw, rows.filtered(raw, spec.filter, findings)) for raw in raws)
        parts = [first]
        for other, join in zip(others, joins, strict=True):
            parts = rows.join(parts, other, join, findings, append_others=join is hauls)
    except InputError as error:
        raise findings.error(*error.problems) from None
    for raw in raws:
        findings.digests.append(raw.sha256)
        findings.notes += raw.notes
    for name in spec.filter:
        if hauls is not None and all(raw.find(name) is None for raw in raws[1:]):
            findings.note(f"The filter on {name} selects catches: every haul stays, if only as 0.")
    table = Table(spec, parts, findings)
    # Rows that are to be dropped go first, so that their other faults are not reported.
    for name in sorted(schema, key=lambda name: name not in spec.drop_invalid):
        try:
            table.load(name, schema[name])
        except InputError as error:
            fatal += error.problems
    if fatal:
        raise findings.error(*fatal)
    table.frame = table.frame[[name for name in schema if name in table]]
    return table


def read_table(
    spec: TableSpec,
    base_dir: Path,
    schema: Schema,
    check: Callable[[Table], None] | None = None,
) -> Table:
    """Read the columns of `schema`, raising one InputError that holds every problem.

    `check` adds the caller's own rules with `table.reject(mask, column, cause)`. It sees only
    the rows that passed the schema. An optional column that is absent is not in `table.frame`.
    """
    table = open_table(spec, base_dir, schema, Findings())
    table.settle()
    if check is not None:
        check(table)
        table.settle()
    table.findings.raise_problems()
    return table
