"""A second process that takes a share of some tasks, for work that threads cannot share.

It starts early, so that its imports use a core that would be idle. Nothing depends on it: whatever
it does not deliver is done here.
"""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from bayes_ichthyo.sampling.machine import available_cores

type Results = dict[str, Any]
# It is pickled, and each process calls it for the same tasks by name.
type Plan = Callable[[], Mapping[str, Callable[[], Any]]]
# Sets a plan going, and returns the function that finishes it.
type Share = Callable[[Plan], Callable[[], Results]]

_PLAN = "plan"


def alone(plan: Plan) -> Callable[[], Results]:
    return lambda: {name: task() for name, task in plan().items()}


@contextmanager
def second_process(modules: Sequence[str]) -> Iterator[Share]:
    """For one plan, whose tasks need `modules`. It takes the first tasks, and we take the last."""
    with ExitStack() as stack:
        share: Share = alone
        if available_cores() > 1 and sys.executable:
            with suppress(OSError):
                process = stack.enter_context(_start(modules))
                stack.callback(process.kill)
                share = partial(_share, process, stack)
        yield share


def _start(modules: Sequence[str]) -> subprocess.Popen[bytes]:
    # With -P and our own path, it imports what we do, and not what lies in the user's folder.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *modules],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def _share(process: subprocess.Popen[bytes], stack: ExitStack, plan: Plan) -> Callable[[], Results]:
    assert process.stdin is not None
    try:
        made = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(made))
        with (folder / _PLAN).open("wb") as file:
            pickle.dump(plan, file, pickle.HIGHEST_PROTOCOL)
        process.stdin.write(os.fsencode(folder))
        process.stdin.close()
    except Exception:
        return alone(plan)
    return partial(_finish, process, folder, plan)


def _finish(process: subprocess.Popen[bytes], folder: Path, plan: Plan) -> Results:
    assert process.stdout is not None
    tasks = plan()
    done = {name: tasks[name]() for name in reversed(list(tasks)) if _claim(folder, name)}
    if len(done) < len(tasks):
        with suppress(Exception), open(process.stdout.fileno(), "rb", closefd=False) as theirs:
            done |= pickle.load(theirs)
    return {name: done[name] if name in done else task() for name, task in tasks.items()}


def _claim(folder: Path, name: str) -> bool:
    try:
        (folder / f"{name}.claimed").touch(exist_ok=False)
    except OSError:
        return False
    return True


def _serve(modules: Sequence[str]) -> None:
    results, sys.stdout = sys.stdout.buffer, sys.stderr
    # What imports make is there to stay, and sweeping it for garbage is a tenth of their time.
    gc.disable()
    for module in modules:
        import_module(module)
    gc.freeze()
    gc.enable()
    # If the first process is killed, this reads nothing.
    if given := sys.stdin.buffer.read():
        folder = Path(os.fsdecode(given))
        with (folder / _PLAN).open("rb") as file:
            tasks = pickle.load(file)()
        pickle.dump({name: task() for name, task in tasks.items() if _claim(folder, name)}, results)
        results.flush()


if __name__ == "__main__":
    _serve(sys.argv[1:])
