"""Does a plan foretell the real thing, and is the design that it suggests any better?

python validation/planning.py [--parts real simulated crowded]
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from known_truth import run_all
from references import RESULTS, real
from three_seeds import update

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.posterior.fitting import fit_posterior
from bayes_ichthyo.simulate import Scenario
from bayes_ichthyo.simulate.ground import Ground
from bayes_ichthyo.simulate.plan import Plan
from bayes_ichthyo.simulate.studies import seed_for
from bayes_ichthyo.studies.influence import without_samples

SEED = 20261226
SAMPLER = {"chains": 1, "cores": 1, "tune": 300, "draws": 500}
REAL = ("western-mackerel-2019", "sole", "anchovy-1975")
SHARES = {"half": 1 / 2, "a third": 1 / 3}
# In the first two the eggs lie on a small part of the area, so that even stations waste effort.
SCENARIOS = ("very-patchy", "smooth-patch", "gamma-noise")
COSTS = {"ship_day": 20, "tow": 1}
# Its eggs lie in patches finer than the field, and unsampled area counts as empty.
CROWDED = "horse-mackerel-2019-as-wgmegs"
_PLANNED_SURVEYS, _SUBSETS = 16, 10
_PATCH_CENTRE = {"east_km": 20.0, "north_km": -10.0}


def refit_on_subset(setup: Setup, share: float, seed: int) -> dict[str, Any]:
    """A share of each cruise's real stations, drawn at random."""
    design = setup.model.design  # type: ignore[attr-defined]
    visit = pd.Series(design.sample_visit)
    kept = visit.groupby(visit).sample(frac=share, random_state=np.random.default_rng(seed))
    subset = without_samples(setup, design, ~visit.index.isin(kept.index))
    posterior = fit_posterior(subset.changed(sampler=SAMPLER | {"seed": seed}), False)
    return {"log_se": posterior.summary().log_se.iloc[0]}


def against_real_subsets(name: str) -> pd.DataFrame:
    analysis, seed = real(name), seed_for(SEED, name)
    fit = analysis.fit(seed, progress=False)
    designs = {label: {"stations": share} for label, share in SHARES.items()}
    planned = fit.plan(designs, seed, surveys=_PLANNED_SURVEYS, progress=False).summary()
    cases = {
        (label, n): partial(refit_on_subset, Setup.of(analysis), share, seed_for(seed, label, n))
        for label, share in SHARES.items()
        for n in range(_SUBSETS)
    }
    refits = run_all(cases, ["design", "subset"]).log_se.groupby("design")
    table = planned[["log_se", "log_se_mcse"]].assign(real=refits.mean(), real_mcse=refits.sem())
    table.loc["as now", "real"] = fit.summary().log_se.iloc[0]
    return table.assign(survey=name, ratio=table.log_se / table.real).reset_index()


class StatedStations(Plan):
    """The simulator's ships, sent to the tows of a plan."""

    planned: Any = None

    def stations(self, ground: Ground, *unused: Any) -> pd.DataFrame:  # type: ignore[override]
        # Degrees are linear in km there, so two points give the way back.
        km = np.array([-100.0, 100.0])
        degrees, planned = ground.degrees(km, km), self.planned
        east, north = (
            np.polyval(np.polyfit(degrees[name], km, 1), planned[name])
            for name in ("longitude", "latitude")
        )
        stations = planned[["cruise", "day"]].reset_index(drop=True)
        return stations.assign(east_km=east, north_km=north, stratum=1)


def on_one_ground(scenario: Scenario) -> Scenario:
    """Left to itself, each survey puts the patch anywhere in the middle of the area."""
    patches = [patch.model_dump() | _PATCH_CENTRE for patch in scenario.population.patches]
    return scenario.replace(population={"patches": patches})


def next_years_error(scenario: Scenario, tows: pd.DataFrame, seed: int) -> dict[str, Any]:
    survey = scenario.model_copy(update={"plan": StatedStations(planned=tows)}).survey(seed)
    fit = survey.analysis().fit(seed, progress=False, **SAMPLER)
    draws = np.log(fit.draws("egg_production") / survey.truth["egg_production"])
    lower, error, upper = np.quantile(draws, [0.05, 0.5, 0.95])
    return {"squared_error": error**2, "covered": bool(lower < 0 < upper)}


def against_the_simulator(name: str, n_surveys: int) -> pd.DataFrame:
    """The first scenario also has a control, in which next year's patch lies somewhere else."""
    seed, grounds = seed_for(SEED, name), {"stays": on_one_ground(bi.simulate.SCENARIOS[name])}
    grounds |= {"moves": bi.simulate.SCENARIOS[name]} if name == SCENARIOS[0] else {}
    fit = grounds["stays"].survey(seed).analysis().fit(seed, progress=False)
    plan = fit.plan(seed=seed, costs=COSTS, budget="70%", surveys=_PLANNED_SURVEYS, progress=False)
    chosen = {"even": "even", "suggested": plan.best}
    cases = {
        (ground, label, n): partial(next_years_error, sea, plan.tows(design), seed_for(seed, n))
        for ground, sea in grounds.items()
        for label, design in chosen.items()
        for n in range(n_surveys)
    }
    runs = run_all(cases, ["ground", "design", "survey"]).groupby(["ground", "design"])
    planned = plan.summary().loc[list(chosen.values()), ["cruises", "tows", "cost", "rmse"]]
    planned = planned.set_axis(pd.Index(chosen, name="design")).rename(columns={"rmse": "foretold"})
    rmse = np.sqrt(runs.squared_error.mean())
    scores = {
        "rmse": rmse,
        "rmse_mcse": runs.squared_error.sem() / (2 * rmse),
        "over_even": rmse / rmse.xs("even", level="design"),
        "covered": runs.covered.mean(),
    }
    return pd.DataFrame(scores).join(planned).assign(scenario=name).reset_index()


def with_crowded_stations() -> pd.DataFrame:
    """Whether stations that are placed by the eggs bias the total of a very patchy real survey."""
    seed = seed_for(SEED, CROWDED)
    fit = real(CROWDED).fit(seed, progress=False)
    costs = {"ship_day": 1}
    plan = fit.plan(seed=seed, costs=costs, budget="70%", surveys=_PLANNED_SURVEYS, progress=False)
    columns = ["cruises", "tows", "log_se", "rmse", "rmse_mcse", "bias", "bias_mcse", "coverage"]
    table = plan.summary()[columns].reset_index()
    return table.assign(survey=CROWDED, is_best=table.design == plan.best)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=["real", "simulated", "crowded"])
    parser.add_argument("--surveys", type=int, default=40, help="simulated, of each design")
    given = parser.parse_args()
    for survey in REAL * ("real" in given.parts):
        found = against_real_subsets(survey)
        update(RESULTS / "planning_real.csv", found, ["survey", "design"])
        print(table_text(found), flush=True)
    for scenario in SCENARIOS * ("simulated" in given.parts):
        found = against_the_simulator(scenario, given.surveys)
        update(RESULTS / "planning_simulated.csv", found, ["scenario", "ground", "design"])
        print(table_text(found), flush=True)
    if "crowded" in given.parts:
        found = with_crowded_stations()
        write_csv(RESULTS / "planning_crowded.csv", found.set_index("design").round(4))
        print(table_text(found), flush=True)
