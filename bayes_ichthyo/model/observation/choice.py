"""Which family the tows get when the model file names none, and why."""

from collections.abc import Mapping
from dataclasses import dataclass

from bayes_ichthyo.model.design import Design
from bayes_ichthyo.model.options import ModelOptions
from bayes_ichthyo.model.priors import Prior


@dataclass(frozen=True)
class Choice:
    family: str
    reason: str


def choose_family(options: ModelOptions, design: Design, priors: Mapping[str, Prior]) -> Choice:
    if options.observation != "auto":
        return Choice(options.observation, "")
    if design.is_summary:
        return Choice("delta_lognormal", "")
    return Choice("negative_binomial", "")
