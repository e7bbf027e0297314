"""How much of the total hangs on some samples, by plain means: quick, and free of any model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.samples import Samples


def change_text(ratio: float) -> str:
    """Completes 'would be ...'."""
    if not np.isfinite(ratio):
        return "unknown"
    if abs(ratio - 1) < 0.005:
        return "about the same"
    if ratio >= 2 or 0 < ratio <= 0.1:
        times = float(f"{max(ratio, 1 / ratio):.2g}")
        return f"{times:,.10g} times {'larger' if ratio > 1 else 'smaller'}"
    return f"{abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"


@dataclass
class Influence:
    """`density` is each sample's, over all stages."""

    samples: Samples
    density: np.ndarray

    def of_rows(self, rows: np.ndarray) -> np.ndarray:
        """A mask of the table's rows -> a mask of samples."""
        return np.bincount(self.samples.of_row, rows, len(self.samples)) > 0

    def ratio(self, factor: np.ndarray) -> tuple[float, str]:
        """The largest change of a season's mean if densities were so scaled, and that season."""
        both = pd.DataFrame({"now": self.density, "then": self.density * factor})
        means = both.groupby(self.samples.frame["year"].to_numpy()).mean()
        ratios = (means["then"] / means["now"]).dropna()
        if ratios.empty:
            return np.nan if means["now"].any() else 1.0, ""
        season = abs(ratios - 1).idxmax()
        return ratios[season], f" of {season}" if len(means) > 1 else ""

    def scaled(self, condition: str, factor: np.ndarray) -> str:
        ratio, season = self.ratio(factor)
        return (
            f"{condition}, the mean catch{season}, and so roughly the total, would be "
            f"{change_text(ratio)}."
        )

    def without(self, chosen: np.ndarray) -> str:
        which = "that sample" if chosen.sum() == 1 else f"those {chosen.sum():,} samples"
        return self.scaled(f"Without {which}", np.where(chosen, np.nan, 1))
