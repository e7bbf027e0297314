"""Warnings on what a survey of eggs or larvae could not see."""

from collections.abc import Iterator

import numpy as np

from bayes_ichthyo.checks.coverage import can_add_field, coverage_warnings
from bayes_ichthyo.checks.season import moved_dates, season_warnings
from bayes_ichthyo.checks.warning import FitWarning, advice
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.variants.cycle_signs import hour_ignored
from bayes_ichthyo.posterior.value import Posterior

# As many tows of equal catch would give the estimate its precision.
_LEAST_EFFECTIVE_TOWS = 12


def design_warnings(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    design = model.design
    if not design.n_positive.any():
        yield FitWarning(
            "nothing_caught",
            "No tow caught anything, so the data give only an upper limit.",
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
            "Some tows lie outside the area, and are left out of every estimate: "
            f"{len(design.tows_outside):,} in all ({listed(design.tows_outside)})."
            + _left_without_tows(design),
            "Check their positions. If the stock spawns there, enlarge the area.",
        )
    if model.options.season != "constant":
        yield from season_warnings(posterior, model)
    else:
        yield from moved_dates(posterior, model)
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
    yield from coverage_warnings(posterior, model)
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
            "Where the uncorrected catches exist, fit those, with a prior on mortality."
            if design.quantity == "daily_production"
            else "To include it, give mortality a range, here or in [sensitivity.alternatives].",
        )


def _left_without_tows(design: Design) -> str:
    years, strata = (
        design.years_outside,
        [s for s in design.strata if s not in {*design.visits.stratum}],
    )
    return f" No tow is left in {listed(years)}, which has no result." * bool(years) + (
        f" No tow is left in stratum {listed(strata)}, whose eggs are predicted from the others."
    ) * bool(strata)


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
            f"A few tows dominate the catch: {detail}. The result then depends on the tail of the "
            "assumed distribution. A patch that no tow hit would not show, so the upper limit may "
            "be too low.",
            advice(
                "check the largest catches",
                can_add_field(model) and "set spatial = true",
                "plan more stations near the patch",
            ),
        )
