"""A result outlives its extras: a side estimate, check or figure that fails is left out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from bayes_ichthyo.errors import InputError


class ExtraFailed(RuntimeWarning):
    """A fault of ours. The tests turn it into an error, so that none goes unseen."""


@contextmanager
def extra(name: str, left_out: dict[str, str]) -> Iterator[None]:
    """If the block fails, `left_out` gets the reason under `name`, and the work goes on."""
    try:
        yield
    except InputError as error:
        left_out[name] = str(error)
    except Exception as error:
        left_out[name] = f"a fault in bayes_ichthyo stopped it ({type(error).__name__}: {error})"
        warnings.warn(f"{name} is left out: {left_out[name]}", ExtraFailed, stacklevel=3)
