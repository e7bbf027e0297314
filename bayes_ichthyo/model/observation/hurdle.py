"""What the Δ families share: the chance of a positive tow, and the mean and spread of positives."""

from collections.abc import Callable

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, Ops

# Below the reference, the spread follows log density for about this far. Above, the distance is
# estimated: once clear of the one-egg floor the spread often levels off, and carrying its rise on
# to the largest catches would inflate s²/2, and with it the total.
_REACH_BELOW = 3.0
# Keeps p above underflow, however far a cruise is from the season.
_LOWEST_LINK = -500.0


def hurdle(
    ctx: Context, n_stages: int, reference_density: float, visit: np.ndarray | None = None
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """Maps log λ to (encounters, log λ/p, log s), where 1 − p = exp(−encounters).

    A tow meets a negative binomial number of clumps, whose log mean rises with log λ at a slope
    below one: empty cruises inform the season, and λ/p stays bounded. A shape of one is the logit
    link. The shape is estimated, since a logit expects zeros in the heart of a patch, and inflates
    λ to explain their absence.

    s varies with λ/p because off-peak catches sit at the one-egg floor, and would drag a shared
    s, and with it the peak's mean, down. Both also vary by stage and, given each column's `visit`,
    by cruise: else a tight patch would have its few positives read as a low density.
    """
    xp = ctx.xp
    log_reference = ctx.data("log_reference_density", np.log(reference_density))
    shape = ctx.prior("occurrence_shape")
    # The log of clumps over shape, which for a shape of one is logit p.
    link_at_reference = xp.log(xp.exp(-xp.log1p(-ctx.prior("occurrence")) / shape) - 1)
    log_sd_at_reference = xp.log(ctx.prior("tow_sd"))
    occurrence_slope, sd_slope = ctx.prior("occurrence_slope"), ctx.prior("tow_sd_slope")
    reach_above = ctx.prior("tow_sd_reach")
    if n_stages > 1:
        often = ctx.contrast("stage_occurrence", "stage", ctx.prior("stage_occurrence_sd"))
        spread = ctx.contrast("stage_log_tow_sd", "stage", ctx.prior("stage_tow_sd"))
        link_at_reference = link_at_reference + often[:, None]
        log_sd_at_reference = log_sd_at_reference + spread[:, None]
    if visit is not None:
        member = ctx.index("column_visit", visit)
        often = ctx.contrast("visit_occurrence", "visit", ctx.prior("cruise_occurrence_sd"))
        spread = ctx.contrast("visit_log_tow_sd", "visit", ctx.prior("cruise_tow_sd"))
        link_at_reference = link_at_reference + often[member]
        log_sd_at_reference = log_sd_at_reference + spread[member]

    def parts(log_density: Array) -> tuple[Array, Array, Array]:
        link = link_at_reference + occurrence_slope * (log_density - log_reference)
        encounters = shape * xp.softplus(xp.maximum(link, _LOWEST_LINK))
        log_positive_mean = log_density - _log_chance_positive(xp, encounters)
        excess = log_positive_mean - log_reference
        reach = xp.where(excess > 0, reach_above, _REACH_BELOW)
        bounded = excess / xp.sqrt(1 + (excess / reach) ** 2)
        return encounters, log_positive_mean, log_sd_at_reference + sd_slope * bounded

    return parts


def tow_statistics(xp: Ops, density: Array) -> tuple[Array, Array, Array]:
    """Indicators of an empty and of a positive tow, and the log of the positive ones."""
    positive = density > 0
    empty = (density >= 0) & ~positive
    return 1.0 * empty, 1.0 * positive, xp.log(xp.where(positive, density, 1.0))


def log_occurrence(xp: Ops, n_empty: Array, n_positive: Array, encounters: Array) -> Array:
    return n_positive * _log_chance_positive(xp, encounters) - n_empty * encounters


def draw_occurrence(rng: np.random.Generator, encounters: np.ndarray) -> np.ndarray:
    return rng.standard_exponential(encounters.shape) < encounters


def _log_chance_positive(xp: Ops, encounters: Array) -> Array:
    series = encounters * (1 - encounters * (1 / 2 - encounters * (1 / 6)))
    return xp.log(xp.where(encounters < 1e-3, series, 1 - xp.exp(-encounters)))
