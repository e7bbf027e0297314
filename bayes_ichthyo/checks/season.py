"""Warnings on how much of the season the cruises saw."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_ichthyo.checks.warning import FitWarning, advice
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.breakdown import central_days
from bayes_ichthyo.posterior.value import Posterior

_LEAST_CHANCE_OF_BRACKETING = 0.9
_LARGEST_UNSEEN_SHARE = 0.2
_LARGEST_TOTAL_OVER_CURVE = 2.0
_DAYS_OF_A_WHOLE_GAP = 45
_LARGEST_SHIFT_DAYS = 14
_LARGEST_SHARE_OUT_OF_SEASON = 0.05
# Dates spread evenly over two season SDs have this SD, in season SDs.
_LONGEST_CRUISE_SD = 0.58


def season_warnings(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    yield from _timing(posterior, model)
    yield from _bounds(model)
    yield from _stated_production(posterior, model)


def moved_dates(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    """One day's eggs say nothing of a season."""
    if not posterior.is_series:
        return
    # The share of adults that spawn on a day follows the season, if each year has its own.
    if model.adults is not None and model.adults.years.vary:
        return
    days = pd.Series(central_days(posterior), model.design.years)
    moved = (days - days.median())[lambda shift: shift.abs() > _LARGEST_SHIFT_DAYS]
    if len(moved):
        shifts = (
            f"{year} by {abs(d):.0f} days {'later' if d > 0 else 'earlier'}"
            for year, d in moved.items()
        )
        yield FitWarning(
            "survey_dates_moved",
            f"The survey's dates moved from their usual time, in {listed(shifts)}. Daily egg "
            "production changes through the season, so that may look like a change in the stock.",
            "Give each year's adults, or a season with [timing]; or omit that year from an export.",
        )


def _timing(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    design = model.design
    n_cruises = design.visits[~design.is_stray].groupby("year").cruise.nunique()
    has_timing = model.data.timing is not None or {"peak_day", "season_sd_days"} <= {*model.priors}
    if (single := n_cruises.index[n_cruises == 1]).size:
        if model.data.timing is not None:
            source = "the adults in [timing], and the other years"
        else:
            source = (
                "the other years"
                if len(single) < len(n_cruises)
                else "the priors on peak_day and season_sd_days"
            )
        which = (
            f"In {listed(single)} there was one cruise"
            if len(design.years) > 1
            else "There was one cruise"
        )
        yield FitWarning(
            "single_cruise",
            f"{which}. One cruise measures what was in the water on its days; it cannot tell when "
            f"spawning peaked or how long it lasted, nor separate mortality from the rise or fall "
            f"of spawning. The season's total takes its timing from {source}.",
            advice(
                not has_timing and "give the timing from adults, in [priors] or [timing]",
                "report production by cruise beside the total",
            ),
        )
    date_sd = pd.Series(design.survey.day.values).groupby(design.sample_visit).std()
    too_long = date_sd > _LONGEST_CRUISE_SD * np.median(posterior.draws("season_sd_days"))
    if not model.options.spatial and too_long.any():
        yield FitWarning(
            "long_cruise",
            f"Cruise {listed(design.visits.label[too_long])} spans much of the season, but without "
            "a spatial field its tows are taken as one coverage of the area.",
            "Label each coverage of the area as a cruise of its own.",
        )
    latest = f"In {design.years[-1]} the" if len(design.years) > 1 else "The"
    days = design.survey.day.values[design.survey.year.values == design.years[-1]]
    outside = np.median(posterior.draws("share_outside_dates"))
    if design.is_larval:
        # Larvae record their hatching for weeks, so a cruise also sees well into the past.
        days = np.append(days, days.min() - np.median(posterior.draws("age_by_stage")[-1]))
    peak = posterior.draws("peak_day")
    chance = np.mean((peak > days.min()) & (peak < days.max()))
    # Where the cruises span the season there is no other date to sample.
    calendar, n_strata = model.extent.calendar, len(design.strata)
    unsampled_days = (calendar.last_day - calendar.first_day)[-n_strata:].max() - np.ptp(days)
    if chance < _LEAST_CHANCE_OF_BRACKETING and unsampled_days > _DAYS_OF_A_WHOLE_GAP:
        yield FitWarning(
            "peak_not_bracketed",
            f"{latest} cruises may not bracket the peak: the chance that it fell between days "
            f"{days.min():.0f} and {days.max():.0f} is {chance:.0%}.",
            advice(
                not has_timing and "give priors on peak_day and season_sd_days",
                "plan an earlier or later cruise",
            ),
        )
    if outside > _LARGEST_UNSEEN_SHARE:
        yield FitWarning(
            "production_outside_dates",
            f"{latest} model puts {outside:.0%} of production outside the dates sampled, on the "
            "strength of the season's assumed shape.",
            advice(
                model.options.spawning_days is None
                and "give [model] spawning_days if you know them",
                model.options.season == "gaussian" and "compare season = 'skewed'",
                "report what was spawned within the dates beside the total",
            ),
        )


def _stated_production(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    """The prior is on the curve, so the cruises' departures can carry the total away from it."""
    if "production_per_m2" not in model.priors or len(model.design.group_year) > 1:
        return
    ratio = np.median(
        posterior.draws("production_per_m2") / posterior.draws("typical_production_per_m2")
    )
    if abs(np.log(ratio)) > np.log(_LARGEST_TOTAL_OVER_CURVE):
        yield FitWarning(
            "prior_conflict",
            f"The cruises put the total at {ratio:.2g} times that of the season's curve, which "
            f"is what the prior on production_per_m2 ({model.priors['production_per_m2']}) is for.",
            "Check the units of the data and of the prior; if both are right, widen it.",
        )


def _bounds(model: SpawningModel) -> Iterator[FitWarning]:
    if model.options.spawning_days is None:
        return
    design, calendar = model.design, model.extent.calendar
    day, catch = design.survey.day.values, np.nansum(design.mean_density, axis=0)
    group = design.visits.group.to_numpy()[design.sample_visit]
    first_day, last_day = calendar.first_day[group], calendar.last_day[group]
    is_outside = (day < first_day) | (day > last_day + 2 * calendar.age_days)
    if catch[is_outside].sum() > _LARGEST_SHARE_OUT_OF_SEASON * catch.sum():
        worst = np.argmax(catch * is_outside)
        yield FitWarning(
            "eggs_outside_season",
            f"{catch[is_outside].sum() / catch.sum():.0%} of the catch was spawned outside "
            f"spawning_days ({first_day[worst]:g} to {last_day[worst]:g}), and is not counted.",
            "Widen spawning_days, unless those eggs belong to another stock.",
        )
