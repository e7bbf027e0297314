"""One self-contained HTML file that an assessment group could table."""

from functools import partial
from pathlib import Path

import jinja2

from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.inputs import cautions
from bayes_ichthyo.output import write_atomically
from bayes_ichthyo.plots import _series, _words
from bayes_ichthyo.plots._results import reference_point_t
from bayes_ichthyo.posterior import diagnostics
from bayes_ichthyo.posterior.predictive import posterior_predictive
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.sensitivity import SENSITIVE_ABOVE, Sensitivity
from bayes_ichthyo.posterior.sensitivity import sensitivity as without_refits
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.report.figures import MOST_PANELS, Plot, draw_figures
from bayes_ichthyo.report.files import summary_content
from bayes_ichthyo.report.tables import make_tables

# A large survey is simulated fewer times, to keep to about this many simulated catches.
_SIMULATED_CATCHES = 10_000_000
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 40, 500


def write_report(
    posterior: Posterior,
    warnings: list[FitWarning],
    path: str | Path,
    reference_biomass_t: float | None,
    sensitivity: Sensitivity | None,
    retrospective: Retrospective | None,
) -> Path:
    reference_t = reference_point_t(posterior, reference_biomass_t)
    # A quick fit has too few draws to reweight.
    if sensitivity is None and not posterior.is_quick:
        sensitivity = without_refits(posterior)
    sizes = posterior.model.survey.sizes
    affordable = _SIMULATED_CATCHES // (sizes["sample"] * sizes["stage"])
    predictive = posterior_predictive(
        posterior, min(max(affordable, _FEWEST_SIMULATIONS), _MOST_SIMULATIONS)
    )
    checks, content = predictive.check(), summary_content(posterior, warnings)
    page = _template().render(
        content=content,
        cautions=cautions(posterior.setup.tables),
        used_priors=posterior.setup.used_priors,
        spec=posterior.setup.spec,
        sizes=dict(posterior.dataset.sizes),
        headline=posterior.headline,
        result=content["estimates"][posterior.headline],
        classical=content["classical"].get(posterior.headline),
        reference_t=reference_t,
        probability_below=None if reference_t is None else posterior.probability_below(reference_t),
        figures=draw_figures(
            posterior, reference_t, predictive, sensitivity, _series_plots(posterior, retrospective)
        ),
        tables=make_tables(posterior, checks, sensitivity, retrospective),
        retrospective=retrospective,
        simulations={
            "count": predictive.simulated.sizes["draw"],
            "interval": checks.interval.max(),
            "statistics": len(checks),
            "outside": ((checks.observed < checks.lower) | (checks.observed > checks.upper)).sum(),
        },
        sensitive_above=SENSITIVE_ABOVE,
        limits=diagnostics,
        most_panels=MOST_PANELS,
        methods=f"{posterior.model.describe()} {posterior.extension_note}".strip(),
    )
    return write_atomically(path, page)


def _series_plots(
    posterior: Posterior, retrospective: Retrospective | None
) -> dict[str, tuple[Plot, float]]:
    """Each with its height in inches. Two years make one pair, which the table shows."""
    n_years = posterior.dataset.sizes["year"] if posterior.is_series else 1
    height = min(1.2 + 0.3 * n_years, 5.0)
    plots: dict[str, tuple[Plot, float]] = {}
    if n_years > 2:
        plots["declines"] = partial(_series.declines, posterior), height
        plots["correlation"] = partial(_series.year_correlation, posterior), height
    if retrospective is not None:
        plots["retrospective"] = partial(_series.retrospective, retrospective), 3.4
    return plots


def _template() -> jinja2.Template:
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
    return environment.get_template("report.html")
