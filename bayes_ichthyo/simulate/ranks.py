"""Simulation-based calibration (Talts et al. 2018): is the posterior computed correctly?

If surveys are drawn from the model's own prior, each true value's rank among its posterior draws
is uniform. This tests the sampler and the likelihood, not whether the model suits the sea.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.executor import Executor, Task
from bayes_ichthyo.simulate.scenario import Scenario
from bayes_ichthyo.simulate.studies import seed_for, study_sampler

QUANTITIES = ("egg_production", "peak_day", "season_sd_days", "mortality_per_day")
# Ranks run from 0 to this; thinning makes the draws nearly independent.
DRAWS_RANKED = 99
_BINS = 10
# The priors also give surveys that miss the season or catch next to nothing.
_SMALLER_STEPS = {"target_accept": 0.95}


def prior_ranks(
    spatial: bool, surveys: int, seed: int, executor: Executor | None = None, progress: bool = True
) -> pd.DataFrame:
    """A row for each survey drawn from the default priors, on the stations of the default plan."""
    seeds = [seed_for(seed, "ranks", spatial, number) for number in range(surveys)]
    tasks = [Task(f"ranks {spatial} {one}", partial(_one_survey, spatial, one)) for one in seeds]
    return pd.DataFrame(
        (executor or Executor()).run(tasks, f"Ranking {surveys} prior draws", progress)
    )


def uniformity(ranks: pd.DataFrame) -> pd.DataFrame:
    """Counts in each tenth of the ranks, and the p-value of a χ² test that they are equal."""
    rows = {}
    for name in QUANTITIES:
        counts = np.bincount(
            ranks[name].dropna().astype(int) * _BINS // (DRAWS_RANKED + 1), minlength=_BINS
        )
        rows[name] = {
            "surveys": counts.sum(),
            "tenths": " ".join(map(str, counts)),
            "p_value": stats.chisquare(counts).pvalue,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")


def _one_survey(spatial: bool, seed: int) -> dict[str, Any]:
    # These two depend on the catches, so they would differ between the template and the draw.
    settings = {
        "model": {"spatial": spatial, "rare_patch_sd": 0},
        "priors": {} if spatial else {"stage_tilt": 0},
    }
    template = Scenario(analysis=settings).survey(seed)
    first = template.analysis()
    drawn, effort_m2 = first.prior_predictive(1, seed + 1), first.survey.effort_m2.values.ravel()
    tows = drawn.table().assign(effort_m2=effort_m2)
    tows["count"] = (tows.pop("density") * effort_m2).round()
    analysis = Analysis.from_dataframe(tows, grid=template.grid, **settings)
    sampler = study_sampler(analysis) | _SMALLER_STEPS
    fit = analysis.replace(sampler=sampler).fit(seed + 2, progress=False)
    kept = np.linspace(0, fit.diagnostics.draws - 1, DRAWS_RANKED).astype(int)
    ranks = {name: (fit.draws(name)[kept] < drawn.results[name][0]).sum() for name in QUANTITIES}
    return ranks | {
        "max_rhat": fit.diagnostics.max_rhat,
        "divergences": fit.diagnostics.divergences,
    }
