"""Do the intervals for egg production hold the truth? The figures of docs/validation.md.

    python validation/calibration.py

It takes about 25 minutes on two cores. Run again after an interruption, it resumes.
"""

import argparse
from pathlib import Path

import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.display import table_text
from bayes_ichthyo.output import write_csv
from bayes_ichthyo.simulate.ranks import prior_ranks, uniformity

RESULTS = Path(__file__).parent / "results"
MODELS = {"spatial": {"spatial": True}, "non-spatial": {"spatial": False}}
# The model was developed on seed 100. This one was first used for the recorded run.
SEED = 20261220


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=60, help="of each scenario")
    parser.add_argument("--prior-draws", type=int, default=100, help="for each model")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--cluster", help="a Dask scheduler's address")
    given = parser.parse_args()
    executor = bi.Executor(given.workers, given.cluster, keep="out/calibration")

    study = bi.simulate.study(
        bi.simulate.SCENARIOS, given.surveys, given.seed, models=MODELS, executor=executor
    )
    study.to_csv("out/calibration-runs")
    pooled = bi.simulate.Study(study.runs.assign(scenario="all"), study.failures)
    scores = {
        name: pd.concat([study.summary(name), pooled.summary(name)])
        for name in ("egg_production", "mortality_per_day")
    }
    write_csv(RESULTS / "calibration.csv", pd.concat(scores, names=["quantity"]).round(4))
    for name, table in scores.items():
        print(name, table_text(table), sep="\n", end="\n\n", flush=True)
    print("Failed fits:", table_text(study.failures), flush=True)

    ranks = {
        name: prior_ranks(model["spatial"], given.prior_draws, given.seed, executor)
        for name, model in MODELS.items()
    }
    tests = {
        name: uniformity(found).assign(converged=(found.max_rhat < 1.05).mean())
        for name, found in ranks.items()
    }
    table = pd.concat(tests, names=["model"]).round(3)
    write_csv(RESULTS / "prior_ranks.csv", table)
    print(table_text(table))


if __name__ == "__main__":
    main()
