"""The command that plans a survey."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

import bayes_ichthyo as bi
from bayes_ichthyo.cli import shared
from bayes_ichthyo.common import results_folder


def plan(
    saved: shared.SavedFit,
    plan_file: Annotated[
        Path, Argument(metavar="PLAN.toml", help="The designs, and any costs and budget.")
    ],
    out: shared.Out,
    seed: shared.Seed = None,
    workers: shared.Workers = None,
    cluster: shared.Cluster = None,
) -> None:
    """Compare designs for next year's survey, or search for one. Run again, it resumes."""
    from bayes_ichthyo.planning.plan import plan_survey
    from bayes_ichthyo.planning.settings import PlanSettings
    from bayes_ichthyo.posterior.value import Posterior
    from bayes_ichthyo.spec import read_model_file

    keys = read_model_file(plan_file, "plan file")[0] | ({} if seed is None else {"seed": seed})
    settings, fit = PlanSettings.parse(keys, str(plan_file)), bi.load(saved)
    results_folder.check_writable(out, results_folder.PLAN_FILES)
    shared.check_same_fit(out, fit)
    executor = shared.executor_for(workers, cluster, out)
    found = plan_survey(Posterior.of(fit), settings, plan_file.parent, executor, progress=True)
    print(found)
    shared.wrote([*found.to_csv(out), found.report(out / results_folder.PLAN_REPORT)])
    raise typer.Exit(any(found.runs.error))
