"""What the Δ families share: the chance of a positive tow, and the mean and spread of positives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.context import Array, Context, Ops

# The spread follows log density only within about this distance of the reference. Unbounded,
# it lets s²/2, and with it the mean, run away.
_SPREAD_REACH = 3.0


@dataclass(frozen=True)
class Visits:
    """The visit of each column of catches, and each visit's numbers of tows and of positives."""

    of_column: np.ndarray
    n_tows: np.ndarray
    n_positive: np.ndarray


def hurdle(
    ctx: Context, n_stages: int, reference_density: float, visits: Visits | None = None
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """Maps log λ to (logit p, log λ/p, log s).

    logit p rises with log λ at a slope below one, so empty cruises inform the season while λ/p
    stays bounded. s varies with λ/p because off-peak catches sit at the one-egg floor, and would
    drag a shared s, and with it the peak's mean, down. Both also vary by stage and, given
    `visits`, by cruise: else a cruise that met a tight patch would have its few positives
    read as a low density.
    """
    xp = ctx.xp
    log_reference = ctx.data("log_reference_density", np.log(reference_density))
    occurrence = ctx.prior("occurrence")
    logit_at_reference = xp.log(occurrence) - xp.log1p(-occurrence)
    log_sd_at_reference = xp.log(ctx.prior("tow_sd"))
    occurrence_slope, sd_slope = ctx.prior("occurrence_slope"), ctx.prior("tow_sd_slope")
    if n_stages > 1:
        often = ctx.contrast("stage_occurrence", "stage", ctx.prior("stage_occurrence_sd"))
        spread = ctx.contrast("stage_log_tow_sd", "stage", ctx.prior("stage_tow_sd"))
        logit_at_reference = logit_at_reference + often[:, None]
        log_sd_at_reference = log_sd_at_reference + spread[:, None]
    if visits is not None:
        member = ctx.index("column_visit", visits.of_column)
        # Half the binomial and normal informations: the visit's density takes up the rest.
        binomial = visits.n_positive * (1 - visits.n_positive / np.maximum(visits.n_tows, 1))
        on_occurrence = ctx.data("visit_occurrence_information", binomial / 2)
        on_spread = ctx.data("visit_spread_information", visits.n_positive)
        often = ctx.contrast(
            "visit_occurrence", "visit", ctx.prior("cruise_occurrence_sd"), on_occurrence
        )
        spread = ctx.contrast("visit_log_tow_sd", "visit", ctx.prior("cruise_tow_sd"), on_spread)
        logit_at_reference = logit_at_reference + often[member]
        log_sd_at_reference = log_sd_at_reference + spread[member]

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
