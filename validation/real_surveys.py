"""The published tables and real surveys at default settings. The figures of docs/validation.md.

    python validation/real_surveys.py [CASE ...]

The real surveys are read from ../shared/data.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_ichthyo as bi
from bayes_ichthyo.display import table_text

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared/data"


def real(name: str) -> bi.Analysis:
    return bi.Analysis.from_toml(ROOT / "models/real" / f"{name}.toml")


def shown(analysis: bi.Analysis) -> bi.Fit:
    fit = analysis.fit(1, progress=False)
    print(fit, end="\n\n", flush=True)
    return fit


def tables() -> None:
    for name in ("silver-hake-1979", "yellowtail-1977", "pollock-1981", "dover-sole-1988"):
        shown(bi.Analysis.from_example(name))
    mackerel = shown(bi.Analysis.from_example("mackerel-1977"))
    visits = mackerel.analysis._twin.visits
    classical = (visits.estimate * visits.days_represented).groupby(visits.stratum).sum()
    print(table_text(mackerel.production("stratum").assign(classical=classical)))
    print(
        "Sum of cruise medians:",
        mackerel.production("cruise")[["median", "classical"]].sum().to_dict(),
    )


def haddock() -> None:
    series = shown(bi.Analysis.from_example("haddock-1977-1982")).series()
    published = pd.read_csv(ROOT / "models/haddock-1977-1982/published_biomass.csv")
    print(table_text(series.assign(vpa=published.vpa_biomass_t.to_numpy(float))))


def sole() -> None:
    for spatial in (False, True):
        shown(real("sole").replace(model={"spatial": spatial}))


def western_mackerel() -> None:
    fit = shown(real("western-mackerel-2019"))
    # The check counts only the ground and dates sampled, and makes no correction for mortality.
    seen = fit.draws("egg_production") * fit.draws("survival_by_stage")[0]
    seen *= (1 - fit.draws("share_extrapolated")) * (1 - fit.draws("share_outside_dates"))
    print("Without mortality or extrapolation:", np.quantile(seen, [0.05, 0.5, 0.95]))
    print(
        "Drift north, days per 100 km:",
        np.quantile(fit.draws("peak_drift_north"), [0.05, 0.5, 0.95]),
    )


def st_lawrence() -> None:
    reference = pd.read_csv(
        SHARED / "st-lawrence-mackerel/reference_production.csv", index_col="year"
    )
    analysis = real("st-lawrence-mackerel")
    lognormal = analysis.replace(
        model={"observation": "delta_lognormal"}, sampler={"chains": 2, "draws": 500, "tune": 500}
    )
    for variant in (analysis, lognormal):
        cruises = shown(variant).production("cruise")
        first = cruises[cruises.index.str.endswith("T1")]
        figure = (
            reference["DEP.p"].reindex(first.year.astype(int)).to_numpy() * first.area_km2 * 1e6
        )
        held = ((first.lower < figure) & (figure < first.upper))[figure.notna()]
        ratio = (first["median"] / figure).median()
        print(f"Holds DEP.p in {held.sum()} of {len(held)} years; ratio {ratio:.2f}\n")


def herring() -> None:
    shown(real("north-sea-herring-larvae"))


CASES = {
    case.__name__: case for case in (tables, haddock, sole, western_mackerel, st_lawrence, herring)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        CASES[name]()
