"""The one reader of tables: a file and a schema -> typed columns, with every problem located."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.common.display import counted
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import rows
from bayes_ichthyo.tables.cell_values import parse_labels
from bayes_ichthyo.tables.column import Column, Kind, Schema
from bayes_ichthyo.tables.files import RawTable
from bayes_ichthyo.tables.findings import LISTED_ROWS, DroppedRows, Findings, more_rows
from bayes_ichthyo.tables.labels import header_key, label_keys
from bayes_ichthyo.tables.measures import MEASURES, conversion
from bayes_ichthyo.tables.missing_codes import CODES
from bayes_ichthyo.tables.rows import JoinedFile
from bayes_ichthyo.tables.table_files import filter_and_join, read_files
from bayes_ichthyo.tables.table_spec import Condition, TableSpec


class Table:
    """Typed columns under our names in `frame`, indexed by the row's number in its file."""

    def __init__(
        self,
        spec: TableSpec,
        parts: list[JoinedFile],
        findings: Findings,
        schema: Schema,
        has_hauls: bool = False,
    ) -> None:
        self.schema = schema
        # Then a catch that has no row is a zero.
        self.has_hauls = has_hauls
        self.spec = spec
        self.findings = findings
        self.name = parts[0].raw.name
        numbers = np.append(parts[0].raw.row_numbers, 0)[parts[0].positions]
        self.frame = pd.DataFrame(index=pd.Index(numbers, name="row"))
        self._parts = parts
        self._origins: dict[str, list[tuple[JoinedFile, int]]] = {}
        self._chosen_origin: dict[str, np.ndarray] = {}
        self._faulty: dict[str, np.ndarray] = {}
        self._dropped = np.zeros(len(numbers), dtype=bool)
        fatal = []
        # Rows that are to be dropped go first, so that their other faults are not reported.
        for name in sorted(schema, key=lambda name: name not in spec.drop_invalid):
            try:
                self._load(name, schema[name])
            except InputError as error:
                fatal += error.problems
        if fatal:
            raise findings.error(*fatal)
        self.frame = self.frame[[name for name in schema if name in self]]

    @property
    def sha256(self) -> str:
        """The checksum of the files."""
        return self.findings.sha256

    @property
    def dropped_rows(self) -> list[DroppedRows]:
        """How many rows were left out, and why."""
        return self.findings.dropped_rows

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading."""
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
        """Get a numeric column.

        Parameters
        ----------
        column
            Our name for it.
        absent
            The value of every row if the table has no such column.

        Returns
        -------
        numpy.ndarray
            A value for each row.
        """
        return self.frame[column].to_numpy(float) if column in self else np.full(len(self), absent)

    def row_number(self, row: int, column: str) -> int:
        """Find the row that a cell came from.

        Parameters
        ----------
        row, column
            The cell, by its position and our name for its column.

        Returns
        -------
        int
            The number of that row in its own file.
        """
        part, _ = self._origin(row, column)
        return int(part.raw.row_numbers[part.positions[row]])

    def heading(self, column: str) -> str:
        """Get the file's name for a column.

        Parameters
        ----------
        column
            Our name for it.

        Returns
        -------
        str
            The heading, with any unit that is written under it.
        """
        if column not in self._origins:
            return ""
        part, position = self._origins[column][0]
        return f"{part.raw.header[position]} {part.raw.units.get(position, '')}".strip()

    def other_columns(self, header: re.Pattern[str], kind: Kind) -> dict[str, pd.Series]:
        """Get the files' columns that match a pattern, if they were read and can be parsed.

        Parameters
        ----------
        header
            It is matched against each heading's `header_key`.
        kind
            What they should hold.

        Returns
        -------
        dict[str, pd.Series]
            The columns, by heading.
        """
        found: dict[str, pd.Series] = {}
        for part in self._parts:
            for position in part.raw.cells:
                if header.fullmatch(header_key(name := part.raw.header[position])):
                    with suppress(InputError):
                        values = part.spread(rows.parse(part.raw, position, kind).values)
                        found.setdefault(name, values)
        return found

    def place(self, row: int, column: str) -> str:
        """Name a cell, to open a message with.

        Parameters
        ----------
        row, column
            The cell, by its position and our name for its column.

        Returns
        -------
        str
            Its file, row, column and content.
        """
        part, position = self._origin(row, column)
        if position is None:
            return f"{part.raw.name}, row {self.row_number(row, column)}, {column}:"
        return rows.locate(part.raw, part.positions[row], position)

    def locate(self, mask: Any, column: str) -> tuple[str, str]:
        """Name several cells of a column.

        Parameters
        ----------
        mask, column
            Their rows, and our name for the column.

        Returns
        -------
        tuple[str, str]
            The `place` of the first, and the numbers of the others in brackets.
        """
        found = np.flatnonzero(np.asarray(mask))
        # A row of a joined file is named once, however many rows it was matched to.
        first, _ = self._origin(found[0], column)
        holder = first if (first.positions[found] >= 0).all() else self._parts[1]
        if holder.raw.name == first.raw.name:
            holder = JoinedFile(
                first.raw, np.where(first.positions < 0, holder.positions, first.positions)
            )
        found = found[np.sort(np.unique(holder.positions[found], return_index=True)[1])]
        others = [self.row_number(row, column) for row in found[1:LISTED_ROWS]]
        return self.place(found[0], column), more_rows(others, len(found) - 1)

    def report(self, mask: Any, column: str, cause: str | Callable[[int], str]) -> None:
        """Record one problem for several rows.

        Parameters
        ----------
        mask, column
            Those rows, and our name for the column.
        cause
            What is wrong. It may be a function of the first row.
        """
        if np.any(mask):
            place, others = self.locate(mask, column)
            cause = cause(int(np.argmax(mask))) if callable(cause) else cause
            self.findings.problems.append(f"{place} {cause}{others}")

    def reject(self, mask: Any, column: str, cause: str) -> None:
        """Like `report`, but the rows are dropped and counted if `drop_invalid` names `column`.

        Parameters
        ----------
        mask, column
            The rows, and our name for the column.
        cause
            What is wrong.
        """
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
        """Count rows as dropped on request. They leave `frame` at the next `settle`.

        Parameters
        ----------
        mask
            The rows.
        reason
            Why they go.
        """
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
        self.keep(kept)

    def keep(self, kept: np.ndarray) -> None:
        """Remove rows without counting them as dropped.

        Parameters
        ----------
        kept
            The rows that stay.
        """
        if not kept.all():
            self.frame = self.frame[kept]
            for part in self._parts:
                part.positions = part.positions[kept]
            self._chosen_origin = {name: at[kept] for name, at in self._chosen_origin.items()}
        self._faulty, self._dropped = {}, np.zeros(len(self), dtype=bool)

    def absent(self, column: str, purpose: str) -> str:
        """Word the problem of a needed column that the table lacks.

        Parameters
        ----------
        column
            Our name for it.
        purpose
            What it is needed for.

        Returns
        -------
        str
            The message.
        """
        return rows.no_such_column([part.raw for part in self._parts], column, purpose)

    def unused_columns(self) -> list[str]:
        """List the files' columns that no value was taken from.

        Returns
        -------
        list of str
            Their headings.
        """
        used = {part.raw.header[at] for found in self._origins.values() for part, at in found}
        return sorted({name for part in self._parts for name in part.raw.header if name} - used)

    def _nothing_left(self) -> str:
        return f"{self.name}: no rows are left to use"

    def _origin(self, row: int, column: str) -> tuple[JoinedFile, int | None]:
        if column in self._origins:
            part, position = self._origins[column][self._chosen_origin[column][row]]
            if part.positions[row] >= 0:
                return part, position
        return next(part for part in self._parts if part.positions[row] >= 0), None

    def _find(self, name: str) -> list[tuple[JoinedFile, int]]:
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

    def _load(self, name: str, column: Column) -> None:
        """Take each row's value from the first of the column's sources that has one."""
        origins: list[tuple[JoinedFile, int]] = []
        chosen = np.zeros(len(self), dtype=np.int16)
        values: pd.Series | None = None
        faults: list[tuple[Any, str]] = []
        settled = np.zeros(len(self), dtype=bool)
        for rank, source in enumerate(self.spec.sources(name)):
            found = self._find(source.name)
            if not found and name in self.spec.columns:
                raise InputError(self.absent(source.name, f"named for {name}"))
            open_rows = ~settled & self._where(source.where)
            for part, position in found:
                parsed = rows.parse(part.raw, position, column.kind)
                for note in parsed.notes:
                    self.findings.note(f"In '{source.name}' of {part.raw.name}, {note}.")
                in_our_unit = self._converted(name, parsed.values, part.raw, position)
                offered = part.spread(in_our_unit).where(open_rows)
                unreadable = part.spread_mask(parsed.unreadable) & open_rows
                is_copy = part is not found[0][0] and part.raw.header is found[0][0].raw.header
                if values is not None and not is_copy and (both := open_rows & settled).any():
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
                    self.findings.note(
                        f"{name} is from '{source.name}' in {counted(taken.sum(), 'row')}."
                    )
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
                    f"{name} is the stated {stated} in {counted((blank & has_cell).sum(), 'row')} "
                    f"of {self.name} with no value."
                )
            settled |= blank
        if values is None:
            if column.required:
                raise InputError(self.absent(name, "give the file's name for it in columns"))
            return
        if column.kind == "label" and len(origins) > 1:
            values = parse_labels(values, None, ()).values
        for mask, cause in column.faults(values):
            remedy = " (if it is a code for no value, add it to missing)"
            faults += [(mask & ~values.isin(CODES), cause), (mask, cause + remedy)]
        if not column.allow_blank:
            faults.append((~settled & has_cell, "is missing (fill can state a value)"))
        for mask, cause in faults:
            self.reject(mask, name, cause)
        sound = ~self._faulty[name] if name in self._faulty else np.ones(len(self), dtype=bool)
        self.frame[name] = values.where(sound).array

    def _converted(self, name: str, values: pd.Series, raw: RawTable, position: int) -> pd.Series:
        heading, below = raw.header[position], raw.units.get(position)
        if (found := conversion(name, f"{heading} ({below})" if below else heading)) is None:
            return values
        unit, scale, shift = found
        self.findings.note(
            f"'{heading}' of {raw.name} is in {unit}, and was converted to {MEASURES[name].unit}."
        )
        return values * scale + shift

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


def open_table(
    spec: TableSpec,
    base_dir: Path,
    schema: Schema,
    findings: Findings,
    also: re.Pattern[str] | None = None,
) -> Table:
    """Read a table, leaving problems with single rows in `findings` for the caller to raise.

    Columns that match `also` are there for `Table.other_columns`.
    """
    try:
        raws = read_files(spec, base_dir, schema, findings, also=also)
        parts = filter_and_join(spec, raws, findings)
    except InputError as error:
        raise findings.error(*error.problems) from None
    return Table(spec, parts, findings, schema)


def read_table(
    spec: TableSpec,
    base_dir: Path,
    schema: Schema,
    check: Callable[[Table], None] | None = None,
    *,
    also: re.Pattern[str] | None = None,
) -> Table:
    """Read the columns of a table, and raise one `InputError` that holds every problem.

    Parameters
    ----------
    spec
        The file, and the names of its columns.
    base_dir
        The folder that file names are relative to.
    schema
        A `Column` for each of our names. An optional one that is absent is not in `table.frame`.
    check
        Adds the caller's own rules, with `table.reject`. It sees only the rows that passed the
        schema.
    also
        A pattern of further headings to read, for `Table.other_columns`.

    Returns
    -------
    Table
        The table.
    """
    table = open_table(spec, base_dir, schema, Findings(), also)
    table.settle()
    if check is not None:
        check(table)
        table.settle()
    table.findings.raise_problems()
    return table
