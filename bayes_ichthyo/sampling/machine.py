"""What this machine lets a sampler do."""

import os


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
