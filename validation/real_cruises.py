"""Real cruises as known populations: fit 80 stations, and compare with the mean of them all.

python validation/real_cruises.py
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from known_truth import fitted, of_stations, run_all, scores, with_control
from references import RESULTS, known_populations

from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.simulate.studies import STUDY_SAMPLER, seed_for

STATIONS, DRAWS = 80, 5
# The model was developed on seeds 100 to 102.
SEED = 20261225
LOGNORMAL = {"model": {"observation": "delta_lognormal"}}


def fit_sample(
    stations: pd.DataFrame, seed: int, settings: dict[str, Any], sampler: dict[str, Any]
) -> dict[str, Any]:
    sample = stations.sample(min(STATIONS, len(stations)), random_state=np.random.default_rng(seed))
    analysis = of_stations(sample, stations)
    found = fitted(analysis.replace(**settings) if settings else analysis, seed, **sampler)
    return {"truth": stations.density.mean(), "peer": sample.density.mean()} | found


def run(
    cruises: dict[tuple[str, str], pd.DataFrame],
    seed: int,
    settings: dict[str, Any],
    sampler: dict[str, Any],
) -> pd.DataFrame:
    """A cruise that is fitted whole has only one draw."""
    cases = {
        (*key, draw): partial(fit_sample, table, seed_for(seed, *key, draw), settings, sampler)
        for key, table in cruises.items()
        for draw in range(DRAWS if len(table) > STATIONS else 1)
    }
    return run_all(cases, ["survey", "cruise", "draw"])


def kind(runs: pd.DataFrame) -> pd.Index:
    survey = runs.index.get_level_values("survey")
    return survey.where(survey.isin(["St. Lawrence", "herring"]), "eggs")


def with_lognormal_catches(stations: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Simulated: the same zeros, and positives with the same log mean and SD, but normal logs."""
    logs = np.log(stations.density[stations.density > 0])
    drawn = np.random.default_rng(seed).lognormal(logs.mean(), logs.std(), len(stations))
    return stations.assign(density=drawn * (stations.density > 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED)
    seed = parser.parse_args().seed
    # Of the cruises that would be fitted whole, only St. Lawrence's are kept: they test bias alone.
    cruises = {
        (survey, cruise): table
        for survey, cruise, table in known_populations()
        if len(table) > STATIONS or survey == "St. Lawrence"
    }
    runs = run(cruises, seed, {}, {})
    write_csv(RESULTS / "real_cruises_each.csv", runs.round(5))
    tables = with_control(runs, kind(runs))
    print(table_text(pd.concat(tables).round(3)), flush=True)

    leaning = {key: table for key, table in cruises.items() if key[0] == "St. Lawrence"}
    normal = {key: with_lognormal_catches(t, seed_for(seed, key)) for key, t in leaning.items()}
    for name, chosen in (("Δ-lognormal", cruises), ("Δ-lognormal, simulated catches", normal)):
        forced = run(chosen, seed, LOGNORMAL, STUDY_SAMPLER)
        tables[name] = forced.groupby(kind(forced)).apply(scores)
    table = pd.concat(tables, names=["model"]).round(3)
    write_csv(RESULTS / "real_cruises.csv", table)
    print(table_text(table))


if __name__ == "__main__":
    main()
