"""Samples of adults from stocks of known biology, and one egg cruise to go with them.

Nothing here shares code with the model, and most forms differ from the model's on purpose:
trawl effects are normal, declines are straight lines, and fecundity has an intercept.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import expit

SURVEY_DAY = 50.0
AREA_KM2 = 5000.0
_GRAMS_PER_TONNE = 1e6
_M2_PER_KM2 = 1e6


@dataclass(frozen=True)
class SimulatedAdults:
    """`tables` has the keys of `[adults]`, and `truth` the names of a fit's results."""

    tables: dict[str, pd.DataFrame]
    truth: dict[str, float]


def egg_cruise(
    rng: np.random.Generator,
    biomass_t: float,
    eggs_per_gram_per_day: float,
    *,
    pareto: bool = False,
    n_tows: int = 100,
) -> pd.DataFrame:
    """Counts of five stages over `AREA_KM2`, while the stock spawns at a steady rate."""
    per_m2 = biomass_t * _GRAMS_PER_TONNE * eggs_per_gram_per_day / (AREA_KM2 * _M2_PER_KM2)
    edges = np.array([0.0, 1, 3, 7, 14, 25] if pareto else [0.0, 0.5, 1.2, 2, 3, 4])

    def survival(age_days: float) -> float:
        return (1 + age_days) ** -0.63 if pareto else np.exp(-0.3 * age_days)

    alive = per_m2 * np.array([quad(survival, *ages)[0] for ages in pairwise(edges)])
    # The stages of a tow share a patch, and each has its own as well.
    patch = _mean_one(rng, 0.6, (n_tows, 1)) * rng.gamma(1.0, 1.0, (n_tows, len(alive)))
    effort_m2 = 3.0 if pareto else 0.25
    return pd.DataFrame(
        {
            "tow": np.repeat(np.arange(1, n_tows + 1), len(alive)),
            "day": SURVEY_DAY,
            "stage": np.tile(np.arange(1, len(alive) + 1), n_tows),
            "age_start_days": np.tile(edges[:-1], n_tows),
            "age_end_days": np.tile(edges[1:], n_tows),
            "count": rng.poisson(alive * patch * effort_m2).ravel(),
            "effort_m2": effort_m2,
            "simulated": True,
        }
    )


def batch_spawners(
    rng: np.random.Generator, n_trawls: int = 25, fish_per_trawl: int = 40
) -> SimulatedAdults:
    """For the daily egg production method. Today's spawners are caught at twice their share."""
    female_g, male_share_of_weight, spawning_fraction = 300.0, 0.85, 0.15
    trawl, is_female, weight_g = _fish(rng, n_trawls, fish_per_trawl, female_g)
    weight_g = np.where(is_female, weight_g, weight_g * male_share_of_weight)
    daily = (spawning_fraction * rng.uniform(0.5, 1.5, n_trawls))[trawl]
    shares = np.column_stack([2 * daily, daily, daily, 1 - 3 * daily])
    draw = rng.random(len(trawl)) * shares.sum(axis=1)
    days = (draw[:, None] > shares.cumsum(axis=1)).sum(axis=1)
    fish = pd.DataFrame(
        {
            "trawl": trawl + 1,
            "sex": np.where(is_female, "F", "M"),
            "weight_g": weight_g.round(1),
            "days_since_spawning": pd.Series(days, dtype="Int64").where(is_female),
            "simulated": True,
        }
    )

    def batch(weight: np.ndarray | float) -> np.ndarray | float:
        return 36 * weight - 1800

    counted = rng.permutation(np.flatnonzero(is_female & (days == 0)))[:60]
    scatter = _mean_one(rng, 0.12, n_trawls)[trawl[counted]] * _mean_one(rng, 0.3, len(counted))
    batches = fish.iloc[counted][["trawl", "weight_g", "simulated"]]
    batches.insert(2, "batch_eggs", np.round(batch(weight_g[counted]) * scatter).astype(int))
    female_fraction = 1 / (1 + male_share_of_weight)
    truth = {
        "female_weight_g": female_g,
        "female_fraction": female_fraction,
        "spawning_fraction": spawning_fraction,
        "batch_fecundity": float(batch(female_g)),
        "population_fecundity": female_fraction
        * spawning_fraction
        * float(batch(female_g))
        / female_g,
    }
    return SimulatedAdults({"trawls": fish, "batches": batches.sort_index()}, truth)


