"""Commands that make a fit, or write what follows from it."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import bayes_ichthyo as bi
from bayes_ichthyo.cli import shared
from bayes_ichthyo.common.output import write_atomically
from bayes_ichthyo.common.results_folder import (
    FIT_FILES,
    METHODS_FILES,
    TABLE_FILES,
    check_writable,
)


def fit(
    out: shared.Out,
    model: shared.ModelFile = None,
    example: shared.Example = None,
    survey: shared.SurveyFile = None,
    seed: shared.Seed = None,
    csv: Annotated[bool, Option("--csv", help="Also write the tables and draws as CSV.")] = False,
    quick: shared.Quick = False,
    start: Annotated[
        Path | None,
        Option(
            metavar="FIT.nc",
            help="A similar fit to start from, such as last year's. It saves time.",
        ),
    ] = None,
) -> None:
    """Fit a model, and write its results and report.

    The files are summary.json, fit.nc and report.html. If it is interrupted,
    the same command goes on from where it stopped.
    """
    from bayes_ichthyo.batch import write_results
    from bayes_ichthyo.resuming import fit_resumably

    analysis = shared.read_analysis(model, example, survey)
    check_writable(out, [*FIT_FILES, *(TABLE_FILES if csv else [])])
    analysis = analysis.replace(sampler={"quick": True}) if quick else analysis
    result = fit_resumably(analysis, out, seed, None if start is None else bi.load(start))
    try:
        paths = write_results(result, out, csv)
    finally:
        print(result)
    shared.wrote(paths)


def report(
    saved: shared.SavedFit,
    out: Annotated[
        Path | None, Option(help="The HTML file or its folder; by default, beside the fit.")
    ] = None,
    reference_biomass_t: Annotated[
        float | None, Option(help="A reference point, in tonnes.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Also write the tables and draws as CSV.")] = False,
    methods: Annotated[
        bool,
        Option("--methods", help="Also write the methods as Markdown and LaTeX, with BibTeX."),
    ] = False,
) -> None:
    """Write the HTML report of a saved fit."""
    result, out = bi.load(saved), out or saved.parent
    path = out if out.suffix.lower() in (".html", ".htm") else out / "report.html"
    if csv or methods or path.name in FIT_FILES:
        shared.check_same_fit(path.parent, result)
    shared.wrote(
        [
            result.report(path, reference_biomass_t=reference_biomass_t),
            *(result.to_csv(path.parent) if csv else []),
            *(_write_methods(result, path.parent) if methods else []),
        ]
    )


def _write_methods(result: "bi.Fit", folder: Path) -> list[Path]:
    from bayes_ichthyo.report.methods import FORMATS

    check_writable(folder, METHODS_FILES)
    return [
        write_atomically(folder / name, result.methods(format))
        for name, format in zip(METHODS_FILES, FORMATS, strict=True)
    ]


def export(
    saved: shared.SavedFit,
    format: Annotated[str, Option(metavar="sam|ss3|wham|csv", help="The program that reads it.")],
    out: Annotated[Path, Option(metavar="FILE", help="The file to write.")],
    quantity: Annotated[
        str | None, Option(help="spawning_biomass (the default, with adults) or egg_production.")
    ] = None,
    error: Annotated[
        str,
        Option(metavar="total|own", help="With own, it leaves out the error that all years share."),
    ] = "total",
    omit: Annotated[
        list[str] | None, Option(metavar="YEAR", help="A year to write as missing. Repeat it.")
    ] = None,
    fleet: Annotated[int, Option(min=1, help="The survey's number in Stock Synthesis.")] = 1,
) -> None:
    """Write a saved fit's series for a stock assessment program."""
    from bayes_ichthyo.common.display import paragraph
    from bayes_ichthyo.report.export import INSTRUCTIONS

    result = bi.load(saved)
    choices: dict[str, Any] = {"format": format, "error": error, "omit": omit or ()}
    paths = result.export(path=out, quantity=quantity, fleet=fleet, **choices)
    for warning in result.warnings:
        print(paragraph(f"[{warning.code}] {warning.message}", "! "), file=sys.stderr)
    if format in INSTRUCTIONS:
        print(paragraph(INSTRUCTIONS[format]))
    shared.wrote(paths)
