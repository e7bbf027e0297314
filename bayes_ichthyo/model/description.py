"""The model in a paragraph, and what it always assumes."""

from bayes_ichthyo.common.display import counted
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.core.context import Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.variants.cycle_signs import hour_ignored
from bayes_ichthyo.model.variants.terms import Labelled

_SEASONS = {
    "gaussian": "Spawning follows a Gaussian season",
    "logistic": "Spawning follows a logistic season",
    "skewed": "Spawning follows a skewed (two-piece normal) season",
    "two_peaked": "Spawning follows a season with two Gaussian peaks",
    "constant": "Spawning is constant over the days sampled",
}
_MORTALITY = {
    "by_stage": "Mortality is exponential, at a rate for each stage, partly pooled.",
    "constant": "Mortality is exponential, at one rate for all ages.",
    "with_development": "Mortality is exponential, and is faster where eggs develop faster.",
    "pareto": "Mortality declines with age, as Pareto decay.",
}
_FAMILIES = {
    "delta_lognormal": "Δ-lognormal",
    "delta_gamma": "Δ-gamma",
    "delta_generalised_gamma": "Δ-generalised-gamma",
    "negative_binomial": "negative binomial counts",
}
_GEAR = {
    "depth_decay_per_m": "surface drag",
    "retention_50_mm": "mesh retention",
    "day_catchability": "net avoidance by day",
}


def data_in_words(design: Design) -> str:
    samples = ("summary of tows", "summaries of tows") if design.is_summary else ("tow", "tows")
    stages = ("length class", "length classes") if design.is_larval else ("stage", "stages")
    sizes = [
        counted(design.survey.sizes["sample"], *samples),
        counted(len(design.visits.groupby(["year", "cruise"])), "cruise"),
        *[counted(len(design.years), "year")] * (len(design.years) > 1),
        *[counted(len(design.stages), *stages)] * (len(design.stages) > 1),
    ]
    strata = counted(len(design.strata), "stratum", "strata")
    area_km2 = design.survey.area_km2.values.sum()
    return f"The data are {', '.join(sizes)} and {strata}, over {area_km2:,.0f} km²."


def describe_model(data: EggData, adults: AdultMethod | None, outline: Context) -> str:
    design, options, priors = data.design, data.options, outline.used_priors
    pooled = [
        name
        for name, labels in (("strata", design.strata), ("years", design.years))
        if len(labels) > 1
    ]
    sentences = [
        data_in_words(design),
        _SEASONS[options.season]
        + (f", partly pooled over {' and '.join(pooled)}" if pooled else "")
        + (", and each cruise has a lognormal effect about it" * ("cruise_sd" in priors))
        + (", which counts in the total." if "tail_sd" in priors else "."),
    ]
    if "gonad_index_fall" in priors:
        sentences.append("Its timing is also fitted to the fall of the adults' gonad index.")
    if len(design.years) > 1 and options.years == "separate":
        sentences.append("Each year's production is estimated separately.")
    sentences += _what_is_counted(options)
    if "rare_patch_effect" in outline.drawn:
        sentences.append(
            "Where a few hauls hold most of the catch, the total allows for rare patches."
        )
    if design.is_larval:
        sentences.append("Lengths become ages through linear growth at an uncertain rate.")
    if design.has_ages or design.is_larval:
        sentences.append(_MORTALITY[options.mortality])
    if "mortality_per_c" in priors:
        sentences.append("It changes with temperature.")
    sentences += _hours_and_stages(data, outline)
    if data.basis is not None:
        tiers = [name for name in ("year", "cruise") if f"{name}_field_sd" in priors]
        sentences.append(
            "Density varies in space as a Matérn Gaussian process with "
            f"{data.basis.sizes['basis']} basis functions."
            + f" Each {' and '.join(tiers)} has its own deviation from that pattern." * bool(tiers)
            + " Density saturates at an estimated level." * ("field_plateau" in priors)
            + " The pattern flattens with age." * ("spreading_per_day" in priors)
            + " The peak of spawning changes across the area." * options.peak_drift
        )
    if options.covariates:
        sentences.append(f"Density also depends on {' and '.join(options.covariates)}.")
    sentences.append(
        f"Catches are {_FAMILIES[options.observation]}, with the expected density as their mean."
    )
    if data.family_reason:
        sentences.append(f"That family is used because {data.family_reason}.")
    if gear := [*(words for key, words in _GEAR.items() if key in priors), *options.catchability]:
        sentences.append(f"They are corrected for {' and '.join(gear)}.")
    if "egg_survival" in priors:
        sentences.append("A prior on egg survival converts hatchlings to eggs spawned.")
    if adults is not None:
        sentences.append(f"Eggs are converted to adults using {adults.description}.")
    return " ".join(sentences)


