"""A stock of batch spawners, surveyed once a year by the daily egg production method.

Its ground moves, its fecundity changes, and the survey changes ship. Nothing here shares code with
the model: the ground is two Gaussian patches, and a batch is a straight line in weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.simulate.adults import SimulatedAdults

_SIDE_KM = 100.0
_CELLS_A_SIDE = 10
_SOUTH, _WEST, _KM_PER_DEGREE = 44.0, -8.0, 111.2
_STAGE_EDGES_DAYS = (0.0, 1.0, 2.5, 4.0)
_MORTALITY_PER_DAY = 0.3
_SURVEY_DAY, _EFFORT_M2 = 130, 0.25
_PATCH_SD_KM, _PATCH_SHARES, _BACKGROUND_SHARE = (16.0, 24.0), (0.55, 0.4), 0.05
# The shapes of the gamma factors of a tow, and of a stage within it.
_TOW_SHAPE, _STAGE_SHAPE = 3.0, 5.0
_TRAWLS, _FISH_PER_TRAWL = 12, 25
_FEMALE_G, _SMALLEST_SPAWNER_G, _EGGS_PER_G, _MOST_BATCHES = 300.0, 50.0, 36.0, 30
# Trawls have up to 1.5 times the fraction, and follicles cannot show more than a third.
_SPAWNING_FRACTION, _HIGHEST_SPAWNING_FRACTION = 0.13, 0.22
_GRAMS_PER_TONNE, _M2_PER_KM2 = 1e6, 1e6


@dataclass(frozen=True)
class SimulatedSeries:
    tows: pd.DataFrame
    grid: pd.DataFrame
    # Under the keys of `[adults]`.
    adults: dict[str, pd.DataFrame]
    # By year, under the names of a fit's results.
    truth: pd.DataFrame

    def settings(self, **model: Any) -> dict[str, Any]:
        """For `Analysis.from_dataframe(series.tows, **settings)`, with any keys of `[model]`."""
        return {
            "title": "Simulated series",
            "grid": self.grid,
            "adults": self.adults,
            "model": {"mortality": "constant"} | model,
        }


def simulated_series(
    rng: np.random.Generator,
    biomass_t: Sequence[float],
    *,
    first_year: int = 2015,
    n_tows: int = 50,
    move_sd_km: float = 15.0,
    fecundity_sd: float = 0.2,
    catchability: tuple[float, float] = (0.8, 1.25),
    years_with_both_ships: int = 2,
    years_without_adults: Sequence[int] = (),
) -> SimulatedSeries:
    """A year for each of `biomass_t`.

    Each patch lies `move_sd_km` from its usual place. The logs of spawning fraction and of batch
    fecundity each vary by `fecundity_sd`, and that of weight by a third of it. `catchability` is
    that of the old ship and the new, which take turns at the stations in the middle years.
    """
    n_years = len(biomass_t)
    if not 0 <= years_with_both_ships <= n_years or min(biomass_t, default=0) <= 0:
        raise InputError("give a biomass above zero for each year, and no more with both ships")
    first_shared = (n_years - years_with_both_ships + 1) // 2
    usual_km = rng.uniform(0.3, 0.7, (len(_PATCH_SD_KM), 2)) * _SIDE_KM
    tows, truth, samples = [], {}, []
    for position, tonnes in enumerate(biomass_t):
        year, stock = first_year + position, _adults(rng, fecundity_sd)
        eggs = tonnes * _GRAMS_PER_TONNE * stock.truth["population_fecundity"]
        truth[year] = {"spawning_biomass": tonnes, "egg_production": eggs} | stock.truth
        if year not in years_without_adults:
            samples.append({key: table.assign(year=year) for key, table in stock.tables.items()})
        is_new = np.full(n_tows, position >= first_shared)
        if first_shared <= position < first_shared + years_with_both_ships:
            is_new = np.arange(n_tows) % 2 == 1
        centres_km = (usual_km + rng.normal(0, move_sd_km, usual_km.shape)).clip(0, _SIDE_KM)
        tows.append(_cruise(rng, eggs, centres_km, is_new, catchability).assign(year=year))
    adults = {key: _dated([own[key] for own in samples]) for key in ("trawls", "batches")}
    by_year = pd.DataFrame.from_dict(truth, orient="index").rename_axis("year")
    return SimulatedSeries(_dated(tows), _grid(), adults, by_year)


def _dated(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables).set_index("year").reset_index()


def _adults(rng: np.random.Generator, fecundity_sd: float) -> SimulatedAdults:
    """Males weigh what females do. Today's spawners are caught at twice their share."""
    spawning, per_gram, female_g = (_SPAWNING_FRACTION, _EGGS_PER_G, _FEMALE_G) * rng.lognormal(
        0, [fecundity_sd, fecundity_sd, fecundity_sd / 3]
    )
    spawning = min(spawning, _HIGHEST_SPAWNING_FRACTION)
    trawl = np.repeat(np.arange(_TRAWLS), _FISH_PER_TRAWL)

    def around_one(between_trawls: float, within: float = 0.0) -> np.ndarray:
        of_trawl = 1 + between_trawls * rng.uniform(-1, 1, _TRAWLS)
        return of_trawl[trawl] * (1 + within * rng.triangular(-1, 0, 1, len(trawl)))

    is_female = rng.random(len(trawl)) < 0.5 * around_one(0.3)
    weight_g = female_g * around_one(0.2, 0.45)
    daily = spawning * around_one(0.5)
    days = (rng.random(len(trawl)) * (1 + daily) > np.outer([2, 3, 4], daily)).sum(axis=0)
    fish = pd.DataFrame(
        {
            "trawl": trawl + 1,
            "sex": np.where(is_female, "F", "M"),
            "weight_g": weight_g.round(),
            "days_since_spawning": pd.Series(days, dtype="Int64").where(is_female),
        }
    )
    batch = per_gram * (weight_g - _SMALLEST_SPAWNER_G) * around_one(0.2, 0.7)
    counted = np.sort(rng.permutation(np.flatnonzero(is_female & (days == 0)))[:_MOST_BATCHES])
    batches = fish[["trawl", "weight_g"]].assign(batch_eggs=batch.round()).iloc[counted]
    mean_batch = per_gram * (female_g - _SMALLEST_SPAWNER_G)
    truth = {
        "female_weight_g": female_g,
        "spawning_fraction": spawning,
        "batch_fecundity": mean_batch,
        "population_fecundity": 0.5 * spawning * mean_batch / female_g,
    }
    tables = {"trawls": fish.assign(simulated=True), "batches": batches.assign(simulated=True)}
    return SimulatedAdults(tables, truth)


