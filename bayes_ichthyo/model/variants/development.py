"""Errors in the eggs' ages, from an incubation experiment or as stated, and in their stages."""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.stage_ages import StageAges, previous_rows


@dataclass(frozen=True)
class AgeError:
    ctx: Context
    # True over stated ages: one factor, or a column of them.
    factors: StageAges
    # The error in the slope of log age on each sample's `warmth`.
    slope: Array = None
    warmth: np.ndarray | None = None

    def applied(self, ages: StageAges, samples: np.ndarray | None = None) -> StageAges:
        """To the ages of `samples` or, without them, to the survey's typical ages."""
        pace, factors = 1.0, self.factors
        if self.warmth is not None:
            warmth = (
                self.ctx.data("typical_warmth", np.median(self.warmth))
                if samples is None
                else self.ctx.data("tow_set_warmth", self.warmth[samples])
            )
            pace = self.ctx.xp.exp(self.slope * warmth)
        return StageAges(
            ages.start_days * factors.start_days * pace,
            ages.end_days * factors.end_days * pace,
            ages.previous_end_days * factors.previous_end_days * pace,
        )


def age_error(ctx: Context, design: Design) -> AgeError | None:
    """The experiment's likelihood enters as its normal approximation, which the tows then update.
    It is in the stages' log durations, so their ends always stay in order."""
    survey = design.survey
    factor = ctx.prior("age_factor") if "age_factor" in ctx.priors else None
    if "incubation_loading" not in survey:
        return None if factor is None else AgeError(ctx, StageAges(factor, factor, factor))
    loading = survey.incubation_loading.values
    terms = ctx.dimension("incubation_term", range(1, len(loading) + 1))
    normals = ctx.effect("incubation_error", terms, ctx.data("incubation_sd", 1.0))
    errors = ctx.matrix("incubation_loading", loading) @ normals
    stretch = ctx.xp.exp(errors[:-1]) * (1.0 if factor is None else factor)
    end = survey.incubation_end_share.values
    shares = {
        "start": survey.incubation_start_share.values,
        "end": end,
        "previous_end": previous_rows(end),
    }
    factors = [
        (ctx.matrix(f"incubation_{limit}_share", share) @ stretch)[:, None]
        for limit, share in shares.items()
    ]
    return AgeError(ctx, StageAges(*factors), errors[-1], survey.incubation_warmth.values)


def log_as_recorded(ctx: Context, shares: np.ndarray, log_true: Array) -> Array:
    """`shares` is (true stage, recorded stage), and `log_true` (stage, tow set).

    A stage is mistaken for few others, so each recorded stage adds up only its own sources.
    """
    recorded = np.arange(len(shares))
    sources = np.argsort(-shares, axis=0, kind="stable")[: (shares > 0).sum(axis=0).max()]
    # Far from the season's peak the plain densities would underflow.
    level = log_true.mean(axis=0)
    true = ctx.xp.exp(log_true - level)
    terms = [
        ctx.data(f"staging_share_{rank}", shares[source, recorded])[:, None]
        * true[ctx.index(f"staging_source_{rank}", source)]
        for rank, source in enumerate(sources)
    ]
    return level + ctx.xp.log(sum(terms[1:], terms[0]))
