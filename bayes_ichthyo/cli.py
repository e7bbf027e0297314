"""The command line. Each command imports what it needs, so that `--help` is instant."""

import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import bayes_ichthyo as bi
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.output import to_json
from bayes_ichthyo.results_folder import (
    DRAWS,
    FIT_FILES,
    SENSITIVITY_FILES,
    TABLE_FILES,
    check_writable,
)

if TYPE_CHECKING:
    from bayes_ichthyo.analysis import Analysis
    from bayes_ichthyo.fit import Fit

app = typer.Typer(
    help="Egg production and spawning biomass from ichthyoplankton surveys, with honest intervals.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ModelFile = Annotated[Path | None, Argument(metavar="MODEL.toml", help="A model file.")]
Example = Annotated[str | None, Option(help="An example's name, in place of a model file.")]
SurveyFile = Annotated[Path | None, Option(help="A survey file, in place of the one it names.")]
Out = Annotated[Path, Option(help="The folder for the results.")]
OptionalOut = Annotated[Path | None, Option(help="A folder for the results.")]
Seed = Annotated[int | None, Option(min=0, help="The same seed gives the same numbers.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes for independent fits.")]
Cluster = Annotated[str | None, Option(help="A Dask scheduler's address, in place of --workers.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(bi.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="The catches, and any hauls, grid, strata or polygons."),
    ],
    out: Annotated[Path, Option(help="The model file to write.")] = Path("model.toml"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace it if it exists.")] = False,
) -> None:
    """Draft a commented model file from a survey's files."""
    from bayes_ichthyo.settings import UNFILLED

    _wrote([bi.draft_model(*files, out=out, overwrite=overwrite)])
    print(f'Replace any "{UNFILLED}" in it, then run: bayes-ichthyo check {out}')


@app.command()
def fit(
    out: Out,
    model: ModelFile = None,
    example: Example = None,
    survey: SurveyFile = None,
    seed: Seed = None,
    csv: Annotated[bool, Option("--csv", help="Also write the tables and draws as CSV.")] = False,
) -> None:
    """Fit a model, and write summary.json, fit.nc and report.html."""
    from bayes_ichthyo.batch import write_results

    analysis = _analysis(model, example, survey)
    check_writable(out, [*FIT_FILES, *(TABLE_FILES if csv else [])])
    result = analysis.fit(seed)
    try:
        paths = write_results(result, out, csv)
    finally:
        print(result)
    _wrote(paths)


@app.command()
def check(
    model: ModelFile = None,
    example: Example = None,
    survey: SurveyFile = None,
) -> None:
    """Show what was understood of the survey, without fitting."""
    print(_analysis(model, example, survey).describe())


@app.command()
def classical(
    model: ModelFile = None,
    example: Example = None,
    survey: SurveyFile = None,
    json: AsJson = False,
) -> None:
    """Print the classical estimates."""
    from bayes_ichthyo.analysis_setup import Setup
    from bayes_ichthyo.report.screen import caution_lines, classical_text

    analysis = _analysis(model, example, survey)
    print(
        to_json(analysis.classical().to_dict("index")).rstrip()
        if json
        else classical_text(Setup.of(analysis))
    )
    for line in caution_lines(Setup.of(analysis)) if json else []:
        print(line, file=sys.stderr)


@app.command()
def sensitivity(
    source: Annotated[
        Path | None,
        Argument(metavar="FIT.nc|MODEL.toml", help="A saved fit, or a model file to fit first."),
    ] = None,
    example: Example = None,
    out: OptionalOut = None,
    seed: Seed = None,
    prior_check: Annotated[
        bool, Option("--prior-check", help="Only simulate from the priors; fit nothing.")
    ] = False,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """How much of the result is the priors? Refits are those of [sensitivity]."""
    from bayes_ichthyo.batch import write_results

    saved = (
        bi.load(source)
        if source is not None and source.suffix == ".nc" and example is None
        else None
    )
    analysis = _analysis(source, example) if saved is None else saved.analysis
    if prior_check:
        print(analysis.prior_predictive(seed=seed))
        return
    if out is not None:
        check_writable(out, [*FIT_FILES, *SENSITIVITY_FILES])
        if saved is not None:
            _check_same_fit(out, saved)
    executor = _executor(workers, cluster, out)
    result: Fit = analysis.fit(seed) if saved is None else saved
    found = result.sensitivity(executor=executor)
    print(found)
    if out is not None and saved is None and not _holds(out, result):
        _wrote(write_results(result, out, sensitivity=found))
    elif out is not None:
        _wrote([*found.to_csv(out), result.report(out / "report.html", sensitivity=found)])
    raise typer.Exit(found.refits is not None and any(found.refits.error))


@app.command()
def report(
    saved: Annotated[Path, Argument(metavar="FIT.nc", help="A saved fit.")],
    out: Annotated[
        Path | None, Option(help="The HTML file or its folder; by default, beside the fit.")
    ] = None,
    reference_biomass_t: Annotated[
        float | None, Option(help="A reference point, in tonnes.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Also write the tables and draws as CSV.")] = False,
) -> None:
    """Write the HTML report of a saved fit."""
    result, out = bi.load(saved), out or saved.parent
    path = out if out.suffix.lower() in (".html", ".htm") else out / "report.html"
    if csv or path.name in FIT_FILES:
        _check_same_fit(path.parent, result)
    _wrote(
        [
            result.report(path, reference_biomass_t=reference_biomass_t),
            *(result.to_csv(path.parent) if csv else []),
        ]
    )


@app.command()
def compare(
    alternative: Annotated[
        list[str],
        Option(help="Changes of [model], such as season=skewed,spatial=false. Repeat it."),
    ],
    model: ModelFile = None,
    example: Example = None,
    out: OptionalOut = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Fit alternative models, and tabulate their results with LOO."""
    from bayes_ichthyo.display import table_text
    from bayes_ichthyo.output import write_csv

    models = {text: _settings(text) for text in alternative}
    table = _analysis(model, example).compare(
        models, seed, executor=_executor(workers, cluster, out)
    )
    print(table_text(table if any(table.error) else table.drop(columns="error")))
    if out is not None:
        _wrote([write_csv(out / "comparison.csv", table)])
    raise typer.Exit(any(table.error))


@app.command()
def batch(
    models: Annotated[
        list[Path], Argument(metavar="MODEL.toml...", help="A model file for each stock.")
    ],
    out: Out,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Fit many stocks, each into a folder of its own. Run again, it resumes."""
    from bayes_ichthyo.display import table_text
    from bayes_ichthyo.output import write_csv

    names = [path.resolve().parent.name if path.stem == "model" else path.stem for path in models]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"two model files would both be written to {out / repeated[0]}; rename one"
        )
    analyses = dict(zip(names, map(bi.Analysis.from_toml, models), strict=True))
    table = bi.fit_batch(analyses, out, seed, executor=_executor(workers, cluster, out))
    print(table_text(table))
    _wrote([write_csv(out / "batch.csv", table)])
    raise typer.Exit(any(table.error))


@app.command()
def simulate(
    out: Out,
    scenarios: Annotated[
        list[str] | None,
        Argument(
            metavar="SCENARIO...",
            help="Scenario files, or the names of built-in ones; by default smooth-patch.",
        ),
    ] = None,
    surveys: Annotated[
        int | None,
        Option(help="Score the estimators over this many surveys; else write one survey."),
    ] = None,
    classical_only: Annotated[
        bool, Option("--classical-only", help="Score only the classical estimators.")
    ] = False,
    seed: Annotated[int, Option(min=0)] = 1,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Simulate a survey, or measure bias, RMSE, interval length and coverage over many."""
    from bayes_ichthyo.settings import suggest
    from bayes_ichthyo.simulate import SCENARIOS, Scenario, study

    chosen = {}
    for name in scenarios or ["smooth-patch"]:
        if name not in SCENARIOS and not name.endswith(".toml"):
            raise InputError(
                f"'{name}' is no .toml file or built-in scenario; {suggest(name, SCENARIOS)}"
            )
        chosen[name.removesuffix(".toml")] = SCENARIOS.get(name) or Scenario.from_toml(name)
    if surveys is None:
        if len(chosen) > 1:
            raise InputError(
                "give one scenario to write a survey, or --surveys N to compare several"
            )
        survey = chosen.popitem()[1].survey(seed)
        print(survey)
        _wrote([survey.write(out)])
        return
    found = study(
        chosen,
        surveys,
        seed,
        models={} if classical_only else None,
        executor=_executor(workers, cluster, out),
    )
    print(found)
    _wrote(found.to_csv(out))
    raise typer.Exit(not found.failures.empty)


@app.command()
def examples(
    name: Annotated[
        str | None, Argument(help="An example to copy, as a start for your own.")
    ] = None,
    out: Annotated[Path, Option(help="The folder to copy it into.")] = Path(),
) -> None:
    """List the examples, or copy one."""
    from bayes_ichthyo.examples import copy_example

    if name is not None:
        _wrote([copy_example(name, out)])
        return
    for known, title in bi.list_examples().items():
        print(f"{known:<24}{title}")


def _analysis(model: Path | None, example: str | None, survey: Path | None = None) -> "Analysis":
    from bayes_ichthyo.examples import example_path

    if (model is None) == (example is None):
        raise InputError(
            "give either a model file or --example NAME ('bayes-ichthyo examples' lists them)"
        )
    return bi.Analysis.from_toml(model or example_path(str(example)), survey=survey)


def _executor(workers: int | None, cluster: str | None, out: Path | None) -> "bi.Executor":
    if out is not None:
        check_writable(out, [])
    return bi.Executor(workers, cluster, None if out is None else out / "finished")


def _settings(text: str) -> dict[str, Any]:
    settings = {}
    for pair in text.split(","):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--alternative {text}: write each change as key=value")
        try:
            settings[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = value
    return settings


def _holds(folder: Path, fit: "Fit") -> bool:
    from bayes_ichthyo.posterior.value import Posterior

    try:
        return Posterior.of(bi.load(folder / DRAWS)).dataset.equals(Posterior.of(fit).dataset)
    except InputError:
        return False


def _check_same_fit(folder: Path, fit: "Fit") -> None:
    if (folder / DRAWS).exists() and not _holds(folder, fit):
        raise InputError(
            f"{folder}: holds another fit, {DRAWS}, and they would mix; choose another --out"
        )


def _wrote(paths: list[Path]) -> None:
    print("Wrote", ", ".join(map(str, paths)), file=sys.stderr)


def main() -> None:
    # A console that cannot show Δ or ² should not cost the user a result.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="bayes-ichthyo")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"Error: {error.filename or 'a file'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2)
