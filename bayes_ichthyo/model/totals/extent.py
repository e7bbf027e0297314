"""What a total counts: its days and its area. These are assumptions that no tow can test."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ichthyo.model.core.by_label import by_label
from bayes_ichthyo.model.core.context import Array
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.totals.calendar import Calendar
from bayes_ichthyo.model.totals.coverage import CruiseCoverage, sampled_shares


@dataclass(frozen=True)
class Extent:
    calendar: Calendar
    # None without a map.
    coverage: CruiseCoverage | None
    # By visit, the share of its stratum that it sampled.
    sampled_share: np.ndarray
    # (cruise, stratum): whether what the cruise did not sample there counts as empty.
    is_empty: np.ndarray
    tapers: bool
    # Format 2 changed from one cruise's pattern to the next in one step, midway between them.
    is_stepped: bool
    is_capped: bool = True
    has_rare_patches: bool = True
    # By group and draw, the first and last day that count; None for the whole season.
    dates: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, design: Design, options: ModelOptions, age_days: float) -> "Extent":
        has_map = "cell" in design.survey.dims and not design.is_summary
        coverage = CruiseCoverage(design) if has_map else None
        cruises = design.visits.groupby(design.visit_cruise[0])[["cruise", "year"]].first()
        rows = cruises.merge(pd.DataFrame({"stratum": design.strata}), how="cross")
        stated = by_label(
            "unsampled", options.unsampled, rows[["cruise", "stratum", "year"]], "predicted"
        )
        return cls(
            Calendar.of(design, age_days, options),
            coverage,
            sampled_shares(design, coverage),
            (np.array(stated) == "empty").reshape(len(cruises), -1),
            options.season_ends == "taper",
            options.between_cruises == "stepped",
        )

    @cached_property
    def period_is_empty(self) -> np.ndarray:
        """Whether its unsampled area is empty. A group with no visit is left to `presence`."""
        periods, design = self.calendar.periods, self.calendar.design
        is_empty = self.is_empty[design.visit_cruise[0][periods.visit], periods.stratum]
        return is_empty & periods.day.notna().to_numpy()

    @cached_property
    def presence(self) -> pd.DataFrame:
        """A row for each cruise of a group's year: its `day`, and whether the stratum `has_eggs`.
        It has none where the cruise left it out, and what that cruise did not sample is empty."""
        rows, design = self.calendar.cruises_by_group, self.calendar.design
        # Each component has cruises of its own, which do not miss the others.
        is_zero = rows.is_missed & self.is_empty[rows.number, rows.stratum]
        return rows.assign(has_eggs=~is_zero | design.has_components)
