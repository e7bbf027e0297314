"""How tows scatter around their expected density. Every family has that density as its mean."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import MISSING, Array, Context, Observation
from bayes_ichthyo.model.core.design import Design, Occasions
from bayes_ichthyo.model.observation.gamma import DeltaGamma
from bayes_ichthyo.model.observation.hurdle import Visits, hurdle
from bayes_ichthyo.model.observation.lognormal import DeltaLognormal
from bayes_ichthyo.model.observation.negative_binomial import observe_counts
from bayes_ichthyo.model.observation.summaries import observe_summaries, pool_tows, summary_table

# The name of the surveyed values among a model's observations, whatever their family.
CATCH = "catch"


def observe_catches(
    ctx: Context,
    design: Design,
    family: str,
    occasions: Occasions,
    log_density: Callable[[], Array],
    log_field: Callable[[], Array] | None,
    reference_per_m2: float | None,
    correlated: bool,
    count_cv: Array | None,
    share_form: str,
) -> None:
    """`log_density` gives (stage, occasion), and `log_field` (stage, tow)."""
    if design.is_summary and family != "delta_lognormal":
        raise InputError(
            f"observation = '{family}' needs single tows, but this survey is summaries"
        )
    ctx.dimension("stage", design.stages)
    if not ctx.for_sampler:
        ctx.dimension("sample", design.survey.label.values)

    def by_sample() -> Array:
        expected = log_density()[:, ctx.index("sample_occasion", occasions.of_sample)]
        return expected if log_field is None else expected + log_field()

    if family == "negative_binomial":
        observe_counts(ctx, design, CATCH, by_sample, count_cv, share_form, log_field is not None)
        return
    reference_per_m2 = reference_per_m2 or typical_positive_density(design)
    counts = (
        np.bincount(design.sample_visit, n.sum(axis=0)) for n in (design.n_tows, design.n_positive)
    )
    visits = Visits(design.sample_visit, *counts)
    if design.is_summary:
        observe_summaries(ctx, CATCH, summary_table(design), by_sample, reference_per_m2, visits)
        return
    density = design.mean_density
    if family == "delta_lognormal" and log_field is None and not correlated and ctx.for_sampler:
        pooled = pool_tows(density, occasions)
        visits = replace(visits, of_column=design.sample_visit[occasions.first_sample])
        observe_summaries(ctx, CATCH, pooled, log_density, reference_per_m2, visits)
        return
    observe_tows(ctx, CATCH, density, family, by_sample, reference_per_m2, correlated, visits)


def observe_tows(
    ctx: Context,
    name: str,
    density: np.ndarray,
    family: str,
    log_density: Callable[[], Array],
    reference: float,
    correlated: bool = False,
    visits: Visits | None = None,
) -> None:
    """Single tows of a Δ family; `density` is (stage, tow), NaN where missing."""
    parts = hurdle(ctx, len(density), reference, visits)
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
