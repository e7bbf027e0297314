"""Commands that make many fits."""

import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import bayes_ichthyo as bi
from bayes_ichthyo.cli import shared
from bayes_ichthyo.common import results_folder
from bayes_ichthyo.errors import InputError

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit


def sensitivity(
    source: Annotated[
        Path | None,
        Argument(metavar="FIT.nc|MODEL.toml", help="A saved fit, or a model file to fit first."),
    ] = None,
    example: shared.Example = None,
    out: shared.OptionalOut = None,
    seed: shared.Seed = None,
    prior_check: Annotated[
        bool, Option("--prior-check", help="Only simulate from the priors; fit nothing.")
    ] = False,
    workers: shared.Workers = None,
    cluster: shared.Cluster = None,
) -> None:
    """Test how much the result depends on the priors.

    It refits with each alternative in the model file's [sensitivity] table.
    """
    from bayes_ichthyo.batch import write_results

    saved = (
        bi.load(source)
        if source is not None and source.suffix == ".nc" and example is None
        else None
    )
    analysis = shared.read_analysis(source, example) if saved is None else saved.analysis
    if prior_check:
        print(analysis.prior_predictive(seed=seed))
        return
    if out is not None:
        results_folder.check_writable(
            out, [*results_folder.FIT_FILES, *results_folder.SENSITIVITY_FILES]
        )
        if saved is not None:
            shared.check_same_fit(out, saved)
    executor = shared.executor_for(workers, cluster, out)
    result: Fit = analysis.fit(seed) if saved is None else saved
    found = result.sensitivity(executor=executor)
    print(found)
    if out is not None and saved is None and not shared.holds(out, result):
        shared.wrote(write_results(result, out, sensitivity=found))
    elif out is not None:
        shared.wrote([*found.to_csv(out), result.report(out / "report.html", sensitivity=found)])
    raise typer.Exit(found.refits is not None and any(found.refits.error))


def retrospective(
    saved: shared.SavedFit,
    out: shared.OptionalOut = None,
    years: Annotated[
        int | None, Option(min=1, help="The most years to leave out; by default five.")
    ] = None,
    workers: shared.Workers = None,
    cluster: shared.Cluster = None,
) -> None:
    """Refit a series without its last years. With --out, write the report with them."""
    result = bi.load(saved)
    if out is not None:
        results_folder.check_writable(
            out, [*results_folder.FIT_FILES, *results_folder.RETROSPECTIVE_FILES]
        )
        shared.check_same_fit(out, result)
    found = result.retrospective(years, executor=shared.executor_for(workers, cluster, out))
    print(found)
    if out is not None:
        shared.wrote([*found.to_csv(out), result.report(out / "report.html", retrospective=found)])
    raise typer.Exit(any(found.refits.error))


def compare(
    alternative: Annotated[
        list[str],
        Option(help="Changes of [model], such as season=skewed,spatial=false. Repeat it."),
    ],
    model: shared.ModelFile = None,
    example: shared.Example = None,
    out: shared.OptionalOut = None,
    seed: shared.Seed = None,
    workers: shared.Workers = None,
    cluster: shared.Cluster = None,
) -> None:
    """Fit alternative models, and compare them by cross-validation."""
    from bayes_ichthyo.common.display import table_text
    from bayes_ichthyo.common.output import write_csv

    models = {text: _settings(text) for text in alternative}
    table = shared.read_analysis(model, example).compare(
        models, seed, executor=shared.executor_for(workers, cluster, out)
    )
    print(table_text(table if any(table.error) else table.drop(columns="error")))
    if out is not None:
        shared.wrote([write_csv(out / "comparison.csv", table)])
    raise typer.Exit(any(table.error))


def batch(
    models: Annotated[
        list[Path], Argument(metavar="MODEL.toml...", help="A model file for each stock.")
    ],
    out: shared.Out,
    seed: shared.Seed = None,
    workers: shared.Workers = None,
    cluster: shared.Cluster = None,
    quick: shared.Quick = False,
) -> None:
    """Fit many stocks, each into a folder of its own. Run again, it resumes."""
    from bayes_ichthyo.common.display import table_text
    from bayes_ichthyo.common.output import write_csv

    names = [path.resolve().parent.name if path.stem == "model" else path.stem for path in models]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"two model files would both be written to {out / repeated[0]}; rename one"
        )
    analyses, unread = {}, {}
    for name, path in zip(names, models, strict=True):
        try:
            analyses[name] = bi.Analysis.from_toml(path)
        except InputError as error:
            unread[name] = f"{path}: {str(error).removeprefix(f'{path}: ')}"
            print(f"Error: {unread[name]}", file=sys.stderr)
    if not analyses:
        raise typer.Exit(2)
    if quick:
        analyses = {name: each.replace(sampler={"quick": True}) for name, each in analyses.items()}
    table = bi.fit_batch(analyses, out, seed, executor=shared.executor_for(workers, cluster, out))
    table = table.reindex(names).fillna({"error": unread}) if unread else table
    print(table_text(table))
    shared.wrote([write_csv(out / "batch.csv", table)])
    raise typer.Exit(any(table.error))


def simulate(
    out: shared.Out,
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
    workers: shared.Workers = None,
    cluster: shared.Cluster = None,
) -> None:
    """Simulate a survey, or test the estimators on many."""
    from bayes_ichthyo.common.settings import suggest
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
        shared.wrote([survey.write(out)])
        return
    found = study(
        chosen,
        surveys,
        seed,
        models={} if classical_only else None,
        executor=shared.executor_for(workers, cluster, out),
    )
    print(found)
    shared.wrote(found.to_csv(out))
    raise typer.Exit(not found.failures.empty)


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
