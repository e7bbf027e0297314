"""Small fits that the tests share. Every survey but the silver hake is simulated."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

import bayes_ichthyo as bi

SMALL = {"draws": 100, "tune": 100, "chains": 2, "progress": False}


def simulated_tows(days, n_tows=24, seed=1):
    """Cruises over one patch that straddles the date line, in a season that peaks on day 100."""
    rng = np.random.default_rng(seed)
    tows = pd.DataFrame({"day": np.repeat(days, n_tows)})
    east = rng.uniform(179, 181, len(tows))
    tows["longitude"], tows["latitude"] = (east + 180) % 360 - 180, rng.uniform(-45, -44, len(tows))
    mean = 2000 * norm.pdf(tows.day, 100, 20) * np.exp(-((east - 180) ** 2))
    for stage, survival in (("early", 0.8), ("late", 0.4)):
        noise = rng.lognormal(0, 0.5, len(tows)) * (rng.random(len(tows)) < 0.7)
        tows[stage] = mean * survival * noise
    return tows.assign(cruise=tows.day.astype(str))


def fit_of(tows, **settings):
    stages = {
        "density_columns": {"1": "early", "2": "late"},
        "ages_days": {"1": [0, 2], "2": [2, 4]},
    }
    usual = {"density_unit": "per_m2", "area_km2": 1000, "stages": stages}
    return bi.Analysis.from_dataframe(tows, **usual | settings).fit(1, **SMALL)


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="session")
def hake():
    return bi.Analysis.from_example("silver-hake-1979").fit(1, **SMALL)


@pytest.fixture(scope="session")
def odd_text():
    """What a browser, matplotlib and a spreadsheet would each take for an instruction."""
    return {
        "title": "Simulated <script>alert(1)</script> & {{ 7 * 7 }}",
        "description": '</p><img src="x" onerror="alert(1)">',
        "strata": [r"$\nonsense{$ <b>北</b>", "=SUM(A1:A9)"],
    }


@pytest.fixture(scope="session")
def tows(odd_text):
    table = simulated_tows([70, 90, 110, 130])
    table["stratum"] = np.where(table.longitude > 0, *odd_text["strata"])
    return table


@pytest.fixture(scope="session")
def spatial(tows, odd_text):
    return fit_of(
        tows,
        title=odd_text["title"],
        description=odd_text["description"],
        n_cells=60,
        model={"spatial": True, "basis_functions": 9},
    )


@pytest.fixture(scope="session")
def daily_series():
    """One cruise a year, and no positions. Production falls tenfold at each step."""
    years = []
    for step, year in enumerate([2001, 2002, 2005]):
        table = simulated_tows([100], seed=year).drop(columns=["latitude", "longitude"])
        table[["early", "late"]] /= 10**step
        years.append(table.assign(year=year))
    table = pd.concat(years, ignore_index=True).assign(temperature_c=10.0)
    table.loc[0, "temperature_c"] = np.nan
    table.loc[1:2, "late"] = -5
    return fit_of(
        table,
        fill={"temperature_c": 10},
        drop_invalid=["stage 2"],
        model={"season": "constant"},
    )


@pytest.fixture(scope="session")
def no_eggs():
    return fit_of(
        simulated_tows([70, 100, 130], 8).assign(early=0, late=0), model={"spatial": False}
    )


@pytest.fixture(scope="session")
def larvae():
    table = simulated_tows([120]).drop(columns=["latitude", "longitude"]).reset_index(names="tow")
    table = table.rename(columns={"early": 6, "late": 8}).melt(
        ["tow", "day", "cruise"], var_name="length_mm", value_name="density"
    )
    return bi.Analysis.from_dataframe(
        table,
        density_unit="per_m2",
        area_km2=1000,
        lengths={"start_mm": 5, "end_mm": 9, "width_mm": 2},
        model={"hatch_length_mm": 4},
        priors={"growth_mm_per_day": {"median": 0.3, "cv": 0.1}},
    ).fit(1, **SMALL)


@pytest.fixture(scope="session")
def juveniles():
    places = [["2001", "2002"], ["north"], ["a", "b", "c"], range(6)]
    table = pd.MultiIndex.from_product(places, names=["year", "region", "stream", "repeat"])
    table = table.to_frame(index=False).drop(columns="repeat")
    table["count"] = np.random.default_rng(1).negative_binomial(1, 0.2, len(table))
    return bi.Analysis.from_dataframe(table, quantity="juveniles").fit(1, **SMALL)
