"""A posterior for programs: the content of summary.json, and CSV files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.common.output import plain
from bayes_ichthyo.common.results_folder import TABLE_FILES, write_tables
from bayes_ichthyo.inputs import provenance
from bayes_ichthyo.posterior import breakdown, changes
from bayes_ichthyo.posterior.assumptions import other_assumptions
from bayes_ichthyo.posterior.effects import effects, terms_of
from bayes_ichthyo.posterior.fitted import fitted_catch
from bayes_ichthyo.posterior.reconcile import reconcile
from bayes_ichthyo.posterior.value import Posterior

SUMMARY_FORMAT_VERSION = 1
_NOT_FITTED = {"classical", "priors"}


def summary_content(posterior: Posterior, warnings: list[FitWarning]) -> dict[str, Any]:
    spec = posterior.setup.spec
    estimates = posterior.summary().drop(columns="interval").to_dict("index")
    content: dict[str, Any] = {
        "format_version": SUMMARY_FORMAT_VERSION,
        "title": spec.title,
        "quick": posterior.is_quick,
        "interval": spec.report.interval,
        "estimates": estimates,
        "classical": posterior.setup.classical().to_dict("index"),
        "classical_left_out": posterior.setup.classical().attrs["left_out"],
        "diagnostics": asdict(posterior.diagnostics),
        "warnings": [asdict(warning) for warning in warnings],
        "notes": posterior.notes(),
        "data": provenance(posterior.setup.tables),
        "seed": posterior.seed,
        "versions": dict(posterior.dataset.attrs),
    }
    if (reference_t := spec.report.reference_biomass_t) and "spawning_biomass" in estimates:
        content["reference"] = {
            "biomass_t": reference_t,
            "probability_below": posterior.probability_below(reference_t),
        }
    if breakdown.available(posterior):
        content["assumptions"] = other_assumptions(posterior).to_dict("records")
    if posterior.is_series:
        content["year"] = posterior.dataset.year.values[-1]
        content["series"] = breakdown.series(posterior).reset_index().to_dict("records")
        content["changes"] = changes.main_changes(posterior).reset_index().to_dict("records")
    return plain(content)


def write_csv_files(posterior: Posterior, folder: str | Path) -> list[Path]:
    tables = {
        "summary": posterior.summary(),
        "classical": posterior.setup.classical(),
        "priors": posterior.setup.priors(),
        "draws": breakdown.draws_table(posterior),
    }
    tables |= {
        f"production_by_{by}": breakdown.production(posterior, by)
        for by in breakdown.available(posterior)
    }
    if breakdown.available(posterior):
        tables["fitted"] = fitted_catch(posterior)
        tables["reconciliation"] = reconcile(posterior)
    if posterior.is_series:
        tables["series"] = breakdown.series(posterior)
        tables["series_changes"] = changes.all_changes(posterior)
        pairs = changes.correlation(posterior).rename_axis(columns="other_year").stack()
        tables["series_correlation"] = pairs.to_frame("correlation")
    if terms_of(posterior):
        tables["effects"] = effects(posterior)
    tables |= {name: posterior.labelled(tables[name]) for name in tables.keys() - _NOT_FITTED}
    return write_tables(Path(folder), tables, TABLE_FILES)
