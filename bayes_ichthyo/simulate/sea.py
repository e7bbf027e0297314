"""One year of a simulated stock: the eggs in the water, and the truth about them.

None of this shares code with the model. The season is skew-normal, ages are summed in small steps,
and eggs move on a raster, so a mistake in the model's algebra cannot hide here.
"""

from dataclasses import dataclass
from itertools import pairwise, repeat

import numpy as np
from scipy import ndimage

from bayes_ichthyo.simulate.ground import Ground
from bayes_ichthyo.simulate.patches import Patch, Wander
from bayes_ichthyo.simulate.population import Population
from bayes_ichthyo.simulate.season import draw_peak

_STEPS_PER_STAGE = 16


@dataclass(frozen=True)
class Sea:
    """One year's realisation of a population."""

    population: Population
    ground: Ground
    # The season's peak, as the share of its spawning on each of a fine grid of days.
    days: np.ndarray
    daily_share: np.ndarray
    production_per_m2: float
    # (patch, east and north), before wandering and migration.
    centres_km: np.ndarray
    wander: Wander

    @classmethod
    def draw(cls, population: Population, ground: Ground, rng: np.random.Generator) -> "Sea":
        return cls.draw_years(population, ground, 1, rng)[0]

    @classmethod
    def draw_years(
        cls, population: Population, ground: Ground, n_years: int, rng: np.random.Generator
    ) -> list["Sea"]:
        """Years depart independently from one set of centres and one median production."""
        p = population
        patches = p.patches if ground.surface is None else []
        centres_km = np.array([it.draw_centre_km((p.width_km, p.height_km), rng) for it in patches])
        # Departures have streams of their own, so they leave a seed's centres and pulses alone.
        return [
            cls(
                population,
                ground,
                *draw_peak(p.peak_day, p.season_sd_days, p.season_skew, p.pulse_sd, rng),
                p.production_per_m2 * year_rng.lognormal(0, p.year_production_sd),
                year_rng.normal(centres_km, p.year_shift_sd_km),
                Wander.draw(len(patches), p.wander_sd_km, p.wander_days, year_rng),
            )
            for year_rng in rng.spawn(n_years)
        ]

    @property
    def spawning(self) -> np.ndarray:
        return self.spawning_on(self.population.peak_day)

    def spawning_on(self, day: float) -> np.ndarray:
        """Spawning on the raster. Its mean over the area is one, so moving loses no eggs."""
        population, ground = self.population, self.ground
        if ground.surface is not None:
            return ground.with_mean_one(ground.surface)
        centres_km = self.centres_km
        if population.moves_in_season or population.year_shift_sd_km:
            travelled_km = np.array(population.migration_km_per_day) * (day - population.peak_day)
            # A centre stops at the edge, or its far tail would be raised to hold all the eggs.
            edge_km = np.array([population.width_km, population.height_km]) / 2
            centres_km = np.clip(
                centres_km + travelled_km + self.wander.offsets_km(day), -edge_km, edge_km
            )
        fields = map(Patch.spawning, population.patches, repeat(ground), centres_km)
        return ground.with_mean_one(sum(fields, np.zeros_like(ground.east_km)))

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
            spawning_day = local_day[:, None] - ages
            spawned = self._share_per_day(spawning_day)
            if population.moves_in_season:
                found = self._found_moving(spawning_day, ages.mean(), east_km, north_km)
                by_stage.append((spawned * found) @ alive)
            else:
                aged = self._aged(self.spawning, ages.mean())
                by_stage.append(spawned @ alive * self.ground.at(aged, east_km, north_km))
        return self.production_per_m2 * np.column_stack(by_stage)

    def truth(self) -> dict[str, float]:
        """The season's mean and SD are those of all its eggs, the background's among them."""
        population, oldest_days = self.population, self.population.age_edges_days[-1]
        days, weights = self.days, self.daily_share / self.daily_share.sum()
        if share := population.background_share:
            even_days, even_weights = population.background.quadrature()
            days, weights = np.r_[days, even_days], np.r_[(1 - share) * weights, even_weights]
        mean_day = float(weights @ days)
        if population.moves_in_season and population.peak_drift_north:
            knots = _knot_days(days)
            north_km = [self._mean_north_km(self.spawning_on(knot)) for knot in knots]
            mean_north_km = float(weights @ np.interp(days, knots, north_km))
        else:
            mean_north_km = self._mean_north_km(self.spawning)
        return {
            "egg_production": self.production_per_m2 * self.ground.area_km2 * 1e6,
            "mortality_per_day": float(-np.log(population.survival(oldest_days)) / oldest_days),
            "peak_day": mean_day + population.peak_drift_north * mean_north_km / 100,
            "season_sd_days": float(np.sqrt(weights @ (days - mean_day) ** 2)),
        }

    def _mean_north_km(self, spawning: np.ndarray) -> float:
        return float(np.average(self.ground.north_km, weights=spawning * self.ground.inside))

    def _share_per_day(self, day: np.ndarray) -> np.ndarray:
        background = self.population.background
        peak = np.interp(day, self.days, self.daily_share, left=0, right=0)
        return (1 - background.share) * peak + background.daily_share(day)

    def _found_moving(
        self, spawning_day: np.ndarray, age_days: float, east_km: np.ndarray, north_km: np.ndarray
    ) -> np.ndarray:
        """(tow, age step): eggs start from where the ground lay when they were spawned.

        Blending the rasters of whole days is continuous in time, and keeps the mean at one.
        """
        found = np.zeros_like(spawning_day)
        for knot in _knot_days(spawning_day):
            aged = self._aged(self.spawning_on(knot), age_days)
            nearness = np.maximum(1 - np.abs(spawning_day - knot), 0)
            found += nearness * self.ground.at(aged, east_km, north_km)[:, None]
        return found

    def _aged(self, spawning: np.ndarray, age_days: float) -> np.ndarray:
        """Eggs stay within the area: to a survey, those that left would look dead."""
        population, pixel_km = self.population, self.ground.pixel_km
        spread = np.sqrt(2 * population.diffusion_km2_per_day * age_days) / pixel_km
        moved = np.array(population.drift_km_per_day) * age_days / pixel_km
        field = ndimage.shift(
            ndimage.gaussian_filter(spawning, spread), moved, order=1, mode="nearest"
        )
        return self.ground.with_mean_one(field)


def _knot_days(days: np.ndarray) -> np.ndarray:
    return np.union1d(np.floor(days), np.ceil(days))
