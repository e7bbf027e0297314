"""A simulated spawning stock: where and when it spawns, and what becomes of the eggs.

None of this shares code with the model. The season is skew-normal, ages are summed in small steps,
and eggs move on a raster, so a mistake in the model's algebra cannot hide here.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from scipy import ndimage, special

from bayes_ichthyo.settings import Settings
from bayes_ichthyo.simulate.ground import Ground
from bayes_ichthyo.survey import TableSpec

_STEPS_PER_STAGE = 16
_PULSE_DAYS = 7.0


class Patch(Settings):
    """A Gaussian patch. Without a centre, each survey draws one in the middle of the area."""

    sd_km: PositiveFloat
    east_km: float | None = None
    north_km: float | None = None
    weight: PositiveFloat = 1.0


class Larvae(Settings):
    """Makes the survey one of larvae: the season is of hatching, and stages are length classes."""

    hatch_length_mm: PositiveFloat = 4.0
    growth_mm_per_day: PositiveFloat = 0.3
    start_mm: PositiveFloat = 4.0
    width_mm: PositiveFloat = 1.0
    n_classes: int = Field(default=8, ge=1, le=100)
    shrinkage: float = Field(default=0.0, ge=0, lt=1)
    retention_50_mm: PositiveFloat | None = None
    retention_range_mm: PositiveFloat = 1.0
    day_catchability: PositiveFloat = 1.0
    egg_survival: float = Field(default=0.25, gt=0, le=1)

    @property
    def edges_mm(self) -> np.ndarray:
        return self.start_mm + self.width_mm * np.arange(self.n_classes + 1)

    def retained(self, age_days: np.ndarray) -> np.ndarray:
        if self.retention_50_mm is None:
            return np.ones_like(age_days)
        live_mm = self.hatch_length_mm + self.growth_mm_per_day * age_days
        return 1 / (1 + 9.0 ** ((self.retention_50_mm - live_mm) / self.retention_range_mm))


class Population(Settings):
    production_per_m2: PositiveFloat = 100.0
    # A rectangle with patches, or the triangulated surface of real catches over their hull.
    width_km: PositiveFloat = 200.0
    height_km: PositiveFloat = 150.0
    patches: list[Patch] = Field(default=[Patch(sd_km=22)], min_length=1)
    catches: TableSpec | None = None
    # The season's mean and SD; a positive skew (the skew-normal's shape) gives a long late tail.
    peak_day: float = 90.0
    season_sd_days: PositiveFloat = 18.0
    season_skew: float = 0.0
    peak_drift_north: float = 0.0
    # The SD of log spawning about that curve, in pulses that last about a week.
    pulse_sd: NonNegativeFloat = 0.0
    stage_end_days: list[PositiveFloat] = Field(default=[2.0, 4.0, 6.0, 8.0], min_length=1)
    mortality_per_day: NonNegativeFloat | list[NonNegativeFloat] = 0.2
    diffusion_km2_per_day: NonNegativeFloat = 10.0
    drift_km_per_day: tuple[float, float] = (1.0, 0.5)
    # Patchiness finer than the stations: log SDs shared by a tow's stages, and of each alone.
    tow_noise_sd: NonNegativeFloat = 0.6
    stage_noise_sd: NonNegativeFloat = 0.3
    depth_decay_per_m: Annotated[float, Field(gt=0)] = 0.3
    larvae: Larvae | None = None

    @model_validator(mode="after")
    def _stages_agree(self) -> Self:
        if (np.diff(self.age_edges_days) <= 0).any():
            raise ValueError(
                "each stage must end after the one before it, and larvae after hatching"
            )
        if np.size(self.mortality_per_day) not in (1, len(self.age_edges_days) - 1):
            raise ValueError("mortality_per_day must be one number, or one for each stage")
        return self

    @property
    def age_edges_days(self) -> np.ndarray:
        if (larvae := self.larvae) is None:
            return np.array([0.0, *self.stage_end_days])
        live_mm = larvae.edges_mm / (1 - larvae.shrinkage)
        return np.maximum(live_mm - larvae.hatch_length_mm, 0) / larvae.growth_mm_per_day

    def survival(self, age_days: np.ndarray) -> np.ndarray:
        edges = np.array([0.0, *self.age_edges_days[1:]])
        hazard = np.cumsum([0.0, *(np.diff(edges) * self.mortality_per_day)])
        return np.exp(-np.interp(age_days, edges, hazard))


@dataclass(frozen=True)
class Sea:
    """One realisation of a population."""

    population: Population
    ground: Ground
    # Spawning on the raster, with mean one over the area.
    spawning: np.ndarray
    # The season, as the share of spawning on each of a fine grid of days.
    days: np.ndarray
    daily_share: np.ndarray

    @classmethod
    def draw(cls, population: Population, ground: Ground, rng: np.random.Generator) -> "Sea":
        spawning = (
            ground.surface if ground.surface is not None else _patches(population, ground, rng)
        )
        return cls(population, ground, ground.with_mean_one(spawning), *_season(population, rng))

    def density_per_m2(
        self, east_km: np.ndarray, north_km: np.ndarray, day: np.ndarray
    ) -> np.ndarray:
        """(tow, stage): what a net would catch on average, apart from its own biases."""
        population, edges = self.population, self.population.age_edges_days
        local_day = day - population.peak_drift_north * north_km / 100
        by_stage = []
        for start, end in pairwise(edges):
            step = (end - start) / _STEPS_PER_STAGE
            ages = start + step * (np.arange(_STEPS_PER_STAGE) + 0.5)
            alive = population.survival(ages) * step
            if population.larvae is not None:
                alive = alive * population.larvae.retained(ages) * population.larvae.egg_survival
            spawned = np.interp(
                local_day[:, None] - ages, self.days, self.daily_share, left=0, right=0
            )
            by_stage.append(
                spawned @ alive * self.ground.at(self._aged(ages.mean()), east_km, north_km)
            )
        return population.production_per_m2 * np.column_stack(by_stage)

    def truth(self) -> dict[str, float]:
        population, oldest_days = self.population, self.population.age_edges_days[-1]
        weights = self.daily_share / self.daily_share.sum()
        mean_day = float(weights @ self.days)
        mean_north_km = np.average(self.ground.north_km, weights=self.spawning * self.ground.inside)
        return {
            "egg_production": population.production_per_m2 * self.ground.area_km2 * 1e6,
            "mortality_per_day": float(-np.log(population.survival(oldest_days)) / oldest_days),
            "peak_day": mean_day + population.peak_drift_north * float(mean_north_km) / 100,
            "season_sd_days": float(np.sqrt(weights @ (self.days - mean_day) ** 2)),
        }

    def _aged(self, age_days: float) -> np.ndarray:
        """Eggs stay within the area: to a survey, those that left would look dead."""
        population, pixel_km = self.population, self.ground.pixel_km
        spread = np.sqrt(2 * population.diffusion_km2_per_day * age_days) / pixel_km
        moved = np.array(population.drift_km_per_day) * age_days / pixel_km
        field = ndimage.shift(
            ndimage.gaussian_filter(self.spawning, spread), moved, order=1, mode="nearest"
        )
        return self.ground.with_mean_one(field)


def _patches(population: Population, ground: Ground, rng: np.random.Generator) -> np.ndarray:
    field = np.zeros_like(ground.east_km)
    for patch in population.patches:
        east, north = rng.uniform(-0.25, 0.25, 2) * (population.width_km, population.height_km)
        east = east if patch.east_km is None else patch.east_km
        north = north if patch.north_km is None else patch.north_km
        squared_km2 = (ground.east_km - east) ** 2 + (ground.north_km - north) ** 2
        field += patch.weight / patch.sd_km**2 * np.exp(-squared_km2 / (2 * patch.sd_km**2))
    return field


def _season(population: Population, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    days, step = np.linspace(-9, 9, 3601, retstep=True)
    mean = np.sqrt(2 / np.pi) * population.season_skew / np.hypot(1, population.season_skew)
    scale_days = population.season_sd_days / np.sqrt(1 - mean**2)
    share = np.exp(-(days**2) / 2) * special.ndtr(population.season_skew * days)
    noise = ndimage.gaussian_filter1d(
        rng.standard_normal(len(days)), _PULSE_DAYS / 2 / (step * scale_days), mode="wrap"
    )
    share *= np.exp(population.pulse_sd * noise / noise.std())
    return population.peak_day + (days - mean) * scale_days, share / (
        share.sum() * step * scale_days
    )
