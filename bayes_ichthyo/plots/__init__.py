"""Plots of a fit, or of its priors.

Each draws on the matplotlib axes that it is given, or on new ones, and returns them. One that does
not apply, or is given the wrong kind of object, raises `InputError`.
"""

from bayes_ichthyo.plots._checks import predictive_check, trace
from bayes_ichthyo.plots._effects import effect
from bayes_ichthyo.plots._hours import stage_by_hour
from bayes_ichthyo.plots._maps import catch_map, density_map, production_map, uncertainty_map
from bayes_ichthyo.plots._prior_predictive import prior_biomass, prior_season
from bayes_ichthyo.plots._priors import prior, prior_posterior, priors
from bayes_ichthyo.plots._reconciliation import reconciliation
from bayes_ichthyo.plots._residuals import residuals
from bayes_ichthyo.plots._results import biomass, series
from bayes_ichthyo.plots._sensitivity import sensitivity, variance_budget
from bayes_ichthyo.plots._series import declines, retrospective, year_correlation
from bayes_ichthyo.plots._spawning import season, survival

__all__ = [
    "biomass",
    "catch_map",
    "declines",
    "density_map",
    "effect",
    "predictive_check",
    "prior",
    "prior_biomass",
    "prior_posterior",
    "prior_season",
    "priors",
    "production_map",
    "reconciliation",
    "residuals",
    "retrospective",
    "season",
    "sensitivity",
    "series",
    "stage_by_hour",
    "survival",
    "trace",
    "uncertainty_map",
    "variance_budget",
    "year_correlation",
]
