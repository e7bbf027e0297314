"""Run independent fits here, in local processes or on a Dask cluster."""

import hashlib
import json
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bayes_ichthyo.common.output import plain, write_atomically
from bayes_ichthyo.common.progress import progress_bar
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.sampling.machine import available_cores
from bayes_ichthyo.sampling.options import LIBRARIES

type _Finished = Generator[tuple[int, dict[str, Any]]]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Task:
    # Text that differs whenever the result could: settings, data checksum and seed.
    identity: str
    work: Callable[[], dict[str, Any]]


@dataclass(frozen=True)
class Executor:
    """Where independent fits run. Their results do not depend on the choice.

    Parameters
    ----------
    workers
        The number of local processes. By default, as many as keep each chain on a core of its own.
    cluster
        A Dask client, or its scheduler's address. It needs the `dask` extra.
    keep
        A folder for finished results. A study that is run again resumes from it.
    """

    workers: int | None = None
    cluster: Any = None
    keep: str | Path | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be at least 1, not {self.workers}")
        if self.workers is not None and self.cluster is not None:
            raise InputError("give workers or cluster, not both")

    def run(
        self, tasks: Sequence[Task], description: str, progress: bool = True, threads: int = 1
    ) -> list[dict[str, Any]]:
        """Run independent tasks. The methods that take an executor call this.

        Parameters
        ----------
        tasks
            Each has the `work` to do, and an `identity` under which its result is kept.
        description
            The text beside the progress bar.
        progress
            Whether to show a progress bar.
        threads
            How many cores one task can use.

        Returns
        -------
        list[dict[str, Any]]
            The results in order, as JSON types. A task that fails gives `{"error": cause}`.
        """
        results = {
            i: kept for i, task in enumerate(tasks) if (kept := self._read(task)) is not None
        }
        pending = {i: task for i, task in enumerate(tasks) if i not in results}
        workers = min(self.workers or available_cores() // threads, len(pending))
        if self.cluster is not None and pending:
            finished = _on_cluster(pending, self.cluster)
        elif workers > 1 or (self.workers or 0) > 1:
            finished = _in_processes(pending, max(workers, 1))
        else:
            finished = ((i, _attempt(task.work)) for i, task in pending.items())
        with progress_bar(description, progress) as advance, closing(finished):
            for i, result in finished:
                results[i] = result
                if self.keep is not None and "error" not in result:
                    write_atomically(self._path(tasks[i]), json.dumps(result))
                advance(len(results) / len(tasks))
        return [results[i] for i in range(len(tasks))]

    def _path(self, task: Task) -> Path:
        digest = hashlib.sha256((code_digest() + task.identity).encode()).hexdigest()
        return Path(self.keep or ".") / f"{digest[:32]}.json"

    def _read(self, task: Task) -> dict[str, Any] | None:
        if self.keep is None:
            return None
        try:
            return json.loads(self._path(task).read_text("utf-8"))
        except (FileNotFoundError, ValueError):
            return None


@cache
def code_digest() -> str:
    """Results kept by other code are not resumed from, whatever its version number."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    libraries = repr([version(name) for name in LIBRARIES]).encode()
    return hashlib.sha256(b"".join([libraries, *map(Path.read_bytes, sources)])).hexdigest()


def _attempt(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return plain(work())
    except Exception as error:
        return _failure(error)


def _failure(error: BaseException) -> dict[str, Any]:
    return {"error": f"{type(error).__name__}: {error}"}


def _in_processes(pending: dict[int, Task], workers: int) -> _Finished:
    """A crash takes the whole pool down. What was running is then tried alone."""
    # Unlike the standard pool, loky's works from notebooks and from scripts with no main guard.
    from loky import ProcessPoolExecutor

    pending = dict(pending)
    pool = ProcessPoolExecutor(workers, env=_ONE_THREAD)
    try:
        futures = {pool.submit(_attempt, task.work): i for i, task in pending.items()}
        for future in as_completed(futures):
            error = future.exception()
            if not isinstance(error, BrokenExecutor) or len(futures) == 1:
                del pending[futures[future]]
                yield futures[future], future.result() if error is None else _failure(error)
    finally:
        pool.shutdown(kill_workers=bool(pending))
    for i in sorted(pending)[:workers]:
        yield from _in_processes({i: pending.pop(i)}, 1)
    if pending:
        yield from _in_processes(pending, workers)


def _on_cluster(pending: dict[int, Task], cluster: Any) -> _Finished:
    """Dask itself runs again the tasks of a worker that is lost."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "a cluster needs Dask: install this package with its [dask] extra"
        ) from error
    with ExitStack() as stack:
        if isinstance(cluster, str):
            try:
                cluster = stack.enter_context(distributed.Client(cluster, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {cluster}: {error}") from error
        futures = {
            cluster.submit(_attempt, task.work, pure=False): i for i, task in pending.items()
        }
        stack.callback(cluster.cancel, list(futures))
        for future in distributed.as_completed(futures, loop=cluster.loop):
            try:
                result = future.result()
            except Exception as error:
                result = _failure(error)
            yield futures[future], result
