"""The rectangle estimator of ICES WGMEGS, for the annual egg production method."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError

# Positions are moved this far north and west, which settles tows on an edge.
_NUDGE_DEGREES = 0.011
_SAME_DEGREES = 1e-3
_KM_PER_DEGREE = 111.195
_LEAST_EDGE_NEIGHBOURS = _LEAST_REPEATED_RECTANGLES = 2


class RectangleTotal(NamedTuple):
    total: Estimate
    # A row for each period, and for each gap before, between and after them.
    periods: pd.DataFrame


def egg_production_rectangles(
    tows: pd.DataFrame,
    rectangles: pd.DataFrame,
    periods: pd.DataFrame,
    season_days: tuple[float, float] | None = None,
) -> RectangleTotal:
    """A season's eggs by the rules of the mackerel and horse mackerel egg surveys (ICES WGMEGS).

    Each rectangle takes the mean of its tows in a period. One that was not sampled, and has two
    sampled neighbours across its edges, takes the mean of all its sampled neighbours. The rest are
    empty. Gaps between periods lie on straight lines. There is no correction for mortality.

    Parameters
    ----------
    tows
        With `period`, `latitude`, `longitude`, `density_per_m2` of the first stage, and that
        stage's `duration_days`. The variance groups tows by `cell`, if it is given and not blank.
        Tows outside the rectangles are left out.
    rectangles
        With the `latitude` and `longitude` of each centre, and the sea's `area_km2` in it.
    periods
        Indexed by period, with its `first_day` and `last_day`, both included.
    season_days
        The times at which production is zero. By default nothing is added outside the periods.

    Returns
    -------
    RectangleTotal
        The `total`, and the table of `periods` that adds up to it. As in the working group's
        scripts, the variance takes the whole area of a rectangle, land included, and gaps add none.
    """
    _check(tows, rectangles, periods, season_days)
    west, south, east, north = _edges(rectangles)
    nudged_north = tows.latitude.to_numpy()[:, None] + _NUDGE_DEGREES
    nudged_east = (tows.longitude.to_numpy()[:, None] - _NUDGE_DEGREES - west) % 360
    is_in = (south <= nudged_north) & (nudged_north < north) & (nudged_east < east - west)
    tows = tows.assign(rectangle=is_in.argmax(axis=1))[is_in.any(axis=1)]
    tows = tows.assign(daily=tows.density_per_m2 / tows.duration_days)
    if unsampled := [str(period) for period in periods.index if period not in set(tows.period)]:
        raise InputError(f"no tow of period {', '.join(unsampled)} lies in a rectangle")
    touches, shares_edge = _neighbours(west, south, east, north)
    sea_m2 = rectangles.area_km2.to_numpy() * 1e6
    whole_m2 = (east - west) * (north - south) * np.cos(np.radians(rectangles.latitude.to_numpy()))
    whole_m2, cv, rows = whole_m2 * (_KM_PER_DEGREE * 1e3) ** 2, _tow_cvs(tows), {}
    for period, own in tows.groupby("period"):
        n_tows = np.bincount(own.rectangle, minlength=len(sea_m2))
        mean = np.bincount(own.rectangle, own.daily, len(sea_m2)) / np.maximum(n_tows, 1)
        is_sampled = 1.0 * (n_tows > 0)
        is_filled = (n_tows == 0) & (shares_edge @ is_sampled >= _LEAST_EDGE_NEIGHBOURS)
        # Each sampled rectangle stands for itself, and for an equal part of those that it fills.
        part = is_filled / np.maximum(touches @ is_sampled, 1)
        for_variance = mean * (whole_m2 + touches @ (part * whole_m2)) * cv[period]
        rows[period] = {
            "tows": len(own),
            "sampled": int(is_sampled.sum()),
            "filled": int(is_filled.sum()),
            "daily_production": mean @ (sea_m2 + touches @ (part * sea_m2)),
            "daily_se": np.sqrt((for_variance**2 / np.maximum(n_tows, 1)).sum()),
        }
    table = _with_gaps(periods.join(pd.DataFrame.from_dict(rows, orient="index")), season_days)
    se = float(np.sqrt(table.variance.sum(skipna=False)))
    total = Estimate(float(table.production.sum()), se, "eggs", "ICES rectangles, no mortality")
    return RectangleTotal(total, table)


def _check(
    tows: pd.DataFrame,
    rectangles: pd.DataFrame,
    periods: pd.DataFrame,
    season_days: tuple[float, float] | None,
) -> None:
    position: dict[str, _checks.Domain] = {"latitude": "finite", "longitude": "finite"}
    needs: list[tuple[str, pd.DataFrame, dict[str, _checks.Domain]]] = [
        ("tows", tows, position | {"density_per_m2": "non-negative", "duration_days": "positive"}),
        ("rectangles", rectangles, position | {"area_km2": "non-negative"}),
        ("periods", periods, {"first_day": "finite", "last_day": "finite"}),
    ]
    for name, table, columns in needs:
        if lacking := [c for c in (*columns, *["period"] * (name == "tows")) if c not in table]:
            raise InputError(f"{name} has no column {', '.join(lacking)}")
        for column, domain in columns.items():
            _checks.vector(f"{name}.{column}", table[column], domain)
    if undated := sorted(map(str, set(tows.period) - set(periods.index))):
        raise InputError(f"periods has no row for period {', '.join(undated)}")
    times = (
        (periods.sort_values("first_day")[["first_day", "last_day"]] + [0, 1]).to_numpy().ravel()
    )
    first, last = season_days or times[[0, -1]]
    if periods.index.has_duplicates or (np.diff([first, *times, last]) < 0).any():
        raise InputError("periods must each have one row, within the season, and not overlap")


def _edges(rectangles: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """West, south, east and north. Rectangles that share rows or columns are one lattice, whose
    least steps are their sides; a grid may have several."""
    north = rectangles.latitude.to_numpy()
    east = rectangles.longitude.to_numpy()
    east = east[0] + (east - east[0] + 180) % 360 - 180
    row, column = (pd.factorize((degrees / _SAME_DEGREES).round())[0] for degrees in (north, east))
    size = row.max() + column.max() + 2
    links = sparse.coo_array((np.ones(len(row)), (row, row.max() + 1 + column)), (size, size))
    lattice = connected_components(links, directed=False)[1][row]

    def side(degrees: np.ndarray) -> np.ndarray:
        steps = pd.Series(degrees).groupby(lattice).transform(lambda own: own.sort_values().diff())
        return steps.where(steps > _SAME_DEGREES).groupby(lattice).transform("min").to_numpy()

    width, height = side(east), side(north)
    if np.isnan(width + height).any() or pd.Series(row * size + column).duplicated().any():
        raise InputError(
            "the grid is not rectangles of latitude and longitude, with a row for each"
        )
    return east - width / 2, north - height / 2, east + width / 2, north + height / 2


def _neighbours(*edges: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Which rectangles touch, corners included, and which share an edge."""
    import shapely

    boxes = shapely.box(*edges)
    one, other = shapely.STRtree(boxes).query(boxes, "dwithin", _SAME_DEGREES)
    one, other = one[one != other], other[one != other]
    lows, highs = np.array(edges[:2]), np.array(edges[2:])
    overlap = np.minimum(highs[:, one], highs[:, other]) - np.maximum(lows[:, one], lows[:, other])
    shape, is_edge = (len(boxes), len(boxes)), overlap.max(axis=0) > _SAME_DEGREES
    return (
        sparse.csr_array((np.ones(len(one)), (one, other)), shape),
        sparse.csr_array((1.0 * is_edge, (one, other)), shape),
    )


