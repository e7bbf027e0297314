"""All the coordinates of a survey of eggs or larvae."""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.coordinates.field import FieldCoordinates
from bayes_ichthyo.model.coordinates.mortality import MortalityCoordinates
from bayes_ichthyo.model.coordinates.production import (
    LOG_VARIANCE_PER_POSITIVE_TOW,
    ProductionCoordinates,
)
from bayes_ichthyo.model.coordinates.season import SeasonCoordinates
from bayes_ichthyo.model.core.context import Context, Coordinate
from bayes_ichthyo.model.variants.daily_cycle import likeliest_hour

# Chains start within a quarter of an hour of the likeliest peak.
_HOUR_INFORMATION = 4.0
# Roughly what a positive tow tells of a covariate, beside the field.
_COVARIATE_INFORMATION_PER_TOW = 0.15


@dataclass(frozen=True)
class EggCoordinates(
    SeasonCoordinates, MortalityCoordinates, FieldCoordinates, ProductionCoordinates
):
    """Each public method is named for its variable."""

    def __call__(self, ctx: Context, name: str) -> Coordinate | None:
        covariates = self.data.covariates
        if name not in covariates.variables:
            return getattr(self, name)(ctx) if hasattr(self, name) else None
        is_positive = self.data.design.n_positive.max(axis=0) > 0
        squares = (covariates.at_tows[covariates.variables[name]][is_positive] ** 2).sum(axis=0)
        stem = name.removesuffix("_coefficient")
        return Coordinate(ctx.data(f"{stem}_information", _COVARIATE_INFORMATION_PER_TOW * squares))

    def spawning_hour(self, ctx: Context) -> Coordinate:
        hour = likeliest_hour(self.data.hour_profile, ctx.priors["spawning_hour"])
        return Coordinate(
            ctx.data("hour_information", _HOUR_INFORMATION), ctx.data("hour_anchor", hour)
        )

    def class_deviation(self, ctx: Context) -> Coordinate:
        design = self.data.design
        n_positive = np.concatenate(
            [np.bincount(design.sample_visit, n) for n in design.n_positive]
        )
        return Coordinate(ctx.data("class_information", n_positive / LOG_VARIANCE_PER_POSITIVE_TOW))

    def visit_occurrence(self, ctx: Context) -> Coordinate:
        """Half the binomial information: the visit's density takes up the rest."""
        design = self.data.design
        n_tows, n_positive = self._by_visit(design.n_tows), self._by_visit(design.n_positive)
        binomial = n_positive * (1 - n_positive / np.maximum(n_tows, 1))
        return Coordinate(ctx.data("visit_occurrence_information", binomial / 2))

    def visit_log_tow_sd(self, ctx: Context) -> Coordinate:
        n_positive = self._by_visit(self.data.design.n_positive)
        return Coordinate(ctx.data("visit_spread_information", n_positive))

    def _by_visit(self, by_stage: np.ndarray) -> np.ndarray:
        return np.bincount(self.data.design.sample_visit, by_stage.sum(axis=0))
