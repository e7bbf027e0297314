"""What reading turned up: problems, assumptions, dropped rows and the inputs' digests."""

import hashlib
from dataclasses import dataclass, field
from typing import SupportsInt, TypedDict

from bayes_ichthyo.errors import InputError

LISTED_ROWS = 10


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

    def count_dropped(self, file: str, reason: str, rows: SupportsInt) -> None:
        if rows:
            self.dropped_rows.append({"file": file, "reason": reason, "rows": int(rows)})

    def error(self, *problems: str) -> InputError:
        """An error that holds every problem so far, and `problems`."""
        return InputError(dict.fromkeys([*self.problems, *problems]))

    def raise_problems(self) -> None:
        if self.problems:
            raise self.error()
