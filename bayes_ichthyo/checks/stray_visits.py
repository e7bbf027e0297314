"""Visits with too few tows to stand for their stratum and their share of the season."""

import numpy as np
import pandas as pd

from bayes_ichthyo.checks.warning import listed
from bayes_ichthyo.model.design import Design

# Five tows give a mean with an SE, so from there on only a far greater shortfall counts.
_FEW_TOWS = 5
_SHORTFALL_OF_FEW, _SHORTFALL_OF_ANY = 5, 20


def find_stray_visits(design: Design) -> np.ndarray:
    """A mask of visits. Each is judged within its stratum and year, which so always keep one."""
    # Whoever made a table of summaries has chosen its cruises, and published totals count them all.
    if design.is_summary:
        return np.zeros(len(design.visits), bool)
    n_tows = design.visits.n_tows
    usual = n_tows.groupby(design.visits.group).transform(_usual_tows)
    shortfall = np.where(n_tows < _FEW_TOWS, _SHORTFALL_OF_FEW, _SHORTFALL_OF_ANY)
    return (n_tows * shortfall <= usual).to_numpy()


def _usual_tows(n_tows: pd.Series) -> float:
    """The size of the median tow's cruise. The median cruise may itself be a stray."""
    sizes = np.sort(n_tows)
    return float(sizes[np.searchsorted(sizes.cumsum(), sizes.sum() / 2)])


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