def _cruise(
    rng: np.random.Generator,
    eggs_per_day: float,
    centres_km: np.ndarray,
    is_new: np.ndarray,
    catchability: tuple[float, float],
) -> pd.DataFrame:
    n_tows, ages = len(is_new), np.array(list(pairwise(_STAGE_EDGES_DAYS)))
    places_km = _stations_km(rng, n_tows)
    days_alive = -np.diff(np.exp(-_MORTALITY_PER_DAY * ages))[:, 0] / _MORTALITY_PER_DAY
    per_m2 = eggs_per_day * _share_per_km2(places_km, centres_km) / _M2_PER_KM2
    per_m2 *= rng.gamma(_TOW_SHAPE, 1 / _TOW_SHAPE, n_tows) * np.where(is_new, *catchability[::-1])
    by_stage = np.outer(per_m2, days_alive)
    by_stage *= rng.gamma(_STAGE_SHAPE, 1 / _STAGE_SHAPE, by_stage.shape)
    stations = _in_degrees(places_km).assign(day=_SURVEY_DAY, ship=np.where(is_new, "new", "old"))
    stations.insert(0, "tow", np.arange(1, n_tows + 1))
    stages = pd.DataFrame(ages, columns=["age_start_days", "age_end_days"])
    stages.insert(0, "stage", np.arange(1, len(ages) + 1))
    counts = rng.poisson(by_stage * _EFFORT_M2).ravel()
    return stations.merge(stages, "cross").assign(
        count=counts, effort_m2=_EFFORT_M2, simulated=True
    )


def _stations_km(rng: np.random.Generator, n_tows: int) -> np.ndarray:
    """An even lattice from a random start, so that every place is as likely as any other."""
    steps = np.arange(n_tows)[:, None] * [(np.sqrt(5) - 1) / 2, 1 / n_tows]
    return (steps + rng.random(2)) % 1 * _SIDE_KM


def _share_per_km2(places_km: np.ndarray, centres_km: np.ndarray) -> np.ndarray:
    """It adds up to one over the square."""
    total = np.full(len(places_km), _BACKGROUND_SHARE / _SIDE_KM**2)
    for centre, sd, share in zip(centres_km, _PATCH_SD_KM, _PATCH_SHARES, strict=True):
        inside = (ndtr((_SIDE_KM - centre) / sd) - ndtr(-centre / sd)).prod()
        height = np.exp(-0.5 * (((places_km - centre) / sd) ** 2).sum(axis=1))
        total += share * height / (2 * np.pi * sd**2 * inside)
    return total


def _grid() -> pd.DataFrame:
    step_km = _SIDE_KM / _CELLS_A_SIDE
    centres_km = (np.argwhere(np.ones((_CELLS_A_SIDE, _CELLS_A_SIDE))) + 0.5) * step_km
    return _in_degrees(centres_km).assign(area_km2=step_km**2, simulated=True)


def _in_degrees(places_km: np.ndarray) -> pd.DataFrame:
    east, north = places_km.T / _KM_PER_DEGREE
    shrink = np.cos(np.radians(_SOUTH + _SIDE_KM / 2 / _KM_PER_DEGREE))
    return pd.DataFrame({"latitude": _SOUTH + north, "longitude": _WEST + east / shrink}).round(4)
