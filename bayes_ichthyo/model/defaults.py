"""What each "auto" of `[model]` comes to for a survey."""

from collections.abc import Mapping

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.design import Design, why_no_map
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.variants.cycle_signs import cycling_stages


def resolve_options(
    options: ModelOptions,
    design: Design,
    priors: Mapping[str, Prior],
    is_daily: bool,
    has_gonads: bool,
) -> ModelOptions:
    """Replace each "auto" with what it means for this survey."""
    has_positions = "cell" in design.survey.dims and not design.is_summary
    has_one_cell = design.survey.sizes.get("cell") == 1
    spatial = has_positions and not has_one_cell if options.spatial == "auto" else options.spatial
    if design.is_summary and options.observation != "delta_lognormal":
        raise InputError(
            f"observation = '{options.observation}' needs single tows, but this survey is summaries"
        )
    if spatial and has_one_cell and options.field == "moving":
        raise InputError(
            "spatial = true needs more than one cell; raise n_cells, or give a finer grid"
        )
    if options.classical_means == "area_weighted" and (obstacle := why_no_map(design)):
        raise InputError(
            f"classical_means = 'area_weighted' needs tows with positions, but {obstacle}; "
            "give the positions, or set classical_means = 'auto'"
        )
    if spatial and not has_positions:
        raise InputError(
            "spatial = true needs single tows, each with a latitude and longitude, that span an "
            f"area, but {why_no_map(design)}; give the positions or set spatial = false"
        )
    if options.covariates and not spatial:
        raise InputError(
            "covariates needs the spatial model; for covariates alone, keep it and fix the priors "
            "field_sd, cruise_field_sd and year_field_sd at 0"
        )
    if options.peak_drift and not spatial:
        raise InputError("peak_drift = true needs the spatial model")
    shape = options.season if options.season != "auto" else "constant" if is_daily else "gaussian"
    if has_gonads:
        if shape not in ("gaussian", "logistic") or options.season == "gaussian":
            raise InputError(f"gonad weights in [timing] need season = 'logistic', not '{shape}'")
        shape = "logistic"
    if shape == "constant" and options.peak_drift:
        raise InputError("peak_drift = true needs a season; season = 'constant' has no peak")
    form = options.mortality
    if form == "auto":
        # Under a daily cycle, a rate for each stage would only chase the cohorts.
        has_cycle = "spawning_hour" in priors or (shape == "constant" and cycling_stages(design))
        form = "constant" if design.is_larval or has_cycle else "by_stage"
    is_fixed = "mortality_per_day" in priors and priors["mortality_per_day"].is_fixed
    if options.mortality == "auto" and _one_stage_varies(design):
        # Fish shun cold water, where a stage lasts longer. At one rate for all temperatures, the
        # eggs that are missing there would be read as dead, and multiply the total.
        form = "constant" if is_fixed or "mortality_per_c" in priors else "with_development"
    if form == "by_stage" and (is_fixed or len(design.stages) == 1):
        form = "constant"
    if shape == "constant" and options.spawning_days is not None:
        raise InputError("spawning_days needs a season; season = 'constant' counts one day")
    if options.season_ends == "taper" and options.spawning_days is None:
        raise InputError("season_ends = 'taper' needs spawning_days, on which it falls to zero")
    correlated = options.correlated_stages
    if correlated == "auto":
        # Across a season and with no field, a tow effect would absorb the patch and cost
        # coverage. There the cruise deviations take up what the stages of a tow share.
        correlated = spatial or shape == "constant"
    shares = options.stage_shares
    if shares == "auto":
        shares = "dirichlet" if "stage_concentration" in priors else "equal_cv"
    years = options.years
    if years == "auto":
        years = "pooled" if "year_density_sd" in priors else "separate"
    resolved = {
        "years": years,
        "stage_shares": shares,
        "spatial": spatial,
        "season": shape,
        "mortality": form,
        "correlated_stages": correlated,
    }
    return options.model_copy(update=resolved)


def _one_stage_varies(design: Design) -> bool:
    return len(design.stages) == 1 and design.has_ages and bool(np.ptp(design.ages_days[1]))
