"""The `[adults]` table of a model file."""

from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.model.core.prior_checks import check_prior
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.survey import TableSpec
from bayes_ichthyo.tables.table_spec import Label, Labels


class AdultPriors(Settings):
    relative_fecundity: Prior | None = None
    fecundity: Prior | None = None
    fecundity_factor: Prior | None = None
    female_fraction: Prior | None = None
    mean_weight_g: Prior | None = None
    biomass_factor: Prior | None = None
    female_weight_g: Prior | None = None
    spawning_fraction: Prior | None = None
    batch_fecundity: Prior | None = None
    potential_fecundity: Prior | None = None
    atresia_prevalence: Prior | None = None
    atresia_intensity: Prior | None = None
    female_spawning_days: Prior | None = None
    atresia_days: Prior | None = None

    @field_validator("*")
    @classmethod
    def _suits_its_quantity(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Prior):
            check_prior(str(info.field_name), value)
        return value

    def given(self) -> set[str]:
        return {key for key, value in self if value is not None}


class StratifiedPriors(AdultPriors):
    # Priors for the strata whose adults differ from the rest.
    strata: dict[Label, AdultPriors] = Field(default_factory=dict)

    def given(self) -> set[str]:
        by_stratum = (priors.given() for priors in self.strata.values())
        return (super().given() - {"strata"}).union(*by_stratum)


class FishSpec(TableSpec):
    """A table with a row for each fish, and its codes for the sexes."""

    female: Labels = Field(default_factory=lambda: ["F", "female"])
    male: Labels = Field(default_factory=lambda: ["M", "male"])


class TrawlSpec(FishSpec):
    # The code in `days_since_spawning` for a female that was examined and had no follicles.
    no_follicles: float | None = None


class AdultSpec(StratifiedPriors):
    reference_catch: TableSpec | None = None
    fecundity_samples: TableSpec | None = None
    trawls: TrawlSpec | None = None
    batches: TableSpec | None = None
    depth_strata: TableSpec | None = None
    ovaries: FishSpec | None = None
    oocyte_counts: TableSpec | None = None
    histology: TableSpec | None = None
    atresia_counts: TableSpec | None = None
    fecundity_exponent: Prior | None = None
    fecundity_cv: Prior | None = None
    trawl_fecundity_sd: Prior | None = None
    trawl_weight_cv: Prior | None = None
    trawl_sex_correlation: Prior | None = None
    trawl_ovary_correlation: Prior | None = None
    oocyte_decline_per_day: Prior | None = None
    active_decline_per_day: Prior | None = None
    laboratory_fecundity_sd: Prior | None = None
    laboratory_prevalence_sd: Prior | None = None
    laboratory_intensity_sd: Prior | None = None
    atresia_cv: Prior | None = None
    adult_year_sd: Prior | None = None
    # Priors for the years that have their own.
    years: dict[Label, StratifiedPriors] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_fecundity(self) -> Self:
        if {"fecundity", "relative_fecundity"} <= self.given():
            raise ValueError(
                "give fecundity (per female) or relative_fecundity (per gram), not both"
            )
        return self

    def shared(self) -> set[str]:
        """The keys that are given for no year in particular."""
        return super().given() - {"years"}

    def given(self) -> set[str]:
        return self.shared().union(*(priors.given() for priors in self.years.values()))

    def tables(self) -> dict[str, TableSpec]:
        return {key: value for key, value in self if isinstance(value, TableSpec)}
