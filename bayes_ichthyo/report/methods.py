"""The methods of one fit, for a paper: its equations, priors, assumptions and references."""

import json
import re
from typing import Any, Literal

import jinja2
import numpy as np

from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.inputs import provenance
from bayes_ichthyo.model.core.context import UsedPrior
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.model.description import data_in_words
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.plots import _words
from bayes_ichthyo.posterior import diagnostics
from bayes_ichthyo.posterior.assumptions import telling_assumptions
from bayes_ichthyo.posterior.value import RESUMED, STARTED_FROM_A_FIT, Posterior
from bayes_ichthyo.report.data_in_methods import data_facts
from bayes_ichthyo.report.markup import as_latex, plain
from bayes_ichthyo.report.references import as_bibtex, references

FORMATS: tuple[Literal["markdown", "latex", "bibtex"], ...] = ("markdown", "latex", "bibtex")
_DISTRIBUTIONS = {"identity": "Normal", "log": "Lognormal", "logit": "Logit-normal"}
_DEVELOPMENT_SOURCES = {
    "walleye_pollock": "bates1987",
    "mackerel_mendiola": "mendiola2006",
    "dover_sole": "lo1993",
}
# As in docs/model.md, by the key of each prior.
# fmt: off
SYMBOLS = {
    "production_per_m2": "P", "stratum_density_sd": r"\tau_h", "stratum_year_sd": r"\tau_{hy}",
    "year_density_sd": r"\tau_y", "peak_day": r"\mu", "season_sd_days": r"\sigma",
    "stratum_peak_sd_days": r"\tau_{\mu h}", "year_peak_sd_days": r"\tau_{\mu y}",
    "stratum_width_sd": r"\tau_{\sigma h}", "year_width_sd": r"\tau_{\sigma y}",
    "season_skew": r"\xi", "peak_gap_days": "J", "first_peak_share": "u", "cruise_sd": r"\tau_c",
    "tail_sd": r"\tau_L", "mortality_per_day": "Z", "stage_mortality_sd": r"\tau_Z",
    "year_mortality_sd": r"\tau_w", "pareto_exponent": r"\zeta", "count_cv": r"\theta",
    "stage_cv": r"\theta_s", "field_range_km": r"\rho", "field_sd": r"\tau_f",
    "year_field_sd": r"\tau_{fy}", "cruise_field_sd": r"\tau_{fc}", "field_plateau": "H",
    "cruise_plateau_sd": r"\tau_H", "spreading_per_day": "D", "transport_per_day": r"\tau_\gamma",
    "occurrence_shape": r"\alpha", "relative_fecundity": "R", "female_fraction": "Q",
    "fecundity": "F_a", "batch_fecundity": "F_b", "spawning_fraction": "S_f",
    "mean_weight_g": "W", "female_weight_g": "W_f", "growth_mm_per_day": r"g_\ell",
    "depth_decay_per_m": "k_d", "biomass_factor": "c_B", "fecundity_factor": "c_F",
    "potential_fecundity": "R_p", "atresia_prevalence": "A_p", "atresia_intensity": "A_i",
    "female_spawning_days": "D_s", "atresia_days": "D_a", "catch_per_tow": "I",
}
# fmt: on


def methods(posterior: Posterior, warnings: list[FitWarning], format: str) -> str:
    if format not in FORMATS:
        raise InputError(f"format must be 'markdown', 'latex' or 'bibtex', not {format!r}")
    cited: set[str] = set()

    def cite(key: str, in_brackets: bool = True) -> str:
        cited.add(key)
        who, year = references()[key].short_authors, references()[key].year
        return f"{who} {year}" if in_brackets else f"{who} ({year})"

    text = _template().render(cite=cite, warnings=warnings, **_facts(posterior))
    keys = sorted(cited, key=lambda key: str(references()[key]).casefold())
    if format == "bibtex":
        return as_bibtex(keys)
    listed = "\n".join(f"- {plain(references()[key])}" for key in keys)
    # The template's lines are short for its own reader; a paragraph of the result is one line.
    text = re.sub(r"(?<=[^\n|])\n(?![\n|-])", " ", re.sub(r"\n{3,}", "\n\n", text).strip())
    text = re.sub(r"(?m)^\$\$ ?(.*?) ?\$\$$", r"$$\n\1\n$$", text)
    markdown = f"{text}\n\n## References\n\n{listed}\n"
    return markdown if format == "markdown" else as_latex(markdown)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_ichthyo.report", "templates/methods"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        # Braces are LaTeX's. Users' labels and file names must stay text.
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        finalize=lambda value: value if isinstance(value, _Symbol) else plain(value),
    )
    environment.filters |= {
        "number": _words.number,
        "thousands": "{:,.0f}".format,
        # A paper's reader has no use for the keys of a model file.
        "without_keys": lambda text: re.sub(r" \(\w+ = [^)]*\)", "", text),
    }
    return environment.get_template("methods.md")


