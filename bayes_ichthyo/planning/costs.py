"""Ship time and money."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from bayes_ichthyo.planning.present import KM, Present
from bayes_ichthyo.planning.settings import Costs

_KM_PER_NAUTICAL_MILE = 1.852
# A ship's track is about this much longer than the shortest tree that joins its stations.
_TRACK_OVER_TREE = 1.15


def ship_days(costs: Costs, n_cruises: int, n_tows: float, track_km: float) -> float:
    hours = track_km / (costs.speed_knots * _KM_PER_NAUTICAL_MILE) + n_tows * costs.hours_per_tow
    return n_cruises * costs.passage_days + hours / 24


def at_sea_cost(costs: Costs, n_cruises: int, n_tows: float, track_km: float) -> float:
    return costs.ship_day * ship_days(costs, n_cruises, n_tows, track_km) + costs.tow * n_tows


def work_of(tows: pd.DataFrame, present: Present) -> tuple[int, int, float]:
    """The cruises, the tows, and the length of the ships' tracks in km."""
    if present.has_map:
        # Each component has ships of its own.
        trips = tows.groupby(["cruise", *["stratum"] * present.design.has_components])
        track_km = sum(_track_km(own[KM].drop_duplicates()) for _, own in trips)
    else:
        n_tows = tows.groupby(["stratum", "cruise"]).size()
        km2 = pd.Series(present.design.survey.area_km2.values, present.design.strata)
        track_km = grid_track_km(n_tows.to_numpy(), km2[n_tows.index.droplevel(1)].to_numpy())
    return tows.cruise.nunique(), len(tows), track_km


def grid_track_km(n_tows: np.ndarray, area_km2: np.ndarray) -> float:
    """For stations on square grids."""
    return float(np.sqrt(n_tows * area_km2).sum())


def _track_km(stations_km: pd.DataFrame) -> float:
    return _TRACK_OVER_TREE * float(minimum_spanning_tree(squareform(pdist(stations_km))).sum())
