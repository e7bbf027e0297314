"""How analyses and fits look in a terminal and in Jupyter."""

import html
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.common.display import number, paragraph, table_html, table_text, with_error
from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.common.output import printable
from bayes_ichthyo.inputs import provenance
from bayes_ichthyo.model.description import family_note
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.assumptions import telling_assumptions
from bayes_ichthyo.posterior.value import Posterior


def estimates_table(posterior: Posterior) -> pd.DataFrame:
    """The posterior, with the classical estimates beside it."""
    summary, classical = posterior.summary(), posterior.setup.classical_fit.estimates
    label = f"{100 * summary.interval.iloc[0]:g}% interval"
    pairs = zip(summary.lower, summary.upper, strict=True)
    beside = {name: with_error(row.estimate, row.se) for name, row in classical.items()}
    return pd.DataFrame(
        {
            "median": summary["median"],
            label: [f"{number(lower)} to {number(upper)}" for lower, upper in pairs],
            "classical ± SE": [beside.get(name, "") for name in summary.index],
            "unit": summary.unit,
        }
    )


def analysis_text(setup: Setup) -> str:
    return printable("\n".join([setup.spec.title, paragraph(setup.model.describe())]))


def analysis_html(setup: Setup) -> str:
    priors = setup.priors()[["meaning", "prior", "unit", "source"]]
    return (
        f"<h4>{html.escape(setup.spec.title)}</h4><p>{html.escape(setup.model.describe())}</p>"
        f"<details><summary>{len(priors)} priors</summary>{table_html(priors)}</details>"
    )


def caution_lines(setup: Setup) -> list[str]:
    return [paragraph(f"[data] {caution}", "! ") for caution in setup.cautions]


def classical_text(setup: Setup) -> str:
    table = setup.classical()
    reasons = [paragraph(f"{name}: {why}") for name, why in table.attrs["left_out"].items()]
    left_out = ["", "Left out", *reasons] if reasons else []
    left_out += caution_lines(setup)
    if n_outside := int(np.sum(setup.tables["survey"].get("is_outside_area", 0))):
        left_out.append(f"! Tows that lie outside the area are left out: {n_outside:,}.")
    if table.empty:
        return printable(
            "\n".join([_titled(setup), "This survey gives no classical estimate.", *left_out])
        )
    level = f"{100 * table.interval.iloc[0]:g}%"
    figures = table[["estimate", "se", "lower", "upper", "unit"]]
    figures = figures.rename(columns={"lower": f"{level} from", "upper": "to"})
    methods = [
        paragraph(f"{name}: {row.method}" + (f" [{row['flags']}]" if row["flags"] else ""))
        for name, row in table.iterrows()
    ]
    return printable("\n".join([_titled(setup), "", table_text(figures), "", *methods, *left_out]))


def fit_text(posterior: Posterior, found: list[FitWarning]) -> str:
    warnings = [paragraph(f"[{w.code}] {w.message} {w.remedy}", "! ") for w in found]
    both_ways = [paragraph(line) for line in both_ways_lines(posterior)]
    both_ways += [""] * bool(both_ways)
    footer = [paragraph(line) for line in _footer(posterior)]
    return printable(
        "\n".join(
            [
                _heading(posterior),
                "",
                table_text(estimates_table(posterior)),
                "",
                *both_ways,
                *footer,
                *warnings,
            ]
        )
    )


def fit_html(posterior: Posterior, found: list[FitWarning]) -> str:
    warnings = "".join(
        f"<li><code>{w.code}</code> {html.escape(w.message)} <em>{html.escape(w.remedy)}</em></li>"
        for w in found
    )
    return (
        f"<h4>{html.escape(_heading(posterior))}</h4>{table_html(estimates_table(posterior))}"
        + "".join(f"<p>{html.escape(line)}</p>" for line in both_ways_lines(posterior))
        + f"<p>{html.escape(' '.join(_footer(posterior)))}</p><ul>{warnings}</ul>"
    )


def both_ways_lines(posterior: Posterior, number: Callable[[float], str] = number) -> list[str]:
    """For each assumption that no tow can test, and that moves the main result by over 10%."""
    main = posterior.summary().loc[posterior.main_result]
    left_out: dict[str, str] = {}
    with extra("The result under other assumptions", left_out):
        return [
            f"{number(main['median'])} {main.unit} assumes that {row.as_fitted}. If "
            f"{row.otherwise}, the median is {number(row.median)} {main.unit}."
            for row in telling_assumptions(posterior).itertuples()
        ]
    return [f"{name} is left out: {why}." for name, why in left_out.items()]


def _titled(setup: Setup) -> str:
    year = year_to_name(setup)
    return setup.spec.title + (f" (results for {year})" if year else "")


def year_to_name(setup: Setup) -> str | None:
    """That of the results, unless the survey has no other and the title names it already."""
    is_only = len(set(setup.model.survey.year.values)) == 1
    return None if is_only and str(setup.year) in setup.spec.title else setup.year


def _heading(posterior: Posterior) -> str:
    return "QUICK APPROXIMATION: " * posterior.is_quick + _titled(posterior.setup)


def _footer(posterior: Posterior) -> list[str]:
    found = posterior.diagnostics
    sampling = f"From only {found.draws:,} draws" if posterior.is_quick else found
    lines = [f"{sampling}. Seed {posterior.seed}."]
    if isinstance(posterior.model, SpawningModel) and (note := family_note(posterior.model.data)):
        lines.append(note)
    if note := posterior.extension_note:
        lines.append(note)
    dropped: Counter[str] = Counter()
    for rows in provenance(posterior.setup.tables)["dropped_rows"]:
        dropped[rows["file"]] += rows["rows"]
    if dropped:
        counts = ", ".join(f"{n_rows:,} of {file}" for file, n_rows in dropped.items())
        lines.append(f"Rows left out: {counts}.")
    return lines
