"""Simulated seas for next year, one for each of some posterior draws, and catches from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.eggs.basis import basis_at
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.gear import draw_gear, draw_ship_effects
from bayes_ichthyo.model.eggs.season import Season
from bayes_ichthyo.model.eggs.survival import draw_survival, log_share_at_tows
from bayes_ichthyo.model.eggs.tows import draw_patchiness, observe_tows
from bayes_ichthyo.model.generative import generative_model
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.model.observation.counts import whole_counts
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.model.totals.expected import Expected, Places
from bayes_ichthyo.model.totals.spawned import Totals, add_up
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.survey.covariates import covariate

# These are drawn anew, from what the posterior says of their spread.
_PULSES = ("visit_deviation", "cruise_deviation", "gap_deviation")
_OF_THE_YEAR = ("year_peak", "year_log_width", "year_log_mortality")
# One year cannot show how the ground moves between years, so there it stays as it was fitted.
_GROUND = ("year_field_coefficient", "cruise_field_coefficient", "cruise_plateau")
# What a catch takes from the fit has none of these dimensions but the stages'.
_SHARED_DIMS = (None, "stage", "incubation_error")
_LEAST_DENSITY = 1e-200


class _OnTheirOwnDays(EggData):
    @cached_property
    def days(self) -> list[np.ndarray]:
        return [self.design.survey.day.values]


@dataclass(frozen=True)
class NextYear:
    """Arrays end in an axis of seas."""

    present: Present
    totals: Totals

    @classmethod
    def draw(cls, present: Present, n_seas: int, rng: np.random.Generator) -> "NextYear":
        model, (fitted, n_draws) = present.model, present.posterior.given()
        chosen = rng.choice(n_draws, n_seas, replace=n_seas > n_draws)
        anew = (*_PULSES, *_OF_THE_YEAR, *_GROUND * present.posterior.is_series)
        given = {name: draws[..., chosen] for name, draws in fitted.items() if name not in anew}
        ctx = NumpyContext(model.priors, given, n_seas, rng)
        ctx.values |= given
        state = generative_model(ctx, model.data)
        if not present.is_daily and "year_peak" not in fitted:
            state = replace(state, season=_another_years(state.season, ctx, rng))
        return cls(present, add_up(ctx, state, model.extent).counting(has_rare_patches=False))

    @cached_property
    def eggs(self) -> np.ndarray:
        return Production(self.totals).by_group()[self.present.groups].sum(axis=0)

    @property
    def season(self) -> Season:
        """With a curve for each stratum, or one for all."""
        season = self.totals.spawning.season
        return replace(season, curve=season.at(self.present.groups))

    def expected(
        self, stratum: np.ndarray, day: np.ndarray, points_km: np.ndarray | None, terms: dict
    ) -> Expected:
        design, basis, functions = self.present.design, self.present.model.data.basis, None
        if basis is not None and points_km is not None:
            functions = basis_at(design.survey, basis, points_km, stratum)
        group, no_cruise = self.present.groups[stratum], np.full(len(day), -1)
        # The nets meet the same taper as the true total. Else a later last cruise would find eggs
        # that the truth leaves out, and would seem to overstate it.
        return Expected(self.totals, Places(group, day, no_cruise, points_km, functions, terms))

    def catches(
        self, planned: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Densities per m², (stage, tow, sea): as caught, and as expected."""
        model, survey = self.present.model, self.present.survey_of(planned)
        choices = model.choices()
        options = model.options.model_copy(
            update={"covariates": {}, "catchability": {}}
            | {"reference_density_per_m2": choices["reference_density_per_m2"]}
        )
        data = _OnTheirOwnDays(Design(survey), options, conditions=model.data.conditions)
        ctx = self._context_of_catches(rng)
        data.name_dimensions(ctx)
        survival, of_year = draw_survival(ctx, data), self.totals.spawning.survival.mortality
        if survival.mortality and of_year and of_year.year_factor is not None:
            mortality = replace(survival.mortality, year_factor=of_year.year_factor[-1:])
            survival = replace(survival, mortality=mortality)
        by_set = log_share_at_tows(ctx, data, self.season, survival)
        by_set = by_set + draw_gear(ctx, data).log_factor
        log_expected = by_set[:, data.tow_sets.of_sample] + self._log_local(survey, planned)
        observe_tows(ctx, data, lambda: log_expected, lambda: by_set, draw_patchiness(ctx, data))
        caught = ctx.simulate(ctx.observations[CATCH], rng)
        if options.observation == "negative_binomial":
            caught = caught / whole_counts(data.design)[1][..., None]
        return caught, np.exp(log_expected)

    def _context_of_catches(self, rng: np.random.Generator) -> NumpyContext:
        fitted = self.totals.ctx
        assert isinstance(fitted, NumpyContext)
        dims = self.present.model.outline.dims
        given = {name: x for name, x in fitted.values.items() if dims.get(name, "") in _SHARED_DIMS}
        # A field explains the tilt of the stages, which a model without one has to draw.
        given.setdefault("stage_tilt", np.zeros(1))
        return NumpyContext(fitted.priors, given, fitted.n_draws, rng)

    def _log_local(self, survey: xr.Dataset, planned: pd.DataFrame) -> np.ndarray:
        """What each tow's place, pulse of spawning and ship multiply its catch by."""
        data, design = self.present.model.data, self.present.design
        terms = {t: t.matrix(covariate(survey, t.column)) for t in data.covariates.of_density}  # type: ignore[arg-type]
        stratum = pd.Index(design.strata).get_indexer(planned.stratum)
        points_km = np.column_stack([survey.x_km, survey.y_km]) if self.present.has_map else None
        local = self.expected(stratum, survey.day.values, points_km, terms).local_production()
        log_local = np.log(local + _LEAST_DENSITY)
        if (by_ship := draw_ship_effects(self.totals.ctx, data)) is not None:
            log_local = log_local + by_ship[data.tow_sets.of_sample[planned.like]]
        return log_local


def _another_years(season: Season, ctx: NumpyContext, rng: np.random.Generator) -> Season:
    """Two years differ by √2 times the SD between years, unless a stated prior allows less."""

    def change(between_years: str, key: str) -> np.ndarray:
        sd, used = ctx.prior(between_years), ctx.used_priors[f"typical_{key}"]
        sd = sd if used.is_default else np.minimum(sd, used.normal.scale)
        return np.sqrt(2) * sd * rng.standard_normal(ctx.n_draws)

    peak_day = season.curve.peak_day + change("year_peak_sd_days", "peak_day")
    sd_days = season.curve.sd_days * np.exp(change("year_width_sd", "season_sd_days"))
    return replace(season, curve=replace(season.curve, peak_day=peak_day, sd_days=sd_days))
