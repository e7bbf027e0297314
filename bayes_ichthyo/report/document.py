"""One self-contained HTML file that an assessment group could table."""

from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from bayes_ichthyo.inference import diagnostics
from bayes_ichthyo.inference.sensitivity import SENSITIVE_ABOVE, Sensitivity
from bayes_ichthyo.output import write_atomically
from bayes_ichthyo.plots import _words
from bayes_ichthyo.plots._results import reference_point_t
from bayes_ichthyo.report.figures import MOST_PANELS, draw_figures
from bayes_ichthyo.report.tables import make_tables

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit

# A large survey is simulated fewer times, to keep to about this many simulated catches.
_SIMULATED_CATCHES = 10_000_000
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 40, 500


def write_report(
    fit: "Fit", path: str | Path, reference_biomass_t: float | None, sensitivity: Sensitivity | None
) -> Path:
    reference_t = reference_point_t(fit, reference_biomass_t)
    if sensitivity is None:
        sensitivity = fit.sensitivity(alternatives={})
    sizes = fit._model.survey.sizes
    affordable = _SIMULATED_CATCHES // (sizes["sample"] * sizes["stage"])
    predictive = fit.posterior_predictive(
        min(max(affordable, _FEWEST_SIMULATIONS), _MOST_SIMULATIONS)
    )
    checks, content = predictive.check(), fit.to_dict()
    page = _template().render(
        content=content,
        used_priors=fit.analysis._used_priors,
        spec=fit.analysis._spec,
        sizes=dict(fit._posterior.sizes),
        headline=fit._headline,
        result=content["estimates"][fit._headline],
        classical=content["classical"].get(fit._headline),
        reference_t=reference_t,
        probability_below=None if reference_t is None else fit.probability_below(reference_t),
        figures=draw_figures(fit, reference_t, predictive, sensitivity),
        tables=make_tables(fit, checks, sensitivity),
        simulations={
            "count": predictive.simulated.sizes["draw"],
            "interval": checks.interval.max(),
            "statistics": len(checks),
            "outside": ((checks.observed < checks.lower) | (checks.observed > checks.upper)).sum(),
        },
        sensitive_above=SENSITIVE_ABOVE,
        limits=diagnostics,
        most_panels=MOST_PANELS,
        methods=fit._model.describe(),
    )
    return write_atomically(path, page)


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
