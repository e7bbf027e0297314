"""Patches of spawning: their shapes, and the paths that their centres take."""

from dataclasses import dataclass

import numpy as np
from pydantic import PositiveFloat
from scipy import special

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.simulate.ground import Ground

_WAVES = 32


class Patch(Settings):
    """A Gaussian patch. Without a centre, each survey draws one in the middle of the area."""

    sd_km: PositiveFloat
    east_km: float | None = None
    north_km: float | None = None
    weight: PositiveFloat = 1.0
    # Makes it a plateau, which falls from 90% to 10% of its height over this distance.
    cliff_km: PositiveFloat | None = None

    def draw_centre_km(self, size_km: tuple[float, float], rng: np.random.Generator) -> np.ndarray:
        drawn = rng.uniform(-0.25, 0.25, 2) * size_km
        stated = (self.east_km, self.north_km)
        return np.array([d if s is None else s for d, s in zip(drawn, stated, strict=True)])

    def spawning(self, ground: Ground, centre_km: np.ndarray) -> np.ndarray:
        squared_km2 = (ground.east_km - centre_km[0]) ** 2 + (ground.north_km - centre_km[1]) ** 2
        if self.cliff_km is None:
            return self.weight / self.sd_km**2 * np.exp(-squared_km2 / (2 * self.sd_km**2))
        # A disc of radius 2 SD has the Gaussian's spread, and at half its height, its eggs.
        cliffs_inside = (2 * self.sd_km - np.sqrt(squared_km2)) / self.cliff_km
        return self.weight / (2 * self.sd_km**2) * special.expit(2 * np.log(9) * cliffs_inside)


@dataclass(frozen=True)
class Wander:
    """Smooth random paths: sums of waves, so that they are defined on any day, however far off.

    Positions `lag` days apart have a correlation of exp(-lag² / (2 memory_days²)).
    """

    sd_km: float
    # Both are (patch, east and north, wave).
    radians_per_day: np.ndarray
    phase: np.ndarray

    @classmethod
    def draw(
        cls, n_patches: int, sd_km: float, memory_days: float, rng: np.random.Generator
    ) -> "Wander":
        shape = (n_patches, 2, _WAVES)
        return cls(sd_km, rng.normal(0, 1 / memory_days, shape), rng.uniform(0, 2 * np.pi, shape))

    def offsets_km(self, day: float) -> np.ndarray:
        waves = np.cos(self.radians_per_day * day + self.phase)
        return self.sd_km * np.sqrt(2 / _WAVES) * waves.sum(axis=-1)
