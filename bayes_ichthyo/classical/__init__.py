"""The classical estimators of egg and larva surveys. They need no sampling."""

from typing import TYPE_CHECKING, Any

from bayes_ichthyo.classical.alternate_cruises import alternate_cruise_total
from bayes_ichthyo.classical.arithmetic_mean import sample_mean
from bayes_ichthyo.classical.back_calculation import catch_curve, egg_survival, larvae_at_hatching
from bayes_ichthyo.classical.biomass import (
    mean_fecundity_and_weight,
    population_fecundity,
    realised_fecundity,
    spawning_biomass,
)
from bayes_ichthyo.classical.cohort_decay import fit_cohort_decay
from bayes_ichthyo.classical.daily_cohorts import daily_cohorts
from bayes_ichthyo.classical.daily_egg_production import trawl_adult_parameters
from bayes_ichthyo.classical.decay_curve import fit_decay_curve
from bayes_ichthyo.classical.delta import delta_log_moments, delta_mean, delta_mean_from_summary
from bayes_ichthyo.classical.egg_ageing import (
    age_at_temperature,
    daily_age_classes,
    stage_densities,
)
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.classical.fecundity_reduction import (
    daily_fecundity,
    ovary_trend,
    regraded_active_females,
)
from bayes_ichthyo.classical.gear import standard_haul_factor, surface_drag_bias
from bayes_ichthyo.classical.gonads import gonad_season
from bayes_ichthyo.classical.incubation import fit_incubation
from bayes_ichthyo.classical.juveniles import juvenile_index, recruitment_correlation
from bayes_ichthyo.classical.larval_catchability import mesh_retention, night_day_ratio
from bayes_ichthyo.classical.larval_growth import (
    linear_growth_age_days,
    live_length_mm,
    thermal_growth_age_days,
)
from bayes_ichthyo.classical.mortality import exponential_mortality
from bayes_ichthyo.classical.negative_binomial import negative_binomial_mean
from bayes_ichthyo.classical.paired_nets import paired_net_layers
from bayes_ichthyo.classical.polygons import polygon_areas
from bayes_ichthyo.classical.positive_area import positive_stations
from bayes_ichthyo.classical.reference_catch import reference_catch_population
from bayes_ichthyo.classical.resampling import bias_corrected, bootstrap, jackknife
from bayes_ichthyo.classical.season import (
    cruise_durations,
    days_represented,
    seasonal_total,
    trapezoid_total,
)
from bayes_ichthyo.classical.season_fit import fit_season_and_mortality
from bayes_ichthyo.classical.stage_based import stage_based_production
from bayes_ichthyo.classical.stratified import stratified_mean
from bayes_ichthyo.classical.trend_surface import trend_surface_mean
from bayes_ichthyo.classical.two_stage import two_stage_sample

if TYPE_CHECKING:
    from bayes_ichthyo.classical.rectangles import egg_production_rectangles

__all__ = [
    "Estimate", "age_at_temperature", "alternate_cruise_total", "bias_corrected", "bootstrap",
    "catch_curve", "cruise_durations", "daily_age_classes", "daily_cohorts", "daily_fecundity",
    "days_represented", "delta_log_moments", "delta_mean", "delta_mean_from_summary",
    "egg_production_rectangles",
    "egg_survival", "exponential_mortality", "fit_cohort_decay", "fit_decay_curve",
    "fit_incubation", "fit_season_and_mortality", "gonad_season",
    "jackknife", "juvenile_index",
    "larvae_at_hatching", "linear_growth_age_days", "live_length_mm", "mean_fecundity_and_weight",
    "mesh_retention", "negative_binomial_mean", "night_day_ratio", "ovary_trend",
    "paired_net_layers", "polygon_areas", "population_fecundity", "positive_stations",
    "realised_fecundity", "recruitment_correlation", "reference_catch_population",
    "regraded_active_females", "sample_mean", "seasonal_total", "spawning_biomass",
    "stage_based_production", "stage_densities", "standard_haul_factor", "stratified_mean",
    "surface_drag_bias", "thermal_growth_age_days", "trapezoid_total", "trawl_adult_parameters",
    "trend_surface_mean", "two_stage_sample",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    # It alone needs pandas, which is slow to import.
    if name == "egg_production_rectangles":
        from bayes_ichthyo.classical.rectangles import egg_production_rectangles

        return egg_production_rectangles
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
