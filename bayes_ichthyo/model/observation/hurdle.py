"""What the Δ families share: the chance of a positive tow, and the mean and spread of positives."""

from collections.abc import Callable

import numpy as np

from bayes_ichthyo.model.context import Array, Context, Ops

# The spread follows log density only within about this distance of the reference. Unbounded,
# it lets s²/2, and with it the mean, run away.
_SPREAD_REACH = 3.0


def hurdle(
    ctx: Context, n_stages: int, reference_density: float
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """Maps log λ to (logit p, log λ/p, log s).

    logit p rises with log λ at a slope below one, so empty cruises inform the season while λ/p
    stays bounded. s varies with λ/p because off-peak catches sit at the one-egg floor, and would
    drag a shared s, and with it the peak's mean, down.
    """
    xp = ctx.xp
    log_reference = ctx.data("log_reference_density", np.log(reference_density))
    occurrence = ctx.prior("occurrence")
    logit_at_reference = xp.log(occurrence) - xp.log1p(-occurrence)
    log_sd_at_reference = xp.log(ctx.prior("tow_sd"))
    occurrence_slope, sd_slope = ctx.prior("occurrence_slope"), ctx.prior("tow_sd_slope")
    if n_stages > 1:
        often = ctx.effect("stage_occurrence", "stage", ctx.prior("stage_occurrence_sd"))
        spread = ctx.effect("stage_log_tow_sd", "stage", ctx.prior("stage_tow_sd"))
        logit_at_reference = logit_at_reference + often[:, None]
        log_sd_at_reference = log_sd_at_reference + spread[:, None]

    def parts(log_density: Array) -> tuple[Array, Array, Array]:
        logit = logit_at_reference + occurrence_slope * (log_density - log_reference)
        log_positive_mean = log_density + xp.softplus(-logit)
        excess = log_positive_mean - log_reference
        bounded = excess / xp.sqrt(1 + (excess / _SPREAD_REACH) ** 2)
        return logit, log_positive_mean, log_sd_at_reference + sd_slope * bounded

    return parts


def tow_statistics(xp: Ops, density: Array) -> tuple[Array, Array, Array]:
    """Indicators of an empty and of a positive tow, and the log of the positive ones."""
    positive = density > 0
    empty = (density >= 0) & ~positive
    return 1.0 * empty, 1.0 * positive, xp.log(xp.where(positive, density, 1.0))


def log_occurrence(xp: Ops, n_empty: Array, n_positive: Array, logit: Array) -> Array:
    return -(n_empty + n_positive) * xp.softplus(-logit) - n_empty * logit


def draw_occurrence(rng: np.random.Generator, logit: np.ndarray) -> np.ndarray:
    return rng.logistic(size=logit.shape) < logit
