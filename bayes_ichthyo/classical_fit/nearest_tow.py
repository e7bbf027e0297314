"""The share of an area that lies nearest to each tow."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

# A cell that holds several stations is split, or all but one of them would count for nothing.
_PIECES_PER_STATION = 16
# A stratum of fewer cells is too coarse a map, and all of them are split.
_LEAST_PIECES = 500
_NEIGHBOURS_SEARCHED = 8
# A neighbour further than this many usual spacings lies across a gap in the map.
_LONGEST_SIDE = 1.5


@dataclass(frozen=True)
class CellShapes:
    """Parallelograms: centres (cell, xy), the two sides (cell, side, xy), and areas."""

    centres_km: np.ndarray
    sides_km: np.ndarray
    area_km2: np.ndarray

    @classmethod
    def from_centres(cls, centres_km: np.ndarray, area_km2: np.ndarray) -> "CellShapes":
        """Shapes come from the cells' spacing, since areas may be scaled to a stated total."""
        places_km, place_of = np.unique(centres_km, axis=0, return_inverse=True)
        if len(places_km) == 1:
            return cls(centres_km, np.sqrt(area_km2)[:, None, None] * np.eye(2), area_km2)
        return cls(centres_km, _sides_km(places_km)[place_of], area_km2)

    def where(self, chosen: np.ndarray) -> "CellShapes":
        return CellShapes(self.centres_km[chosen], self.sides_km[chosen], self.area_km2[chosen])

    def nearest_shares(self, tows_km: np.ndarray) -> np.ndarray:
        """They add up to one. Tows at one position share its ground equally."""
        stations_km, station_of, repeats = np.unique(
            tows_km, axis=0, return_inverse=True, return_counts=True
        )
        n_cells, stations = len(self.area_km2), KDTree(stations_km)
        held = np.bincount(KDTree(self.centres_km).query(stations_km)[1], minlength=n_cells)
        n_pieces = np.maximum(_PIECES_PER_STATION * held * (held > 1), _LEAST_PIECES / n_cells)
        cuts = np.ceil(np.sqrt(n_pieces)).astype(int)
        nearest_km2 = np.zeros(len(stations_km))
        for n_cuts in np.unique(cuts):
            pieces_km, piece_km2 = self.where(cuts == n_cuts).pieces(n_cuts)
            nearest_km2 += np.bincount(stations.query(pieces_km)[1], piece_km2, len(stations_km))
        return (nearest_km2 / repeats)[station_of] / nearest_km2.sum()

    def pieces(self, n_cuts: int) -> tuple[np.ndarray, np.ndarray]:
        steps = (np.arange(n_cuts) + 0.5) / n_cuts - 0.5
        lattice = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        pieces_km = self.centres_km[:, None] + lattice @ self.sides_km
        return pieces_km.reshape(-1, 2), np.repeat(self.area_km2 / n_cuts**2, n_cuts**2)


def _sides_km(centres_km: np.ndarray) -> np.ndarray:
    """The steps to the nearest cell, and to the nearest off that line. They tile any lattice."""
    ranks = list(range(2, min(_NEIGHBOURS_SEARCHED + 1, len(centres_km)) + 1))
    distance_km, neighbour = KDTree(centres_km).query(centres_km, ranks)
    steps_km = centres_km[neighbour] - centres_km[:, None]
    along_km = steps_km[:, 0]
    cosine = np.einsum("cnx,cx->cn", steps_km, along_km) / (distance_km * distance_km[:, :1])
    is_across = np.abs(cosine) < 0.6
    across_km = np.where(
        is_across.any(axis=1, keepdims=True),
        steps_km[np.arange(len(centres_km)), is_across.argmax(axis=1)],
        along_km[:, ::-1] * [-1, 1],
    )
    sides_km = np.stack([along_km, across_km], axis=1)
    length_km = np.linalg.norm(sides_km, axis=2, keepdims=True)
    return sides_km * np.minimum(1, _LONGEST_SIDE * np.median(length_km, axis=0) / length_km)
