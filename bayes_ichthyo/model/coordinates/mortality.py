"""The stages' rates of mortality.

Many tows fix the loss from the middle of one stage to the middle of the next, and leave open
which of the two it fell in. That is a thin, curved ridge among the logs of the rates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.context import Context, Coordinate
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.survival import draw_stage_factors

# Roughly, of the log of a stage's catch, given the rest of its tow.
_CATCH_PRECISION = 2.0
# A rough rate counts for this many of its SEs less, so that weak data change nothing.
_DOUBT = 2.0


@dataclass(frozen=True)
class _Evidence:
    rate_per_day: float
    # Of the logs of the stages' rates.
    precision: np.ndarray

    @property
    def weight(self) -> np.ndarray:
        """Of each stage, in the mean rate that the tows see."""
        return self.precision.sum(axis=0) / self.precision.sum()


@dataclass(frozen=True)
class MortalityCoordinates:
    """Each public method is named for its variable."""

    data: EggData

    def stage_log_mortality(self, ctx: Context) -> Coordinate | None:
        if (found := self._evidence) is None:
            return None
        of_mean = found.precision.sum() * np.outer(found.weight, found.weight)
        information, directions = np.linalg.eigh(found.precision - of_mean)
        return Coordinate(
            ctx.data("stage_mortality_information", np.maximum(information, 0)),
            rotate=lambda logs: directions.T @ logs,
            rotate_back=lambda along: ctx.matrix("stage_mortality_directions", directions) @ along,
        )

    def typical_mortality_per_day(self, ctx: Context) -> Coordinate | None:
        if (found := self._evidence) is None:
            return None
        factors = draw_stage_factors(ctx, self.data)
        seen = (ctx.data("stage_mortality_weight", found.weight) * factors).sum(axis=0)
        # Years have rates of their own, and the tows see only those.
        information = found.precision.sum() * (len(self.data.design.years) == 1)
        return Coordinate(
            ctx.data("mortality_information", information),
            ctx.xp.log(ctx.data("rough_mortality_per_day", found.rate_per_day) / seen),
        )

    @cached_property
    def _evidence(self) -> _Evidence | None:
        return _evidence(self.data.design) if self.data.options.mortality == "by_stage" else None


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
