"""The steps that a fit's chains have taken so far, on disk, for a fit that may be killed."""

from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from bayes_ichthyo.common.output import write_atomically

type Rows = dict[str, np.ndarray]


@dataclass(frozen=True)
class Checkpoint:
    """Each file holds the rows that one chain has added since its last, so none is rewritten."""

    # It must differ whenever the data, the settings, the seed or the code do.
    folder: Path
    # Of the chains that went on from it.
    resumed: set[str] = field(default_factory=set)

    def read(self, chain: str) -> Rows:
        """As far as its files are whole."""
        pieces: list[Rows] = []
        with suppress(OSError, ValueError, EOFError, BadZipFile):
            while True:
                path = self._path(chain, sum(map(n_rows, pieces)))
                pieces.append(dict(np.load(BytesIO(path.read_bytes()))))
        if not pieces:
            return {}
        self.resumed.add(chain)
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

    def add(self, chain: str, first_row: int, rows: Rows) -> bool:
        """False if they could not be written, which is no reason to stop a fit."""
        np.savez(content := BytesIO(), allow_pickle=False, **rows)
        with suppress(OSError):
            return bool(write_atomically(self._path(chain, first_row), content.getbuffer()))
        return False

    def _path(self, chain: str, first_row: int) -> Path:
        return self.folder / f"{chain}-{first_row}.npz"


def n_rows(rows: Rows) -> int:
    return len(next(iter(rows.values()), ()))
