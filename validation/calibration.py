"""Do the intervals for egg production hold the truth? The figures of docs/validation.md.

    python validation/calibration.py

It takes about half an hour on two cores. Run again after an interruption, it resumes.
"""

import argparse
from pathlib import Path

import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.simulate.ranks import prior_ranks, uniformity

RESULTS = Path(__file__).parent / "results"
SAMPLER = {"chains": 1, "tune": 300, "draws": 500}
WITHOUT_GRID = ("smooth-patch", "crowded-stations")
WITHOUT_FIELD = ("smooth-patch", "very-patchy", "skewed-season", "peak-between-cruises")
# The model was developed on seed 100. This one was first used for the recorded run.
SEED = 20261222


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=["coverage", "ranks"])
    parser.add_argument("--designs", nargs="+", default=["default", "no grid", "no field"])
    parser.add_argument("--surveys", type=int, default=60, help="of each scenario")
    parser.add_argument("--prior-draws", type=int, default=100, help="for each model")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--cluster", help="a Dask scheduler's address")
    given = parser.parse_args()
    executor = bi.Executor(given.workers, given.cluster, keep="out/calibration")

    if "coverage" in given.parts:
        coverage(given.designs, given.surveys, given.seed, executor)
    if "ranks" in given.parts:
        rank_tests(given.prior_draws, given.seed, executor)


def coverage(wanted: list[str], surveys: int, seed: int, executor: bi.Executor) -> None:
    scenarios = {
        name: scenario.replace(analysis={"sampler": SAMPLER})
        for name, scenario in bi.simulate.SCENARIOS.items()
    }
    unknown = {name: scenarios[name].replace(known_area=False) for name in WITHOUT_GRID}
    designs = {
        "default": (scenarios, {}),
        "no grid": (unknown, {}),
        "no field": ({name: scenarios[name] for name in WITHOUT_FIELD}, {"spatial": False}),
    }
    path, tables = RESULTS / "calibration.csv", {}
    if path.exists():
        recorded = pd.read_csv(path, index_col=["scenario", "estimator"])
        by_design = recorded.groupby(["design", "quantity"], sort=False)
        tables = {key: table.drop(columns=["design", "quantity"]) for key, table in by_design}
    for name in wanted:
        chosen, options = designs[name]
        study = bi.simulate.study(
            chosen, surveys, seed, models={"posterior": options}, executor=executor
        )
        study.to_csv(f"out/calibration-runs/{name}")
        pooled = bi.simulate.Study(study.runs.assign(scenario="all"), study.failures)
        for quantity in ("egg_production", "mortality_per_day"):
            tables[name, quantity] = pd.concat([study.summary(quantity), pooled.summary(quantity)])
        write_csv(path, pd.concat(tables, names=["design", "quantity"]).round(4))
        fits = study.runs.query("estimator == 'posterior' and quantity == 'egg_production'")
        print(name, table_text(tables[name, "egg_production"]), sep="\n")
        print(f"mean_catch_misfit in {fits.warnings.str.contains('mean_catch_misfit').mean():.1%}")
        print("Failed fits:", table_text(study.failures), flush=True)


def rank_tests(prior_draws: int, seed: int, executor: bi.Executor) -> None:
    ranks = {
        name: prior_ranks(spatial, prior_draws, seed, executor)
        for name, spatial in (("spatial", True), ("non-spatial", False))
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
