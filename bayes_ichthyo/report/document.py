"""One self-contained HTML file that an assessment group could table."""

from collections.abc import Callable
from pathlib import Path

import jinja2

from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.inputs import cautions
from bayes_ichthyo.output import write_atomically
from bayes_ichthyo.plots import _words
from bayes_ichthyo.plots._results import reference_point_t
from bayes_ichthyo.posterior import diagnostics
from bayes_ichthyo.posterior.sensitivity import SENSITIVE_ABOVE
from bayes_ichthyo.report.figures import MOST_PANELS
from bayes_ichthyo.report.files import summary_content
from bayes_ichthyo.report.parts import Part, Subject
from bayes_ichthyo.report.tables import tables_of_checks, tables_of_fit


def write_report(
    subject: Subject,
    warnings: list[FitWarning],
    path: str | Path,
    finish_parts: Callable[[], dict[str, Part]],
) -> Path:
    posterior, retrospective = subject.posterior, subject.retrospective
    reference_t = reference_point_t(posterior, subject.reference_biomass_t)
    # First what no second process can take, so that both finish together.
    template, content = _template(), summary_content(posterior, warnings)
    tables, parts = tables_of_fit(posterior, retrospective), finish_parts()
    checks = parts["predictive"].checks
    assert checks is not None
    page = template.render(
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
        figures={name: uri for part in parts.values() for name, uri in part.figures.items()},
        tables=tables | tables_of_checks(posterior, checks, parts["sensitivity"].sensitivity),
        retrospective=retrospective,
        simulations={
            "count": subject.n_simulations,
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