def _tow_cvs(tows: pd.DataFrame) -> pd.Series:
    """By period, from the variance of log density among a rectangle's positive tows."""
    cell = tows.rectangle.astype(str)
    if "cell" in tows:
        cell = tows.cell.astype(object).replace("", None).fillna(cell)
    positive = tows.assign(cell=cell)[tows.density_per_m2 > 0]
    logs = np.log(positive.density_per_m2).groupby([positive.period, positive.cell])
    repeated = pd.DataFrame({"freedom": logs.size() - 1, "variance": logs.var()}).dropna()
    repeated = repeated.assign(squares=repeated.freedom * repeated.variance, n=1)
    sums = repeated.groupby(level=0).sum().reindex(tows.period.unique())
    pooled = repeated.squares.sum() / (repeated.freedom.sum() or np.nan)
    own = (sums.squares / sums.freedom).where(sums.n >= _LEAST_REPEATED_RECTANGLES)
    return np.sqrt(np.expm1(own.fillna(pooled)))


def _with_gaps(periods: pd.DataFrame, season_days: tuple[float, float] | None) -> pd.DataFrame:
    periods = periods.sort_values("first_day")
    starts, ends = periods.first_day.to_numpy(), periods.last_day.to_numpy() + 1
    first, last = season_days or (starts[0], ends[-1])
    line = [first, *(starts + ends) / 2, last], [0, *periods.daily_production, 0]
    labels = [f"before {periods.index[0]}", *(f"after {period}" for period in periods.index)]
    gaps = pd.DataFrame({"first_day": [first, *ends], "last_day": np.r_[starts, last] - 1}, labels)
    gaps["daily_production"] = np.interp((gaps.first_day + gaps.last_day + 1) / 2, *line)
    gaps = gaps[gaps.last_day + 1 > gaps.first_day].assign(
        tows=0, sampled=0, filled=0, daily_se=0.0
    )
    table = pd.concat([periods, gaps]).sort_values("first_day").rename_axis("period")
    table.insert(2, "days", table.last_day + 1 - table.first_day)
    table["production"] = table.daily_production * table.days
    table["variance"] = (table.pop("daily_se") * table.days) ** 2
    return table