def determinate_spawners(
    rng: np.random.Generator, trawls_per_stratum: int = 20, decline: float = 1.0
) -> SimulatedAdults:
    """For fecundity reduction: two depth strata, trawled for 45 days either side of the egg
    cruise. `decline` scales how fast oocytes and active females are lost."""
    strata = pd.DataFrame(
        {
            "stratum": ["shelf", "slope"],
            "relative_biomass": [0.3, 0.7],
            "female_g": [400.0, 800.0],
            "active": [0.35, 0.5],
            "active_loss": np.array([0.004, 0.006]) * decline,
        }
    )
    oocytes_per_g, oocyte_loss = 55.0, 0.005 * decline
    samples, per_gram = [], 0.0
    for row in strata.itertuples():
        trawl, is_female, weight_g = _fish(rng, trawls_per_stratum, 40, row.female_g)
        elapsed = rng.integers(-45, 46, trawls_per_stratum)[trawl]
        share = row.active - row.active_loss * elapsed
        share += np.minimum(share, 1 - share) * rng.uniform(-0.4, 0.4, trawls_per_stratum)[trawl]
        is_active = is_female & (rng.random(len(trawl)) < share)
        scatter = _mean_one(rng, 0.08, trawls_per_stratum)[trawl] * _mean_one(rng, 0.2, len(trawl))
        oocytes = oocytes_per_g * weight_g * (1 - oocyte_loss * elapsed) * scatter
        is_counted = is_active & (pd.Series(is_active).groupby(trawl).cumsum() <= 3)
        columns = {
            "stratum": row.stratum,
            "trawl": trawl + 1,
            "day": SURVEY_DAY + elapsed,
            "sex": np.where(is_female, "F", "M"),
            "weight_g": weight_g.round(1),
            "is_active": pd.Series(is_active, dtype="Int64").where(is_female),
            "oocytes": pd.Series(oocytes.round()).where(is_counted),
            "simulated": True,
        }
        samples.append(pd.DataFrame(columns))
        per_gram_of_female = oocytes_per_g * (row.active_loss + row.active * oocyte_loss)
        per_gram += row.relative_biomass * 0.5 * per_gram_of_female
    tables = {
        "ovaries": pd.concat(samples, ignore_index=True),
        "depth_strata": strata[["stratum", "relative_biomass"]],
    }
    return SimulatedAdults(tables, {"population_fecundity": per_gram})


def fecundity_at_length(
    rng: np.random.Generator, n_trawls: int = 15, females_per_trawl: int = 6
) -> SimulatedAdults:
    """A random sample of mature females, and the reference catch of a younger stock.

    The truth has the sampled stock's `relative_fecundity`, and the catch's mean `fecundity`.
    """

    def weight_g(length_cm: np.ndarray) -> np.ndarray:
        return 0.01 * length_cm**3

    def eggs(length_cm: np.ndarray) -> np.ndarray:
        return 900 * weight_g(length_cm) - 60_000

    mean_cm, trawl_sd_cm, own_sd_cm = 36.0, 1.5, 2.5
    trawl = np.repeat(np.arange(n_trawls), females_per_trawl)
    length_cm = rng.normal(rng.normal(mean_cm, trawl_sd_cm, n_trawls)[trawl], own_sd_cm)
    condition = _mean_one(rng, 0.07, len(trawl))
    scatter = _mean_one(rng, 0.15, n_trawls)[trawl] * _mean_one(rng, 0.25, len(trawl))
    samples = {
        "trawl": trawl + 1,
        "length_cm": length_cm.round(1),
        "weight_g": (weight_g(length_cm) * condition).round(1),
        "fecundity": np.round(eggs(length_cm) * condition * scatter).astype(int),
        "simulated": True,
    }
    lengths = np.arange(26.0, 46)
    catch = pd.DataFrame(
        {
            "length_cm": lengths,
            "catch": np.round(1000 * np.exp(-0.5 * ((lengths - 34) / 3) ** 2)),
            "female_fraction": 0.5,
            "mature_fraction": expit(lengths - 29).round(3),
            "weight_g": weight_g(lengths).round(1),
            "simulated": True,
        }
    )
    mean_g = 0.01 * (mean_cm**3 + 3 * mean_cm * (trawl_sd_cm**2 + own_sd_cm**2))
    truth = {
        "relative_fecundity": 900 - 60_000 / mean_g,
        "fecundity": float(np.average(eggs(lengths), weights=catch.catch * catch.mature_fraction)),
    }
    tables = {"fecundity_samples": pd.DataFrame(samples), "reference_catch": catch}
    return SimulatedAdults(tables, truth)


def _fish(
    rng: np.random.Generator, n_trawls: int, fish_per_trawl: int, mean_g: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each fish's trawl, sex and weight. Half are female, but fish school by size and by sex."""
    trawl = np.repeat(np.arange(n_trawls), fish_per_trawl)
    is_female = rng.random(len(trawl)) < expit(rng.normal(0, 0.4, n_trawls))[trawl]
    school_g = mean_g * (1 + np.clip(rng.normal(0, 0.15, n_trawls), -0.5, 0.5))
    return trawl, is_female, school_g[trawl] * _mean_one(rng, 0.18, len(trawl))


def _mean_one(rng: np.random.Generator, sd: float, size: int | tuple[int, int]) -> np.ndarray:
    return rng.lognormal(-(sd**2) / 2, sd, size)
