"""Warnings on what samples of adults could not show."""

from collections.abc import Iterator

from scipy.special import ndtr

from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.display import listed, number
from bayes_ichthyo.model.adults.daily_eggs import DailyEggs
from bayes_ichthyo.model.adults.fitted_fecundity import FittedCatch
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.reduction import FecundityReduction
from bayes_ichthyo.model.adults.reduction_sampled import SampledReduction

_LARGEST_CHANCE_OF_NO_DECLINE = 0.01
_LARGEST_SHARE_OUTSIDE_SIZES = 0.2
# Days 1 and 2 hold all but today's spawners once the fraction is a third.
_HIGHEST_SPAWNING_FRACTION = 0.3


def adult_warnings(adults: AdultMethod) -> Iterator[FitWarning]:
    if isinstance(adults, FecundityReduction):
        yield from _no_decline(adults)
    if isinstance(adults, SampledReduction):
        yield from _dates(adults)
    if isinstance(adults, FittedCatch):
        yield from _sizes(adults)
    if isinstance(adults, DailyEggs):
        found = adults.classical_estimates().get("spawning_fraction")
        if found is not None and found.estimate > _HIGHEST_SPAWNING_FRACTION:
            yield FitWarning(
                "spawning_fraction_at_limit",
                "Nearly every examined female spawned one or two days ago. Follicles of those "
                "ages cannot measure a spawning fraction above a third, and biomass may be wrong.",
                "Check that females without follicles are listed, or state spawning_fraction.",
            )


def _no_decline(adults: FecundityReduction) -> Iterator[FitWarning]:
    found = adults.classical_fecundity
    if not ndtr(-found.estimate / (found.se or 1e-300)) <= _LARGEST_CHANCE_OF_NO_DECLINE:
        yield FitWarning(
            "fecundity_not_falling",
            f"The ovaries hardly show a decline ({number(found.estimate)} ± {number(found.se)} "
            f"{found.unit}). Biomass is eggs over this, so the data give it no upper limit: that "
            "comes from the priors on oocyte_decline_per_day and active_decline_per_day.",
            "Sample adults over more of the season. Until then report only the lower limit.",
        )


def _dates(adults: SampledReduction) -> Iterator[FitWarning]:
    days = adults.counts.females.groupby("group").day.agg(["min", "max"])
    outside = days.index[(adults.survey_day < days["min"]) | (adults.survey_day > days["max"])]
    if len(outside):
        yield FitWarning(
            "decline_extrapolated",
            f"The egg survey's mean day, {adults.survey_day:.0f}, lies outside the days on which "
            f"oocytes were counted in stratum {listed(adults.depth_strata[i] for i in outside)}.",
            "Check that both tables count days from the same 1 January, and sample adults on "
            "both sides of the egg survey.",
        )


def _sizes(adults: FittedCatch) -> Iterator[FitWarning]:
    counts, catch = adults.counts, adults.catch
    smallest, largest = float(counts.size.min()), float(counts.size.max())
    outside = ~catch[counts.size_name].between(smallest, largest)
    if (share := catch.females[outside].sum() / catch.females.sum()) > _LARGEST_SHARE_OUTSIDE_SIZES:
        yield FitWarning(
            "fecundity_extrapolated",
            f"{share:.0%} of the mature females in the reference catch lie outside the sizes "
            f"sampled for fecundity ({counts.size_name} {number(smallest)} to {number(largest)}).",
            "Check the units of both tables, and sample females of those sizes.",
        )
