"""Mackerel show no clear daily cycle. Does allowing one leave the 2019 production where it was?

python validation/spawning_hour_mackerel.py [--out FILE]     (needs ../shared/data/megs-2019)
"""

import argparse
from pathlib import Path

import pandas as pd

import bayes_ichthyo as bi

HERE = Path(__file__).parent
# The widest prior that is allowed: any hour of the day.
MODELS = {"even": {}, "hour allowed": {"spawning_hour": {"mean": 12, "sd": 6}}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=HERE / "results" / "spawning_hour_mackerel.csv")
    out = parser.parse_args().out
    analysis = bi.Analysis.from_toml(HERE.parent / "models" / "real" / "western-mackerel-2019.toml")
    tables = {}
    for name, priors in MODELS.items():
        fit = analysis.replace(priors=priors).fit(1, cores=1)
        table = fit.summary().filter(["egg_production", "peak_hour", "peak_sd_hours"], axis=0)
        found = fit.diagnostics
        tables[name] = table[["median", "lower", "upper", "log_se"]].assign(
            max_rhat=found.max_rhat, min_ess=found.min_ess, divergences=found.divergences
        )
        pd.concat(tables, names=["model"]).to_csv(out, float_format="%.4g")
    print(pd.concat(tables).to_string())


if __name__ == "__main__":
    main()
