"""A daily egg survey of a fish that spawns at night, and an incubation experiment to go with it.

Eggs are followed one by one. Nothing here shares code with the model, and the forms differ on
purpose: the time of spawning is skewed, and each egg's pace of development is lognormal.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError

AREA_KM2 = 10_000.0
# Made up, for no real species: when each of 11 stages ends at 16 °C, and how warmth hastens them.
STAGE_END_HOURS = np.array([3.0, 9, 16, 23, 31, 39, 47, 54, 61, 67, 72])
_REFERENCE_C, _SPEEDUP_PER_C = 16.0, 0.1
_TOW_HOURS = {"night": (20, 30), "day": (7, 19), "round_the_clock": (0, 24)}
_SIDE_KM, _KM_PER_DEGREE = 100.0, 111.195
_SOUTH, _WEST = 45.0, -5.0
_SKEW_SHAPE = 8.0
_DAYS_OF_EGGS = 9


@dataclass(frozen=True)
class NightSpawner:
    production_per_m2: float = 100.0
    mortality_per_day: float = 0.3
    # The mean and SD of the time of spawning.
    spawning_hour: float = 23.0
    spawning_sd_hours: float = 1.5
    # Schools spawn in other places each night: the CV between the nights' eggs at one station.
    cohort_cv: float = 0.7
    # The SD of the log of an egg's time to reach any stage.
    pace_sd: float = 0.07
    # The chance that an egg is recorded a stage too young, and again a stage too old.
    mistaken_share: float = 0.05
    # The rise of log mortality for each degree above 16 °C.
    mortality_per_c: float = 0.0

    def stage_at(
        self, rng: np.random.Generator, age_hours: np.ndarray, temperature_c: float
    ) -> np.ndarray:
        """From 0; one past the last stage for an egg that has hatched."""
        pace = np.exp(_SPEEDUP_PER_C * (temperature_c - _REFERENCE_C))
        pace = pace * rng.lognormal(self.pace_sd**2 / 2, self.pace_sd, len(age_hours))
        return np.searchsorted(STAGE_END_HOURS, age_hours * pace)

    def catch(
        self, rng: np.random.Generator, eggs_a_day: float, hour: float, temperature_c: float
    ) -> np.ndarray:
        """By recorded stage, from water in which `eggs_a_day` are spawned on average."""
        nights = np.arange(-1, _DAYS_OF_EGGS)
        shape = 1 / max(self.cohort_cv, 1e-6) ** 2
        days_ago = np.repeat(nights, rng.poisson(rng.gamma(shape, eggs_a_day / shape, len(nights))))
        late = (rng.gamma(_SKEW_SHAPE, size=len(days_ago)) - _SKEW_SHAPE) / np.sqrt(_SKEW_SHAPE)
        age_hours = (hour - self.spawning_hour) % 24 + 24 * days_ago - self.spawning_sd_hours * late
        warmer_c = temperature_c - _REFERENCE_C
        lifespan_hours = 24 / (self.mortality_per_day * np.exp(self.mortality_per_c * warmer_c))
        is_alive = (age_hours > 0) & (age_hours < rng.exponential(lifespan_hours, len(age_hours)))
        stage = self.stage_at(rng, age_hours[is_alive], temperature_c)
        n_stages, wrong = len(STAGE_END_HOURS), self.mistaken_share
        stage = stage[stage < n_stages]
        slip = rng.choice([-1, 0, 1], len(stage), p=[wrong, 1 - 2 * wrong, wrong])
        return np.bincount(np.clip(stage + slip, 0, n_stages - 1), minlength=n_stages)

    def staging_errors(self) -> pd.DataFrame:
        stages, wrong = np.arange(1, len(STAGE_END_HOURS) + 1), self.mistaken_share
        rows = [
            (true, int(np.clip(true + slip, 1, stages[-1])), share)
            for true in stages
            for slip, share in ((-1, wrong), (0, 1 - 2 * wrong), (1, wrong))
        ]
        table = pd.DataFrame(rows, columns=["true_stage", "recorded_stage", "share"])
        table = table.groupby(["true_stage", "recorded_stage"], as_index=False).sum()
        return table.round(6).assign(simulated=True)


@dataclass(frozen=True)
class HourlySurvey:
    """`truth` has the names of a fit's results."""

    tows: pd.DataFrame
    incubation: pd.DataFrame
    staging_errors: pd.DataFrame
    area_km2: float
    truth: dict[str, float]


