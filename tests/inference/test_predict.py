"""Expected density at any places and dates, and the fitted catch at the tows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior.value import Posterior

SAMPLER = {"seed": 1, "draws": 200, "tune": 200, "chains": 2, "progress": False}
PLACE = {"latitude": [50.0], "longitude": [-20.0]}


@pytest.fixture(scope="module")
def survey():
    population = {
        "patches": [{"sd_km": 35, "east_km": 0, "north_km": 0}],
        "stage_end_days": [2, 4],
        "production_per_m2": 2000,
        "drift_km_per_day": (0, 0),
        "diffusion_km2_per_day": 0,
    }
    plan = {"design": "grid", "tows": 60, "cruise_length_days": 1}
    return bi.simulate.Scenario(population=population, plan=plan).survey(1)


@pytest.fixture(scope="module")
def fit(survey):
    return survey.analysis().fit(**SAMPLER)


def test_predictions_follow_the_true_density_in_space_and_time(fit):
    east_km, day = np.meshgrid([0, 30, 60], [72, 92, 102])
    table = pd.DataFrame(
        {"latitude": 50.0, "longitude": -20 + east_km.ravel() / 71.5, "day": day.ravel()}
    )
    patch = 30_000 / (2 * np.pi * 35**2) * np.exp(-(east_km.ravel() ** 2) / (2 * 35**2))
    age = np.linspace(0, 4, 201)
    rate = np.exp(-((table.day.to_numpy()[:, None] - age - 90) ** 2) / (2 * 18**2))
    truth = 2000 * patch * np.trapezoid(rate * np.exp(-0.2 * age), age) / (18 * np.sqrt(2 * np.pi))
    found = fit.predict(table, interval=0.99)
    assert ((found.lower < truth) & (truth < found.upper)).all()
    assert np.abs(np.log(found["median"] / truth)).mean() < 0.25


def test_at_the_tows_predictions_are_the_fitted_catch(survey, fit):
    tows = survey.tows[["cruise", "day", "latitude", "longitude", "stage"]]
    by_cruise = fit.predict(tows).groupby("cruise")["mean"].mean() * 2
    fitted = fit.fitted().xs("2001").drop("all")
    np.testing.assert_allclose(by_cruise, fitted["median"], rtol=0.03)
    density = survey.tows.eval("count * depth_m / volume_m3").groupby(tows.cruise).mean() * 2
    np.testing.assert_allclose(fitted.observed, density)


def test_a_date_is_its_day_and_the_table_keeps_its_index_and_columns(fit):
    by_day = fit.predict(pd.DataFrame(PLACE | {"day": 91, "name": "buoy"}, index=["a"]))
    by_date = fit.predict(pd.DataFrame(PLACE | {"date": "2001-04-01"}))
    assert by_day.loc["a", "name"] == "buoy" and by_day.unit["a"] == "eggs per m²"
    assert by_date["median"][0] == pytest.approx(by_day["median"]["a"])


def test_places_and_dates_beyond_the_survey_are_marked(fit):
    table = pd.DataFrame({"latitude": [50, 50, 53], "longitude": -20, "day": [90, 200, 90]})
    assert fit.predict(table).extrapolated.tolist() == [False, True, True]


def test_every_model_predicts_at_its_own_tows(every_option):
    fit = every_option.fit(1, draws=15, tune=30, chains=1, progress=False)
    names = [
        n
        for n in ("year", "stratum", "day", "latitude", "longitude")
        if n in Posterior.of(fit).model.survey
    ]
    found = fit.predict(Posterior.of(fit).model.survey[names].to_pandas().head(30))
    assert np.isfinite(found[["lower", "upper"]]).all(axis=None) and found.upper.max() > 0
    assert np.isfinite(fit.fitted()["median"]).all()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"latitude": [50.0], "day": [90]}, "longitude"),
        (PLACE, "day"),
        (PLACE | {"day": ["soon"]}, r"row \d+, column 'day'.*not a number"),
        (PLACE | {"day": [np.nan]}, r"row \d+, column 'day'"),
        (PLACE | {"day": [90], "stage": [7]}, r"column 'stage'.*has 1, 2"),
        (PLACE | {"day": [90], "cruise": ["Z"]}, r"column 'cruise'.*not a cruise"),
        (PLACE | {"date": ["2015-04-01"]}, r"column 'date'.*in no year"),
    ],
)
def test_a_bad_table_names_its_fault(fit, table, cause):
    with pytest.raises(bi.InputError, match=cause):
        fit.predict(pd.DataFrame(table))


def test_seasons_that_cross_new_year_are_read_as_the_survey_reads_them(quick):
    """They are named by the year in which they end. The second is ten times the first."""
    dates = ["2019-12-11", "2020-01-11", "2020-02-11", "2020-12-10", "2021-01-10", "2021-02-10"]
    means = np.array([4, 11, 4, 40, 110, 40.0])
    table = pd.DataFrame({"date": dates, "year": [2020] * 3 + [2021] * 3, "mean": means})
    fit = bi.Analysis.from_dataframe(
        table.eval("se = 0.05 * mean"), layout="summaries", density_unit="per_m2", area_km2=100
    ).fit(**quick)
    by_day = table[["year"]].assign(day=[345, 11, 42] * 2)
    for places in (table[["date"]], by_day):
        np.testing.assert_allclose(fit.predict(places)["median"], means, rtol=0.15)


def test_old_eggs_outlast_the_season(fit):
    analysis = fit.analysis.replace(model={"spawning_days": [1, 100]})
    bounded = bi.Fit(analysis, replace(Posterior.of(fit), setup=Setup.of(analysis)))
    table = pd.DataFrame({"latitude": 50, "longitude": -20, "day": 102, "stage": [1, 2]})
    np.testing.assert_allclose(
        bounded.predict(table)["median"], fit.predict(table)["median"] * [0, 1]
    )
