"""The same model, fitted again without its last year, its last two, and so on."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor, Task
from bayes_ichthyo.model.adults.years import calendar_year
from bayes_ichthyo.posterior.breakdown import series
from bayes_ichthyo.posterior.fitting import fit_posterior
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.start import Start
from bayes_ichthyo.studies.fewer_tows import settings_left

_COLUMNS = ["median", "lower", "upper", "interval", "log_se"]
_USUAL_YEARS, _LEAST_YEARS_LEFT = 5, 2


def leave_last_years_out(
    posterior: Posterior, n_years: int | None, executor: Executor | None, progress: bool
) -> Retrospective:
    whole, setup = series(posterior), posterior.setup_for_refits
    if posterior.extension is not None:
        raise InputError("this fit is of an extended model, whose added parts cannot lose a year")
    years, most = list(whole.index), len(whole) - _LEAST_YEARS_LEFT
    if most < 1:
        raise InputError("leaving years out needs a series of at least three; this fit has two")
    if n_years is not None and not 1 <= n_years <= most:
        raise InputError(
            f"years must be from 1 to {most} for a series of {len(years)}, not {n_years}"
        )
    peels = range(1, (n_years or min(_USUAL_YEARS, most)) + 1)
    start = posterior.as_start()
    tasks = [
        Task(
            f"retrospective {n} {posterior.seed} {setup.identity} {start.identity}",
            partial(_refit, setup, years[:-n], years[-n:], posterior.seed, start),
        )
        for n in peels
    ]
    results = (executor or Executor()).run(
        tasks, f"Fitting {len(tasks)} shorter series", progress, setup.spec.sampler.chains
    )
    found = {years[-1 - n]: result for n, result in zip(peels, results, strict=True)}
    tables = {years[-1]: whole[_COLUMNS].assign(sampling_ok=posterior.diagnostics.ok)} | {
        year: pd.DataFrame(result).set_index("year")
        for year, result in found.items()
        if "error" not in result
    }
    table = pd.concat(tables, names=["last_year"])
    table["ratio"] = table["median"].div(whole["median"], level="year")
    refits = table.reindex([(year, year) for year in found]).droplevel("year")
    refits["error"] = [result.get("error", "") for result in found.values()]
    return Retrospective(
        posterior.main_result, whole.unit.iloc[0], *map(posterior.labelled, (table, refits))
    )


def _refit(
    setup: Setup, kept: list[str], dropped: list[str], seed: int, start: Start
) -> dict[str, Any]:
    shorter = without_years(setup, kept, dropped).changed(sampler={"seed": seed})
    posterior = fit_posterior(shorter, False, start=start)
    table = series(posterior)[_COLUMNS].reset_index()
    return table.to_dict("list") | {"sampling_ok": posterior.diagnostics.ok}


def without_years(setup: Setup, kept: list[str], dropped: list[str]) -> Setup:
    """All that is dated after the `kept` years goes: tows, adults and timing. The area stays."""
    last = calendar_year(kept[-1])

    def is_known(label: str) -> bool:
        year = calendar_year(label)
        return label not in dropped and (year is None or last is None or year <= last)

    def until_then(table: xr.Dataset) -> xr.Dataset:
        for name in {"year", "gonad_year"} & table.variables.keys():
            rows = np.array([is_known(str(label)) for label in table[name].values.tolist()])
            table = table.isel({table[name].dims[0]: rows})
        return table

    # The basis suits the tows that it was made for, and the check on recruits needs its years.
    unused = ("basis", "recruitment")
    tables = {name: until_then(table) for name, table in setup.tables.items() if name not in unused}
    changes: dict[str, Any] = {}
    if left := settings_left(setup.spec.model, setup.tables["survey"], tables["survey"]):
        changes["model"] = left
    if (adults := setup.spec.adults) is not None:
        years = {label: own for label, own in adults.years.items() if is_known(label)}
        emptied = {key: None for key in adults.tables() if not tables[key].sizes["row"]}
        changes["adults"] = {"years": years} | emptied
        tables = {name: table for name, table in tables.items() if name not in emptied}
    if "timing" in tables and not tables["timing"].sizes["year"]:
        changes["timing"] = None
        del tables["timing"]
    if "recruitment" in setup.tables:
        changes["juveniles"] = {"recruitment": None}
    spec = setup.spec.changed(changes)
    return Setup.read(spec, None, tables, setup.model_file_text, setup.saved_defaults)
