"""The options and steps that several commands have in common."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import bayes_ichthyo as bi
from bayes_ichthyo.common.results_folder import DRAWS, check_writable
from bayes_ichthyo.errors import InputError

if TYPE_CHECKING:
    from bayes_ichthyo.analysis import Analysis
    from bayes_ichthyo.fit import Fit

ModelFile = Annotated[Path | None, Argument(metavar="MODEL.toml", help="A model file.")]
Example = Annotated[str | None, Option(help="An example's name, in place of a model file.")]
SurveyFile = Annotated[Path | None, Option(help="A survey file, in place of the one it names.")]
Out = Annotated[Path, Option(help="The folder for the results.")]
OptionalOut = Annotated[Path | None, Option(help="A folder for the results.")]
Seed = Annotated[int | None, Option(min=0, help="The same seed gives the same numbers.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes for independent fits.")]
Cluster = Annotated[str | None, Option(help="A Dask scheduler's address, in place of --workers.")]
SavedFit = Annotated[Path, Argument(metavar="FIT.nc", help="A saved fit.")]
Quick = Annotated[
    bool,
    Option("--quick", help="A rough approximation for exploring, in seconds; not for reporting."),
]


def read_analysis(
    model: Path | None, example: str | None, survey: Path | None = None
) -> "Analysis":
    from bayes_ichthyo.examples import example_path

    if (model is None) == (example is None):
        raise InputError(
            "give either a model file or --example NAME ('bayes-ichthyo examples' lists them)"
        )
    return bi.Analysis.from_toml(model or example_path(str(example)), survey=survey)


def executor_for(workers: int | None, cluster: str | None, out: Path | None) -> "bi.Executor":
    if out is not None:
        check_writable(out, [])
    return bi.Executor(workers, cluster, None if out is None else out / "finished")


def holds(folder: Path, fit: "Fit") -> bool:
    from bayes_ichthyo.posterior.value import Posterior

    try:
        return Posterior.of(bi.load(folder / DRAWS)).dataset.equals(Posterior.of(fit).dataset)
    except InputError:
        return False


def check_same_fit(folder: Path, fit: "Fit") -> None:
    if (folder / DRAWS).exists() and not holds(folder, fit):
        raise InputError(
            f"{folder}: holds another fit, {DRAWS}, and they would mix; choose another --out"
        )


def wrote(paths: list[Path]) -> None:
    print("Wrote", ", ".join(map(str, paths)), file=sys.stderr)
