"""What the classical chain gives for a survey."""

from dataclasses import dataclass, field

import pandas as pd

from bayes_ichthyo.classical import Estimate

# An estimate with one of these flags is no total.
PARTIAL_FLAGS = {"stratum_missing", "part_of_season"}


@dataclass(frozen=True)
class ClassicalFit:
    # For the latest year; then for each year.
    estimates: dict[str, Estimate]
    by_year: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    # A row per visit: eggs spawned a day in its stratum (estimate, se), and the days it stands for.
    visits: pd.DataFrame = field(default_factory=pd.DataFrame)
    # A row per stage, in the latest year: age_days, and survival to that age with its se.
    stages: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The rows of `visits` that have too few tows to count, and so stand for no days.
    stray_visits: tuple[int, ...] = ()
    # Why there is none of this, if the chain failed.
    left_out: dict[str, str] = field(default_factory=dict)
