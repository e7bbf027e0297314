"""A simulated spawning stock: where and when it spawns, and what becomes of the eggs."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.simulate.patches import Patch
from bayes_ichthyo.simulate.season import Background
from bayes_ichthyo.survey import TableSpec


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
    # Each patch wanders about its centre: the SD east and north, and how long a position lasts.
    wander_sd_km: NonNegativeFloat = 0.0
    wander_days: PositiveFloat = 20.0
    # All patches travel at this speed, east and north, and pass their centres on the peak day.
    migration_km_per_day: tuple[float, float] = (0.0, 0.0)
    # Each year's own departures: of every patch's centre, east and north, and of log production.
    year_shift_sd_km: NonNegativeFloat = 0.0
    year_production_sd: NonNegativeFloat = 0.0
    # The season's mean and SD; a positive skew (the skew-normal's shape) gives a long late tail.
    peak_day: float = 90.0
    season_sd_days: PositiveFloat = 18.0
    season_skew: float = 0.0
    peak_drift_north: float = 0.0
    # The SD of log spawning about that curve, in pulses that last about a week.
    pulse_sd: NonNegativeFloat = 0.0
    # This share of the eggs is spawned evenly over a span of days centred on the peak.
    background_share: float = Field(default=0.0, ge=0, le=1)
    background_span_days: PositiveFloat = 240.0
    stage_end_days: list[PositiveFloat] = Field(default=[2.0, 4.0, 6.0, 8.0], min_length=1)
    mortality_per_day: NonNegativeFloat | list[NonNegativeFloat] = 0.2
    diffusion_km2_per_day: NonNegativeFloat = 10.0
    drift_km_per_day: tuple[float, float] = (1.0, 0.5)
    # Patchiness finer than the stations: log SDs shared by a tow's stages, and of each alone.
    tow_noise_sd: NonNegativeFloat = 0.6
    stage_noise_sd: NonNegativeFloat = 0.3
    # Makes the noise that a tow's stages share a gamma of this shape, in place of `tow_noise_sd`.
    tow_gamma_shape: PositiveFloat | None = None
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

    @model_validator(mode="after")
    def _only_patches_move(self) -> Self:
        if self.catches is not None and (self.moves_in_season or self.year_shift_sd_km):
            raise ValueError(
                "a surface of catches cannot move; wander_sd_km, migration_km_per_day and "
                "year_shift_sd_km need patches"
            )
        return self

    @property
    def moves_in_season(self) -> bool:
        return bool(self.wander_sd_km) or any(self.migration_km_per_day)

    @property
    def background(self) -> Background:
        return Background(self.background_share, self.peak_day, self.background_span_days)

    def tow_noise(self, n_tows: int, n_stages: int, rng: np.random.Generator) -> list[np.ndarray]:
        """Factors of mean one: that which a tow's stages share, and that of each alone."""
        shape, tow_sd, stage_sd = self.tow_gamma_shape, self.tow_noise_sd, self.stage_noise_sd
        if shape is None:
            shared = rng.lognormal(-(tow_sd**2) / 2, tow_sd, (n_tows, 1))
        else:
            shared = rng.gamma(shape, 1 / shape, (n_tows, 1))
        return [shared, rng.lognormal(-(stage_sd**2) / 2, stage_sd, (n_tows, n_stages))]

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
