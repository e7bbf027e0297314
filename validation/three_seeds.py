"""Does every example and real survey pass its diagnostics at default settings, whatever the seed?

python validation/three_seeds.py [NAME ...] [--seeds 1 2 3]
"""

import argparse
import time
from pathlib import Path

import pandas as pd
from references import RESULTS, ROOT, real

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.output import write_csv

REAL = sorted(path.stem for path in (ROOT / "models/real").glob("*.toml"))


def update(path: Path, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A table's rows are replaced as they come, so that a long study loses nothing."""
    rows = rows.map(lambda x: float(f"{x:.4g}") if isinstance(x, float) else x)
    table = pd.concat([pd.read_csv(path), rows] if path.exists() else [rows])
    table = table.drop_duplicates(keys, keep="last").set_index(keys).sort_index()
    write_csv(path, table)
    return table


def recorded_fit(name: str, analysis: bi.Analysis, seed: int) -> bi.Fit:
    start = time.process_time()
    fit = analysis.fit(seed, progress=False)
    found, sampler = fit.diagnostics, Setup.of(fit.analysis).spec.sampler
    row = {
        "name": name,
        "seed": seed,
        "sampling_ok": found.ok,
        "max_rhat": found.max_rhat,
        "min_ess": found.min_ess,
        "divergences": found.divergences,
        "steps_per_chain": sampler.draws * sampler.thin,
        "target_accept": sampler.target_accept,
        "core_seconds": round(time.process_time() - start),
        "median": fit.summary()["median"].iloc[0],
    }
    update(RESULTS / "three_seeds.csv", pd.DataFrame([row]), ["name", "seed"])
    print(*row.values(), found.worst_variable, flush=True)
    return fit


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", choices=[*bi.list_examples(), *REAL])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    options = parser.parse_args()
    for name in options.names or [*bi.list_examples(), *REAL]:
        analysis = real(name) if name in REAL else bi.Analysis.from_example(name)
        for seed in options.seeds:
            recorded_fit(name, analysis, seed)
