"""Do the 90% intervals of the adult routes and of the juvenile index hold a known truth?

python validation/adults_and_juveniles.py [--surveys 40] [--first-seed N] [--out FILE]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.executor import Task
from bayes_ichthyo.simulate import adults, juveniles

type Case = tuple[bi.Analysis, dict[str, Any]]

RESULTS = Path(__file__).parent / "results" / "adults_and_juveniles.csv"
SEASON_EGGS = 2e13


def daily(rng: np.random.Generator, is_reduction: bool) -> Case:
    stock = adults.determinate_spawners(rng) if is_reduction else adults.batch_spawners(rng)
    biomass_t, per_gram = 30_000 if is_reduction else 100_000, stock.truth["population_fecundity"]
    analysis = bi.Analysis.from_dataframe(
        adults.egg_cruise(rng, biomass_t, per_gram, pareto=is_reduction),
        area_km2=adults.AREA_KM2,
        adults=stock.tables,
        model={"mortality": "pareto" if is_reduction else "constant"},
    )
    eggs = biomass_t * 1e6 * per_gram
    return analysis, {"spawning_biomass": biomass_t, "egg_production": eggs} | stock.truth


def fecundity(rng: np.random.Generator, with_catch: bool) -> Case:
    """The eggs are given almost exactly, so that they cannot hide an error in the adults."""
    stock = adults.fecundity_at_length(rng)
    per_m2 = SEASON_EGGS / (adults.AREA_KM2 * 1e6) / (20 * np.sqrt(2 * np.pi))
    analysis = bi.Analysis.from_dataframe(
        pd.DataFrame({"day": [120], "mean": per_m2, "se": per_m2 / 100}),
        layout="summaries",
        density_unit="per_m2",
        area_km2=adults.AREA_KM2,
        priors={"peak_day": 120, "season_sd_days": 20, "cruise_sd": 0},
        adults={
            "fecundity_samples": stock.tables["fecundity_samples"],
            "female_fraction": 0.5,
            **({"reference_catch": stock.tables["reference_catch"]} if with_catch else {}),
        },
    )
    if with_catch:
        return analysis, {"mature_females": SEASON_EGGS / stock.truth["fecundity"]}
    return analysis, {"spawning_biomass": SEASON_EGGS / stock.truth["relative_fecundity"] / 0.5e6}


def juvenile(
    rng: np.random.Generator, patches: Literal["lognormal", "gamma"], observation: str
) -> Case:
    coast = juveniles.juvenile_survey(rng, n_years=8, streams_per_region=4, patches=patches)
    analysis = bi.Analysis.from_dataframe(
        coast.tows,
        quantity="juveniles",
        juveniles={"habitat": coast.habitat, "recruitment": coast.recruitment},
        model={"observation": observation},
    )
    return analysis, {
        "juvenile_index": coast.true_index.iloc[-1],
        "juvenile_index_by_year": coast.true_index.to_numpy(),
        "recruitment_correlation": coast.true_correlation,
    }


ROUTES: dict[str, Callable[[np.random.Generator], Case]] = {
    "daily eggs": partial(daily, is_reduction=False),
    "fecundity reduction": partial(daily, is_reduction=True),
    "fecundity at weight": partial(fecundity, with_catch=False),
    "fecundity at length": partial(fecundity, with_catch=True),
    "juveniles": partial(juvenile, patches="lognormal", observation="delta_lognormal"),
    "juveniles, gamma patches": partial(juvenile, patches="gamma", observation="delta_lognormal"),
}


def one_survey(route: str, seed: int) -> dict[str, Any]:
    analysis, truth = ROUTES[route](np.random.default_rng(seed))
    fit = analysis.fit(seed, progress=False, cores=1)
    estimates, rows = analysis.classical(), []
    for name, true in truth.items():
        lower, median, upper = np.quantile(fit.draws(name), [0.05, 0.5, 0.95], axis=-1)
        is_correlation = name == "recruitment_correlation"
        row = {
            "quantity": name,
            "covered": np.mean((lower <= true) & (true <= upper)),
            "error": np.mean(median - true if is_correlation else np.log(median / true)),
            "clean": fit.diagnostics.ok,
        }
        if name in estimates.index:
            row["classical_covered"] = estimates.lower[name] <= true <= estimates.upper[name]
        rows.append(row)
    return {"rows": rows}


def study(route: str, seeds: range) -> pd.DataFrame:
    tasks = [Task(f"{route} {seed}", partial(one_survey, route, seed)) for seed in seeds]
    results = bi.Executor(workers=1).run(tasks, route)
    if errors := [result["error"] for result in results if "error" in result]:
        raise SystemExit(f"{route}: {len(errors)} fits failed, the first with {errors[0]}")
    rows = pd.DataFrame([row for result in results for row in result["rows"]])
    table = (
        rows.astype({"classical_covered": float})
        .groupby("quantity", sort=False)
        .agg(
            surveys=("covered", "size"),
            coverage=("covered", "mean"),
            coverage_se=("covered", "sem"),
            bias=("error", "mean"),
            bias_se=("error", "sem"),
            clean_share=("clean", "mean"),
            classical_coverage=("classical_covered", "mean"),
        )
    )
    return table.assign(first_seed=seeds.start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=20_000)
    parser.add_argument("--routes", nargs="+", choices=list(ROUTES), default=list(ROUTES))
    parser.add_argument("--out", type=Path, default=RESULTS)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.surveys)
    table = pd.concat({route: study(route, seeds) for route in options.routes}, names=["route"])
    kept = table[:0]
    if options.out.exists():
        kept = pd.read_csv(options.out).query("route not in @options.routes")
        kept = kept.set_index(["route", "quantity"])
    pd.concat([table.round(3), kept]).to_csv(options.out)
    print(table.drop(columns="first_seed").round(2).to_string())
    print("Bias is of the median, in logs (for the correlation, a difference).")
    short = table.index[table.coverage < 0.8]
    print("Coverage below 80%:", "; ".join(map(": ".join, short)) or "none")


if __name__ == "__main__":
    main()
