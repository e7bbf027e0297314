"""What this machine lets a sampler do."""

import os
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from contextvars import copy_context

from threadpoolctl import threadpool_limits

from bayes_ichthyo.errors import InputError

# A double, and one copy of it while pieces are joined.
_BYTES_PER_VALUE = 16
_ASSUMED_BYTES = 64e9
# More would only wait for the interpreter, and take memory.
_MOST_THREADS = 4


class _OneBlasThread(ContextDecorator):
    """More would change the rounding, and so a seed's draws, and would crowd out our own threads.
    The limit is the whole process's, so the last user to leave lifts it."""

    def __init__(self) -> None:
        self._lock, self._n_users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._limit = threadpool_limits(1, "blas")
            self._n_users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads[T, R](work: Callable[[T], R], items: Iterable[T], cores: int | None) -> list[R]:
    """For work on large arrays, during which NumPy lets other threads run."""
    n_threads, context = min(cores or available_cores(), _MOST_THREADS), copy_context()
    with one_blas_thread, ThreadPoolExecutor(n_threads) as pool:
        if n_threads == 1:
            return list(map(work, items))
        return list(pool.map(lambda item: context.copy().run(work, item), items))


def can_run_compiled_code() -> bool:
    """SELinux and hardened containers forbid it, and to try would crash the process."""
    from llvmlite.binding import check_jit_execution

    try:
        check_jit_execution()
    except OSError:
        return False
    return True


def cpu_features() -> str:
    """In LLVM's words; empty where it cannot tell."""
    from llvmlite.binding import get_host_cpu_features

    try:
        return get_host_cpu_features().flatten()
    except RuntimeError:
        return ""


def has_wide_registers() -> bool:
    return "+avx512f" in cpu_features().split(",")


def check_memory(n_values: int, what: str) -> None:
    """A sampler that runs out of memory takes the whole process with it."""
    if (needed := _BYTES_PER_VALUE * n_values) > (available := _memory_bytes()):
        raise InputError(
            f"{what} would take about {needed / 1e9:,.0f} GB of memory, and there are "
            f"{available / 1e9:,.0f} GB; ask for fewer. A few thousand draws are enough."
        )


def _memory_bytes() -> float:
    if sys.platform == "win32":
        return _ASSUMED_BYTES
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return installed if allowed == resource.RLIM_INFINITY else min(installed, allowed)
