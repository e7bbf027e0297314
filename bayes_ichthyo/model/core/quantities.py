"""Every quantity that takes a prior: its scale, unit, meaning and default."""

# A quantity a line reads as a table, whatever its length.
# ruff: noqa: E501

from dataclasses import dataclass

from bayes_ichthyo.model.core.priors import Link, Prior

# These four centre a hierarchy. Their plain names belong to the results for the whole survey.
POOLED = ("production_per_m2", "peak_day", "season_sd_days", "mortality_per_day")


@dataclass(frozen=True)
class Quantity:
    # The prior is normal on this scale.
    link: Link
    unit: str
    meaning: str
    # The 5% and 95% points. Without them, the model gives the default, or the user must.
    default_range: tuple[float, float] | None = None
    # Nuisance quantities may stay at their prior without a warning.
    drives_result: bool = False
    # For adults: the line of the variance budget that it belongs to.
    budget_source: str = "fecundity"

    @property
    def default(self) -> Prior | None:
        if self.default_range is None:
            return None
        return Prior(lower=self.default_range[0], upper=self.default_range[1])


# fmt: off
SURVEY_QUANTITIES = {
    "production_per_m2": Quantity("log", "per m²", "density of egg production", (1, 50_000), True),
    "stratum_density_sd": Quantity("log", "", "SD of log production per m² between strata", (0.4, 3)),
    "year_density_sd": Quantity("log", "", "SD of log production between years", (0.2, 2)),
    "stratum_year_sd": Quantity("log", "", "SD of a stratum's log share between years", (0.1, 1.5)),
    "peak_day": Quantity("identity", "day of year", "peak of spawning", None, True),
    "season_sd_days": Quantity("log", "days", "width (SD) of the season", (8, 60), True),
    "season_skew": Quantity("identity", "", "skew of the season", (-0.6, 0.6)),
    "peak_gap_days": Quantity("log", "days", "time between two peaks", (15, 90)),
    "first_peak_share": Quantity("logit", "", "share of spawning in the first peak", (0.2, 0.8)),
    "stratum_peak_sd_days": Quantity("log", "days", "SD of the peak between strata", (3, 25)),
    "stratum_width_sd": Quantity("logit", "", "SD of log season width between strata", (0.05, 0.4)),
    "year_peak_sd_days": Quantity("log", "days", "SD of the peak between years", (3, 20)),
    "year_width_sd": Quantity("logit", "", "SD of log season width between years", (0.05, 0.4)),
    "gonad_index_fall": Quantity("log", "% of body weight", "fall of the gonad index over a typical season", (2, 40)),
    "spent_gonad_index": Quantity("log", "% of body weight", "gonad index after spawning", (0.1, 3)),
    "year_gonad_sd": Quantity("log", "", "SD of the log fall of the gonad index between years", (0.03, 0.4)),
    "gonad_sample_sd": Quantity("log", "", "SD of the gonad index between samples, over the root of its mean", (0.1, 1.5)),
    "gonad_fish_sd": Quantity("log", "", "SD of the gonad index between fish, over the root of its mean", (0.2, 2)),
    "cruise_sd": Quantity("logit", "", "SD of the cruise effects", (0.05, 0.6)),
    "tail_sd": Quantity("logit", "", "added SD of the cruise effects in the tails of the season"),
    "mortality_per_day": Quantity("log", "per day", "mortality", (0.03, 0.8), True),
    "stage_mortality_sd": Quantity("log", "", "SD of log mortality between stages", (0.1, 0.7)),
    "year_mortality_sd": Quantity("log", "", "SD of log mortality between years", (0.1, 0.7)),
    "mortality_per_c": Quantity("identity", "per °C", "rise of log mortality with temperature"),
    "spawning_hour": Quantity("identity", "hour of day", "daily peak of spawning"),
    "spawning_hour_sd": Quantity("log", "hours", "width (SD) of the daily peak", (0.5, 4)),
    "off_peak_share": Quantity("logit", "", "share of eggs spawned evenly round the clock", (0.001, 0.3)),
    "development_spread": Quantity("logit", "", "CV of the age at which eggs leave a stage", (0.02, 0.2)),
    "age_factor": Quantity("log", "", "true ages of the stages over the stated ones"),
    "pareto_exponent": Quantity("log", "", "exponent of Pareto mortality", (0.1, 2.5), True),
    "occurrence": Quantity("logit", "", "chance of a positive tow at the reference density", (0.05, 0.95)),
    "occurrence_slope": Quantity("logit", "", "rise of occurrence with log density", (0.2, 0.95)),
    "occurrence_shape": Quantity("log", "", "shape of the link for occurrence; 1 is the logit", (0.5, 8)),
    "tow_sd": Quantity("log", "", "SD of log positive catches at the reference density", (0.4, 2.2)),
    "tow_sd_slope": Quantity("identity", "", "rise of the scatter of catches with log density", (-0.1, 0.45)),
    "tow_sd_reach": Quantity("log", "", "log density at which the scatter of catches levels off", (0.1, 4)),
    "stage_occurrence_sd": Quantity("log", "", "SD of occurrence between stages", (0.1, 1)),
    "stage_tow_sd": Quantity("log", "", "SD of the log scatter of catches between stages", (0.04, 0.35)),
    "cruise_occurrence_sd": Quantity("log", "", "SD of occurrence between cruises", (0.1, 1)),
    "cruise_tow_sd": Quantity("log", "", "SD of the log scatter of catches between cruises", (0.03, 0.3)),
    "stage_correlation": Quantity("logit", "", "correlation of the stages of a tow", (0.05, 0.85)),
    "shared_tow_sd": Quantity("log", "", "SD of the log factor that a tow's stages share", (0.15, 1.5)),
    "gamma_power": Quantity("log", "", "power of the generalised gamma; 1 is the gamma", (0.15, 1.5)),
    "count_cv": Quantity("log", "", "CV of a tow's catch beyond Poisson noise", (0.3, 3)),
    "stage_concentration": Quantity("log", "", "evenness of stage shares between tows", (1, 100)),
    "stage_cv": Quantity("log", "", "CV of a stage about its share of a tow", (0.2, 1.8)),
    "cohort_cv": Quantity("log", "", "CV of one night's eggs about their share of a tow", (0.2, 1.8)),
    "stage_tilt": Quantity("identity", "", "change in stage shares with the size of a catch", (-0.8, 0.8)),
    "field_sd": Quantity("log", "", "SD of the spatial field", (0.5, 5)),
    "cruise_field_sd": Quantity("log", "", "SD of each cruise's own spatial field", (0.5, 4)),
    "year_field_sd": Quantity("log", "", "SD of each year's own spatial field", (0.5, 4)),
    "field_plateau": Quantity("identity", "", "level of the field at which density saturates", (-1, 8)),
    "cruise_plateau_sd": Quantity("log", "", "SD of the saturation level between cruises"),
    "field_range_km": Quantity("log", "km", "range of the spatial field"),
    "spreading_per_day": Quantity("log", "per day", "spreading of the eggs with age", (0.005, 0.25)),
    "transport_per_day": Quantity("log", "per day", "SD of the drift of the eggs with age", (0.01, 0.3)),
    "covariate_sd": Quantity("log", "", "SD of a covariate's effect on log density"),
    "covariate_curve_sd": Quantity("log", "", "SD of a smooth covariate's effect on log density", (0.2, 2.5)),
    "catchability_sd": Quantity("log", "", "SD of log catchability between ships or gears", (0.15, 0.9)),
    "peak_drift_north": Quantity("identity", "days per 100 km", "delay of the peak northwards"),
    "peak_drift_east": Quantity("identity", "days per 100 km", "delay of the peak eastwards"),
    "growth_mm_per_day": Quantity("log", "mm per day", "larval growth", None, True),
    "length_class_sd": Quantity("logit", "", "SD of the length class effects", (0.05, 0.6)),
    "shrinkage": Quantity("logit", "", "share of live length lost on preservation"),
    "retention_50_mm": Quantity("log", "mm", "live length that the mesh retains half of", None, True),
    "retention_range_mm": Quantity("log", "mm", "length between 25% and 75% retention", (0.3, 3)),
    "day_catchability": Quantity("log", "", "catch by day relative to night, at mid length", (0.2, 2)),
    "day_avoidance_per_mm": Quantity("identity", "per mm", "fall of log day catch with length", (-0.1, 0.3)),
    "depth_decay_per_m": Quantity("log", "per m", "decay of egg concentration with depth", (0.1, 1.1), True),
    "egg_survival": Quantity("logit", "", "survival from spawning to hatching", (0.02, 0.6), True),
    "catch_per_tow": Quantity("log", "fish per tow", "juvenile index of a typical year", (1, 10_000), True),
    "region_sd": Quantity("log", "", "SD of log juvenile density between regions", (0.3, 2)),
    "region_year_sd": Quantity("log", "", "SD of a region's log share between years", (0.1, 1.2)),
    "stream_sd": Quantity("log", "", "SD of log density between the streams of a region", (0.2, 1.6)),
    "stream_year_sd": Quantity("log", "", "SD of a stream's log share between years", (0.2, 1.6)),
    "recruitment_sd": Quantity("log", "", "SD of log recruitment between years", (0.15, 1.5)),
    # This range is that of a correlation spread evenly from -1 to 1.
    "recruitment_fisher_z": Quantity("identity", "", "Fisher's z of the correlation with recruitment", (-1.47, 1.47)),
}

