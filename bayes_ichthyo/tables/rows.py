"""Which rows a table has: its file's, filtered, and matched to the rows of joined files."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import cell_values, dates, positions
from bayes_ichthyo.tables.column import Kind
from bayes_ichthyo.tables.files import RawTable
from bayes_ichthyo.tables.findings import Findings, more_rows
from bayes_ichthyo.tables.labels import label_key, label_keys
from bayes_ichthyo.tables.table_spec import Condition, JoinSpec


@dataclass
class JoinedFile:
    """A file, and for each row of the table its position in that file (-1 for none)."""

    raw: RawTable
    positions: np.ndarray

    def spread(self, values: pd.Series) -> pd.Series:
        """A value for each row of the file -> a value for each row of the table."""
        return pd.Series(values.array.take(self.positions, allow_fill=True))

    def spread_mask(self, mask: np.ndarray) -> np.ndarray:
        return mask[self.positions] & (self.positions >= 0)


def locate(raw: RawTable, position: int, column: int) -> str:
    """A cell's place and content, to open a message with."""
    content = " ".join(str(raw.cells[column].iloc[position]).split())
    shown = f" '{content[:40]}'" if content not in ("", "nan", "None", "<NA>", "NaT") else ""
    return f"{raw.name}, row {raw.row_numbers[position]}, column '{raw.header[column]}':{shown}"


def _folded(raw: RawTable, found: np.ndarray, column: int, cause: str) -> list[str]:
    """One problem for all the rows at the positions `found`, if there are any."""
    if len(found) == 0:
        return []
    others = more_rows(raw.row_numbers[found[1:]].tolist(), len(found) - 1)
    return [f"{locate(raw, found[0], column)} {cause}{others}"]


def parse(raw: RawTable, column: int, kind: Kind) -> cell_values.Parsed:
    """A whole column of a file as `kind`."""
    written, missing = raw.cells[column], raw.spec.missing
    try:
        match kind:
            case "number" | "integer":
                return cell_values.parse_numbers(written, raw.decimal, missing, raw.point_is_usual)
            case "latitude" | "longitude":
                return positions.with_degrees(parse(raw, column, "number"), written, kind, missing)
            case "label":
                return cell_values.parse_labels(written, raw.decimal, missing)
            case "date":
                return dates.parse_dates(
                    written, raw.spec.date_order, missing, raw.counts_from_1904
                )
            case "time":
                return dates.parse_times(written, missing)
            case "flag":
                return cell_values.parse_flags(written, missing)
    except cell_values.AmbiguousError as doubt:
        raise InputError(f"{locate(raw, doubt.position, column)} {doubt}") from None


def no_such_column(raws: list[RawTable], name: str, purpose: str) -> str:
    """The problem of a column that no file has."""
    files = " and ".join(raw.name for raw in raws)
    names = [column for raw in raws for column in raw.header if column]
    names = [column for column in names if all(raw.find(column) is None for raw in raws)] or names
    return f"{files}: there is no column '{name}' ({purpose}); {suggest(name, names[:80])}"


def meets(raw: RawTable, column: int, condition: Condition, findings: Findings) -> np.ndarray:
    """Which rows of a file meet a condition. A blank is in no list and no range."""
    met = np.ones(len(raw.row_numbers), dtype=bool)
    if condition.keep is not None or condition.exclude:
        keys = label_keys(parse(raw, column, "label").values).fillna("")
        if condition.keep is not None:
            met &= keys.isin(map(label_key, condition.keep)).to_numpy()
        met &= ~keys.isin(map(label_key, condition.exclude)).to_numpy()
        present = set(keys.unique().tolist())
        for value in [*(condition.keep or []), *condition.exclude]:
            if label_key(value) not in present:
                findings.note(f"No row of {raw.name} has '{value}' in '{raw.header[column]}'.")
    if condition.min is not None or condition.max is not None:
        parsed = parse(raw, column, "number" if condition.bounds_numbers else "date")
        unreadable = np.flatnonzero(parsed.unreadable & met)
        findings.problems += _folded(raw, unreadable, column, parsed.cause)
        values, bound = parsed.values, float
        if not condition.bounds_numbers:
            values, bound = values.dt.tz_localize(None).dt.normalize(), pd.Timestamp
        if condition.min is not None:
            met &= (values >= bound(condition.min)).to_numpy()  # type: ignore[arg-type]
        if condition.max is not None:
            met &= (values <= bound(condition.max)).to_numpy()  # type: ignore[arg-type]
    return met


