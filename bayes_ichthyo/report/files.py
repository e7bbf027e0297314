"""A posterior for programs: the content of summary.json, and CSV files."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.common.output import plain
from bayes_ichthyo.common.results_folder import TABLE_FILES, write_tables
from bayes_ichthyo.inputs import provenance
from bayes_ichthyo.posterior import breakdown, changes
from bayes_ichthyo.posterior.assumptions import other_assumptions
from bayes_ichthyo.posterior.effects import effects, terms_of
from bayes_ichthyo.posterior.fitted import fitted_catch
from bayes_ichthyo.posterior.reconcile import reconcile
from bayes_ichthyo.posterior.value import ON_SAMPLING, Posterior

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
        "classical": posterior.setup.classical().assign(year=posterior.setup.year).to_dict("index"),
        "classical_left_out": posterior.setup.classical().attrs["left_out"],
        "diagnostics": asdict(posterior.diagnostics),
        "warnings": [asdict(warning) for warning in warnings],
        "notes": posterior.notes(),
        "data": provenance(posterior.setup.tables),
        "seed": posterior.seed,
        "versions": {
            name: text for name, text in posterior.dataset.attrs.items() if name not in ON_SAMPLING
        },
    }
    if (reference_t := spec.report.reference_biomass_t) and "spawning_biomass" in estimates:
        content["reference"] = {
            "biomass_t": reference_t,
            "probability_below": posterior.probability_below(reference_t),
        }
    if (year := posterior.setup.year) is not None:
        content["year"] = year
    left_out = content["left_out"] = {}
    if breakdown.available(posterior):
        with extra("assumptions", left_out):
            content["assumptions"] = other_assumptions(posterior).to_dict("records")
    if posterior.is_series:
        with extra("series", left_out):
            content["series"] = breakdown.series(posterior).reset_index().to_dict("records")
        with extra("changes", left_out):
            content["changes"] = changes.main_changes(posterior).reset_index().to_dict("records")
    return plain(content)


def write_csv_files(posterior: Posterior, folder: str | Path) -> list[Path]:
    tables = {"summary": posterior.summary(), "classical": posterior.setup.classical()}
    if posterior.is_series:
        tables = {name: table.assign(year=posterior.setup.year) for name, table in tables.items()}
    tables |= {"priors": posterior.setup.priors(), "draws": breakdown.draws_table(posterior)}
    left_out: dict[str, str] = {}
    for name, make in _further_tables(posterior).items():
        with extra(f"{name}.csv", left_out):
            tables[name] = make(posterior)
    tables |= {name: posterior.labelled(tables[name]) for name in tables.keys() - _NOT_FITTED}
    if left_out:
        tables["left_out"] = pd.DataFrame(left_out.items(), columns=["left_out", "reason"])
    return write_tables(Path(folder), tables, TABLE_FILES)


def _further_tables(posterior: Posterior) -> dict[str, Callable[[Posterior], pd.DataFrame]]:
    makers: dict[str, Callable[[Posterior], pd.DataFrame]] = {
        f"production_by_{by}": partial(breakdown.production, by=by)
        for by in breakdown.available(posterior)
    }
    if makers:
        makers |= {"fitted": fitted_catch, "reconciliation": reconcile}
    if posterior.is_series:
        makers["series"], makers["series_changes"] = breakdown.series, changes.all_changes
        makers["series_correlation"] = _correlation_by_pair
    if terms_of(posterior):
        makers["effects"] = effects
    return makers


def _correlation_by_pair(posterior: Posterior) -> pd.DataFrame:
    pairs = changes.correlation(posterior).rename_axis(columns="other_year").stack()
    return pairs.to_frame("correlation")
