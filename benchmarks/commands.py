"""`bayes-ichthyo fit` at default settings, from the start of the process to its report."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from cases import DEVELOPMENT, ROOT, with_temperatures

import bayes_ichthyo as bi

MACKEREL_CSV = ROOT.parent / "shared/data/megs-2019/tows.csv"
ST_LAWRENCE_CSV = ROOT.parent / "shared/data/st-lawrence-mackerel/tows.csv"
MACKEREL = ROOT / "models/real/western-mackerel-2019.toml"
ST_LAWRENCE = ROOT / "models/real/st-lawrence-mackerel.toml"
_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    summary: dict[str, Any] | None = None


def run(command: list[Any]) -> Run:
    started, peak_kb = time.perf_counter(), 0
    own_code = os.environ | {"PYTHONPATH": str(ROOT)}
    # An installed package has its bytecode, and the first run writes it.
    own_code.pop("PYTHONDONTWRITEBYTECODE", None)
    with subprocess.Popen(command, cwd=ROOT, env=own_code, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak_kb = max(peak_kb, _peak_kb(process.pid))
            time.sleep(_POLL_SECONDS)
    if process.returncode:
        raise RuntimeError(f"{command} exited with {process.returncode}")
    return Run(time.perf_counter() - started, peak_kb * 1024 / 1e9 or np.nan)


def _peak_kb(pid: int) -> int:
    """With its workers', from Linux's own record: `getrusage` would carry over this process's."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            lists = Path(f"/proc/{pid}/task").glob("*/children")
            children = " ".join(path.read_text() for path in lists).split()
            return int(found[1]) + sum(_peak_kb(int(child)) for child in children)
    return 0


def _fit_command(arguments: Iterable[Any], out: Path, seed: int) -> list[Any]:
    program = [sys.executable, "-m", "bayes_ichthyo"]
    return [*program, "fit", *arguments, "--out", out, "--seed", str(seed)]


def fit(name: str, *arguments: Any, seed: int = 1, out: Path | None = None) -> Run:
    with tempfile.TemporaryDirectory() as spare:
        out = out or Path(spare)
        done = run(_fit_command(arguments, out, seed))
        summary = json.loads((out / "summary.json").read_text("utf-8"))
    found = summary["diagnostics"]
    print(
        f"  {name}, seed {seed}: {done.seconds:.1f} s, {done.peak_gb:.2f} GB; diagnostics "
        f"{'pass' if found['ok'] else 'fail'} (R-hat {found['max_rhat']:.3f}, "
        f"ESS {found['min_ess']:.0f}, {found['divergences']} divergent)",
        flush=True,
    )
    return Run(done.seconds, done.peak_gb, summary)


def planning() -> None:
    """Five designs, with the present one, and the default number of surveys of each."""
    command = [sys.executable, "-m", "bayes_ichthyo"]
    designs = {
        "30% fewer stations": {"stations": 0.7},
        "half the stations": {"stations": 0.5},
        "without periods 2 and 7": {"drop": [2, 7]},
        "period 3 earlier": {"move": {"3": -10}},
    }
    with tempfile.TemporaryDirectory() as out:
        plan_file = Path(out) / "plan.toml"
        plan_file.write_text(tomli_w.dumps({"designs": designs}), "utf-8")
        one = fit("mackerel", MACKEREL, out=Path(out))
        plan = run([*command, "plan", Path(out) / "fit.nc", plan_file, "--out", out])
    print(f"  one fit: {one.seconds:.0f} s; the plan: {plan.seconds:.0f} s, {plan.peak_gb:.2f} GB")
    print(f"  ratio: {plan.seconds / one.seconds:.1f}")


def mackerel() -> None:
    """Each time is the mean of five, taken by turns."""
    full, quick, bam = [], [], []
    for seed in range(1, 6):
        full.append(fit("mackerel", MACKEREL, seed=seed))
        quick.append(fit("mackerel, quick", MACKEREL, "--quick", seed=seed))
        if shutil.which("Rscript"):
            bam.append(run(["Rscript", ROOT / "benchmarks/mackerel_bam.R", MACKEREL_CSV]).seconds)
    seconds = np.array([np.mean([each.seconds for each in runs]) for runs in (full, quick)])
    print(f"  full: {seconds[0]:.1f} s; quick: {seconds[1]:.1f} s")
    if bam:
        ratios = seconds / np.mean(bam)
        print(f"  bam: {np.mean(bam):.1f} s; ratios: {ratios[0]:.2f}, quick {ratios[1]:.2f}")
    else:
        print("  no bam: R with mgcv is not installed (Debian: r-cran-mgcv)")
    for ours, theirs in zip(quick, full, strict=True):
        assert ours.summary and theirs.summary
        a, b = (each["estimates"]["spawning_biomass"] for each in (ours.summary, theirs.summary))
        ends = ", ".join(f"{key} {a[key] / b[key]:.2f}" for key in ("median", "lower", "upper"))
        codes = [warning["code"] for warning in ours.summary["warnings"]]
        print(f"  quick over full: {ends}; it warns: {'quick_fit_unreliable' in codes}")


def series() -> None:
    """St. Lawrence's 37 years: from nothing, from the fit of 36, and killed half way. Chance
    decides how far chains run on, so each is the mean of three seeds."""
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        folder, tows = Path(name), pd.read_csv(ST_LAWRENCE_CSV, dtype=str)
        tows[tows.year != tows.year.max()].to_csv(folder / "36.csv", index=False)
        fit("36 years", ST_LAWRENCE, "--survey", folder / "36.csv", out=folder / "36")
        for seed in (1, 2, 3):
            whole, out = fit("37 years", ST_LAWRENCE, seed=seed).seconds, folder / f"killed-{seed}"
            started = fit("from 36", ST_LAWRENCE, "--start", folder / "36/fit.nc", seed=seed)
            with suppress(subprocess.TimeoutExpired):
                command = _fit_command([ST_LAWRENCE], out, seed)
                subprocess.run(command, capture_output=True, timeout=whole / 2)
            rest = fit("after a kill half way", ST_LAWRENCE, seed=seed, out=out)
            seconds.append([whole, started.seconds, whole / 2 + rest.seconds])
    whole, *others = np.mean(seconds, axis=0)
    for case, each in zip(("from 36", "killed and run again"), others, strict=True):
        print(f"  {case}: {each:.0f} s; from nothing: {whole:.0f} s; ratio: {each / whole:.2f}")


def growth() -> None:
    """Simulated, with a field for each cruise, four stages and unrounded temperatures."""
    sizes = {"base": (3, 40), "ten times the cruises": (30, 40), "ten times the tows": (3, 400)}
    runs = {}
    for name, (n_cruises, n_tows) in sizes.items():
        days = np.linspace(65, 115, n_cruises).round(1).tolist()
        plan = {"tows": n_tows, "cruise_days": days, "cruise_length_days": 1}
        survey = bi.simulate.Scenario(plan=plan).survey(1)
        with tempfile.TemporaryDirectory() as folder:
            with_temperatures(survey.tows, 12).to_csv(Path(folder) / "tows.csv", index=False)
            survey.grid.to_csv(Path(folder) / "grid.csv", index=False)
            settings = {"file": "tows.csv", "grid": "grid.csv", "development": DEVELOPMENT}
            (model := Path(folder) / "model.toml").write_text(tomli_w.dumps({"survey": settings}))
            runs[name] = done = fit(name, model)
        base = runs["base"]
        print(
            f"    time {done.seconds / base.seconds:.1f}, memory {done.peak_gb / base.peak_gb:.1f}"
        )
