"""Progress on standard error: a bar in terminals and notebooks, plain lines in logs."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_BAR = "{desc} {percentage:3.0f}% |{bar:25}| {elapsed} gone, {remaining} left"
_SECONDS_BETWEEN_LOG_LINES = 15


@contextmanager
def progress_bar(description: str, show: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work that is done."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    if show and not (in_notebook or sys.stderr.isatty()):
        yield _log_lines(description)
        return
    with tqdm(
        total=1.0,
        desc=description,
        bar_format=_BAR,
        disable=not show,
        leave=False,
        delay=0.5,
        miniters=0,
    ) as bar:
        yield lambda share: bar.update(share - bar.n)


def _log_lines(description: str) -> Callable[[float], None]:
    print(description, file=sys.stderr, flush=True)
    started = last_line = time.monotonic()

    def advance(share: float) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LOG_LINES:
            last_line = time.monotonic()
            left = (last_line - started) * (1 - share) / share if share > 0 else 0
            estimate = f", about {tqdm.format_interval(left)} left" if left else ""
            print(f"{description}: {share:.0%}{estimate}", file=sys.stderr, flush=True)

    return advance


def warn_of_stuck(symptom: str) -> None:
    """It shows even where progress does not."""
    logging.getLogger(__name__).warning(
        f"The sampler is stuck: {symptom}. Check the units and ages with `bayes-ichthyo check`, "
        "then state a prior, or simplify [model]. Ctrl-C, or a notebook's stop button, ends it."
    )
