"""The Δ families: a tow is empty, or else positive with a lognormal or gamma catch."""

from collections.abc import Callable

import numpy as np

from bayes_ichthyo.model.core.context import MISSING, Array, Context, Observation
from bayes_ichthyo.model.core.design import Design, TowSets
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.model.observation.gamma import DeltaGamma
from bayes_ichthyo.model.observation.hurdle import hurdle
from bayes_ichthyo.model.observation.lognormal import DeltaLognormal
from bayes_ichthyo.model.observation.summaries import observe_summaries, pool_tows, summary_table


def observe_delta_survey(
    ctx: Context,
    design: Design,
    options: ModelOptions,
    tow_sets: TowSets,
    log_expected: Callable[[], Array],
    log_mean: Callable[[], Array],
) -> None:
    """`log_expected` gives (stage, sample), and `log_mean` (stage, tow set) without the field."""
    family, density, visit = options.observation, design.mean_density, design.sample_visit
    reference = options.reference_density_per_m2 or typical_positive_density(design)
    correlated = len(design.stages) > 1 and options.correlated_stages is True
    if design.is_summary:
        observe_summaries(ctx, CATCH, summary_table(design), log_expected, reference, visit)
    elif family == "delta_lognormal" and ctx.for_sampler and not (options.spatial or correlated):
        pooled = pool_tows(density, tow_sets)
        observe_summaries(ctx, CATCH, pooled, log_mean, reference, visit[tow_sets.first_sample])
    else:
        observe_delta_tows(ctx, CATCH, density, family, log_expected, reference, correlated, visit)


def observe_delta_tows(
    ctx: Context,
    name: str,
    density: np.ndarray,
    family: str,
    log_density: Callable[[], Array],
    reference: float,
    correlated: bool = False,
    visit: np.ndarray | None = None,
) -> None:
    """Single tows of a Δ family; `density` is (stage, tow), NaN where missing."""
    parts = hurdle(ctx, len(density), reference, visit)
    likelihood: DeltaLognormal | DeltaGamma
    if family == "delta_lognormal":
        likelihood = DeltaLognormal()
        extras = [ctx.prior("stage_correlation")] if correlated else []
    else:
        likelihood = DeltaGamma()
        extras = [
            ctx.data("unit_power", 1.0) if family == "delta_gamma" else ctx.prior("gamma_power")
        ]
        extras += [ctx.prior("shared_tow_sd")] if correlated else []
    values = np.nan_to_num(density, nan=MISSING)
    ctx.observe(
        Observation(
            name, values, ("stage", "sample"), likelihood, lambda: (*parts(log_density()), *extras)
        )
    )


def typical_positive_density(design: Design) -> float:
    """The geometric mean of the positive catches, at which the tow priors are stated."""
    positive = design.mean_density > 0
    if not positive.any():
        return 1.0
    logs = np.log(np.where(positive, design.mean_density, 1.0))
    if design.is_summary:
        log_mean = design.by_stage("log_mean")
        logs = np.where(np.isfinite(log_mean), log_mean, logs)
    return float(np.exp(np.average(logs[positive], weights=design.n_positive[positive])))
