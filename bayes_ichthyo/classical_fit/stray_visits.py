"""How the classical chain goes without the visits that have too few tows to stand for anything."""

import numpy as np
import pandas as pd

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.core.design import Design


def visit_names(design: Design, visits: pd.DataFrame) -> pd.Series:
    """For messages about one year."""
    return (
        visits.cruise + " in stratum " + visits.stratum if len(design.strata) > 1 else visits.cruise
    )


def describe_strays(design: Design, strays: pd.DataFrame) -> str:
    names = [
        f"{label} ({n:g} tow{'s' * (n != 1)})"
        for label, n in zip(visit_names(design, strays), strays.n_tows.tolist(), strict=True)
    ]
    return f"without cruise {listed(names)}: too few tows beside the other cruises"


def handed_on(stated_days: pd.Series, kept: pd.DataFrame, strays: pd.DataFrame) -> np.ndarray:
    """The kept visits' stated days, with those of a stray between two going to the nearer."""
    days = stated_days[kept.index].copy()
    for visit, stray in strays.iterrows():
        gap_days = kept.day[kept.stratum == stray.stratum] - stray.day
        if gap_days.min() <= 0 <= gap_days.max():
            days[gap_days.abs().idxmin()] += np.nan_to_num(stated_days[visit])
    return days.to_numpy()


def shortens_season(kept: pd.DataFrame, strays: pd.DataFrame) -> bool:
    """Whether a stray came before its stratum's first kept cruise, or after the last."""
    days = kept.groupby("stratum").day
    first, last = strays.stratum.map(days.min()), strays.stratum.map(days.max())
    return bool(((strays.day < first) | (strays.day > last)).any())
