"""What this machine lets a sampler do."""

import os
import sys

from bayes_ichthyo.errors import InputError

# A double, and one copy of it while pieces are joined.
_BYTES_PER_VALUE = 16
_ASSUMED_BYTES = 64e9


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def can_run_compiled_code() -> bool:
    """SELinux and hardened containers forbid it, and to try would crash the process."""
    from llvmlite.binding import check_jit_execution

    try:
        check_jit_execution()
    except OSError:
        return False
    return True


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
