"""Opening a saved fit."""

from pathlib import Path

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.fit import Fit
from bayes_ichthyo.saved.file import read_fit


def load(path: str | Path) -> Fit:
    """Open a saved fit. It summarises, plots, reports and refits without the original files."""
    posterior = read_fit(Path(path))
    return Fit(Analysis(posterior.setup), posterior)
