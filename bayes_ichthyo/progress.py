"""Progress on standard error: a bar in terminals and notebooks, plain lines in logs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_BAR = "{desc} {percentage:3.0f}% |{bar:25}| {elapsed} gone, {remaining} left"
_SECONDS_BETWEEN_LOG_LINES = 30


@contextmanager
def progress_bar(description: str, show: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work that is done."""
    is_live = "ipykernel" in sys.modules or sys.stderr.isatty()
    if show and not is_live:
        print(description, file=sys.stderr, flush=True)
    quiet_seconds = 0.5 if is_live else _SECONDS_BETWEEN_LOG_LINES
    with tqdm(
        total=1.0,
        desc=description,
        bar_format=_BAR if is_live else _BAR + "\n",
        disable=not show,
        leave=False,
        delay=quiet_seconds,
        mininterval=quiet_seconds,
        miniters=0,
    ) as bar:
        yield lambda share: bar.update(share - bar.n)
