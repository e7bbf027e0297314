"""The peak and width of each stratum's and each year's season."""

from dataclasses import dataclass
from functools import partialmethod

import numpy as np

from bayes_ichthyo.model.core.context import Context, Coordinate
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.season import CRUISES_FOR_A_CURVE
from bayes_ichthyo.model.variants.timing import listed_timing

# Rough precisions of a peak (days) and a log width that three positive cruises give.
_INFORMATION = {"peak": 1 / 6**2, "log_width": 1 / 0.2**2}
# Roughly what one sample of fish says of the log of its year's gonad index.
_GONAD_INFORMATION = 10.0
# Cruises further apart than this, as quarterly ones are, give far less.
_USUAL_GAP_DAYS = {"stratum": 40, "year": 25}


@dataclass(frozen=True)
class SeasonCoordinates:
    """Each public method is named for its variable."""

    data: EggData

    def _timing(self, ctx: Context, dim: str, feature: str) -> Coordinate | None:
        design, timing, name = self.data.design, self.data.timing, f"{dim}_{feature}"
        if dim == "stratum" and (len(design.years) > 1 or timing is not None):
            # The strata are then contrasts, about the years' values.
            return None
        anchor, information = _rough_timing(design, dim, feature)
        listed, estimate, se = listed_timing(timing, design.years, feature)
        anchor[listed], information[listed] = estimate, information[listed] + se**-2
        return Coordinate(
            ctx.data(f"{name}_information", information), ctx.data(f"{name}_anchor", anchor)
        )

    def year_log_gonad_fall(self, ctx: Context) -> Coordinate:
        timing = self.data.timing
        assert timing is not None
        by_year = timing.gonad_index.groupby(timing.gonad_year)
        anchor = ctx.data("gonad_fall_anchor", np.log(by_year.quantile(0.9).values))
        return Coordinate(
            ctx.data("gonad_fall_information", by_year.count().values * _GONAD_INFORMATION), anchor
        )

    stratum_peak = partialmethod(_timing, dim="stratum", feature="peak")
    stratum_log_width = partialmethod(_timing, dim="stratum", feature="log_width")
    year_peak = partialmethod(_timing, dim="year", feature="peak")
    year_log_width = partialmethod(_timing, dim="year", feature="log_width")


def _rough_timing(design: Design, factor: str, feature: str) -> tuple[np.ndarray, np.ndarray]:
    """By year or stratum, the catch-weighted mean or log SD of the dates, and its precision."""
    visits = design.visits
    member, day, density, year = (
        visits[name].to_numpy() for name in (f"{factor}_index", "day", "density", "year_index")
    )
    size = len(design.years if factor == "year" else design.strata)
    anchor, information = np.zeros(size), np.zeros(size)
    has_catch = visits.n_positive.to_numpy() > 0
    for position in np.unique(member[has_catch]):
        caught = has_catch & (member == position)
        one_of_each = np.unique(design.visit_cruise[0][caught], return_index=True)[1]
        cruise_day, cruise_year = day[caught][one_of_each], year[caught][one_of_each]
        if np.bincount(cruise_year).max() >= CRUISES_FOR_A_CURVE:
            peak = np.average(day[caught], weights=density[caught])
            variance = np.average((day[caught] - peak) ** 2, weights=density[caught])
            anchor[position] = peak if feature == "peak" else np.log(max(variance, 1.0)) / 2
            gaps = [np.diff(np.sort(cruise_day[cruise_year == each])) for each in set(cruise_year)]
            gap_days = np.concatenate(gaps).mean()
            sparsity = max(gap_days / _USUAL_GAP_DAYS[factor], 1)
            information[position] = _INFORMATION[feature] / sparsity**4
    return anchor, information
