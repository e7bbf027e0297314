import pandas as pd
import pytest

import bayes_ichthyo as bi


@pytest.fixture(scope="session")
def with_years():
    """1e9 eggs a day on day 50 in each year and stratum, known almost exactly. `eggs` scales the
    years. Unless `daily`, a known season makes that 5.013e10 eggs."""

    def build(years=(2021, 2022), *, strata=("all",), eggs=1.0, daily=True, day=50, **adults):
        rows = pd.DataFrame({"year": years, "day": day, "mean": eggs})
        rows = rows.assign(se=rows["mean"] / 100).merge(pd.DataFrame({"stratum": strata}), "cross")
        season = {"peak_day": day, "season_sd_days": 20, "year_peak_sd_days": 0, "year_width_sd": 0}
        return bi.Analysis.from_dataframe(
            rows,
            layout="summaries",
            density_unit="per_m2",
            area_km2=dict.fromkeys(strata, 1000),
            priors={"cruise_sd": 0} | ({} if daily else season),
            adults={"years" if key == "by_year" else key: x for key, x in adults.items()},
        )

    return build


@pytest.fixture(scope="session")
def rough():
    return {"seed": 1, "chains": 1, "draws": 600, "tune": 200, "cores": 1, "progress": False}


@pytest.fixture(scope="session")
def known(with_years, rough):
    """Biomass is 1,000, 1,000, 500 and 250 t. A log SD of 0.3 is shared, and 0.2 is not."""
    years, own, shared = (2001, 2002, 2004, 2005), 0.2020, 0.3069
    analysis = with_years(
        years,
        eggs=[1, 1, 0.5, 0.25],
        day=147,
        female_weight_g=500,
        female_fraction=0.5,
        spawning_fraction=0.1,
        biomass_factor={"median": 1, "cv": shared},
        by_year={year: {"batch_fecundity": {"median": 1e4, "cv": own}} for year in years},
    )
    return analysis.fit(**rough | {"draws": 2000})
