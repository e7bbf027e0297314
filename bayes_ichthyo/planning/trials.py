"""Survey each simulated sea with each design, and fit it as next year's survey would be fitted."""

import hashlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.executor import Executor, Task
from bayes_ichthyo.planning.next_year import NextYear
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.posterior.fitting import fit_posterior
from bayes_ichthyo.spec import AnalysisSpec
from bayes_ichthyo.studies.fewer_tows import settings_left

# Enough for a median and an SD, which are then averaged over many surveys.
_SAMPLER = {"chains": 1, "cores": 1, "tune": 250, "draws": 400, "thin": 1, "target_accept": 0.85}
_SAME_TOW = ["stratum", "day", "x_km", "y_km", "like", "effort_m2", "hour"]


def refit_designs(
    seas: NextYear,
    designs: Mapping[str, pd.DataFrame],
    rng: np.random.Generator,
    executor: Executor,
    progress: bool,
) -> dict[str, list[dict[str, Any]]]:
    """By design and sea: `log_error`, the draws of log eggs less the truth; or an `error`."""
    present, (every_tow, rows) = seas.present, _every_tow(designs)
    caught, priors = seas.catches(every_tow, rng)[0], borrowed_priors(seas, rng)
    seeds, tasks, keys = rng.integers(2**31, size=len(priors)).tolist(), {}, {}
    for name, tows in designs.items():
        survey = present.survey_of(tows)
        for sea, seed in enumerate(seeds):
            spec = refit_spec(present, survey, priors[sea], seed)
            density, truth = caught[:, rows[name], sea].T, float(seas.eggs[sea])
            described = tows.to_csv().encode() + density.tobytes() + repr(truth).encode()
            identity = hashlib.sha256(described + spec.model_dump_json().encode()).hexdigest()
            # Designs that differ only in their adults share their fits.
            tasks[identity] = Task(identity, partial(_refit, spec, survey, density, truth))
            keys[name, sea] = identity
    text = f"Fitting {len(tasks):,} simulated surveys"
    results = dict(zip(tasks, executor.run(list(tasks.values()), text, progress), strict=True))
    return {name: [results[keys[name, sea]] for sea in range(len(seeds))] for name in designs}


def _every_tow(designs: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """A tow that is in several designs is made once, so that they differ by design alone."""
    tows = pd.concat(designs, names=["design", "row"])
    same = tows.groupby([name for name in _SAME_TOW if name in tows], dropna=False).ngroup()
    repeat = same.groupby([tows.index.get_level_values("design"), same]).cumcount()
    number = pd.Series(pd.factorize(same * len(tows) + repeat)[0], tows.index)
    return tows[~number.duplicated()], {name: number[name].to_numpy() for name in designs}


def borrowed_priors(seas: NextYear, rng: np.random.Generator) -> list[dict[str, Any]]:
    """For each sea. The planned year is fitted alone, so what the other years or a `[timing]` table
    would say of its season and mortality is given to it as priors."""
    present, n_seas = seas.present, len(seas.eggs)
    posterior, has_timing = present.posterior, present.model.data.timing is not None
    truths, mortality = {}, seas.totals.spawning.survival.mortality
    if not present.is_daily and (has_timing or posterior.is_series):
        curve = seas.season.curve
        truths = {"peak_day": curve.peak_day, "season_sd_days": np.log(curve.sd_days)}
    if posterior.has("year_log_mortality") and posterior.has("typical_mortality_per_day"):
        assert mortality is not None
        typical = seas.totals.ctx.drawn["typical_mortality_per_day"]
        truths["mortality_per_day"] = np.log(typical * mortality.year_factor[-1])
    priors: list[dict[str, Any]] = [{} for _ in range(n_seas)]
    for key, truth in truths.items():
        truth = np.atleast_2d(truth).mean(axis=0)
        centres, sd = np.full(n_seas, truth.mean()), truth.std(ddof=1)
        if has_timing and key != "mortality_per_day":
            # Next year's adults are taken to show the timing as well as this year's did.
            sd = (posterior.draws(key) if key == "peak_day" else np.log(posterior.draws(key))).std()
            centres = truth + sd * rng.standard_normal(n_seas)
        for own, centre in zip(priors, centres.tolist(), strict=True):
            if key == "peak_day":
                own[key] = {"mean": centre, "sd": float(sd)}
            else:
                own[key] = {"median": float(np.exp(centre)), "cv": float(np.sqrt(np.expm1(sd**2)))}
    return priors


def refit_spec(
    present: Present, survey: xr.Dataset, priors: dict[str, Any], seed: int
) -> AnalysisSpec:
    """The fit's own settings, for the eggs alone."""
    spec, options = present.posterior.setup.spec, present.model.options
    model = settings_left(spec.model, present.design.survey, survey)
    model |= {"season": options.season, "observation": options.observation}
    sampler = _SAMPLER | {"seed": seed, "quick": False}
    removed = dict.fromkeys(("adults", "timing", "sensitivity"))
    return spec.changed({"model": model, "priors": priors, "sampler": sampler} | removed)


def _refit(
    spec: AnalysisSpec, survey: xr.Dataset, density: np.ndarray, truth: float
) -> dict[str, Any]:
    survey = survey.assign(density_per_m2=(("sample", "stage"), density))
    if "count" in survey:
        survey["count"] = survey.density_per_m2 * survey.effort_m2
    posterior = fit_posterior(Setup.read(spec, None, {"survey": survey}), False)
    return {"log_error": np.log(posterior.draws("egg_production") / truth).round(4).tolist()}
