"""Under a working group's own assumptions, do we get its total?

python validation/official_totals.py [NAME ...]
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from references import RESULTS, SHARED, real
from three_seeds import recorded_fit, update
from whole_surveys import against

import bayes_ichthyo as bi
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.posterior.breakdown import yearly_draws
from bayes_ichthyo.posterior.value import Posterior

# In eggs. Mackerel's are from the group's scripts; horse mackerel's are the assessment's input.
OFFICIAL = {
    "western-mackerel-2019-as-wgmegs": {"egg_production": 1216.5e12},
    "mackerel-2019-as-wgmegs": {
        "egg_production": 1639.7e12,
        "egg_production_in_W": 1216.5e12,
        "egg_production_in_S": 423.2e12,
    },
    "horse-mackerel-2019-as-wgmegs": {"egg_production": 178e12},
    "horse-mackerel-2010-as-wgmegs": {"egg_production": 1030e12},
}
ST_LAWRENCE = "st-lawrence-mackerel-as-dfo"


def rows_of(name: str, fit: bi.Fit) -> list[dict[str, Any]]:
    summary, classical, rows = fit.summary(), fit.analysis.classical(), []
    for quantity, official in OFFICIAL[name].items():
        ours = summary.loc[quantity]
        rectangles = classical.reindex([f"{quantity}_rectangles"]).iloc[0]
        rows.append(
            {
                "name": name,
                "quantity": quantity,
                "official": official,
                "rectangles_over_official": rectangles.estimate / official,
                "rectangles_cv": rectangles.se / rectangles.estimate,
                **ours[["median", "lower", "upper"]],
                "median_over_official": ours["median"] / official,
                "held": ours.lower <= official <= ours.upper,
                "sampling_ok": fit.diagnostics.ok,
                "warnings": " ".join(sorted({warning.code for warning in fit.warnings})),
            }
        )
    return rows


def st_lawrence(fit: bi.Fit, curve: str) -> None:
    path = SHARED / "st-lawrence-mackerel/reference_production.csv"
    theirs = pd.read_csv(path, index_col="year").TEP
    table = pd.DataFrame(
        against(yearly_draws(Posterior.of(fit)).rename(index=int), theirs, "season")
    )
    series = fit.series().rename(index=int)
    table = table.assign(classical_ratio=series.classical / theirs, log_se=series.log_se)
    table = table.dropna(subset="season_ratio").rename_axis("year")
    update(
        RESULTS / "st_lawrence_gonads.csv",
        table.reset_index().assign(curve=curve),
        ["curve", "year"],
    )
    ratios = np.log(table.filter(like="ratio")).groupby(table.index >= 2010).mean()
    print("From 2010:", np.exp(ratios), table.season_held.sum(), len(table), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", choices=[*OFFICIAL, ST_LAWRENCE])
    for name in parser.parse_args().names or [*OFFICIAL, ST_LAWRENCE]:
        fitted = recorded_fit(name, real(name), 1)
        print(fitted, flush=True)
        if name == ST_LAWRENCE:
            st_lawrence(fitted, "falls to zero")
            by_default = real(name).replace(priors={"spent_gonad_index": None})
            st_lawrence(recorded_fit(f"{name}, default curve", by_default, 1), "default")
            continue
        rows = pd.DataFrame(rows_of(name, fitted))
        print(table_text(update(RESULTS / "official_totals.csv", rows, ["name", "quantity"])))
