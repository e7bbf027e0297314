"""Warnings on what samples of adults could not show."""

from collections.abc import Iterator

from scipy.special import ndtr

from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.common.display import listed, number
from bayes_ichthyo.model.adults.daily_eggs import DailyEggs
from bayes_ichthyo.model.adults.fitted_fecundity import FittedCatch
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.reduction import FecundityReduction
from bayes_ichthyo.model.adults.reduction_sampled import SampledReduction
from bayes_ichthyo.model.adults.years import NO_YEAR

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
        yield from _spawning_fraction(adults)
    yield from _years(adults)


def _years(adults: AdultMethod) -> Iterator[FitWarning]:
    if len(adults.years.survey) > 1 and not adults.years.vary:
        yield FitWarning(
            "adults_same_in_all_years",
            "All years share one set of adults, so the trend in biomass is only that of the eggs. "
            "A change in fecundity, or in the share that spawns, would look like one in the "
            "stock.",
            "Give the adults' tables a year column, or priors in [adults.years]; or report the "
            "series as egg production.",
        )
    by_years: dict[str, list[str]] = {}
    for name, years in adults.borrowing().items():
        by_years.setdefault(listed(years), []).append(name)
    if by_years:
        gaps = "; ".join(f"{', '.join(names)} in {years}" for years, names in by_years.items())
        if adults.years.survey == [NO_YEAR]:
            gaps = "the survey has no year, and the adults have several"
        outside = listed(adults.years.outside)
        yield FitWarning(
            "adults_borrowed",
            f"Some adults have no prior of their own and too few samples ({gaps}). They are drawn "
            "from the spread of the other years, which widens the interval."
            + f" The adults' {outside} matched no year of the survey."
            * bool(outside),
            "Check how the years are written, and give any that are known in [adults.years].",
        )


def _spawning_fraction(adults: DailyEggs) -> Iterator[FitWarning]:
    if "spawning_fraction" not in adults.fitted_keys:
        return
    found = {
        year: adults.estimates_in(year)["spawning_fraction"]
        for year in set(adults.years.of_survey.tolist())
        if year not in adults.stated.listed("spawning_fraction")
    }
    high = [
        adults.years.labels[year]
        for year, mean in found.items()
        if mean.estimate > _HIGHEST_SPAWNING_FRACTION and "borrowed" not in mean.flags
    ]
    if high:
        when = f" in {listed(high)}" * adults.trawls.is_dated
        yield FitWarning(
            "spawning_fraction_at_limit",
            f"Nearly every female examined{when} spawned one or two days ago. Follicles of those "
            "ages cannot measure a spawning fraction above a third, and biomass may be wrong.",
            "Check that females without follicles are listed, or state spawning_fraction.",
        )


def _no_decline(adults: FecundityReduction) -> Iterator[FitWarning]:
    unclear = [
        f"{number(found.estimate)} ± {number(found.se)} {found.unit}{adults.when(year)}"
        for year, found in adults.classical_fecundity.items()
        if not ndtr(-found.estimate / (found.se or 1e-300)) <= _LARGEST_CHANCE_OF_NO_DECLINE
    ]
    if unclear:
        yield FitWarning(
            "fecundity_not_falling",
            f"The ovaries hardly show a decline ({listed(unclear)}). Biomass is eggs over this, so "
            "the data give it no upper limit: that comes from the priors on "
            "oocyte_decline_per_day and active_decline_per_day.",
            "Sample adults over more of the season. Until then report only the lower limit.",
        )


def _dates(adults: SampledReduction) -> Iterator[FitWarning]:
    days = adults.counts.females.groupby("group").day.agg(["min", "max"])
    outside = days.index[(adults.survey_days < days["min"]) | (adults.survey_days > days["max"])]
    if len(outside):
        survey_days = listed(dict.fromkeys(f"{day:.0f}" for day in adults.survey_days[outside]))
        yield FitWarning(
            "decline_extrapolated",
            f"The egg survey's mean day, {survey_days}, lies outside the days on which oocytes "
            f"were counted in stratum {listed(adults.samples.label[outside])}.",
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
