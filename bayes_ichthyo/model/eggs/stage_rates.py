"""A rate of mortality for each stage, in coordinates that suit the sampler.

Many tows fix the loss from the middle of one stage to the middle of the next, and leave open
which of the two it fell in. That is a thin, curved ridge among the logs of the rates. As with
`Context.effect`, nothing here that comes from the catches changes the prior or the posterior.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import Prior

# Roughly, of the log of a stage's catch, given the rest of its tow.
_CATCH_PRECISION = 2.0
# A rough rate counts for this many of its SEs less, so that weak data change nothing.
_DOUBT = 2.0


@dataclass(frozen=True)
class _Evidence:
    rate_per_day: float
    # Of the logs of the stages' rates.
    precision: np.ndarray


def stage_rates(ctx: Context, design: Design, default: Prior | None) -> Array:
    """(stage,)"""
    if (found := _evidence(design)) is None:
        typical = ctx.prior("mortality_per_day", default)
        sd = ctx.prior("stage_mortality_sd")
        return typical * ctx.xp.exp(ctx.contrast("stage_log_mortality", "stage", sd))
    of_typical = found.precision.sum()
    weight = found.precision.sum(axis=0) / of_typical
    information, directions = np.linalg.eigh(
        found.precision - of_typical * np.outer(weight, weight)
    )
    sd = ctx.prior("stage_mortality_sd")

    def draw() -> Array:
        known = ctx.data("stage_mortality_information", np.maximum(information, 0))
        along = ctx.normal("stage_log_mortality", "stage", 0.0, sd, known, 0.0)
        return ctx.matrix("stage_mortality_directions", directions) @ along

    logs = ctx.latent("stage_log_mortality", "stage", draw, partial(np.matmul, directions.T))
    factor = ctx.xp.exp(logs - logs.mean(axis=0))
    seen = (ctx.data("stage_mortality_weight", weight) * factor).sum(axis=0)
    typical = ctx.prior(
        "mortality_per_day",
        default,
        # Years have rates of their own, and the tows see only those.
        information=ctx.data("mortality_information", of_typical * (len(design.years) == 1)),
        anchor=ctx.xp.log(ctx.data("rough_mortality_per_day", found.rate_per_day) / seen),
    )
    # Tables list the SD after the rate that it belongs to.
    ctx.used_priors["stage_mortality_sd"] = ctx.used_priors.pop("stage_mortality_sd")
    return typical * factor


def _evidence(design: Design) -> _Evidence | None:
    """From the fall of all catches with age. None unless they show one."""
    if design.is_larval or design.is_summary:
        return None
    start, end = design.typical_ages_days
    weight = _CATCH_PRECISION * design.is_caught_with_others.sum(axis=1)
    if not weight.any():
        return None
    # The days that an egg in the middle of each stage (row) has spent at each stage's rate.
    exposure = np.tril(np.tile(np.diff(end, prepend=0), (len(end), 1))) - np.diag(end - start) / 2
    exposure -= np.average(exposure, axis=0, weights=weight)
    age = exposure.sum(axis=1)
    per_day = np.nansum(design.mean_density, axis=1) / np.maximum(design.n_tows.sum(axis=1), 1)
    if design.quantity != "daily_abundance":
        per_day = per_day / (end - start)
    spread = weight @ age**2
    rate = -(weight * age) @ np.log(np.where(weight > 0, per_day, 1)) / spread
    if not (least := rate - _DOUBT / np.sqrt(spread)) > 0:
        return None
    return _Evidence(rate, least**2 * (exposure.T * weight) @ exposure)
