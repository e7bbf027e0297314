"""From a posterior and a plan's settings to the designs' scores."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.display import counted, number
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor
from bayes_ichthyo.planning.adults import Adults
from bayes_ichthyo.planning.approximation import Approximation
from bayes_ichthyo.planning.changes import planned_tows
from bayes_ichthyo.planning.costs import at_sea_cost, ship_days, work_of
from bayes_ichthyo.planning.ground import Ground
from bayes_ichthyo.planning.next_year import NextYear
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.planning.result import SurveyPlan
from bayes_ichthyo.planning.search import Search, search_days
from bayes_ichthyo.planning.settings import AS_NOW, Change, Costs, PlanSettings
from bayes_ichthyo.planning.trials import borrowed_priors, refit_designs, refit_spec
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.machine import one_blas_thread

# By name: the planned tows, and the factor on the samples of adults.
type Designs = dict[str, tuple[pd.DataFrame, float]]

EVEN, RESIZED = "even", "as now, to the budget"
_SEARCH_SEAS, _CONFIRMED = 40, 3


def plan_survey(
    posterior: Posterior,
    settings: PlanSettings,
    base_dir: Path,
    executor: Executor | None,
    progress: bool,
) -> SurveyPlan:
    present, costs = Present.of(posterior), settings.costs or Costs()
    seed = posterior.seed if settings.seed is None else settings.seed
    of_search, of_seas, of_catches, of_adults = np.random.default_rng(seed).spawn(4)
    adults = Adults.of(present, settings)
    designs = _stated_designs(present, adults, settings, base_dir)
    now = at_sea_cost(costs, *work_of(present.tows, present)) + adults.cost(costs, 1)
    budget, by_budget = settings.budget_given(now), None
    if budget is not None:
        found, by_budget = _searched_designs(present, adults, settings, budget, of_search)
        if taken := sorted(found.keys() & designs.keys()):
            raise InputError(f"designs: '{taken[0]}' names a design of the search; choose another")
        designs |= found

    seas = NextYear.draw(present, settings.surveys, of_seas)
    tows = {name: own for name, (own, _) in designs.items()}
    fits = refit_designs(seas, tows, of_catches, executor or Executor(), progress)
    # Each survey has one error of the adults, in SDs, whatever the design.
    adult_seeds = of_adults.integers(2**31, size=settings.surveys)
    rows = {
        (name, sea + 1): _scored(fit, adults.variance(factor), seed, posterior, settings.decline)
        for name, (_, factor) in designs.items()
        for sea, (fit, seed) in enumerate(zip(fits[name], adult_seeds, strict=True))
    }
    runs = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["design", "survey"])
    sizes = {}
    for name, (own, factor) in designs.items():
        work = work_of(own, present)
        cost = at_sea_cost(costs, *work) + adults.cost(costs, factor) if settings.costs else np.nan
        sizes[name] = *work[:2], factor, ship_days(costs, *work), cost
    columns = ["cruises", "tows", "adults", "ship_days", "cost"]
    table = pd.DataFrame.from_dict(sizes, orient="index", columns=columns).rename_axis("design")
    return SurveyPlan(runs, budget, by_budget, table, tows, present, settings)


def _stated_designs(
    present: Present, adults: Adults, settings: PlanSettings, base_dir: Path
) -> Designs:
    designs, problems = {AS_NOW: (planned_tows(Change(), present, base_dir), 1.0)}, []
    for name, change in settings.designs.items():
        try:
            adults.check(change.adults)
            designs[name] = planned_tows(change, present, base_dir), change.adults
        except InputError as error:
            problems += [f"design '{name}': {problem}" for problem in error.problems]
    if problems:
        raise InputError(problems)
    return designs


@one_blas_thread
def _searched_designs(
    present: Present,
    adults: Adults,
    settings: PlanSettings,
    budget: float,
    rng: np.random.Generator,
) -> tuple[Designs, pd.DataFrame]:
    """The search has seas of its own, so that the refits do not flatter what it found."""
    assert settings.costs is not None
    window = search_days(present, settings)
    seas, survey = NextYear.draw(present, _SEARCH_SEAS, rng), present.survey_of(present.tows)
    spec = refit_spec(present, survey, borrowed_priors(seas, rng)[0], 0)
    priors = Setup.read(spec, None, {"survey": survey}).used_priors
    ground = Ground.of(seas, *window)
    search = Search(
        ground, Approximation.of(seas, ground, priors, rng), adults, settings.costs, budget
    )
    candidates = search.best_by_cruises()
    n_even = 1 if present.is_daily else present.tows.cruise.nunique()
    named = {EVEN: search.even(n_even)} | {
        f"searched, {counted(len(each.days), 'cruise')}": each for each in candidates[:_CONFIRMED]
    }
    designs = {
        name: (tows, each.adults)
        for name, each in named.items()
        if (tows := search.tows(each)) is not None
    }
    if (tows := search.present_resized(named[EVEN].adults)) is not None:
        designs = {RESIZED: (tows, named[EVEN].adults)} | designs
    if not designs:
        raise InputError(f"a budget of {number(budget)} is too small for any survey of this area")
    return designs, search.by_budget(candidates)


def _scored(
    fit: dict[str, Any], adult_variance: float, seed: int, posterior: Posterior, decline: float
) -> dict[str, Any]:
    """One simulated survey's errors in the log of the headline."""
    if "error" in fit:
        columns = ("log_error", "log_se", "covered", "detects")
        return dict.fromkeys(columns, np.nan) | {"error": fit["error"]}
    rng, eggs = np.random.default_rng(seed), np.array(fit["log_error"])
    noise = rng.permutation(ndtri((np.arange(len(eggs)) + 0.5) / len(eggs)))
    draws = eggs + np.sqrt(adult_variance) * (rng.standard_normal() + noise)
    tail = (1 - posterior.interval()) / 2
    lower, error, upper = np.quantile(draws, [tail, 0.5, 1 - tail])
    # The decline is seen if the interval of next year's log total less this year's is below zero.
    se_now = np.log(posterior.draws(posterior.main_result)).std()
    margin = -np.log1p(-decline) - error + ndtri(tail) * np.hypot(se_now, draws.std())
    return {
        "log_error": error,
        "log_se": draws.std(),
        "covered": float(lower <= 0 <= upper),
        "detects": ndtr(margin / se_now),
        "error": "",
    }
