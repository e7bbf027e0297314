"""Whole real surveys at default settings, against nearest-tow weighting.

    python validation/whole_surveys.py [SURVEY ...]

The references make no correction for mortality, so it is taken out of the posterior.
"""

import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from references import RESULTS, SHARED, nearest_tow, real

import bayes_ichthyo as bi
from bayes_ichthyo.display import table_text
from bayes_ichthyo.model.eggs.production import Production
from bayes_ichthyo.output import write_csv
from bayes_ichthyo.posterior.breakdown import daily_production
from bayes_ichthyo.posterior.value import Posterior

SURVEYS = (
    *("mackerel-1992", "sole", "anchovy-1969", "anchovy-1975", "anchovy-1984"),
    *("horse-mackerel-2010", "western-mackerel-2019", "st-lawrence-mackerel"),
)
_DRAWS = 1000


def mean_survival(fit: bi.Fit) -> np.ndarray:
    """Over the ages that the nets catch, for the draws that long tables use."""
    given, n_draws = Posterior.of(fit).given(_DRAWS)
    if "survival_by_stage" not in given:
        return np.ones(n_draws)
    start, end = Posterior.of(fit).model.design.typical_ages_days
    return np.average(given["survival_by_stage"], axis=0, weights=end - start)


def compare(fit: bi.Fit) -> dict[str, Any]:
    model, reference, survival = (
        Posterior.of(fit).model,
        nearest_tow(fit.analysis),
        mean_survival(fit),
    )
    by_visit = Posterior.of(fit).derive(lambda *run: Production(*run).by_visit(), _DRAWS) * survival
    by_cruise = pd.DataFrame(by_visit).groupby(model.design.visits.cruise).sum()
    given = Posterior.of(fit).given(_DRAWS)[0]
    lower, median, upper = np.quantile(given["egg_production"] * survival, [0.05, 0.5, 0.95])
    row = {
        "family": model.options.observation,
        "area_km2": model.survey.area_km2.values.sum(),
        "cruises_over_nearest_tow": by_cruise.median(axis=1).sum() / reference.nearest_tow.sum(),
        "median": median,
        "lower": lower,
        "upper": upper,
        "sampled": np.median(given["egg_production_sampled"] * survival),
    }
    if len(reference) > 1 and not Posterior.of(fit).is_series:
        days, daily = daily_production(Posterior.of(fit), model, 0, model.design.strata)
        between = np.median(
            daily[(days >= reference.day.min()) & (days <= reference.day.max())].sum(axis=0)
            * survival
        )
        row["trapezoids"] = np.trapezoid(reference.nearest_tow, reference.day)
        row["between_over_trapezoids"] = between / row["trapezoids"]
    found = fit.diagnostics
    return row | {
        "sampling_ok": found.ok,
        "max_rhat": found.max_rhat,
        "min_ess": found.min_ess,
        "divergences": found.divergences,
        "draws": found.draws,
        "warnings": " ".join(sorted({warning.code for warning in fit.warnings})),
    }


def against_the_institute(fit: bi.Fit) -> None:
    path = SHARED / "st-lawrence-mackerel/reference_production.csv"
    reference = pd.read_csv(path, index_col="year")
    cruises = fit.production("cruise")
    first = cruises[cruises.index.str.endswith("T1")].set_index("year")
    sides = {
        "daily": (first, reference["DEP.p"] * fit.analysis.survey.area_km2.values.sum() * 1e6),
        "season": (fit.series(), reference.TEP),
    }
    columns = {}
    for name, (ours, theirs) in sides.items():
        ours = ours.set_axis(ours.index.astype(int))
        theirs = theirs.reindex(ours.index)
        columns[f"{name}_ratio"] = ours["median"] / theirs
        columns[f"{name}_held"] = theirs.between(ours.lower, ours.upper)
    table = pd.DataFrame(columns).dropna()
    write_csv(RESULTS / "st_lawrence_years.csv", table.round(3))
    ratios = np.log(table.filter(like="ratio")).groupby(table.index >= 2010).mean()
    print("From 2010:", np.exp(ratios), table.filter(like="held").sum(), len(table), sep="\n")


def record(name: str, analysis: bi.Analysis) -> bi.Fit:
    start = time.perf_counter()
    fit = analysis.fit(1, progress=False)
    row = {"seconds": round(time.perf_counter() - start)} | compare(fit)
    path = RESULTS / "whole_surveys.csv"
    rows = pd.read_csv(path, index_col=0).to_dict("index") if path.exists() else {}
    table = pd.DataFrame.from_dict(rows | {name: row}, orient="index").rename_axis("survey")
    write_csv(path, table.map(lambda x: float(f"{x:.4g}") if isinstance(x, float) else x))
    print(fit, table_text(table.loc[[name]].T), sep="\n", end="\n\n", flush=True)
    return fit


if __name__ == "__main__":
    for survey in sys.argv[1:] or SURVEYS:
        fitted = record(survey, real(survey))
        if survey == "horse-mackerel-2010":
            bounded = real(survey).replace(model={"spawning_days": [42, 212]})
            record(f"{survey}, days 42 to 212", bounded)
        if survey == "st-lawrence-mackerel":
            against_the_institute(fitted)