# These describe how adults vary, and are no factor of biomass themselves.
SAMPLE_QUANTITIES = {
    "fecundity_exponent": Quantity("log", "", "exponent of size in fecundity", (0.5, 2.2)),
    "fecundity_cv": Quantity("log", "", "CV of fecundity between females of one size and trawl", (0.1, 1)),
    "trawl_fecundity_sd": Quantity("log", "", "SD of log fecundity between trawls", (0.03, 0.5)),
    "trawl_weight_cv": Quantity("log", "", "CV of mean female weight between trawls", (0.03, 0.5), budget_source="weight"),
    "trawl_sex_correlation": Quantity("logit", "", "correlation of sex within a trawl", (0.003, 0.3), budget_source="sex ratio"),
    "trawl_ovary_correlation": Quantity("logit", "", "correlation of ovary state within a trawl", (0.003, 0.3), budget_source="spawning fraction"),
    "oocytes": Quantity("log", "oocytes", "advanced oocytes per active female"),
    "oocyte_decline_per_day": Quantity("log", "per day", "fall of log oocytes per active female", (0.001, 0.03)),
    "active_fraction": Quantity("logit", "", "share of females with active ovaries", budget_source="active females"),
    "active_decline_per_day": Quantity("log", "per day", "fall of the logit of the active share", (0.003, 0.08), budget_source="active females"),
    "laboratory_fecundity_sd": Quantity("log", "", "SD of log potential fecundity between laboratories", (0.02, 0.3)),
    "laboratory_prevalence_sd": Quantity("log", "", "SD of the logit of atresia's prevalence between laboratories", (0.05, 1), budget_source="atresia"),
    "laboratory_intensity_sd": Quantity("log", "", "SD of log intensity of atresia between laboratories", (0.05, 1), budget_source="atresia"),
    "atresia_cv": Quantity("log", "", "CV of the intensity of atresia between females", (0.3, 2), budget_source="atresia"),
    "adult_year_sd": Quantity("log", "", "SD of an adult parameter between years", (0.05, 0.5), budget_source="borrowed adults"),
}

