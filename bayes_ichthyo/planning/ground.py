"""Where a searched design puts its stations: half spread evenly, and half where the eggs are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from bayes_ichthyo.planning.changes import GOLDEN_RATIO
from bayes_ichthyo.planning.next_year import NextYear
from bayes_ichthyo.planning.present import DEGREES, KM, Present
from bayes_ichthyo.planning.tow_table import on_land

_N_DATES = 16
# The even half keeps the whole area in reach, and finds eggs that have moved since this year.
_SHARE_ON_EGGS = 0.5
_MOST_PLACES = 1000
_TINY = 1e-200


@dataclass(frozen=True)
class Ground:
    """The places that a tow may go to are the area's cells or, without a map, its strata."""

    present: Present
    # In an order in which each lies beside the last.
    places: pd.DataFrame
    days: np.ndarray
    # (date, place, sea): the density in the water.
    density: np.ndarray

    @classmethod
    def of(cls, seas: NextYear, first_day: float, last_day: float) -> "Ground":
        present, places = seas.present, _places(seas.present)
        days = np.linspace(first_day, last_day, 2 if present.is_daily else _N_DATES)
        points_km, terms = None, {}
        if present.has_map:
            covariates, points_km = present.model.data.covariates, places[KM].to_numpy()
            row = covariates.grid_row(len(present.design.years) - 1, places.cell.to_numpy())
            terms = {term: at_cells[row] for term, at_cells in covariates.at_cells.items()}
        stratum = places.stratum_index.to_numpy()
        density = seas.expected(
            np.tile(stratum, len(days)),
            np.repeat(days, len(places)),
            None if points_km is None else np.tile(points_km, (len(days), 1)),
            {term: np.tile(matrix, (len(days), 1)) for term, matrix in terms.items()},
        ).density()
        return cls(present, places, days, density.sum(axis=0).reshape(len(days), len(places), -1))

    def by_stratum(self, by_place: np.ndarray) -> np.ndarray:
        """Sums over the places, which are the second axis."""
        strata = np.arange(len(self.present.design.strata))
        return np.einsum(
            "hp,dp...->dh...", strata[:, None] == self.places.stratum_index.to_numpy(), by_place
        )

    def shares(self, by_place: np.ndarray) -> np.ndarray:
        """Of each place's stratum."""
        return by_place / (self.by_stratum(by_place)[:, self.places.stratum_index] + _TINY)

    @property
    def egg_share(self) -> np.ndarray:
        """(date, place, sea)"""
        return self.shares(self.density * self.places.area_km2.to_numpy()[:, None])

    def area_km2(self) -> np.ndarray:
        """(date, place). Where unsampled area counts as empty, ships need not go to all of it."""
        has_eggs = self.density.any(axis=-1)
        is_barren = self.by_stratum(1.0 * has_eggs)[:, self.places.stratum_index] == 0
        return self.places.area_km2.to_numpy() * (has_eggs | is_barren)

    def station_share(self, is_even: bool) -> np.ndarray:
        """(date, place). Without a field, stations must be a fair sample of their stratum."""
        even = self.shares(self.area_km2())
        if is_even or not self.present.model.options.spatial:
            return even
        return self.shares((1 - _SHARE_ON_EGGS) * even + _SHARE_ON_EGGS * self._near_eggs())

    def _near_eggs(self) -> np.ndarray:
        """(date, place): the eggs' shares, blurred to the finest detail that the field can map.
        Stations that picked out finer patches would make the fit think all of the area as rich."""
        basis, places = self.present.model.data.basis, self.places
        assert basis is not None
        km2, stratum = places.area_km2.to_numpy(), places.stratum_index.to_numpy()
        blur_km = np.sqrt(km2.sum() / basis.sizes["basis"]) / 2
        weights = np.exp(-0.5 * (cdist(places[KM], places[KM]) / blur_km) ** 2)
        weights *= stratum[:, None] == stratum
        density = self.egg_share.mean(axis=-1) @ weights / (km2 @ weights + _TINY)
        return self.shares(density * self.area_km2())

    def tows(self, days: np.ndarray, n_tows: np.ndarray, is_even: bool) -> pd.DataFrame:
        """For cruises centred on `days`, with `n_tows` by cruise and stratum."""
        shares, cruises = self.station_share(is_even), []
        for number, (day, by_stratum) in enumerate(zip(days, n_tows, strict=True)):
            share, rows = shares[np.abs(self.days - day).argmin()], []
            # Each cruise starts elsewhere, so that they do not all miss the same places.
            start = (0.5 + number * GOLDEN_RATIO) % 1
            for stratum, n in enumerate(by_stratum):
                own = np.cumsum(share * (self.places.stratum_index.to_numpy() == stratum))
                rows.append(np.searchsorted(own, (np.arange(n) + start) / n * own[-1]))
            stations = self.places.iloc[np.sort(np.concatenate(rows))]
            half = cruise_length_days(self.present) / 2
            dates = np.linspace(day - half, day + half, len(stations)).round()
            cruises.append(stations.assign(cruise=f"new {number + 1}", day=dates))
        columns = ["cruise", "stratum", "day", *(DEGREES + KM) * self.present.has_map]
        tows = pd.concat(cruises, ignore_index=True)[columns]
        return tows.assign(like=self.present.most_alike(tows))


def cruise_length_days(present: Present) -> float:
    """As now. A longer track is taken to be shared among more ships."""
    return float(present.tows.groupby("cruise").day.agg(np.ptp).median())


def _places(present: Present) -> pd.DataFrame:
    design, survey = present.design, present.design.survey
    if not present.has_map:
        strata = pd.DataFrame({"stratum": design.strata, "area_km2": survey.area_km2.values})
        return strata.assign(stratum_index=strata.index)
    names = ["stratum", "area_km2", *DEGREES, *KM]
    cells = pd.DataFrame({name: survey[f"cell_{name}"].values for name in names})
    cells = cells.assign(cell=cells.index, stratum_index=design.cell_stratum)
    is_usable = (cells.area_km2 > 0) & ~on_land(cells, present)
    cells = cells[is_usable | ~is_usable.groupby(cells.stratum).transform("any")]
    cells = cells.iloc[np.argsort(_along_hilbert_curve(cells[KM].to_numpy()), kind="stable")]
    if len(cells) > _MOST_PLACES:
        # Neighbours are gathered, and the middle one stands for them.
        step = -(-len(cells) // _MOST_PLACES)
        sets = cells.groupby([cells.stratum, cells.groupby("stratum").cumcount() // step])
        is_middle = sets.cumcount() == sets.area_km2.transform("size") // 2
        cells = cells.assign(area_km2=sets.area_km2.transform("sum"))[is_middle]
    return cells.reset_index(drop=True)


def _along_hilbert_curve(points_km: np.ndarray) -> np.ndarray:
    """Every nth point in this order is an even cover of the area."""
    side = 2**10
    from_corner = points_km - points_km.min(axis=0)
    x, y = (from_corner / (from_corner.max() or 1) * (side - 1)).astype(int).T
    distance = np.zeros(len(x), int)
    while side := side // 2:
        is_east, is_north = x & side > 0, y & side > 0
        distance += side**2 * (3 * is_east ^ is_north)
        flipped = np.where(is_east, [side - 1 - y, side - 1 - x], [y, x])
        x, y = np.where(is_north, [x, y], flipped) % side
    return distance
