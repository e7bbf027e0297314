"""With eggs spawned at one hour, do the 90% intervals hold a known truth, at any hours of towing?

python validation/spawning_hour.py [--surveys 60] [--first-seed N] [--out FILE]

Each survey's figures are kept as they come, beside FILE; --resume goes on from them.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayes_ichthyo as bi

SAMPLER = {"chains": 2, "cores": 1}
RESULTS = Path(__file__).parent / "results" / "spawning_hour.csv"
TOW_HOURS = ("night", "day", "round_the_clock")
QUANTITIES = ("egg_production", "mortality_per_day")
PRIOR = {"spawning_hour": {"mean": 23, "sd": 2}}


def one_survey(tow_hours: Any, seed: int) -> list[dict[str, Any]]:
    """The stock differs between surveys. The stations are random, and their positions unused."""
    rng = np.random.default_rng([seed, 1])
    survey = bi.simulate.hourly_survey(
        seed,
        tow_hours,
        mortality_per_day=rng.uniform(0.15, 0.6),
        spawning_hour=rng.uniform(21, 25),
        spawning_sd_hours=rng.uniform(1, 2.5),
    )
    even = bi.Analysis.from_dataframe(
        survey.tows.drop(columns=["latitude", "longitude"]),
        area_km2=survey.area_km2,
        development={"incubation": survey.incubation},
        staging_errors=survey.staging_errors,
        model={"season": "constant"},
    )
    hourly = even.replace(priors=PRIOR)
    fit = hourly.fit(seed, progress=False, **SAMPLER)
    cohorts = hourly.classical()
    tables = {
        "posterior": (fit.summary().rename(columns={"median": "estimate"}), ""),
        "cohort GLM": (cohorts, ""),
        "cohort curve": (cohorts, "_cohort_curve"),
        "stages, hour ignored": (even.classical(), "_arithmetic"),
    }
    about = {"tow_hours": tow_hours, "seed": seed}
    return [
        about
        | {"quantity": name, "method": method, "truth": survey.truth[name]}
        | table.loc[name + suffix, ["estimate", "lower", "upper"]].to_dict()
        | {"clean": float(fit.diagnostics.ok) if method == "posterior" else np.nan}
        for name in QUANTITIES
        for method, (table, suffix) in tables.items()
    ]


def summary(each: pd.DataFrame) -> pd.DataFrame:
    """Errors are in logs for production. Mortality's estimates can be negative, so its are not."""
    ratio = (each.estimate / each.truth).where(each.quantity == "egg_production")
    each = each.assign(
        covered=each.truth.between(each.lower, each.upper),
        error=np.log(ratio).fillna(each.estimate - each.truth),
    )
    return each.groupby(["tow_hours", "quantity", "method"], sort=False).agg(
        surveys=("covered", "size"),
        coverage=("covered", "mean"),
        coverage_se=("covered", "sem"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        rmse=("error", lambda error: np.sqrt((error**2).mean())),
        clean_share=("clean", "mean"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=150_000)
    parser.add_argument("--out", type=Path, default=RESULTS)
    parser.add_argument("--resume", action="store_true", help="keep the surveys already fitted")
    options = parser.parse_args()
    each_file = options.out.with_stem(f"{options.out.stem}_each")
    rows = pd.read_csv(each_file).to_dict("records") if options.resume else []
    done = {row["seed"] for row in rows}
    for number in range(options.surveys * len(TOW_HOURS)):
        if (seed := options.first_seed + number) not in done:
            rows += one_survey(TOW_HOURS[number % len(TOW_HOURS)], seed)
            pd.DataFrame(rows).to_csv(each_file, index=False, float_format="%.5g")
    table = summary(pd.DataFrame(rows))
    table.round(3).to_csv(options.out)
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
