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
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.gear import draw_ship_effects
from bayes_ichthyo.planning.next_year import NextYear
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.posterior.fitting import fit_posterior
from bayes_ichthyo.sampling.start import Start
from bayes_ichthyo.spec import AnalysisSpec
from bayes_ichthyo.studies.fewer_tows import settings_left

# Enough for a median and an SD, which are then averaged over many surveys.
_SAMPLER = {"chains": 1, "cores": 1, "tune": 250, "draws": 400, "thin": 1, "target_accept": 0.85}
_YEARS_FOR_PRIORS, _DRAWS_FOR_A_START = 400, 1000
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
    defaults = present.posterior.setup.saved_defaults
    start = present.posterior.as_start(_DRAWS_FOR_A_START)
    seeds, tasks, keys = rng.integers(2**31, size=len(priors)).tolist(), {}, {}
    for name, tows in designs.items():
        survey = present.survey_of(tows)
        ship_factor, ship_sd = _calibration(present, survey, tows)
        if "effort_m2" in survey:
            survey["effort_m2"] = survey.effort_m2 * ship_factor
        for sea, seed in enumerate(seeds):
            spec = refit_spec(present, survey, priors[sea], seed)
            density, truth = caught[:, rows[name], sea].T / ship_factor, float(seas.eggs[sea])
            described = tows.to_csv().encode() + density.tobytes() + repr(truth).encode()
            identity = hashlib.sha256(described + spec.model_dump_json().encode()).hexdigest()
            # Designs that differ only in their adults share their fits.
            tasks[identity] = Task(
                identity, partial(_refit, spec, defaults, survey, density, truth, ship_sd, start)
            )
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


def _is_calibrated(present: Present, survey: xr.Dataset) -> bool:
    """Whether the planned year alone could not show what the fit knows of its ships."""
    options = present.model.options
    is_changed = "catchability" in settings_left(options, present.design.survey, survey)
    return bool(options.catchability) and (present.posterior.is_series or is_changed)


def _calibration(
    present: Present, survey: xr.Dataset, tows: pd.DataFrame
) -> tuple[np.ndarray, float]:
    """The fitted factor of each tow's ship, as a column; and the SD of the log of their mean."""
    if not _is_calibrated(present, survey):
        return np.ones((len(tows), 1)), 0.0
    data = present.model.data
    by_set = present.posterior.derive(
        lambda ctx, _: np.asarray(draw_ship_effects(ctx, data)), _YEARS_FOR_PRIORS
    )
    logs = by_set[data.tow_sets.of_sample[tows.like]]
    return np.exp(logs.mean(axis=1, keepdims=True)), float(logs.mean(axis=0).std())


def borrowed_priors(seas: NextYear, rng: np.random.Generator) -> list[dict[str, Any]]:
    """For each sea. The planned year is fitted alone, so what the other years or a `[timing]` table
    would say of its season and mortality is given to it as priors."""
    present, n_seas = seas.present, len(seas.eggs)
    priors: list[dict[str, Any]] = [{} for _ in range(n_seas)]
    if not (truths := _varying_by_year(seas)):
        return priors
    for key, usual in _varying_by_year(NextYear.draw(present, _YEARS_FOR_PRIORS, rng)).items():
        centres, sd = np.full(n_seas, usual.mean()), float(usual.std())
        if present.model.data.timing is not None and key != "mortality_per_day":
            # Next year's adults are taken to show the timing as well as this year's did.
            fitted = present.posterior.draws(key)
            sd = float((fitted if key == "peak_day" else np.log(fitted)).std())
            centres = truths[key] + sd * rng.standard_normal(n_seas)
        for own, centre in zip(priors, centres.tolist(), strict=True):
            if key == "peak_day":
                own[key] = {"mean": centre, "sd": sd}
            else:
                own[key] = {"median": float(np.exp(centre)), "cv": float(np.sqrt(np.expm1(sd**2)))}
    return priors


def _varying_by_year(seas: NextYear) -> dict[str, np.ndarray]:
    """By sea, on the scale of each one's prior."""
    present, posterior, found = seas.present, seas.present.posterior, {}
    if not present.is_daily and posterior.has("year_peak"):
        curve = seas.season.curve
        found = {"peak_day": curve.peak_day, "season_sd_days": np.log(curve.sd_days)}
    mortality = seas.totals.spawning.survival.mortality
    if mortality and posterior.has("year_log_mortality") and mortality.form != "pareto":
        typical = seas.totals.ctx.drawn["typical_mortality_per_day"]
        found["mortality_per_day"] = np.log(typical * mortality.year_factor[-1])
    return {key: np.atleast_2d(values).mean(axis=0) for key, values in found.items()}


def refit_spec(
    present: Present, survey: xr.Dataset, priors: dict[str, Any], seed: int
) -> AnalysisSpec:
    """The fit's own settings, for the eggs alone."""
    spec, options = present.posterior.setup.spec, present.model.options
    model = settings_left(spec.model, present.design.survey, survey)
    model |= {"season": options.season, "observation": options.observation}
    model |= {"catchability": None} if _is_calibrated(present, survey) else {}
    sampler = _SAMPLER | {"seed": seed, "quick": False}
    removed = dict.fromkeys(("adults", "timing", "sensitivity"))
    return spec.changed({"model": model, "priors": priors, "sampler": sampler} | removed)


def _refit(
    spec: AnalysisSpec,
    defaults: dict[str, Prior],
    survey: xr.Dataset,
    density: np.ndarray,
    truth: float,
    ship_sd: float,
    start: Start,
) -> dict[str, Any]:
    survey = survey.assign(density_per_m2=(("sample", "stage"), density))
    if "count" in survey:
        survey["count"] = survey.density_per_m2 * survey.effort_m2
    setup = Setup.read(spec, None, {"survey": survey}, "", defaults)
    posterior = fit_posterior(setup, False, start=start)
    log_error = np.log(posterior.draws("egg_production") / truth)
    log_error += np.random.default_rng(posterior.seed).normal(0, ship_sd, len(log_error))
    return {"log_error": log_error.round(4).tolist()}