def _nothing_left(raw: RawTable, column: int, name: str) -> str:
    present = parse(raw, column, "label").values.dropna().unique().tolist()
    listed = ", ".join(f"'{value}'" for value in present[:8]) + ", ..." * (len(present) > 8)
    return f"{raw.name}: no row is left by the filter on '{name}', which has {listed or 'blanks'}"


def filtered(raw: RawTable, conditions: dict[str, Condition], findings: Findings) -> np.ndarray:
    """Positions of the rows that pass every filter on a column of this file."""
    kept = np.ones(len(raw.row_numbers), dtype=bool)
    for name, condition in sorted(conditions.items()):
        if (column := raw.find(name)) is not None:
            met = meets(raw, column, condition, findings)
            findings.count_dropped(raw.name, f"filter on {name}", (kept & ~met).sum())
            kept &= met
            if len(kept) and not kept.any():
                raise InputError(_nothing_left(raw, column, name))
    return np.flatnonzero(kept)


def find_key(parts: list[JoinedFile], name: str) -> tuple[JoinedFile, int]:
    # Last first: a haul that caught nothing has no row in the first file.
    for part in reversed(parts):
        if (column := part.raw.find(name)) is not None:
            return part, column
    raise InputError(no_such_column([part.raw for part in parts], name, "named by on"))


def _joint_key(columns: list[tuple[JoinedFile, int]]) -> pd.Series:
    keys = [part.spread(label_keys(parse(part.raw, c, "label").values)) for part, c in columns]
    joint = keys[0]
    for key in keys[1:]:
        joint = joint + "\x1f" + key
    return joint


def join(
    parts: list[JoinedFile],
    other: JoinedFile,
    spec: JoinSpec,
    findings: Findings,
    *,
    append_others: bool,
) -> list[JoinedFile]:
    """Match each row to one row of `other`, whose positions are those that its filters kept.

    With `append_others`, each row of `other` also becomes a row of its own: a haul, whether or
    not it caught anything.
    """
    whole = JoinedFile(other.raw, np.arange(len(other.raw.row_numbers)))
    ours = [find_key(parts, name) for name in spec.on]
    theirs = [find_key([whole], name) for name in spec.on.values()]
    our_keys, all_keys = _joint_key(ours), _joint_key(theirs)
    their_keys = all_keys.iloc[other.positions]
    repeated = (their_keys.duplicated() & their_keys.notna()).to_numpy()
    if len(repeats := other.positions[repeated]):
        first = their_keys.index[their_keys == all_keys[repeats[0]]][0]
        cause = (
            f"repeats row {other.raw.row_numbers[first]}; add a column to on, or filter one of "
            "them out"
        )
        findings.problems += _folded(other.raw, repeats, theirs[0][1], cause)
    lookup = their_keys[~repeated].dropna()
    found = pd.Index(lookup).get_indexer(our_keys)
    matched = found >= 0
    unmatched = pd.Index(all_keys.dropna().unique()).get_indexer(our_keys) < 0
    name = parts[0].raw.name
    in_file = parts[0].positions >= 0
    reason = f"its row in {other.raw.name} was filtered out"
    findings.count_dropped(name, reason, (~matched & ~unmatched & in_file).sum())
    if spec.drop_unmatched:
        findings.count_dropped(name, f"no match in {other.raw.name}", unmatched.sum())
    else:
        part, column = ours[0]
        cause = f"has no match in {other.raw.name}; drop_unmatched = true drops such rows"
        findings.problems += _folded(part.raw, pd.unique(part.positions[unmatched]), column, cause)
    extra = other.positions[~repeated] if append_others else np.empty(0, dtype=int)
    joined = [
        JoinedFile(part.raw, np.concatenate([part.positions[matched], np.full(len(extra), -1)]))
        for part in parts
    ]
    matches = lookup.index.to_numpy()[found[matched]]
    return [*joined, JoinedFile(other.raw, np.concatenate([matches, extra]))]
