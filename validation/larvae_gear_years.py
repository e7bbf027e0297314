"""Coverage for larvae at length, surface drag and many years. The figures of docs/validation.md.

    python validation/larvae_gear_years.py

What the tows cannot tell (growth, shrinkage, the mesh, egg survival, the eggs' depth) is drawn anew
for each survey from the prior that the analysis is given, so a prior is never the truth itself.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.executor import Task
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.simulate import Scenario, Study
from bayes_ichthyo.simulate.studies import score_fit, seed_for, study_sampler

SEED = 20261220
BASE = Scenario(population={"patches": [{"sd_km": 45}]}, plan={"tows": 40})
LARVAL_PRIORS = {
    "growth_mm_per_day": {"median": 0.3, "cv": 0.15},
    "shrinkage": {"mean": 0.1, "sd": 0.02},
    "retention_50_mm": {"median": 5, "cv": 0.05},
    "egg_survival": {"median": 0.25, "cv": 0.2},
}


def draw(key: str, prior: Prior, rng: np.random.Generator) -> float:
    return float(prior.on_scale(QUANTITIES[key].link).quantile(rng.random()))


def larvae(seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    truth = {key: draw(key, Prior(**prior), rng) for key, prior in LARVAL_PRIORS.items()}
    population = {
        "production_per_m2": 1000,
        "mortality_per_day": 0.1,
        "larvae": truth | {"n_classes": 6, "day_catchability": 0.6},
    }
    analysis = {"model": {"spatial": False, "hatch_length_mm": 4}, "priors": LARVAL_PRIORS}
    survey = BASE.replace(
        population=population, plan={"cruise_days": [60, 80, 100, 120, 140]}, analysis=analysis
    ).survey(seed)
    return score_fit(survey.analysis(), survey.truth, seed)


def surface_drag(seed: int) -> list[dict[str, Any]]:
    decay = draw("depth_decay_per_m", Prior(lower=0.1, upper=1.1), np.random.default_rng(seed))
    survey = BASE.replace(
        population={"depth_decay_per_m": decay, "stage_end_days": [2, 5]},
        plan={"surface_fraction": 0.1},
        analysis={"model": {"spatial": False}},
    ).survey(seed)
    return score_fit(survey.analysis(), survey.truth, seed)


def many_years(seed: int) -> list[dict[str, Any]]:
    """Five years, of which the last has one cruise. Its row and the first year's are scored."""
    rng = np.random.default_rng(seed)
    surveys = []
    for year in range(2001, 2006):
        population = {
            "production_per_m2": 100 * rng.lognormal(0, 0.5),
            "peak_day": rng.normal(90, 6),
            "season_sd_days": 18 * rng.lognormal(0, 0.1),
            "mortality_per_day": 0.2 * rng.lognormal(0, 0.2),
            "stage_end_days": [2, 5],
        }
        plan = {
            "year": year,
            "tows": 30,
            "cruise_days": [80] if year == 2005 else [55, 80, 105, 130],
        }
        surveys.append(BASE.replace(population=population, plan=plan).survey(seed + year))
    tows = pd.concat([survey.tows for survey in surveys])
    analysis = bi.Analysis.from_dataframe(tows, grid=surveys[0].grid, model={"spatial": False})
    fit = analysis.fit(seed, progress=False, **study_sampler(analysis))
    series = fit.series().rename(columns={"median": "estimate"})[["estimate", "lower", "upper"]]
    about = {"quantity": "egg_production", "max_rhat": fit.diagnostics.max_rhat, "warnings": ""}
    return [
        about
        | series.iloc[row].to_dict()
        | {"scenario": name, "truth": surveys[row].truth["egg_production"]}
        for name, row in (("many years: four cruises", 0), ("many years: one cruise", -1))
    ]


def one(route: Any, seed: int) -> dict[str, Any]:
    return {
        "rows": [
            {"scenario": route.__name__, "estimator": "posterior"} | row for row in route(seed)
        ]
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=40)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    jobs = [
        (route, seed_for(given.seed, route.__name__, number))
        for route in (larvae, surface_drag, many_years)
        for number in range(given.surveys)
    ]
    tasks = [Task(f"{route.__name__} {seed}", partial(one, route, seed)) for route, seed in jobs]
    results = bi.Executor(given.workers).run(tasks, f"Simulating {len(tasks)} surveys")
    runs = pd.DataFrame([row for result in results for row in result.get("rows", [])])
    table = (
        Study(runs, pd.DataFrame())
        .summary()
        .drop(columns=["warned_when_missed", "warned_when_covered"])
        .round(3)
    )
    write_csv(Path(__file__).parent / "results/larvae_gear_years.csv", table)
    print(table_text(table))
    print("Failed fits:", [result["error"] for result in results if "error" in result])


if __name__ == "__main__":
    main()
