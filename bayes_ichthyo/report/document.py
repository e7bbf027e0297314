"""One self-contained HTML file that an assessment group could table."""

from pathlib import Path

import jinja2
import numpy as np

from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.common.output import write_atomically
from bayes_ichthyo.plots import _words
from bayes_ichthyo.plots._results import reference_point_t
from bayes_ichthyo.posterior import diagnostics
from bayes_ichthyo.posterior.predictive import posterior_predictive, predictive
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.sensitivity import SENSITIVE_ABOVE, Sensitivity
from bayes_ichthyo.posterior.sensitivity import sensitivity as without_refits
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.report import figures
from bayes_ichthyo.report.files import summary_content
from bayes_ichthyo.report.markup import as_html
from bayes_ichthyo.report.methods import methods
from bayes_ichthyo.report.screen import both_ways_lines, year_to_name
from bayes_ichthyo.report.tables import report_tables

# A large survey is simulated fewer times, to keep to about this many simulated catches.
_SIMULATED_CATCHES = 10_000_000
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 40, 500
_FROM_PRIORS = 300


def write_report(
    posterior: Posterior,
    warnings: list[FitWarning],
    path: str | Path,
    reference_biomass_t: float | None,
    sensitivity: Sensitivity | None,
    retrospective: Retrospective | None,
) -> Path:
    reference_t = reference_point_t(posterior, reference_biomass_t)
    content, n_simulations = summary_content(posterior, warnings), _n_simulations(posterior)
    left_out, repeats, checks, simulations = content["left_out"], None, None, {}
    with extra("The predictive check", left_out):
        simulated = posterior_predictive(posterior, n_simulations)
        repeats, checks = simulated, (found := simulated.check())
        simulations = {
            "count": n_simulations,
            "interval": found.interval.max(),
            "statistics": len(found),
            "outside": ((found.observed < found.lower) | (found.observed > found.upper)).sum(),
        }
    makers = figures.of_fit(posterior, repeats, reference_biomass_t, retrospective)
    prior_checks = None
    with extra("The prior predictive check", left_out):
        rng = np.random.default_rng(posterior.seed)
        from_priors = predictive(
            posterior.model, {}, min(n_simulations, _FROM_PRIORS), rng, "prior"
        )
        makers |= figures.of_priors(posterior.setup, from_priors)
        prior_checks = from_priors.check()
    # A quick fit has too few draws to reweight.
    if sensitivity is None and not posterior.is_quick:
        with extra("Prior sensitivity", left_out):
            sensitivity = without_refits(posterior)
    if sensitivity is not None:
        makers |= figures.of_sensitivity(posterior, sensitivity)
    methods_html = ""
    with extra("The methods section", left_out):
        methods_html = as_html(methods(posterior, warnings, "markdown"))
    page = template("report.html").render(
        content=content,
        year=year_to_name(posterior.setup),
        cautions=posterior.setup.cautions,
        used_priors=posterior.setup.used_priors,
        spec=posterior.setup.spec,
        main_result=posterior.main_result,
        result=content["estimates"][posterior.main_result],
        classical=content["classical"].get(posterior.main_result),
        components=posterior.components_of(posterior.main_result),
        both_ways=both_ways_lines(posterior, _words.number),
        reference_t=reference_t,
        probability_below=None if reference_t is None else posterior.probability_below(reference_t),
        figures=figures.drawn(makers, left_out),
        tables=report_tables(posterior, checks, prior_checks, sensitivity, retrospective, left_out),
        retrospective=retrospective,
        simulations=simulations,
        left_out=left_out,
        sensitive_above=SENSITIVE_ABOVE,
        limits=diagnostics,
        most_panels=figures.MOST_PANELS,
        methods=methods_html,
    )
    return write_atomically(path, page)


def _n_simulations(posterior: Posterior) -> int:
    sizes = posterior.model.survey.sizes
    affordable = _SIMULATED_CATCHES // (sizes["sample"] * sizes["stage"])
    wanted = min(max(affordable, _FEWEST_SIMULATIONS), _MOST_SIMULATIONS)
    return min(wanted, posterior.sample_stats.diverging.size)


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_ichthyo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _words.number,
        "chance": _words.chance,
        "interval_name": _words.interval_name,
        "quantity_name": _words.quantity_name,
    }
    return environment.get_template(name)
