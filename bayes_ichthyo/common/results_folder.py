"""A folder holds the results of one fit. Files that are not ours are left alone."""

import re
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Each file that we write, and how it begins. A user's table may well have one of these names.
type Files = Mapping[str, str]

DRAWS = "fit.nc"
# The steps of chains that have not yet become a saved fit.
PROGRESS = ".fit-in-progress"
FIT_FILES: Files = dict.fromkeys((DRAWS, "summary.json", "report.html"), "")
TABLE_FILES: Files = {
    "summary.csv": "quantity,median,mean,",
    "classical.csv": "quantity,estimate,se,",
    "priors.csv": "variable,key,meaning,",
    "draws.csv": "chain,draw,",
    "fitted.csv": "year,cruise,tows,observed,",
    "reconciliation.csv": "step,ratio,value,",
    "left_out.csv": "left_out,reason",
    "effects.csv": "column,on,value,",
    "series.csv": "year,median,mean,",
    "series_changes.csv": "before,after,ratio,",
    "series_correlation.csv": "year,other_year,correlation",
    **{
        f"production_by_{by}.csv": f"{by},.*median,mean,lower,upper,interval"
        for by in ("stratum", "cruise", "day", "cell")
    },
}
SENSITIVITY_FILES: Files = {
    "power_scaling.csv": "prior,sensitivity,",
    "variance_budget.csv": "source,variance,share",
    "refits.csv": "case,quantity,median,",
}
RETROSPECTIVE_FILES: Files = {"retrospective.csv": "last_year,year,median,"}
METHODS_FILES: Files = {
    "methods.md": "# Methods$",
    "methods.tex": r"\\section\{Methods\}$",
    "references.bib": "% References of a fit",
}
PLAN_REPORT = "plan.html"
PLAN_FILES: Files = {
    "plan.csv": "design,cruises,tows,",
    "plan_runs.csv": "design,survey,log_error,",
    "plan_tows.csv": "tow,cruise,day",
    "plan_budgets.csv": "budget,approximate_log_se,",
    PLAN_REPORT: "",
}
ALL_FILES: Files = {
    **FIT_FILES,
    **TABLE_FILES,
    **SENSITIVITY_FILES,
    **RETROSPECTIVE_FILES,
    **METHODS_FILES,
    **PLAN_FILES,
}
_HEADER_BYTES = 1000
_PARTIAL = re.compile(r"\.\w{8}\.partial")


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Before the work starts, so that a bad folder costs nothing."""
    with _staging(folder) as staging:
        (staging / "trial").write_bytes(b"trial")
    if others := [
        name for name in names if (folder / name).exists() and not _is_ours(folder, name)
    ]:
        raise InputError(
            f"{folder / name}: is not one of our results, and would be overwritten; move it, or "
            "choose another folder"
            for name in others
        )


@contextmanager
def replacing(folder: Path, files: Files) -> Iterator[Path]:
    """Yields a folder to write in. What is written there then takes the place of all our `files`.

    After a failure, Ctrl-C or SIGTERM the earlier files stay, unless new draws were saved: those
    took longest, and the rest can be made again from them.
    """
    with _staging(folder) as staging:
        try:
            yield staging
        except BaseException:
            if (staging / DRAWS).exists():
                _move_in(staging, folder, files)
            raise
        _move_in(staging, folder, files)


def write_tables(folder: Path, tables: Mapping[str, "pd.DataFrame"], files: Files) -> list[Path]:
    """As `name.csv`, in place of all our `files`."""
    check_writable(folder, [f"{name}.csv" for name in tables])
    with replacing(folder, files) as staging:
        return [folder / write_csv(staging / f"{n}.csv", table).name for n, table in tables.items()]


def _move_in(staging: Path, folder: Path, files: Files) -> None:
    """The old go before the new come, so that even a kill cannot leave a mixture."""
    new = sorted((name for name in files if (staging / name).exists()), key=lambda n: n != DRAWS)
    old = [name for name in files if name not in new[:1] and _is_ours(folder, name)]
    (earlier := staging / "earlier").mkdir()
    with _interrupt_put_off():
        try:
            for name in old:
                shutil.copyfile(folder / name, earlier / name)
                (folder / name).unlink()
            for name in new[:1]:
                (staging / name).replace(folder / name)
        except PermissionError:
            # Windows cannot remove a file that is open, as in Excel.
            for gone in (each for each in old if not (folder / each).exists()):
                (earlier / gone).replace(folder / gone)
            shutil.rmtree(earlier)
            kept = staging.rename(folder / f"new-results-{staging.stem[1:]}")
            raise InputError(
                f"{folder / name}: cannot be replaced, as it is open in another program or "
                f"protected. The earlier results are as they were, and the new ones are in {kept}"
            ) from None
        for name in new[1:]:
            (staging / name).replace(folder / name)
        if DRAWS in new:
            _sweep(folder)


def _sweep(folder: Path) -> None:
    """Remove the chains' progress, and what earlier runs left when they were killed outright."""
    for path in folder.iterdir():
        if _PARTIAL.fullmatch(path.name) or path.name == PROGRESS:
            shutil.rmtree(path, ignore_errors=True)


def _is_ours(folder: Path, name: str) -> bool:
    if not (folder / name).is_file():
        return False
    with (folder / name).open("rb") as file:
        header = file.readline(_HEADER_BYTES).decode("utf-8-sig", "replace")
    return re.match(ALL_FILES[name], header) is not None


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Within the folder, from where a rename cannot fail half-way."""
    # Not a TemporaryDirectory: on Windows, files from one stay private to their owner.
    staging = folder / f".{secrets.token_hex(4)}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging.mkdir()
        yield staging
    except OSError as error:
        name = Path(error.filename or "").name
        raise OSError(
            error.errno, error.strerror, str(folder / name if name in ALL_FILES else folder)
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _interrupt_put_off() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    usual = {
        kind: signal.signal(kind, lambda number, _: received.append(number))
        for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for kind, handler in usual.items():
            signal.signal(kind, handler)
    if received:
        signal.raise_signal(received[0])
