"""Warnings on what a survey of eggs or larvae could not see."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ichthyo.checks.warning import FitWarning, advice, listed
from bayes_ichthyo.model.assemble import SpawningModel
from bayes_ichthyo.model.design import Design

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit

_LEAST_CHANCE_OF_BRACKETING = 0.9
_LARGEST_UNSEEN_SHARE = 0.2
_LARGEST_TOTAL_OVER_CURVE = 2.0
_DAYS_OF_A_WHOLE_GAP = 45
_LARGEST_SHARE_OUT_OF_SEASON = 0.05
_LARGEST_AREA_OVER_MAP = 1.5
# Dates spread evenly over two season SDs have this SD, in season SDs.
_LONGEST_CRUISE_SD = 0.58
_LEAST_AREA_COVERED = 0.85
# As many tows of equal catch would give the estimate its precision.
_LEAST_EFFECTIVE_TOWS = 12


def design_warnings(fit: "Fit", model: SpawningModel) -> Iterator[FitWarning]:
    design = model.design
    if not design.n_positive.any():
        yield FitWarning(
            "nothing_caught",
            "No tow caught anything, so the estimates are only the priors, trimmed from above.",
            "Check the columns of the catch. Report no more than that the stock was not found.",
        )
    elif empty := [y for y, n in design.visits.groupby("year").n_positive.sum().items() if not n]:
        yield FitWarning(
            "nothing_caught",
            f"No tow caught anything in {listed(empty)}. The upper limit there is about what the "
            "tows could have missed; the median says little.",
            "Check that those catches are zeros and not blanks. Report the upper limit.",
        )
    if design.tows_outside:
        yield FitWarning(
            "tows_outside_area",
            f"{len(design.tows_outside):,} tows lie outside the area "
            f"({listed(design.tows_outside)}), and are left out of every estimate."
            + _left_without_tows(design),
            "Check their positions. If their ground belongs to the stock, add it to the area.",
        )
    if model.options.season != "constant":
        yield from _timing(fit, model)
        yield from _bounds(model)
        yield from _stated_production(fit, model)
    yield from _area(design)
    yield from _ground(fit, model)
    yield from _dominance(fit, model)
    stated = model.priors.get(
        "pareto_exponent" if model.options.mortality == "pareto" else "mortality_per_day"
    )
    if design.quantity == "daily_production" or (stated is not None and stated.is_fixed):
        how = (
            "The data are already corrected for mortality"
            if design.quantity == "daily_production"
            else "Mortality is fixed"
        )
        yield FitWarning(
            "mortality_known",
            f"{how}, so it was taken as known, and the intervals leave out its uncertainty.",
            "Where staged catches exist, fit those, with a prior on mortality.",
        )


def _left_without_tows(design: Design) -> str:
    years, strata = (
        design.years_outside,
        [s for s in design.strata if s not in {*design.visits.stratum}],
    )
    return f" No tow is left in {listed(years)}, which has no result." * bool(years) + (
        f" No tow is left in stratum {listed(strata)}, whose eggs are a guess from the others."
    ) * bool(strata)


def _can_add_field(model: SpawningModel) -> bool:
    return model.reach is not None and not model.options.spatial and model.survey.sizes["cell"] > 1


def _timing(fit: "Fit", model: SpawningModel) -> Iterator[FitWarning]:
    design = model.design
    n_cruises = design.visits[~design.is_stray].groupby("year").cruise.nunique()
    has_timing = model.spawning.timing is not None or {"peak_day", "season_sd_days"} <= {
        *model.priors
    }
    if (single := n_cruises.index[n_cruises == 1]).size:
        if model.spawning.timing is not None:
            source = "the timing table and the other years"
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
    too_long = date_sd > _LONGEST_CRUISE_SD * np.median(fit.draws("season_sd_days"))
    if not model.options.spatial and too_long.any():
        yield FitWarning(
            "long_cruise",
            f"Cruise {listed(design.visits.label[too_long])} spans much of the season, but without "
            "a spatial field its tows are taken as one look at the area.",
            "Label each coverage of the area as a cruise of its own.",
        )
    latest = f"In {design.years[-1]} the" if len(design.years) > 1 else "The"
    days = design.survey.day.values[design.survey.year.values == design.years[-1]]
    outside = np.median(fit.draws("share_outside_dates"))
    if design.is_larval:
        # Larvae record their hatching for weeks, so a cruise also sees well into the past.
        days = np.append(days, days.min() - np.median(fit.draws("age_by_stage")[-1]))
    peak = fit.draws("peak_day")
    chance = np.mean((peak > days.min()) & (peak < days.max()))
    # Where the cruises span the season there is no other date to sample.
    unsampled_days = model.calendar.last_day - model.calendar.first_day - np.ptp(days)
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


def _stated_production(fit: "Fit", model: SpawningModel) -> Iterator[FitWarning]:
    """The prior is on the curve, so the cruises' departures can carry the total away from it."""
    if "production_per_m2" not in model.priors or len(model.design.group_year) > 1:
        return
    ratio = np.median(fit.draws("production_per_m2") / fit.draws("typical_production_per_m2"))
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
    design, calendar = model.design, model.calendar
    day, catch = design.survey.day.values, np.nansum(design.mean_density, axis=0)
    is_outside = (day < calendar.first_day) | (day > calendar.last_day + 2 * calendar.age_days)
    if catch[is_outside].sum() > _LARGEST_SHARE_OUT_OF_SEASON * catch.sum():
        yield FitWarning(
            "eggs_outside_season",
            f"{catch[is_outside].sum() / catch.sum():.0%} of the catch was spawned outside "
            f"spawning_days ({calendar.first_day:g} to {calendar.last_day:g}), and is not counted.",
            "Widen spawning_days, unless those eggs belong to another stock.",
        )


