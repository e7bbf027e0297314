"""The same model, fitted again without each cruise, and without the largest catches."""

import numpy as np
import pandas as pd

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.executor import Executor
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.studies.fewer_tows import settings_left
from bayes_ichthyo.studies.refits import main_results, refit

_N_LARGEST = (1, 3)


def influence(posterior: Posterior, executor: Executor | None, progress: bool) -> pd.DataFrame:
    if not isinstance(model := posterior.model, SpawningModel):
        raise InputError("influence() is for eggs and larvae; a juvenile index has no cruises")
    if posterior.extension is not None:
        raise InputError("this fit is of an extended model, whose added parts cannot lose a tow")
    if not (left_out := _left_out(model.design)):
        raise InputError(
            "this survey has one cruise and no single tows, so nothing can be left out"
        )
    variants, failed = {}, {}
    for name, is_out in left_out.items():
        try:
            variants[name] = without_samples(posterior.setup_for_refits, model.design, is_out)
        except InputError as error:
            failed[name] = str(error)
    own = pd.DataFrame([main_results(posterior) | {"error": ""}], ["as fitted"])
    start = posterior.as_start()
    refits = (
        refit(variants, posterior.seed, executor, progress, start=start) if variants else own[:0]
    )
    table = pd.concat([own, refits]).reindex([*own.index, *left_out]).fillna({"error": failed})
    table.insert(2, "ratio", table["median"] / table["median"].iloc[0])
    table.insert(7, "log_se_ratio", table.log_se / table.log_se.iloc[0])
    return table.rename_axis("case")


def _left_out(design: Design) -> dict[str, np.ndarray]:
    """By name, which samples go. They are all of the latest year, as the headline is."""
    survey, found = design.survey, {}
    is_latest = survey.year.values == design.years[-1]
    cruises = design.visits[design.visits.year == design.years[-1]].groupby("cruise").day.mean()
    for cruise in cruises.sort_values().index if len(cruises) > 1 else ():
        found[f"without cruise {cruise}"] = is_latest & (survey.cruise.values == cruise)
    catch = np.nansum(design.mean_density, axis=0) * is_latest * (not design.is_summary)
    for n in (n for n in _N_LARGEST if n < np.count_nonzero(catch)):
        largest = np.argsort(-catch)[:n]
        what = "largest catch (tow" if n == 1 else f"{n} largest catches (tows"
        name = f"without the {what} {listed(survey.label.values[largest])})"
        found[name] = np.isin(np.arange(len(catch)), largest)
    return found


def without_samples(setup: Setup, design: Design, is_out: np.ndarray) -> Setup:
    """The area and the family of tows stay as they were."""
    survey = design.survey.isel(sample=~is_out)
    # Kept results are told apart by their tables' checksums.
    survey = survey.assign_attrs(
        checksum=f"{survey.attrs['checksum']} {np.flatnonzero(is_out).tolist()}"
    )
    tables = {name: table for name, table in setup.tables.items() if name != "basis"}
    # Left to choose, other catches might bring another family, and the ratio would mix the two.
    family = {"observation": setup.model.options.observation}
    spec = setup.spec.changed(
        {"model": settings_left(setup.spec.model, design.survey, survey) | family}
    )
    return Setup.read(spec, None, tables | {"survey": survey}, "", setup.saved_defaults)