def _what_is_counted(options: ModelOptions) -> list[str]:
    sentences, days = [], options.spawning_days
    if days is not None:
        when = "on the days stated for each stratum and year"
        when = when if isinstance(days, dict) else "from day {:g} to day {:g}".format(*days)
        ends = ", and falls to zero at both ends" * (options.season_ends == "taper")
        sentences.append(f"It is counted {when}{ends}.")
    if options.unsampled == "empty":
        sentences.append("The area that a cruise did not sample counts as empty.")
    elif options.unsampled != "predicted":
        sentences.append("For the cruises stated, the area not sampled counts as empty.")
    return sentences


def _hours_and_stages(data: EggData, outline: Context) -> list[str]:
    survey, sentences = data.design.survey, []
    if "spawning_hour" in outline.used_priors:
        sentences.append(
            f"Spawning peaks at one hour of the day, in {survey.attrs['clock']}, and stages "
            "overlap in age."
        )
    elif sign := hour_ignored(data.design, data.options, outline.priors):
        sentences.append(f"No spawning_hour is stated, though {sign}.")
    if "incubation_loading" in survey:
        sentences.append("Ages come from an incubation experiment, and carry its error.")
    if "age_factor" in outline.used_priors:
        sentences.append("All ages share an uncertain factor.")
    if "recorded_share" in survey:
        sentences.append("A table of staging errors turns true stages into recorded ones.")
    return sentences


def family_note(data: EggData) -> str:
    family, reason = _FAMILIES[data.options.observation], data.family_reason
    return reason and f"Catches are taken as {family}, because {reason}."


def standing_notes(data: EggData, adults: AdultMethod | None, outline: Context) -> list[str]:
    notes = []
    if n_ignored := data.design.n_without_catch:
        notes.append(f"The fit leaves out {counted(n_ignored, 'sample')} with no catch recorded.")
    if note := family_note(data):
        notes.append(note)
    if data.basis is not None and data.options.field == "fixed" and len(data.design.years) > 1:
        notes.append(
            "All years share one spatial field. If the spawning ground has moved, fit the years "
            "apart, or use strata and spatial = false."
        )
    notes += [
        f"No {term.column} is taken as the standard, so totals are for a typical one, "
        "and include that uncertainty; name one in [model] catchability if it is calibrated."
        for term in data.covariates.of_catch
        if isinstance(term, Labelled) and term.reference is None
    ]
    if len(data.design.stages) > 1:
        notes.append(
            "Mortality before the first stage that is caught cannot be observed, and is inferred "
            "from the later stages. If it is much higher than theirs, production is too low."
        )
    if "spawning_hour" in outline.used_priors:
        notes.append("The model of spawning by the hour has been checked on simulations only.")
    if adults is not None and (untested := adults.prior_only()):
        keys = dict.fromkeys(
            QUANTITIES[used.key].meaning + " (a default)" * used.is_default for used in untested
        )
        notes.append(
            f"The tows cannot inform these, which rest on their priors alone: {'; '.join(keys)}."
        )
    notes += [] if adults is None else adults.notes()
    if data.design.is_larval or "egg_survival" in outline.used_priors:
        notes.append(
            "peak_day and season_sd_days describe hatching, which comes later than spawning."
        )
    return notes
