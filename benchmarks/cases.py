"""The surveys that are timed. Run as a script, it is our side of a whole-process case."""

import re
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.posterior.value import Posterior

ROOT = Path(__file__).resolve().parent.parent
SOLE_CSV = ROOT.parent / "shared/data/sole/sole.csv"
SAMPLER = {"chains": 4, "tune": 500, "draws": 600, "target_accept": 0.95}
# The model of the comparisons with plain PyMC.
MODEL = {"observation": "delta_lognormal", "field": "fixed", "departures": "noise"}
DEVELOPMENT = {
    "form": "power",
    "unit": "days",
    "intercept": {str(stage): float(np.log(2 * stage * 10)) for stage in (1, 2, 3, 4)},
    "slope": -1,
    "temperature_range_c": [4, 16],
}


def sole(spatial: bool) -> bi.Analysis:
    return bi.Analysis.from_toml(ROOT / "models/real/sole.toml").replace(
        model=MODEL | {"spatial": spatial}
    )


def with_temperatures(tows: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """Each tow gets its own time, and its own temperature in place of ages."""
    rng, tow = np.random.default_rng(1), tows.tow.to_numpy() - 1
    return tows.drop(columns=["age_start_days", "age_end_days"]).assign(
        day=tows.day + rng.uniform(-0.5, 0.5, tow.max() + 1)[tow],
        temperature_c=rng.normal(10, 0.7, tow.max() + 1).round(decimals)[tow],
    )


def large_survey(n_tows: int, decimals: int = 2) -> bi.Analysis:
    """Simulated, without a field."""
    tows = bi.simulate.Scenario(plan={"tows": n_tows // 5}).survey(1).tows
    return bi.Analysis.from_dataframe(
        with_temperatures(tows, decimals),
        development=DEVELOPMENT,
        area_km2=30_000,
        model=MODEL | {"spatial": False},
    )


def fit(analysis: bi.Analysis) -> bi.Fit:
    """With everything that a notebook shows: the summary, diagnostics and warnings."""
    result = analysis.fit(1, progress=False, **SAMPLER)
    repr(result)
    return result


def peak_memory_gb() -> float:
    """From Linux's own record: `getrusage` would carry over the peak of the parent process."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e9 if found else np.nan


if __name__ == "__main__":
    case, out = sys.argv[1:]
    started = time.perf_counter()
    posterior = Posterior.of(
        fit(sole(spatial=False) if case == "sole" else large_survey(int(case)))
    ).dataset
    posterior = posterior[["egg_production"]].assign_attrs(
        seconds=time.perf_counter() - started,
        peak_gb=peak_memory_gb(),
    )
    posterior.to_netcdf(out)
