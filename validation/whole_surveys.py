"""Whole real surveys at default settings, against nearest-tow weighting.

    python validation/whole_surveys.py [SURVEY ...] [--keep FOLDER] [--reuse]

The references make no correction for mortality, so it is taken out of the posterior. The total
with it, which a user would see, is in `with_mortality`.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from references import RESULTS, ROOT, SHARED, nearest_tow, real
from scipy.special import exprel
from three_seeds import recorded_fit, update

import bayes_ichthyo as bi
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.posterior.breakdown import daily_production
from bayes_ichthyo.posterior.fitted import single_cruises
from bayes_ichthyo.posterior.value import Posterior

SURVEYS = (
    *(
        "mackerel-1992",
        "mackerel-1992-depth",
        "sole",
        "anchovy-1969",
        "anchovy-1975",
        "anchovy-1984",
    ),
    *("horse-mackerel-2010", "horse-mackerel-2019-as-wgmegs", "western-mackerel-2019"),
    *("st-lawrence-mackerel", "anchovy-series"),
)
_DRAWS = 1000


def without_mortality(fit: bi.Fit) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Draws of the eggs a day by cruise, and of the total by year. Then, for the latest year, of
    the share that lives to be caught."""
    posterior = Posterior.of(fit)
    design, (given, n_draws) = posterior.model.design, posterior.given(_DRAWS)
    by_visit = posterior.derive(lambda _, totals: Production(totals).by_visit(), _DRAWS)
    alive = np.ones_like(by_visit)
    if "survival_by_stage" in given:
        start, end = design.typical_ages_days
        # The ages of each visit's eggs, over the typical ones.
        pace = np.bincount(design.sample_visit, design.ages_days[1][-1] / end[-1])
        pace = (pace / np.bincount(design.sample_visit))[:, None, None]
        if posterior.model.options.mortality == "with_development":
            pace = np.ones_like(pace)
        hazard = given["mortality_by_stage"] * (end - start)[:, None] * pace
        at_start = given["survival_by_stage"] ** pace * np.exp(hazard / 2)
        alive = np.average(at_start * exprel(-hazard), axis=1, weights=end - start)
    seen, spawned = (pd.DataFrame(draws) for draws in (by_visit * alive, by_visit))
    share = seen.groupby(design.visits.year).sum() / spawned.groupby(design.visits.year).sum()
    totals = given.get("egg_production_by_year", given["egg_production"]).reshape(-1, n_draws)
    share = share.loc[design.years]
    return seen.groupby(design.visits.cruise).sum(), share * totals, share.iloc[-1]


def compare(fit: bi.Fit) -> dict[str, Any]:
    model, reference = Posterior.of(fit).model, nearest_tow(fit.analysis)
    by_cruise, by_year, latest = without_mortality(fit)
    given, survival = Posterior.of(fit).given(_DRAWS)[0], latest.to_numpy()
    lower, median, upper = np.quantile(by_year.iloc[-1], [0.05, 0.5, 0.95])
    row = {
        "family": model.options.observation,
        "area_km2": model.survey.area_km2.values.sum(),
        "cruises_over_nearest_tow": by_cruise.median(axis=1).sum() / reference.nearest_tow.sum(),
        "median": median,
        "lower": lower,
        "upper": upper,
        "with_mortality": np.median(given["egg_production"]),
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
    ratios = single_cruises(Posterior.of(fit)).query("counts").ratio
    return row | {
        "cruises_with_5%": len(ratios),
        "fitted_within_0.8_to_1.25": ratios.between(0.8, 1.25).sum(),
        "least_fitted_over_observed": ratios.min(),
        "most_fitted_over_observed": ratios.max(),
        "sampling_ok": fit.diagnostics.ok,
        "warnings": " ".join(sorted({warning.code for warning in fit.warnings})),
    }


def against(draws: pd.DataFrame, theirs: pd.Series, name: str) -> dict[str, pd.Series]:
    lower, median, upper = (draws.quantile(share, axis=1) for share in (0.05, 0.5, 0.95))
    theirs = theirs.reindex(draws.index)
    return {f"{name}_ratio": median / theirs, f"{name}_held": theirs.between(lower, upper)}


def against_the_institute(fit: bi.Fit) -> None:
    path = SHARED / "st-lawrence-mackerel/reference_production.csv"
    reference = pd.read_csv(path, index_col="year")
    by_cruise, by_year, _ = without_mortality(fit)
    first = by_cruise[by_cruise.index.str.endswith("T1")].rename(index=lambda name: int(name[:4]))
    daily = reference["DEP.p"] * fit.analysis.survey.area_km2.values.sum() * 1e6
    columns = against(first, daily, "daily") | against(
        by_year.rename(index=int), reference.TEP, "season"
    )
    table = pd.DataFrame(columns).dropna().rename_axis("year")
    write_csv(RESULTS / "st_lawrence_years.csv", table.round(3))
    ratios = np.log(table.filter(like="ratio")).groupby(table.index >= 2010).mean()
    print("From 2010:", np.exp(ratios), table.filter(like="held").sum(), len(table), sep="\n")


def against_trapezoids(fit: bi.Fit) -> None:
    """These stop at each year's first and last cruise, and so are on the low side."""
    cruises, (by_cruise, by_year, _) = nearest_tow(fit.analysis), without_mortality(fit)
    trapezoids = cruises.groupby("year").apply(lambda c: np.trapezoid(c.nearest_tow, c.day))
    table = pd.DataFrame(
        against(
            by_cruise.groupby(cruises.year).sum(),
            cruises.groupby("year").nearest_tow.sum(),
            "cruises",
        )
        | against(by_year, trapezoids, "season")
    )
    write_csv(RESULTS / "anchovy_years.csv", table.rename_axis("year").round(3))
    print(np.exp(np.log(table.filter(like="ratio")).mean()), table.filter(like="held").sum())


def record(name: str, analysis: bi.Analysis, path: Path, reuse: bool) -> bi.Fit:
    if reuse and path.exists():
        fit = bi.load(path)
    else:
        fit = recorded_fit(name, analysis, 1)
        fit.save(path)
    table = update(
        RESULTS / "whole_surveys.csv", pd.DataFrame([{"survey": name} | compare(fit)]), ["survey"]
    )
    print(fit, table_text(table.loc[[name]].T), sep="\n", end="\n\n", flush=True)
    return fit


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="*", choices=SURVEYS)
    parser.add_argument("--keep", type=Path, default=ROOT / "out/validation", help="for the fits")
    parser.add_argument("--reuse", action="store_true", help="compare the fits already kept")
    options = parser.parse_args()
    options.keep.mkdir(parents=True, exist_ok=True)
    for survey in options.surveys or SURVEYS:
        fitted = record(survey, real(survey), options.keep / f"{survey}.nc", options.reuse)
        if survey == "horse-mackerel-2010":
            bounded = real(survey).replace(model={"spawning_days": [42, 212]})
            record(f"{survey}, days 42 to 212", bounded, options.keep / "bounded.nc", options.reuse)
        if survey == "mackerel-1992-depth":
            write_csv(RESULTS / "mackerel_1992_ships.csv", fitted.effects().loc["vessel"].round(3))
        if Posterior.of(fitted).is_series:
            (against_trapezoids if survey == "anchovy-series" else against_the_institute)(fitted)
            fitted.export("sam", options.keep / f"{survey}.dat")
