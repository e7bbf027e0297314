"""Does a series hold its true biomass as the ground moves, and fecundity and the ship change?

python validation/series.py [--series 60] [--workers N] [--keep FOLDER] [--out FILE]

Series with an even seed have a constant stock, and the rest a random walk. Every third has a year
without samples of adults. Each ship has its own catchability, which the fit is not told.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.executor import Task
from bayes_ichthyo.simulate.series import simulated_series

# Shorter chains than the defaults give, which do not go on after poor diagnostics.
SAMPLER = {"chains": 2, "cores": 1, "tune": 300, "draws": 300, "target_accept": 0.9}
RESULTS = Path(__file__).parent / "results" / "series.csv"
YEARS = range(2015, 2021)
BIOMASS_T, STEP_SD, SHIP_SD = 100_000, 0.3, 0.3
SURE = 0.95
TARGETS = {"biomass covered": (0.85, 0.97), "sure declines with no change": (0, 0.08)}


def one_series(seed: int) -> dict[str, Any]:
    rng, is_constant = np.random.default_rng(seed), seed % 2 == 0
    walk = rng.normal(0, 0 if is_constant else STEP_SD, len(YEARS)).cumsum()
    unsampled = [int(rng.choice(YEARS))] * (seed % 3 == 0)
    series = simulated_series(
        rng,
        BIOMASS_T * np.exp(walk),
        first_year=YEARS.start,
        catchability=tuple(rng.lognormal(0, SHIP_SD, 2)),
        years_without_adults=unsampled,
    )
    analysis = bi.Analysis.from_dataframe(series.tows, **series.settings(catchability=["ship"]))
    fit = analysis.fit(seed, progress=False, **SAMPLER)

    def errors(name: str) -> np.ndarray:
        return np.log(fit.draws(f"{name}_by_year") / series.truth[[name]].to_numpy())

    def covered(errors: np.ndarray) -> np.ndarray:
        lower, upper = np.quantile(errors, [0.05, 0.95], axis=-1)
        return (lower <= 0) & (upper >= 0)

    biomass, eggs = errors("spawning_biomass"), errors("egg_production")
    draws, (later, earlier) = fit.draws("spawning_biomass_by_year"), np.tril_indices(len(YEARS), -1)
    is_sure = (draws[later] < draws[earlier]).mean(axis=1) > SURE
    measures = {
        "biomass covered": covered(biomass),
        "biomass covered, years that borrow": covered(biomass)[np.isin(YEARS, unsampled)],
        # This is all that an assessment uses, and no choice of reference ship changes it.
        "biomass over its mean covered": covered(biomass - biomass.mean(axis=0)),
        "egg production covered": covered(eggs),
        "population fecundity covered": covered(errors("population_fecundity")),
        "sure declines with no change": is_sure if is_constant else [],
        "bias of log biomass": np.median(biomass, axis=-1),
        "bias of log egg production": np.median(eggs, axis=-1),
        "log SE of biomass": biomass.std(axis=-1),
        "largest R-hat": [fit.diagnostics.max_rhat],
    }
    return {name: np.mean(values) for name, values in measures.items() if len(values)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=40_000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder from which to resume")
    parser.add_argument("--out", type=Path, default=RESULTS)
    options = parser.parse_args()
    tasks = [
        Task(f"series {seed} {SAMPLER}", partial(one_series, seed))
        for seed in range(options.first_seed, options.first_seed + options.series)
    ]
    results = bi.Executor(options.workers, keep=options.keep).run(tasks, "Series")
    if errors := [result["error"] for result in results if "error" in result]:
        raise SystemExit(f"{len(errors)} fits failed, the first with {errors[0]}")
    # The years of a series are not independent, so the SE is between series.
    table = pd.DataFrame(results).agg(["count", "mean", "sem"]).T.rename_axis("measure")
    table = table.set_axis(["series", "mean", "se"], axis=1).astype({"series": int}).round(3)
    table.assign(first_seed=options.first_seed).to_csv(options.out)
    print(table.to_string())
    for name, (least, most) in TARGETS.items():
        is_met = least <= table["mean"].get(name, np.nan) <= most
        print(f"{name}: the target of {least:.0%} to {most:.0%} is {'met' if is_met else 'MISSED'}")


if __name__ == "__main__":
    main()