def _area(design: Design) -> Iterator[FitWarning]:
    survey = design.survey
    reasons = [dropped["reason"] for dropped in json.loads(survey.attrs["dropped_rows"])]
    if unsampled := [reason for reason in reasons if reason.endswith("has no samples")]:
        yield FitWarning(
            "stratum_unsampled",
            f"Part of the area is not in the total: {listed(unsampled)}.",
            "Report the result for the strata sampled, or add that area to a similar stratum.",
        )
    mapped_km2 = survey.attrs.get("reach_km2", np.inf)
    if (stated_km2 := survey.area_km2.values.sum()) > _LARGEST_AREA_OVER_MAP * mapped_km2:
        yield FitWarning(
            "area_exceeds_stations",
            f"The stated area, {stated_km2:,.0f} km², is far more than the {mapped_km2:,.0f} km² "
            "within reach of the stations. The rest is a guess from their densities.",
            "Check the area's unit, or give a polygon or grid that says where the rest lies.",
        )


def _ground(fit: "Fit", model: SpawningModel) -> Iterator[FitWarning]:
    design, gaps = model.design, []
    if model.reach is not None:
        shares = np.average(model.reach.covered, axis=1, weights=design.survey.cell_area_km2.values)
        cruises = design.visits.groupby(design.visit_cruise[0]).cruise.first()
        gaps = [
            f"{cruise} covered {share:.0%}"
            for cruise, share in zip(cruises, shares, strict=True)
            if share < _LEAST_AREA_COVERED
        ]
    else:
        n_strata = design.visits.groupby(["year", "cruise"]).stratum.nunique()
        gaps = [
            f"{cruise} reached {n} of {len(design.strata)} strata"
            for (_, cruise), n in n_strata.items()
            if n < len(design.strata)
        ]
    if not gaps:
        strays = design.visits[design.is_stray]
        gaps = [f"{visit.label} had {visit.n_tows:g} tows" for visit in strays.itertuples()]
    if not gaps:
        return
    if model.options.spatial:
        share = np.median(fit.draws("share_extrapolated"))
        amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
        effect = f"The model fills in the rest, which holds {amount} of production."
        remedy = "Report what was spawned on the ground sampled beside the total."
    elif model.reach is not None:
        effect = "Each cruise's tows are taken to stand for the whole of their stratum."
        remedy = advice(
            _can_add_field(model) and "set spatial = true",
            "make ground that is often missed a stratum of its own",
        )
    else:
        effect = "Where a stratum was missed, its season curve fills the gap."
        remedy = "Check in the season plot that no large stratum was missed near its peak."
    if design.is_stray.any() and model.options.departures == "counted":
        strays = listed(design.visits.label[design.is_stray])
        effect += f" With too few tows, cruise {strays} informs the curve but stands for no days."
    yield FitWarning(
        "uneven_coverage",
        f"The cruises covered different ground (cruise {listed(gaps)}). {effect}",
        remedy,
    )


def _dominance(fit: "Fit", model: SpawningModel) -> Iterator[FitWarning]:
    design = model.design
    visits = fit.analysis._twin.visits
    days = visits.days_represented.fillna(1).to_numpy() * (
        design.visits.year_index == len(design.years) - 1
    )
    if design.is_summary:
        # The CV of a total is about the root of the summed squares of its tows' shares.
        total, spread = days @ visits.estimate, np.linalg.norm(days * visits.se.fillna(0))
        detail = f"its CV from the tows alone is {spread / (total or 1):.2f}"
    else:
        area_per_tow = design.area_m2[design.visits.stratum_index] / np.maximum(
            design.visits.n_tows, 1
        )
        eggs = (days * area_per_tow).to_numpy()[design.sample_visit] * np.nansum(
            design.mean_density, axis=0
        )
        total, spread = eggs.sum(), np.linalg.norm(eggs)
        largest = np.argsort(eggs)[::-1][:3]
        labels, share = design.survey.label.values[largest], eggs[largest].sum() / (total or 1)
        detail = f"the three largest (tows {listed(labels)}) hold {share:.0%}"
    if total**2 < _LEAST_EFFECTIVE_TOWS * spread**2:
        yield FitWarning(
            "few_tows_dominate",
            f"A few tows dominate the catch: {detail}. The answer then leans on the tail of the "
            "assumed distribution, and a patch that no tow hit would not show.",
            advice(
                "check the largest catches",
                _can_add_field(model) and "set spatial = true",
                "plan more stations near the patch",
            ),
        )
