"""The quantities of `[adults]` that take a prior."""

# A quantity a line reads as a table, whatever its length.
# ruff: noqa: E501

from bayes_ichthyo.model.core.quantity import Quantity

# fmt: off
# These describe how adults vary, and are no factor of biomass themselves.
SAMPLE_QUANTITIES = {
    "fecundity_exponent": Quantity("log", "", "power of size in eggs per female", (0.5, 2.2)),
    "fecundity_cv": Quantity("log", "", "CV of eggs between like females of one trawl", (0.1, 1)),
    "trawl_fecundity_sd": Quantity("log", "", "SD of log eggs per female between trawls", (0.03, 0.5)),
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
    "adult_year_sd": Quantity("log", "", "SD of an adult quantity between years, before the known years are seen", (0.05, 0.5), budget_source="borrowed adults"),
}

ADULT_QUANTITIES = SAMPLE_QUANTITIES | {
    "batch_fecundity": Quantity("log", "eggs", "eggs in the mean female's batch"),
    "spawning_fraction": Quantity("logit", "per day", "share of mature females that spawn each day", budget_source="spawning fraction"),
    "female_weight_g": Quantity("log", "g", "mean weight of a female", budget_source="weight"),
    "relative_fecundity": Quantity("log", "eggs per g", "eggs a season per gram of female"),
    "fecundity": Quantity("log", "eggs", "eggs a season per female"),
    "potential_fecundity": Quantity("log", "eggs per g", "oocytes per gram of female before spawning"),
    "atresia_prevalence": Quantity("logit", "", "share of spawning females with atresia", budget_source="atresia"),
    "atresia_intensity": Quantity("log", "eggs per g", "atretic oocytes per gram of a female with atresia", budget_source="atresia"),
    "female_spawning_days": Quantity("log", "days", "time for which one female spawns", budget_source="atresia"),
    "atresia_days": Quantity("log", "days", "time for which an oocyte is seen as atretic", budget_source="atresia"),
    "fecundity_factor": Quantity("log", "", "true fecundity relative to the table's", (0.8, 1.25)),
    "female_fraction": Quantity("logit", "", "share of spawners that are female", (0.45, 0.55), budget_source="sex ratio"),
    "mean_weight_g": Quantity("log", "g", "mean weight of a spawner", budget_source="weight"),
    "biomass_factor": Quantity("log", "", "raising factor applied to biomass", budget_source="weight"),
}
# fmt: on
