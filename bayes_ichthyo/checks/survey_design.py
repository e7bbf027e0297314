"""Warnings on what a survey of eggs or larvae could not see."""

import json
from collections.abc import Iterator

import numpy as np

from bayes_ichthyo.checks.season import season_warnings
from bayes_ichthyo.checks.warning import FitWarning, advice
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.variants.cycle_signs import hour_ignored
from bayes_ichthyo.posterior.value import Posterior

_LARGEST_AREA_OVER_MAP = 1.5
_LEAST_AREA_COVERED = 0.85
# As many tows of equal catch would give the estimate its precision.
_LEAST_EFFECTIVE_TOWS = 12


def design_warnings(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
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
        yield from season_warnings(posterior, model)
    if sign := hour_ignored(design, model.options, model.priors):
        yield FitWarning(
            "spawning_hour_ignored",
            f"Spawning is taken as even over the day, but {sign}. If these fish spawn at one time "
            "of day, production and mortality may be off twofold or more.",
            advice(
                "hour" not in design.survey and "give each tow's time",
                "state [priors] spawning_hour, such as { mean = 23, sd = 2 }",
            ),
        )
    yield from _area(design)
    yield from _ground(posterior, model)
    yield from _dominance(posterior, model)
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
    return (
        model.extent.coverage is not None
        and not model.options.spatial
        and model.survey.sizes["cell"] > 1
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


def _ground(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    design, gaps = model.design, []
    if model.extent.coverage is not None:
        shares = np.average(
            model.extent.coverage.sampled, axis=1, weights=design.survey.cell_area_km2.values
        )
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
        share = np.median(posterior.draws("share_extrapolated"))
        amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
        effect = f"The model fills in the rest, which holds {amount} of production."
        remedy = "Report what was spawned on the ground sampled beside the total."
    elif model.extent.coverage is not None:
        effect = "Each cruise's tows are taken to stand for the whole of their stratum."
        remedy = advice(
            _can_add_field(model) and "set spatial = true",
            "make ground that is often missed a stratum of its own",
        )
    else:
        effect = "Where a stratum was missed, its season curve fills the gap."
        remedy = "Check in the season plot that no large stratum was missed near its peak."
    if design.is_stray.any() and model.options.departures == "counted":
        visits = design.visits[design.is_stray]
        where = " in stratum " + visits.stratum if len(design.strata) > 1 else ""
        strays = listed(visits.cruise + where)
        effect += f" With too few tows, cruise {strays} informs the curve but stands for no days."
    yield FitWarning(
        "uneven_coverage",
        f"The cruises covered different ground (cruise {listed(gaps)}). {effect}",
        remedy,
    )


def _dominance(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    design = model.design
    visits = posterior.setup.classical_fit.visits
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
