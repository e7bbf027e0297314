"""The papers' surveys at default settings, against their published totals.

python validation/published.py
"""

from typing import Any

import pandas as pd
from references import RESULTS, ROOT

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv

EGGS = {"silver-hake-1979": 208.7e12, "yellowtail-1977": 56.9e12, "mackerel-1977": 303.2e12}


def row(fit: bi.Fit, published: float, quantity: str = "egg_production") -> dict[str, Any]:
    found = fit.summary().loc[quantity, ["median", "lower", "upper"]].to_dict()
    return {"published": published, **found, "sampling_ok": fit.diagnostics.ok}


def pollock(last_cruise_factor: float) -> bi.Analysis:
    folder = ROOT / "models/pollock-1981"
    cruises = pd.read_csv(folder / "cruises.csv")
    cruises.loc[cruises.index[-1], ["mean", "se"]] *= last_cruise_factor
    analysis = bi.Analysis.from_toml(folder / "model.toml", survey=cruises)
    return analysis.replace(priors={"mortality_per_day": 0})


def main() -> None:
    fits = {name: bi.Analysis.from_example(name).fit(1, progress=False) for name in EGGS}
    rows = {name: row(fit, EGGS[name]) for name, fit in fits.items()}
    rows["silver-hake-1979, t"] = row(fits["silver-hake-1979"], 364_400, "spawning_biomass")
    for factor in (1, 0.1):
        name = f"pollock-1981, no mortality, last cruise × {factor}"
        rows[name] = row(pollock(factor).fit(1, progress=False), 66e12)

    haddock = bi.Analysis.from_example("haddock-1977-1982").fit(1, progress=False)
    table = pd.read_csv(ROOT / "models/haddock-1977-1982/published_biomass.csv")
    series = haddock.series().assign(
        published=table.larval_biomass_t.to_numpy(float), sampling_ok=haddock.diagnostics.ok
    )
    rows |= series.rename(index="haddock-{}, t".format).to_dict("index")
    columns = ["published", "median", "lower", "upper", "sampling_ok"]
    results = pd.DataFrame.from_dict(rows, orient="index")[columns].rename_axis("survey")
    write_csv(
        RESULTS / "published.csv", results.map(lambda x: x if isinstance(x, bool) else f"{x:.4g}")
    )
    print(table_text(results))

    mackerel = fits["mackerel-1977"]
    visits = Setup.of(mackerel.analysis).classical_fit.visits
    classical = (visits.estimate * visits.days_represented).groupby(visits.stratum).sum()
    print(table_text(mackerel.production("stratum").assign(classical=classical)))
    print(table_text(series))


if __name__ == "__main__":
    main()
