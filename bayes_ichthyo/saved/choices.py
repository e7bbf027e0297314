"""What a fit's options and priors came to, and how it keeps them when the defaults change.

On loading, an option that would now come to something else becomes an explicit setting, and a
default prior that has changed is kept as it was. So there is one model, and an old fit is that
model with some of its choices pinned.
"""

import math
from typing import Any

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.inputs import Tables
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.spec import AnalysisSpec

type Choices = dict[str, dict[str, Any]]

# What a model of eggs or larvae meant in format 1, wherever its settings were silent.
_FORMAT_1_OPTIONS = {
    "observation": "delta_lognormal",
    "stage_shares": "dirichlet",
    "field": "fixed",
    "departures": "noise",
    "own_timing": "everywhere",
    "classical_means": "delta",
}
# Its report states this. To state its target_accept too would keep refits from going on.
_FORMAT_1_SAMPLER = {"tune": 1000}


def resolved_options(setup: Setup) -> Choices:
    """By table. Those that say how to read a file are left out: the data are saved as read."""
    spec = setup.spec
    return {
        "model": setup.model.choices(),
        "sampler": spec.sampler.model_dump(mode="json"),
        "report": spec.report.model_dump(mode="json"),
    }


def resolved_priors(setup: Setup) -> Choices:
    """By variable."""
    used = setup.used_priors
    return {name: prior.stated.model_dump(exclude_none=True) for name, prior in used.items()}


def as_it_was(
    source: str,
    settings: dict[str, Any],
    tables: Tables,
    model_file_text: str,
    options: Choices | None,
    priors: Choices,
) -> Setup:
    """`options` is None for format 1."""

    def pin(table: str, keys: dict[str, Any]) -> None:
        if keys:
            settings[table] = settings.get(table, {}) | keys

    def read(saved_defaults: dict[str, Prior] | None = None) -> Setup:
        spec = AnalysisSpec.parse(settings, source)
        return Setup.read(spec, None, tables, model_file_text, saved_defaults)

    survey = tables["survey"]
    if options is None:
        pin("sampler", _FORMAT_1_SAMPLER | settings.get("sampler", {}))
    if survey.attrs["quantity"] != "juveniles":
        if options is None:
            pin("model", _FORMAT_1_OPTIONS | settings.get("model", {}))
        # A fit that records no choice is from when years were always pooled.
        if "years" not in (options or {}).get("model", {}) and len(set(survey.year.values)) > 1:
            pin("model", {"years": "pooled"})
    try:
        setup = read()
    except InputError:
        # Today's defaults may not even suit this survey.
        pin("model", (options or {}).get("model", {}))
        setup = read()
    if before_format_3 := _before_format_3(setup, (options or {}).get("model", {})):
        pin("model", before_format_3)
        setup = read()
    if earlier := _earlier_rules(setup, (options or {}).get("model", {})):
        pin("model", earlier)
        setup = read()
    if options is None and "typical_mortality_per_day" in priors:
        form = "by_stage" if "stage_mortality_sd" in priors else "constant"
        if form != setup.model.options.mortality:
            pin("model", {"mortality": form})
            setup = read()
    # One choice can decide another, so this goes on until none is left to pin.
    while changes := _unpinned(options or {}, setup, settings):
        for table, keys in changes.items():
            pin(table, keys)
        setup = read()
    changed = _differing(priors, resolved_priors(setup))
    defaults = {name: Prior.parse(prior, source) for name, prior in changed.items()}
    return read(defaults) if defaults else setup


def _before_format_3(setup: Setup, recorded: dict[str, Any]) -> dict[str, str]:
    """How such a fit added up its total, wherever today's rules would give another."""
    if "between_cruises" in recorded or not isinstance(model := setup.model, SpawningModel):
        return {}
    pins, visits = {}, model.design.visits
    if model.options.spatial:
        pins["between_cruises"] = "stepped"
    then = Design(setup.tables["survey"], "of_median_tow")
    sizes = (n_tows for key in ("group", "stratum") for _, n_tows in visits.groupby(key).n_tows)
    if any(then.usual_tows(n_tows) != model.design.usual_tows(n_tows) for n_tows in sizes):
        pins["usual_cruise"] = "of_median_tow"
    return pins


def _earlier_rules(setup: Setup, recorded: dict[str, Any]) -> dict[str, Any]:
    """For a fit that records no `rare_patch_sd`: the rules of its day, wherever they matter."""
    if "rare_patch_sd" in recorded or not isinstance(model := setup.model, SpawningModel):
        return {}
    design, options, pins = model.design, model.options, dict[str, Any]()
    if not design.is_summary:
        pins["rare_patch_sd"] = 0.0
    if options.season == "constant" and not design.visits.group.is_unique:
        pins["daily_mean"] = "of_any_day"
    if len(design.strata) > 1 and "gap_deviation" in model.outline.drawn:
        pins["gap_effects"] = "by_stratum"
    if not design.is_summary and "count" not in design.survey and len(design.visits) > 1:
        pins["one_egg"] = "of_survey"
    return pins


def _unpinned(saved: Choices, setup: Setup, settings: dict[str, Any]) -> Choices:
    today, changes = resolved_options(setup), {}
    for table, keys in saved.items():
        if differing := _differing(keys, today[table]):
            stated = settings.get(table, {})
            changes[table] = {
                key: value
                for key, value in differing.items()
                if key not in stated or stated[key] != value
            }
    return {table: keys for table, keys in changes.items() if keys}


def _differing(saved: dict[str, Any], today: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in saved.items() if not _same(value, today.get(key))}


def _same(saved: Any, today: Any) -> bool:
    """Defaults that follow from the data can differ by rounding between machines."""
    if isinstance(saved, dict) and isinstance(today, dict):
        return saved.keys() == today.keys() and all(_same(saved[k], today[k]) for k in saved)
    if isinstance(saved, float) and isinstance(today, float):
        return math.isclose(saved, today, rel_tol=1e-9, abs_tol=1e-12)
    return bool(saved == today)
