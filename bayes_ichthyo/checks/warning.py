"""A reason to doubt a fit."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_LISTED = 6


@dataclass(frozen=True)
class FitWarning:
    """`code` is stable, for programs. The words may change."""

    code: str
    message: str
    remedy: str


def listed(labels: Iterable[object]) -> str:
    words = [str(label) for label in labels]
    more = f" and {len(words) - _MOST_LISTED} more" if len(words) > _MOST_LISTED else ""
    return ", ".join(words[:_MOST_LISTED]) + more


def advice(*steps: str | bool) -> str:
    """One sentence from the steps that apply; False or "" stands for one that does not."""
    words = [step for step in steps if isinstance(step, str) and step]
    text = ", and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)
    return f"{text[0].upper()}{text[1:]}."
