"""What a series said before its last years were added."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bayes_ichthyo.common import display
from bayes_ichthyo.common.results_folder import RETROSPECTIVE_FILES, write_tables


@dataclass(frozen=True, repr=False)
class Retrospective:
    """A series refitted without its last years. It is made by `Fit.retrospective`.

    Attributes
    ----------
    quantity
        The name of the main result.
    unit
        Its unit.
    table
        By `last_year` and `year`, each fit's series and its `ratio` to that of the whole fit.
    refits
        By `last_year`, each refit's estimate of its own last year, or its `error`.
    """

    quantity: str
    unit: str
    table: pd.DataFrame
    refits: pd.DataFrame

    @property
    def mohn_rho(self) -> float:
        """By how much a year's first estimate exceeds today's, on average, as a share. It is
        NaN if any refit failed, since the rest are no fair sample."""
        return float((self.refits.ratio - 1).mean(skipna=False))

    def to_csv(self, folder: str | Path) -> list[Path]:
        """Write `table` as retrospective.csv.

        Parameters
        ----------
        folder
            It is made if it does not exist.

        Returns
        -------
        list of pathlib.Path
            The files written.
        """
        return write_tables(Path(folder), {"retrospective": self.table}, RETROSPECTIVE_FILES)

    def _sections(self) -> dict[str, pd.DataFrame]:
        rho = (
            "not given, since a refit failed" if any(self.refits.error) else f"{self.mohn_rho:.3f}"
        )
        heading = (
            f"{self.quantity} ({self.unit}) in the last year of each refit, and its ratio to the "
            f"whole fit's. Mohn's rho is {rho}"
        )
        shown = ["median", "lower", "upper", "ratio", "sampling_ok"]
        return {heading: self.refits[shown + ["error"] * any(self.refits.error)]}

    def __repr__(self) -> str:
        return display.sections_text(self._sections())

    def _repr_html_(self) -> str:
        return display.sections_html(self._sections())
