"""Surveys of juveniles in a coast of known streams, with the year classes that follow.

Every stream of the coast is simulated, so the true index is a plain mean by size. Catches are
Poisson counts from patches, which the model does not assume.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

_REGIONS = {"north": (20, 0.4), "middle": (50, 1.5), "south": (35, 1.0)}
_FIRST_YEAR = 2001


@dataclass(frozen=True)
class SimulatedJuveniles:
    tows: pd.DataFrame
    habitat: pd.DataFrame
    recruitment: pd.DataFrame
    true_index: pd.Series
    # Between the logs of the true index and of recruitment, over all possible years.
    true_correlation: float


def juvenile_survey(
    rng: np.random.Generator,
    n_years: int = 10,
    streams_per_region: int = 5,
    tows_per_stream: int = 4,
    correlation: float = 0.6,
    patches: Literal["lognormal", "gamma"] = "lognormal",
) -> SimulatedJuveniles:
    """The same streams are towed every year. The latest year class has not yet recruited."""
    years = np.arange(_FIRST_YEAR, _FIRST_YEAR + n_years)
    n_streams, richness = np.transpose(list(_REGIONS.values()))
    region = np.repeat(np.arange(len(_REGIONS)), n_streams.astype(int))
    size = np.round(rng.lognormal(6, 0.5, len(region)))
    lasting = richness[region] * rng.lognormal(0, 0.7, len(region))

    def densities(n: int) -> np.ndarray:
        """(year, stream)"""
        shared = (
            rng.lognormal(4, 0.7, (n, 1)) * rng.lognormal(0, 0.35, (n, len(_REGIONS)))[:, region]
        )
        return shared * lasting * rng.lognormal(0, 0.6, (n, len(region)))

    density = densities(n_years)
    index = density @ size / size.sum()
    long_run = np.log(densities(5000) @ size / size.sum())
    standard = (np.log(index) - long_run.mean()) / long_run.std()
    strength = correlation * standard + np.sqrt(1 - correlation**2) * rng.standard_normal(n_years)

    sampled = np.concatenate(
        [
            np.sort(rng.choice(np.flatnonzero(region == each), streams_per_region, replace=False))
            for each in range(len(_REGIONS))
        ]
    )
    habitat = pd.DataFrame(
        {
            "region": np.array(list(_REGIONS))[region[sampled]],
            "stream": sampled + 1,
            "region_size": np.bincount(region, size)[region[sampled]].astype(int),
            "stream_size": size[sampled].astype(int),
            "simulated": True,
        }
    )
    year, stream, _ = np.indices((n_years, len(sampled), tows_per_stream)).reshape(3, -1)
    tows = habitat[["region", "stream"]].iloc[stream].reset_index(drop=True)
    tows.insert(0, "year", years[year])
    if patches == "gamma":
        patch = rng.gamma(0.6, 1 / 0.6, len(year))
    else:
        # A quarter of the tows miss every school.
        patch = (rng.random(len(year)) < 0.75) / 0.75 * rng.lognormal(-0.5, 1.0, len(year))
    tows["count"] = rng.poisson(density[year, sampled[stream]] * patch)
    recruitment = {"year": years, "recruits": np.round(5000 * np.exp(0.5 * strength))}
    return SimulatedJuveniles(
        tows.assign(simulated=True),
        habitat,
        pd.DataFrame(recruitment).iloc[:-1].assign(simulated=True),
        pd.Series(index, years.astype(str)),
        correlation,
    )
