"""A reason to doubt a fit."""

from dataclasses import dataclass

from bayes_ichthyo.common.output import printable


@dataclass(frozen=True)
class FitWarning:
    """A reason to doubt a fit. `Fit.warnings` lists them.

    Attributes
    ----------
    code
        Its kind, such as "prior_only". Programs can rely on it, while the words may change.
    message
        What was found.
    remedy
        What to do about it.
    """

    code: str
    message: str
    remedy: str

    def __str__(self) -> str:
        return printable(repr(self))


def advice(*steps: str | bool) -> str:
    """One sentence from the steps that apply; False or "" stands for one that does not."""
    words = [step for step in steps if isinstance(step, str) and step]
    text = ", and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)
    return f"{text[0].upper()}{text[1:]}."
