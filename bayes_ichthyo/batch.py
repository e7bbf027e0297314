"""Many stocks at once, each with its own folder of results."""

import base64
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common import results_folder
from bayes_ichthyo.common.output import to_json, write_atomically
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor, Task
from bayes_ichthyo.fit import Fit
from bayes_ichthyo.posterior.sensitivity import Sensitivity
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.studies.refits import main_results

# A batch must repeat itself to be resumed, so it never draws a seed.
_DEFAULT_SEED = 1


def write_results(
    fit: Fit, folder: Path, csv: bool = False, sensitivity: Sensitivity | None = None
) -> list[Path]:
    """In place of an earlier fit's. The draws go first: the rest can be made again from them."""
    with results_folder.replacing(folder, results_folder.ALL_FILES) as staging:
        written = [
            fit.save(staging / results_folder.DRAWS),
            write_atomically(staging / "summary.json", to_json(fit.to_dict())),
            fit.report(staging / "report.html", sensitivity=sensitivity),
            *(fit.to_csv(staging) if csv else []),
            *([] if sensitivity is None else sensitivity.to_csv(staging)),
        ]
    return [folder / path.name for path in written]


def fit_batch(
    analyses: Mapping[str, Analysis],
    folder: str | Path,
    seed: int | None = None,
    *,
    executor: Executor | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit many stocks, and write each one's fit.nc, summary.json and report.html.

    Parameters
    ----------
    analyses
        By name.
    folder
        Each analysis gets a folder of its name in this one.
    seed
        By default each analysis's own, or else 1.
    executor
        Where the fits run; by default on this machine's cores.
    progress
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each. One that fails has its cause in `error`, and the rest go on; files from an
        earlier run of that one are left as they were.
    """
    if unfit := [name for name in analyses if Path(name).name != name or name in ("", "..")]:
        raise InputError(f"'{name}' cannot name a folder" for name in unfit)
    results_folder.check_writable(Path(folder), [])
    for own in filter(Path.exists, (Path(folder) / name for name in analyses)):
        results_folder.check_writable(own, results_folder.FIT_FILES)
    tasks = [
        Task(f"batch {seed} {Setup.of(a).identity}", partial(_fit_one, a, seed))
        for a in analyses.values()
    ]
    threads = max(
        (Setup.of(analysis).spec.sampler.chains for analysis in analyses.values()), default=1
    )
    results = (executor or Executor()).run(tasks, f"Fitting {len(tasks)} stocks", progress, threads)
    for name, result in zip(analyses, results, strict=True):
        files = {file: base64.b64decode(text) for file, text in result.pop("files", {}).items()}
        try:
            _deliver(files, Path(folder) / name)
        except OSError as error:
            result["error"] = f"{error.filename}: {error.strerror}"
        except InputError as error:
            result["error"] = str(error)
    return pd.DataFrame(
        [{"error": ""} | result for result in results], pd.Index(list(analyses), name="stock")
    )


def _deliver(files: dict[str, bytes], folder: Path) -> None:
    if not files:
        return
    draws = folder / results_folder.DRAWS
    if draws.is_file() and draws.read_bytes() == files[draws.name]:
        # A batch that resumes has the same fit, and what was made from it since still holds.
        for name in files.keys() - {path.name for path in folder.iterdir()}:
            write_atomically(folder / name, files[name])
        return
    with results_folder.replacing(folder, results_folder.ALL_FILES) as staging:
        for name, content in files.items():
            write_atomically(staging / name, content)


def _fit_one(analysis: Analysis, seed: int | None) -> dict[str, Any]:
    """The files travel back with the result, since a cluster's workers may not share our disk."""
    stated = Setup.of(analysis).spec.sampler.seed if seed is None else seed
    fit = analysis.fit(_DEFAULT_SEED if stated is None else stated, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        paths = write_results(fit, Path(folder))
        return main_results(Posterior.of(fit)) | {
            "files": {p.name: base64.b64encode(p.read_bytes()).decode() for p in paths}
        }
