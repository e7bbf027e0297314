"""Commands that come before a fit."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bayes_ichthyo as bi
from bayes_ichthyo.cli.shared import AsJson, Example, ModelFile, SurveyFile, read_analysis, wrote
from bayes_ichthyo.common.output import to_json


def init(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...", help="The catches, and any hauls, grid, strata, periods or polygons."
        ),
    ],
    out: Annotated[Path, Option(help="The model file to write.")] = Path("model.toml"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace it if it exists.")] = False,
) -> None:
    """Draft a commented model file from a survey's files."""
    from bayes_ichthyo.common.settings import UNFILLED

    wrote([bi.draft_model(*files, out=out, overwrite=overwrite)])
    print(f'Replace any "{UNFILLED}" in it, then run: bayes-ichthyo check {out}')


def check(model: ModelFile = None, example: Example = None, survey: SurveyFile = None) -> None:
    """Show what was understood of the survey, without fitting."""
    print(read_analysis(model, example, survey).describe())


def classical(
    model: ModelFile = None,
    example: Example = None,
    survey: SurveyFile = None,
    json: AsJson = False,
) -> None:
    """Print the classical estimates."""
    from bayes_ichthyo.analysis_setup import Setup
    from bayes_ichthyo.report.screen import caution_lines, classical_text

    analysis = read_analysis(model, example, survey)
    table = analysis.classical().assign(year=Setup.of(analysis).year)
    print(to_json(table.to_dict("index")).rstrip() if json else classical_text(Setup.of(analysis)))
    for line in caution_lines(Setup.of(analysis)) if json else []:
        print(line, file=sys.stderr)


def examples(
    name: Annotated[
        str | None, Argument(help="An example to copy, as a start for your own.")
    ] = None,
    out: Annotated[Path, Option(help="The folder to copy it into.")] = Path(),
) -> None:
    """List the examples, or copy one."""
    from bayes_ichthyo.examples import copy_example

    if name is not None:
        wrote([copy_example(name, out)])
        return
    for known, title in bi.list_examples().items():
        print(f"{known:<24}{title}")