ADULT_QUANTITIES = SAMPLE_QUANTITIES | {
    "batch_fecundity": Quantity("log", "eggs", "batch fecundity"),
    "spawning_fraction": Quantity("logit", "per day", "share of mature females that spawn each day", budget_source="spawning fraction"),
    "female_weight_g": Quantity("log", "g", "mean weight of a female", budget_source="weight"),
    "relative_fecundity": Quantity("log", "eggs per g", "relative fecundity of females"),
    "fecundity": Quantity("log", "eggs", "annual fecundity of a female"),
    "potential_fecundity": Quantity("log", "eggs per g", "potential fecundity of females"),
    "atresia_prevalence": Quantity("logit", "", "share of spawning females with atresia", budget_source="atresia"),
    "atresia_intensity": Quantity("log", "eggs per g", "atretic oocytes per gram of a female with atresia", budget_source="atresia"),
    "female_spawning_days": Quantity("log", "days", "time for which one female spawns", budget_source="atresia"),
    "atresia_days": Quantity("log", "days", "time for which an oocyte is seen as atretic", budget_source="atresia"),
    "fecundity_factor": Quantity("log", "", "true fecundity over the measured one", (0.8, 1.25)),
    "female_fraction": Quantity("logit", "", "share of spawners that are female", (0.45, 0.55), budget_source="sex ratio"),
    "mean_weight_g": Quantity("log", "g", "mean weight of a spawner", budget_source="weight"),
    "biomass_factor": Quantity("log", "", "raising factor applied to biomass", budget_source="weight"),
}
# fmt: on

QUANTITIES = SURVEY_QUANTITIES | ADULT_QUANTITIES


def variable_name(key: str) -> str:
    """The name of the prior's variable in the posterior."""
    return f"typical_{key}" if key in POOLED else key