class _Symbol(str):
    """Mathematics of our own, which is not to be escaped."""


def _facts(posterior: Posterior) -> dict[str, Any]:
    setup, model, attrs = posterior.setup, posterior.model, posterior.dataset.attrs
    used = json.loads(attrs.get(STARTED_FROM_A_FIT, "{}"))
    facts = {
        "title": setup.spec.title,
        "is_of_eggs": isinstance(model, SpawningModel),
        "options": model.options,
        "survey": model.survey,
        "data": provenance(setup.tables),
        "keys": {used.key for used in setup.used_priors.values()},
        "default_keys": {used.key for used in setup.used_priors.values() if used.is_default},
        "variables": set(model.outline.values),
        "priors": [_prior(name, used) for name, used in setup.used_priors.items()],
        "notes": posterior.notes(),
        "main": posterior.summary().loc[posterior.main_result],
        "other_ways": list(telling_assumptions(posterior).itertuples()),
        "sampler": setup.spec.sampler.model_copy(update=used),
        "was_started": STARTED_FROM_A_FIT in attrs,
        "was_resumed": RESUMED in attrs,
        "tuning_from_nothing": setup.spec.sampler.tune,
        "sizes": dict(posterior.dataset.sizes),
        "found": posterior.diagnostics,
        "limits": diagnostics,
        "percent": f"{100 * posterior.interval():g}%",
        "seed": posterior.seed,
        "versions": {name: attrs.get(name, "") for name in ("bayes-ichthyo", "nutpie", "pymc")},
        "alternatives": list(setup.spec.sensitivity.cases()),
        "filters": [],
        "classical": setup.classical_fit.estimates.get("egg_production"),
    }
    if not isinstance(model, SpawningModel):
        return facts | {"block": model.block}  # type: ignore[attr-defined]
    development = setup.settings.get("survey", {}).get("development")
    preset = development.get("preset") if isinstance(development, dict) else development
    of_data = data_facts(setup.spec.survey, model.design)
    facts |= of_data | {"age_formula": _Symbol(of_data["age_formula"])}
    mortality = setup.used_priors.get("typical_mortality_per_day")
    return facts | {
        "has_no_deaths": mortality is not None and mortality.normal.location == -np.inf,
        "official": setup.spec.report.official,
        "size_in_words": data_in_words(model.design),
        "design": model.design,
        "egg_data": model.data,
        "adults": model.adults,
        "route": "" if model.adults is None else type(model.adults).__name__,
        "has_development": development is not None,
        "development_source": _DEVELOPMENT_SOURCES.get(str(preset)),
        "rectangles": setup.other_estimates.rectangles,
        "has_fractions": "count" in model.survey and bool((model.survey["count"] % 1 > 1e-6).any()),
        "reference_density": model.choices().get("reference_density_per_m2"),
    }


def _prior(name: str, used: UsedPrior) -> dict[str, str]:
    normal, unit = used.normal, QUANTITIES[used.key].unit
    lower, median, upper = map(float, normal.quantile([0.05, 0.5, 0.95]))
    if normal.scale == 0:
        distribution, span = f"Fixed at {_words.number(median)}", ""
    else:
        # A day of the year needs more figures than a log does.
        decimals = max(2 - int(np.floor(np.log10(normal.scale))), 0)
        parameters = f"{round(normal.location, decimals) + 0:.{decimals}f}, {normal.scale:.3g}"
        distribution = f"{_DISTRIBUTIONS[normal.link]}({parameters.replace('-', '−')})"
        span = _words.span(lower, upper, median)
    as_stated = f": {used.stated}" if normal.scale > 0 else ""
    return {
        "quantity": _words.variable_label(name) + f" ({unit})" * bool(unit),
        "symbol": _Symbol(f"${SYMBOLS[used.key]}$" if used.key in SYMBOLS else ""),
        "distribution": distribution,
        "range": span,
        "source": "default" if used.is_default else f"stated{as_stated}",
    }