def hourly_survey(
    seed: int,
    tow_hours: Literal["night", "day", "round_the_clock"] = "round_the_clock",
    *,
    n_tows: int = 120,
    **stock: float,
) -> HourlySurvey:
    """Simulate one cruise over a patch of night spawning, in water of 13 to 19 °C.

    Parameters
    ----------
    seed
        The same seed gives the same numbers.
    tow_hours
        "night", "day" or "round_the_clock".
    n_tows
        They are at random stations.
    **stock
        Its production, mortality and hour of spawning, as the manual's "Simulating surveys" lists.

    Returns
    -------
    HourlySurvey
        Its `tows`, `incubation`, `staging_errors`, `area_km2` and `truth`.
    """
    if tow_hours not in _TOW_HOURS:
        raise InputError(f"tow_hours: {tow_hours!r} is unknown; {suggest(tow_hours, _TOW_HOURS)}")
    rng, fish = np.random.default_rng(seed), NightSpawner(**stock)
    east, north = rng.random((2, n_tows))
    temperature_c = np.round(18.5 - 5 * north + rng.uniform(-0.5, 0.5, n_tows), 1)
    first_hour, last_hour = _TOW_HOURS[tow_hours]
    minutes = rng.integers(60 * first_hour, 60 * last_hour, n_tows) % (24 * 60)
    effort_m2 = np.round(0.25 * rng.lognormal(0, 0.15, n_tows), 3)
    # Each factor has a mean of one over the area.
    patch = np.pi**2 / 4 * np.sin(np.pi * east) * np.sin(np.pi * north)
    eggs_a_day = fish.production_per_m2 * effort_m2 * patch * rng.gamma(2, 1 / 2, n_tows)
    counts = [
        fish.catch(rng, *tow) for tow in zip(eggs_a_day, minutes / 60, temperature_c, strict=True)
    ]
    latitude = _SOUTH + north * _SIDE_KM / _KM_PER_DEGREE
    longitude = _WEST + east * _SIDE_KM / _KM_PER_DEGREE / np.cos(np.radians(latitude))
    stations = {
        "tow": np.arange(1, n_tows + 1),
        "date": [f"2020-05-{10 + int(8 * y)}" for y in north],
        "time": [f"{m // 60:02d}:{m % 60:02d}" for m in minutes],
        "latitude": latitude.round(3),
        "longitude": longitude.round(3),
        "temperature_c": temperature_c,
        "effort_m2": effort_m2,
    }
    tows = _by_stage(pd.DataFrame(stations), counts, range(1, len(STAGE_END_HOURS) + 1))
    truth = {
        "egg_production": fish.production_per_m2 * AREA_KM2 * 1e6,
        "mortality_per_day": fish.mortality_per_day,
        "peak_hour": fish.spawning_hour,
        "peak_sd_hours": fish.spawning_sd_hours,
    }
    return HourlySurvey(tows, incubate(rng, fish), fish.staging_errors(), AREA_KM2, truth)


def incubate(rng: np.random.Generator, fish: NightSpawner, n_eggs: int = 20) -> pd.DataFrame:
    """`n_eggs` from each of four baths, every two hours until all have hatched. They are staged
    without mistakes."""
    samples, counts = [], []
    for temperature_c in (12.0, 15.0, 17.0, 20.0):
        for age_hours in range(1, 24 * _DAYS_OF_EGGS, 2):
            stage = fish.stage_at(rng, np.full(n_eggs, age_hours), temperature_c)
            samples.append({"temperature_c": temperature_c, "age_hours": age_hours})
            counts.append(np.bincount(stage, minlength=len(STAGE_END_HOURS) + 1))
            if counts[-1][-1] == n_eggs:
                break
    labels = [*map(str, range(1, len(STAGE_END_HOURS) + 1)), "hatched"]
    table = _by_stage(pd.DataFrame(samples), counts, labels)
    return table[table["count"] > 0].reset_index(drop=True)


def _by_stage(
    samples: pd.DataFrame, counts: list[np.ndarray], labels: range | list[str]
) -> pd.DataFrame:
    rows = samples.merge(pd.DataFrame({"stage": labels}), how="cross")
    return rows.assign(count=np.ravel(counts), simulated=True)
