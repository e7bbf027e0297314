"""The simulated survey area, as a fine raster."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import Column, TableSpec, read_table
from bayes_ichthyo.survey.schemas import LATITUDE, LONGITUDE

_KM_PER_DEGREE = 111.2
_PIXELS = 7500
_PIXELS_ALONG_A_CELL = 5
_RECTANGLE_CENTRE = (50.0, -20.0)


@dataclass(frozen=True)
class Ground:
    """Rasters are (east, north), with distances from the centre."""

    east_km: np.ndarray
    north_km: np.ndarray
    pixel_km: float
    inside: np.ndarray
    latitude: float
    longitude: float
    surface: np.ndarray | None = None

    @classmethod
    def rectangle(cls, width_km: float, height_km: float) -> "Ground":
        east, north, pixel_km = _raster(width_km, height_km)
        return cls(east, north, pixel_km, np.ones(east.shape, bool), *_RECTANGLE_CENTRE)

    @classmethod
    def triangulated(cls, catches: TableSpec, base_dir: Path) -> "Ground":
        """A plane through the catches of each three neighbouring stations (Bates 1987)."""
        schema = {"latitude": LATITUDE, "longitude": LONGITUDE, "density": Column(minimum=0)}
        table = read_table(catches, base_dir, schema)
        stations = table.frame.groupby(["latitude", "longitude"]).density.mean().reset_index()
        degrees = np.column_stack([np.unwrap(stations.longitude, period=360), stations.latitude])
        centre = (degrees.min(axis=0) + degrees.max(axis=0)) / 2
        points = (degrees - centre) * _km_per_degree(centre[1])
        try:
            planes = LinearNDInterpolator(points, stations.density)
        except (QhullError, ValueError):
            raise InputError(
                f"{table.name}: needs three or more stations that are not in a line"
            ) from None
        east, north, pixel_km = _raster(*np.ptp(points, axis=0))
        surface = planes(east, north)
        if not (surface > 0).any():
            raise InputError(f"{table.name}: no station has a density above zero")
        return cls(
            east,
            north,
            pixel_km,
            np.isfinite(surface),
            centre[1],
            centre[0],
            np.nan_to_num(surface),
        )

    @property
    def area_km2(self) -> float:
        return float(self.inside.sum() * self.pixel_km**2)

    def with_mean_one(self, field: np.ndarray) -> np.ndarray:
        if not (mean := field[self.inside].mean()) > 0:
            raise InputError(
                "the eggs lie outside the simulated area; check the patches and the drift"
            )
        return field / mean

    def at(self, field: np.ndarray, east_km: np.ndarray, north_km: np.ndarray) -> np.ndarray:
        """The value in the pixel that holds each point."""
        position = (
            np.array([east_km - self.east_km[0, 0], north_km - self.north_km[0, 0]]) / self.pixel_km
        )
        return ndimage.map_coordinates(field, position, order=0, mode="nearest")

    def points_in(
        self, pixels: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """East and north of a random point in each pixel, given by its flat index."""
        jitter = rng.uniform(-self.pixel_km / 2, self.pixel_km / 2, (2, len(pixels)))
        return self.east_km.flat[pixels] + jitter[0], self.north_km.flat[pixels] + jitter[1]

    def degrees(self, east_km: np.ndarray, north_km: np.ndarray) -> dict[str, np.ndarray]:
        east, north = _km_per_degree(self.latitude)
        longitude = (self.longitude + east_km / east + 180) % 360 - 180
        return {
            "latitude": np.round(self.latitude + north_km / north, 4),
            "longitude": np.round(longitude, 4),
        }

    def cells(self, stratum: np.ndarray) -> pd.DataFrame:
        """The grid that an analysis of this area is given. `stratum` is a raster of labels."""
        column, row = np.indices(self.inside.shape) // _PIXELS_ALONG_A_CELL
        rasters: dict[str, Any] = {
            "column": column,
            "row": row,
            "stratum": stratum,
            "east": self.east_km,
            "north": self.north_km,
        }
        pixels = pd.DataFrame({name: raster[self.inside] for name, raster in rasters.items()})
        groups = pixels.groupby(["stratum", "column", "row"])
        centres = groups.mean().reset_index()
        return pd.DataFrame(self.degrees(centres.east.to_numpy(), centres.north.to_numpy())).assign(
            area_km2=groups.size().to_numpy() * self.pixel_km**2, stratum=centres.stratum
        )


def _km_per_degree(latitude: float) -> np.ndarray:
    return _KM_PER_DEGREE * np.array([np.cos(np.radians(latitude)), 1.0])


def _raster(width_km: float, height_km: float) -> tuple[np.ndarray, np.ndarray, float]:
    pixel_km = float(np.sqrt(width_km * height_km / _PIXELS))
    counts = (max(round(side / pixel_km), 2) for side in (width_km, height_km))
    east, north = np.meshgrid(
        *((np.arange(n) - (n - 1) / 2) * pixel_km for n in counts), indexing="ij"
    )
    return east, north, pixel_km
