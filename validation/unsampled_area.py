"""Simulated: each meaning of the unsampled area, on the surveys that it suits and on the others.

python validation/unsampled_area.py
"""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from references import RESULTS

import bayes_ichthyo as bi
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.executor import Task
from bayes_ichthyo.posterior.assumptions import Counting
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.simulate.studies import STUDY_SAMPLER, seed_for

SEED = 20261224
# A spawning ground with a sharp edge, which moves north through the season.
SEA = bi.simulate.Scenario(
    population={
        "patches": [{"sd_km": 25, "cliff_km": 4}],
        "diffusion_km2_per_day": 2,
        "migration_km_per_day": (0, 0.8),
        "wander_sd_km": 15,
        "stage_end_days": [2, 4],
    },
    plan={"design": "grid", "tows": 140},
)


def follows_the_fish(tows: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """A transect ends at the first empty station beyond its eggs, and one with none is not run."""
    stations = tows.groupby("tow").agg(
        north=("latitude", "first"), east=("longitude", "first"), eggs=("count", "sum")
    )
    in_order = stations.north.sort_values()
    transect = (in_order.diff() > in_order.diff().max() / 2).cumsum()
    kept = []
    for _, own in stations.sort_values("east").groupby(transect):
        if len(positive := np.flatnonzero(own.eggs > 0)):
            kept += own.index[max(positive[0] - 1, 0) : positive[-1] + 2].tolist()
    return tows.tow.isin(kept).to_numpy()


def cut_short(tows: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Up to half of the stations are lost, from a side chosen at random."""
    along = tows[rng.choice(["latitude", "longitude"])] * rng.choice([-1, 1])
    return (along >= along.quantile(rng.uniform(0, 0.5))).to_numpy()


DESIGNS = {"cruises follow the fish": follows_the_fish, "cruises cut short": cut_short}


def one_survey(design: str, seed: int) -> dict[str, Any]:
    survey, rng = SEA.survey(seed), np.random.default_rng(seed)
    tows = pd.concat(own[DESIGNS[design](own, rng)] for _, own in survey.tows.groupby("cruise"))
    fit = replace(survey, tows=tows).analysis().fit(seed, progress=False, cores=1, **STUDY_SAMPLER)
    # The choice changes no draw, so one fit gives both totals.
    posterior = Posterior.of(fit)
    empty = Counting({"is_empty": np.ones_like(posterior.model.extent.is_empty)})
    totals = {
        "predicted": fit.draws("egg_production"),
        "empty": posterior.derive(lambda _, totals: empty.eggs(totals)),
    }
    return {
        name: np.log(
            np.quantile(draws, [0.05, 0.5, 0.95]) / survey.truth["egg_production"]
        ).tolist()
        for name, draws in totals.items()
    } | {"sampled": float(posterior.model.extent.sampled_share.mean())}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=60, help="of each design")
    n_surveys, rows = parser.parse_args().surveys, {}
    for design in DESIGNS:
        seeds = [seed_for(SEED, design, number) for number in range(n_surveys)]
        tasks = [Task("", partial(one_survey, design, seed)) for seed in seeds]
        runs = bi.Executor().run(tasks, f"Fitting {n_surveys} surveys", progress=True)
        if errors := [run["error"] for run in runs if "error" in run]:
            raise RuntimeError(errors)
        for unsampled in ("empty", "predicted"):
            lower, error, upper = np.array([run[unsampled] for run in runs]).T
            rows[design, unsampled] = {
                "surveys": len(runs),
                "area_sampled": np.mean([run["sampled"] for run in runs]),
                "bias": error.mean(),
                "bias_se": error.std(ddof=1) / np.sqrt(len(runs)),
                "rmse": np.sqrt(np.mean(error**2)),
                "covered": np.mean((lower < 0) & (upper > 0)),
            }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["design", "unsampled"])
    write_csv(RESULTS / "unsampled_area.csv", table.round(3))
    print(table_text(table))
