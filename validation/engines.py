"""Do the compiled engine and PyMC give the same posterior?

python validation/engines.py
"""

import time

import arviz_stats
import numpy as np
import pandas as pd
from references import RESULTS, real

import bayes_ichthyo as bi
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv

QUANTITIES = ("egg_production", "peak_day", "season_sd_days", "mortality_per_day")


def moments(analysis: bi.Analysis, engine: str) -> pd.DataFrame:
    """Of the logs, with their Monte Carlo SEs."""
    start, rows = time.perf_counter(), {}
    fit = analysis.fit(1, progress=False, engine=engine)
    about = {"seconds": time.perf_counter() - start, "sampling_ok": fit.diagnostics.ok}
    for name in fit.summary().index.intersection(QUANTITIES):
        logs = np.log(fit.draws(name)).reshape(4, -1)
        errors = {
            f"{method}_se": float(arviz_stats.mcse(logs, method=method, chain_axis=0, draw_axis=1))
            for method in ("mean", "sd")
        }
        rows[name] = {"mean": logs.mean(), "sd": logs.std()} | errors | about
    return pd.DataFrame.from_dict(rows, orient="index")


def compare(analysis: bi.Analysis) -> pd.DataFrame:
    ours, theirs = (moments(analysis, engine) for engine in ("compiled", "pymc"))
    gaps = {
        f"{name}_gap_in_se": (theirs[name] - ours[name])
        / np.hypot(ours[f"{name}_se"], theirs[f"{name}_se"])
        for name in ("mean", "sd")
    }
    return ours.add_suffix("_compiled").join(theirs.add_suffix("_pymc")).assign(**gaps)


if __name__ == "__main__":
    surveys = {"hake": bi.Analysis.from_example("silver-hake-1979"), "sole": real("sole")}
    table = pd.concat(
        {name: compare(a) for name, a in surveys.items()}, names=["survey", "quantity"]
    )
    write_csv(RESULTS / "engines.csv", table.round(4))
    print(table_text(table.filter(regex="gap|seconds|ok")))
