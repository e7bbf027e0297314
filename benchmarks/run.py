"""Speed and memory, side by side in one run. The figures of docs/speed.md.

    python benchmarks/run.py [CASE ...]

Against plain PyMC, both sides take the same numbers of chains and draws.
A run that falls short of an effective sample size of 1,000 for log production has its time
scaled up to that; none is scaled down.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import arviz_stats
import baseline
import cases
import commands
import numpy as np
import pymc as pm
import xarray as xr

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.compiled.density import machine_code
from bayes_ichthyo.sampling.compiled.target import target
from bayes_ichthyo.studies.priors import prior_refits

HERE = Path(__file__).parent
TARGET_ESS = 1000
NEW_MORTALITY = {"median": 0.25, "cv": 0.5}


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def to_target(side: str, seconds: float, posterior: xr.Dataset) -> float:
    logs = np.log(posterior[["egg_production"]])
    ess = float(arviz_stats.ess(logs).egg_production)
    mean, error = float(logs.egg_production.mean()), float(arviz_stats.mcse(logs).egg_production)
    print(f"  {side}: {seconds:.1f} s, ESS {ess:.0f}, mean log production {mean:.3f} ± {error:.3f}")
    return seconds * max(1, TARGET_ESS / ess)


def process(script: str, *arguments: str) -> tuple[float, xr.Dataset]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "posterior.nc"
        seconds, _ = timed(
            lambda: subprocess.run([sys.executable, HERE / script, *arguments, out], check=True)
        )
        return seconds, xr.load_dataset(out)


def refit(spatial: bool) -> float:
    analysis = cases.sole(spatial)
    cases.fit(analysis)
    seconds, fit = timed(
        lambda: cases.fit(analysis.replace(priors={"mortality_per_day": NEW_MORTALITY}))
    )
    ours = to_target("ours", seconds, Posterior.of(fit).dataset)

    model = baseline.plain_model(cases.sole(spatial))
    first, _ = timed(lambda: baseline.sample(model, draws=5, tune=5))
    print(f"  (the baseline's first compilation, not counted: {first:.0f} s)")
    normal = Setup.of(fit.analysis).used_priors["typical_mortality_per_day"].normal
    new = {
        "typical_mortality_per_day_location": normal.location,
        "typical_mortality_per_day_scale": normal.scale,
    }
    pm.set_data(new, model=model)
    seconds, tree = timed(lambda: baseline.sample(model))
    print(f"  ratio: {to_target('baseline', seconds, tree.posterior.to_dataset()) / ours:.1f}")
    return ours


def mackerel_refit() -> None:
    """A first fit, and then `sensitivity`'s refit with another prior; the means of five seeds."""
    analysis, seconds = bi.Analysis.from_toml(commands.MACKEREL), []
    others = {"mortality_per_day": NEW_MORTALITY, "relative_fecundity": {"median": 1000, "cv": 0.1}}
    for seed in range(1, 6):
        machine_code.cache_clear()
        first, fit = timed(partial(analysis.fit, seed, progress=False))
        refits = (
            partial(prior_refits, Posterior.of(fit), {"other": {key: prior}}, None, None, False)
            for key, prior in others.items()
        )
        seconds.append([first, *(timed(each)[0] for each in refits)])
    first, *later = np.mean(seconds, axis=0)
    for key, each in zip(others, later, strict=True):
        print(f"  first: {first:.1f} s; another {key}: {each:.1f} s; ratio: {each / first:.2f}")


def non_spatial_refit() -> None:
    ours = refit(spatial=False)
    if shutil.which("Rscript") is None:
        print("  no GAM: R with mgcv is not installed (Debian: r-cran-mgcv)")
        return
    command = ["Rscript", HERE / "sole_gam.R", cases.SOLE_CSV]
    seconds, done = timed(lambda: subprocess.run(command, capture_output=True, text=True))
    if done.returncode:
        print(f"  no GAM: {done.stderr.strip()}")
    else:
        print(
            f"  GAM: {seconds:.1f} s, mortality {done.stdout.strip()}; ratio: {seconds / ours:.1f}"
        )


def spatial_refit() -> None:
    refit(spatial=True)


def whole_process() -> None:
    baseline.sample(baseline.plain_model(cases.sole(spatial=False)), draws=5, tune=5)
    ours = to_target("ours", *process("cases.py", "sole"))
    print(f"  ratio: {to_target('baseline', *process('baseline.py')) / ours:.1f}")


def sweep() -> None:
    machine_code.cache_clear()
    grid = {
        "mortality_per_day": [
            {"median": m, "cv": 0.5} for m in np.geomspace(0.05, 0.6, 12).tolist()
        ]
    }
    fit = cases.fit(cases.sole(spatial=False))
    seconds, _ = timed(lambda: fit.sensitivity(grid=grid, executor=bi.Executor(1), progress=False))
    compilations = machine_code.cache_info().misses
    print(f"  12 priors: {seconds:.1f} s; compilations, with the first fit's: {compilations}")


def ten_times_the_tows() -> None:
    seconds, memory, gradients = [], [], []
    for n_tows in (4000, 40_000):
        _, posterior = process("cases.py", str(n_tows))
        seconds.append(to_target(f"{n_tows} tows", posterior.attrs["seconds"], posterior))
        memory.append(posterior.attrs["peak_gb"])
        # Unrounded temperatures leave no two tows to pool: the worst case.
        model = Setup.of(cases.large_survey(n_tows, decimals=12)).model
        density = target(model.blocks[0], model.priors).density
        gradients.append(partial(density.evaluator(), np.zeros(density.size)))
    print(f"  time ratio: {seconds[1] / seconds[0]:.1f}")
    print(f"  memory: {memory[0]:.2f} and {memory[1]:.2f} GB; ratio: {memory[1] / memory[0]:.1f}")
    # By turns, since the machine's speed drifts. The first of each turn fills the cache.
    turns = [[min(timed(each)[0] for _ in range(3)) for each in gradients] for _ in range(50)]
    small, large = 1e3 * np.median(turns, axis=0)
    print(f"  one gradient, unpooled: {small:.2f} and {large:.2f} ms; ratio: {large / small:.1f}")


def light_commands() -> None:
    for arguments in (
        "--help",
        "check --example silver-hake-1979",
        "classical --example silver-hake-1979",
    ):
        command = [sys.executable, "-X", "importtime", "-m", "bayes_ichthyo", *arguments.split()]
        seconds, done = timed(
            lambda c=command: subprocess.run(c, capture_output=True, text=True, check=True)
        )
        modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        print(f"  {arguments}: {seconds:.1f} s; imports PyMC: {'pymc' in modules}")


NEEDING_DATA = (
    commands.mackerel,
    mackerel_refit,
    commands.series,
    commands.planning,
    non_spatial_refit,
    whole_process,
    spatial_refit,
    sweep,
)
OTHERS = (commands.growth, ten_times_the_tows, light_commands)
CASES = {case.__name__: case for case in (*NEEDING_DATA, *OTHERS)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", choices=list(CASES))
    print(f"{platform.machine()}, {os.cpu_count()} cores, PyMC {pm.__version__}")
    for name in parser.parse_args().cases or CASES:
        print(name, flush=True)
        if CASES[name] in NEEDING_DATA and not cases.SOLE_CSV.exists():
            print("  skipped: the real surveys are not in ../shared/data")
        else:
            CASES[name]()
