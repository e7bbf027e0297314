"""How analyses, fits and tables look in a terminal and in Jupyter."""

import html
import math
import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_ichthyo.inputs import provenance
from bayes_ichthyo.model.assemble import SpawningModel
from bayes_ichthyo.model.description import family_note
from bayes_ichthyo.survey import survey_cautions

if TYPE_CHECKING:
    from bayes_ichthyo.analysis import Analysis
    from bayes_ichthyo.fit import Fit

_WIDTH = 100


def number(value: Any) -> str:
    """Three significant figures: no survey here is better than that."""
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "–"
    if abs(value) >= 1e7:
        exponent = 3 * (math.floor(math.log10(abs(float(f"{value:.3g}")))) // 3)
        return f"{value / 10**exponent:.3g}e{exponent}"
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table_text(table: pd.DataFrame) -> str:
    return (
        table.map(number).rename_axis(index=[None] * table.index.nlevels).to_string()
        if len(table)
        else "(none)"
    )


def table_html(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        return (
            table.map(number)
            .rename_axis(index=[None] * table.index.nlevels)
            .to_html(escape=True, border=0)
        )


def sections_text(sections: dict[str, pd.DataFrame]) -> str:
    return "\n\n".join(f"{heading}\n{table_text(table)}" for heading, table in sections.items())


def sections_html(sections: dict[str, pd.DataFrame]) -> str:
    return "".join(
        f"<h4>{html.escape(heading)}</h4>{table_html(table)}" for heading, table in sections.items()
    )


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=" " * len(indent))


def estimates_table(fit: "Fit") -> pd.DataFrame:
    """The posterior, with the classical estimates beside it."""
    summary, classical = fit.summary(), fit.analysis._twin.estimates
    label = f"{100 * summary.interval.iloc[0]:g}% interval"
    pairs = zip(summary.lower, summary.upper, strict=True)
    beside = {name: f"{number(row.estimate)} ± {number(row.se)}" for name, row in classical.items()}
    return pd.DataFrame(
        {
            "median": summary["median"],
            label: [f"{number(lower)} to {number(upper)}" for lower, upper in pairs],
            "classical ± SE": [beside.get(name, "") for name in summary.index],
            "unit": summary.unit,
        }
    )


def analysis_text(analysis: "Analysis") -> str:
    return "\n".join([analysis.title, paragraph(analysis._model.describe())])


def analysis_html(analysis: "Analysis") -> str:
    priors = analysis.priors()[["meaning", "prior", "unit", "source"]]
    return (
        f"<h4>{html.escape(analysis.title)}</h4><p>{html.escape(analysis._model.describe())}</p>"
        f"<details><summary>{len(priors)} priors</summary>{table_html(priors)}</details>"
    )


def caution_lines(analysis: "Analysis") -> list[str]:
    return [paragraph(f"[data] {caution}", "! ") for caution in survey_cautions(analysis.survey)]


def classical_text(analysis: "Analysis") -> str:
    table = analysis.classical()
    reasons = [paragraph(f"{name}: {why}") for name, why in table.attrs["left_out"].items()]
    left_out = ["", "Left out", *reasons] if reasons else []
    left_out += caution_lines(analysis)
    if table.empty:
        return "\n".join([analysis.title, "This survey gives no classical estimate.", *left_out])
    level = f"{100 * table.interval.iloc[0]:g}%"
    figures = table[["estimate", "se", "lower", "upper", "unit"]]
    figures = figures.rename(columns={"lower": f"{level} from", "upper": "to"})
    methods = [
        paragraph(f"{name}: {row.method}" + (f" [{row['flags']}]" if row["flags"] else ""))
        for name, row in table.iterrows()
    ]
    return "\n".join([analysis.title, "", table_text(figures), "", *methods, *left_out])


def fit_text(fit: "Fit") -> str:
    warnings = [paragraph(f"[{w.code}] {w.message} {w.remedy}", "! ") for w in fit.warnings]
    warnings = caution_lines(fit.analysis) + warnings
    footer = [paragraph(line) for line in _footer(fit)]
    return "\n".join([_heading(fit), "", table_text(estimates_table(fit)), "", *footer, *warnings])


def fit_html(fit: "Fit") -> str:
    warnings = "".join(
        f"<li><code>{w.code}</code> {html.escape(w.message)} <em>{html.escape(w.remedy)}</em></li>"
        for w in fit.warnings
    )
    warnings += "".join(f"<li>{html.escape(c)}</li>" for c in survey_cautions(fit.analysis.survey))
    return (
        f"<h4>{html.escape(_heading(fit))}</h4>{table_html(estimates_table(fit))}"
        f"<p>{html.escape(' '.join(_footer(fit)))}</p><ul>{warnings}</ul>"
    )


def _heading(fit: "Fit") -> str:
    return fit.analysis.title + (
        f" (results for {fit._posterior.year.values[-1]})" if fit._is_series else ""
    )


def _footer(fit: "Fit") -> list[str]:
    lines = [f"{fit.diagnostics}. Seed {fit.seed}."]
    if isinstance(fit._model, SpawningModel) and (note := family_note(fit._model.spawning)):
        lines.append(note)
    if n_dropped := sum(rows["rows"] for rows in provenance(fit.analysis._tables)["dropped_rows"]):
        lines.append(f"Rows of the data left out on request: {n_dropped:,}.")
    return lines
