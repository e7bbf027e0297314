"""Real cruises as known populations: fit 80 stations, and compare with the mean of them all.

python validation/real_cruises.py
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from references import RESULTS, known_populations

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.executor import Task
from bayes_ichthyo.simulate.studies import STUDY_SAMPLER, seed_for

STATIONS = 80
_STATION_KM2 = 500.0
# The model was developed on seeds 100 to 102.
SEED = 20261220


def fit_sample(
    stations: pd.DataFrame, seed: int, settings: dict[str, Any], sampler: dict[str, Any]
) -> dict[str, Any]:
    sample = stations.sample(min(STATIONS, len(stations)), random_state=np.random.default_rng(seed))
    cells = stations[["latitude", "longitude"]].assign(area_km2=_STATION_KM2)
    analysis = bi.Analysis.from_dataframe(
        sample.assign(day=100, tow=np.arange(len(sample))),
        grid=cells.groupby(["latitude", "longitude"], as_index=False).sum(),
        quantity="daily_production",
        density_unit="per_m2",
        model={"season": "constant"},
    ).replace(**settings)
    fit = analysis.fit(seed, progress=False, cores=1, **sampler)
    return {
        "truth": stations.density.mean(),
        "plain_mean": sample.density.mean(),
        "plain_se": sample.density.sem(),
        **fit.summary().loc["production_per_m2", ["median", "lower", "upper"]].to_dict(),
        "family": Setup.of(analysis).model.options.observation,
        "misfit": any(warning.code == "mean_catch_misfit" for warning in fit.warnings),
        "sampling_ok": fit.diagnostics.ok,
    }


def run(
    cruises: dict[tuple[str, str], pd.DataFrame],
    seed: int,
    settings: dict[str, Any],
    sampler: dict[str, Any],
) -> pd.DataFrame:
    tasks = [
        Task("", partial(fit_sample, table, seed_for(seed, *key), settings, sampler))
        for key, table in cruises.items()
    ]
    rows = bi.Executor().run(tasks, f"Fitting {len(tasks)} cruises", progress=False)
    if errors := [row["error"] for row in rows if "error" in row]:
        raise RuntimeError(errors)
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(cruises, names=["survey", "cruise"]))


def scores(runs: pd.DataFrame) -> pd.DataFrame:
    def of(rows: pd.DataFrame) -> dict[str, float]:
        error, plain = (np.log(rows[name] / rows.truth) for name in ("median", "plain_mean"))
        return {
            "cruises": len(rows),
            "ratio": np.exp(error.mean()),
            "covered": ((rows.lower < rows.truth) & (rows.truth < rows.upper)).mean(),
            "rmse": np.sqrt((error**2).mean()),
            "plain_ratio": np.exp(plain.mean()),
            "plain_covered": ((rows.plain_mean - rows.truth).abs() < 1.645 * rows.plain_se).mean(),
            "plain_rmse": np.sqrt((plain**2).mean()),
            "lognormal": (rows.family == "delta_lognormal").mean(),
            "misfit_warned": rows.misfit.mean(),
            "sampling_ok": rows.sampling_ok.mean(),
        }

    survey = runs.index.get_level_values("survey")
    kind = survey.where(survey.isin(["St. Lawrence", "herring"]), "eggs")
    groups = {name: of(rows) for name, rows in runs.groupby(kind)}
    # St. Lawrence's cruises are fitted whole and cannot miss, so they count in no sum.
    if len(sampled := runs[survey != "St. Lawrence"]):
        groups["all but St. Lawrence"] = of(sampled)
    return pd.DataFrame.from_dict(groups, orient="index").rename_axis("survey")


def with_lognormal_catches(stations: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Simulated: the same zeros, and positives with the same log mean and SD, but normal logs."""
    logs = np.log(stations.density[stations.density > 0])
    drawn = np.random.default_rng(seed).lognormal(logs.mean(), logs.std(), len(stations))
    return stations.assign(density=drawn * (stations.density > 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED)
    seed = parser.parse_args().seed
    cruises = {(survey, cruise): table for survey, cruise, table in known_populations()}
    runs = run(cruises, seed, {}, {})
    write_csv(RESULTS / "real_cruises_each.csv", runs.round(5))
    tables = {"default": scores(runs)}

    forced = {"model": {"observation": "delta_lognormal"}}
    leaning = {key: table for key, table in cruises.items() if key[0] == "St. Lawrence"}
    normal = {key: with_lognormal_catches(t, seed_for(seed, key)) for key, t in leaning.items()}
    for name, chosen in (("Δ-lognormal", leaning), ("Δ-lognormal, simulated catches", normal)):
        tables[name] = scores(run(chosen, seed, forced, STUDY_SAMPLER))
    table = pd.concat(tables, names=["model"]).round(3)
    write_csv(RESULTS / "real_cruises.csv", table)
    print(table_text(table))


if __name__ == "__main__":
    main()
