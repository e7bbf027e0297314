"""What reading turned up: problems, assumptions, dropped rows and the inputs' digests."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import SupportsInt, TypedDict

from bayes_ichthyo.errors import InputError

LISTED_ROWS = 10


def more_rows(numbers: Sequence[int], n_rows: int) -> str:
    """To end a message about one row: `n_rows` others that it holds for, which start so."""
    if n_rows == 0:
        return ""
    listed = [str(number) for number in numbers[: LISTED_ROWS - 1]]
    rest = f" and {n_rows - len(listed):,} more rows" if n_rows > len(listed) else ""
    return f" (likewise row{'s' * (n_rows > 1)} {', '.join(listed)}{rest})"


class DroppedRows(TypedDict):
    """How many rows of a file were left out, and why."""

    file: str
    reason: str
    rows: int


@dataclass
class Findings:
    """Shared by all the tables of one survey, so that their problems are raised together."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    dropped_rows: list[DroppedRows] = field(default_factory=list)
    digests: list[str] = field(default_factory=list)

    @property
    def sha256(self) -> str:
        """The digest of the one input, or of the inputs' digests."""
        if len(self.digests) == 1:
            return self.digests[0]
        return hashlib.sha256("".join(self.digests).encode()).hexdigest()

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def caution(self, sentence: str) -> None:
        """A note on a value that is probably wrong, which is shown beside every result."""
        if sentence not in self.cautions:
            self.cautions.append(sentence)
        self.note(sentence)

    def attributes(self) -> dict[str, str]:
        """As the attributes of a Dataset, which a saved fit keeps."""
        lists = {"dropped_rows": self.dropped_rows, "notes": self.notes, "cautions": self.cautions}
        return {name: json.dumps(entries) for name, entries in lists.items()}

    def count_dropped(self, file: str, reason: str, rows: SupportsInt) -> None:
        if rows:
            self.dropped_rows.append({"file": file, "reason": reason, "rows": int(rows)})

    def error(self, *problems: str) -> InputError:
        """An error that holds every problem so far, and `problems`."""
        return InputError(dict.fromkeys([*self.problems, *problems]))

    def raise_problems(self) -> None:
        if self.problems:
            raise self.error()
