"""Fits to part of a real survey, scored against the whole of it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.executor import Task
from bayes_ichthyo.posterior.assumptions import Counting
from bayes_ichthyo.posterior.value import Posterior

_STATION_KM2 = 500.0
_QUANTILES = {"lower": 0.05, "median": 0.5, "upper": 0.95}
# Gneiting and Raftery's charge for a miss, at 90%.
_MISS_CHARGE = 2 / 0.1


def of_stations(kept: pd.DataFrame, stations: pd.DataFrame) -> bi.Analysis:
    """All the stations are cells of equal area, so the truth is their plain mean."""
    cells = stations[["latitude", "longitude"]].assign(area_km2=_STATION_KM2)
    return bi.Analysis.from_dataframe(
        kept.assign(day=100, tow=np.arange(len(kept))),
        grid=cells.groupby(["latitude", "longitude"], as_index=False).sum(),
        quantity="daily_production",
        density_unit="per_m2",
        model={"season": "constant"},
    )


def fitted(analysis: bi.Analysis, seed: int, **sampler: Any) -> dict[str, Any]:
    """Production per m². The `bare_` columns are the same draws without rare patches."""
    fit = analysis.fit(seed, progress=False, cores=1, **sampler)
    posterior, codes = Posterior.of(fit), {warning.code for warning in fit.warnings}
    bare = posterior.derive(lambda _, totals: Counting({"has_rare_patches": False}).eggs(totals))
    draws = {
        "": fit.draws("production_per_m2"),
        "bare_": bare / posterior.model.design.area_m2.sum(),
    }
    return {
        prefix + name: float(np.quantile(values, share))
        for prefix, values in draws.items()
        for name, share in _QUANTILES.items()
    } | {
        "lognormal": posterior.model.options.observation == "delta_lognormal",
        "misfit_warned": "mean_catch_misfit" in codes,
        "dominance_warned": "few_tows_dominate" in codes,
        "sampling_ok": fit.diagnostics.ok,
    }


def run_all(cases: Mapping[tuple[Any, ...], Callable[[], Any]], names: list[str]) -> pd.DataFrame:
    tasks = [Task("", case) for case in cases.values()]
    rows = bi.Executor().run(tasks, f"Fitting {len(tasks)} samples", progress=False)
    if errors := [row["error"] for row in rows if "error" in row]:
        raise RuntimeError(errors)
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(cases, names=names))


def scores(runs: pd.DataFrame, prefix: str = "") -> pd.Series:
    """In logs. `peer` is the estimate that needs no model."""
    lower, error, upper = (np.log(runs[prefix + name] / runs.truth) for name in _QUANTILES)
    peer = np.log(runs.peer / runs.truth)
    missed_by = lower.clip(lower=0) - upper.clip(upper=0)
    found = {
        "fits": len(runs),
        "ratio": np.exp(error.mean()),
        "covered": (missed_by == 0).mean(),
        "too_low": (upper < 0).mean(),
        "rmse": np.sqrt((error**2).mean()),
        "interval_score": (upper - lower + _MISS_CHARGE * missed_by).mean(),
        "peer_ratio": np.exp(peer.mean()),
        "peer_rmse": np.sqrt((peer**2).mean()),
    }
    return pd.concat([pd.Series(found), runs.select_dtypes(bool).mean()])


def with_control(runs: pd.DataFrame, by: Any) -> dict[str, pd.DataFrame]:
    """The default's scores, and those that it would have without its allowance for rare patches."""
    groups = runs.groupby(by)
    return {"default": groups.apply(scores), "rare_patch_sd = 0": groups.apply(scores, "bare_")}
