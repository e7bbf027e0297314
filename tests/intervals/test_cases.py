"""Small made-up surveys whose intervals, or the warnings beside them, once misled."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.posterior.retrospective import Retrospective


@pytest.fixture(scope="module")
def cases(root):
    return root / "tests/cases"


@pytest.fixture(scope="module")
def case(cases):
    def analysis(name, model="model.toml", survey=None):
        return bi.Analysis.from_toml(cases / name / model, survey=survey)

    return analysis


def test_a_poor_years_densities_are_not_rounded_up_to_the_good_years_egg(case, quick):
    lower, upper = (
        case("collapse-in-densities")
        .fit(**quick)
        .summary()
        .loc["production_per_m2"][["lower", "upper"]]
    )
    assert 0.07 < lower < 0.0925 < upper < 0.125


def test_nor_are_those_of_one_cruise_with_a_larger_net(quick):
    rng = np.random.default_rng(1)
    days = np.repeat([100, 130], [400, 16])
    density = np.where(days == 100, 50, 0.1) * rng.gamma(4, 1 / 4, len(days))
    tows = pd.DataFrame({"cruise": days, "day": days, "density": density})
    keys = {"quantity": "daily_production", "density_unit": "per_m2", "area_km2": 1}
    fit = bi.Analysis.from_dataframe(tows, model={"observation": "negative_binomial"}, **keys).fit(
        **quick
    )
    assert fit.fitted().ratio.to_numpy() == approx(1, abs=0.15)


def test_cutting_a_survey_into_strata_does_not_hide_the_gap_between_its_cruises(case, quick):
    whole, cut = (
        case("strata-hide-the-gap", name).fit(**quick).summary().log_se.egg_production
        for name in ("one-stratum.toml", "model.toml")
    )
    assert cut == approx(whole, rel=0.15)


def test_a_daily_survey_gives_the_mean_of_each_years_own_cruises(case):
    series = case("one-extra-cruise").fit(1, progress=False).series()
    assert series["median"].to_numpy() == approx(1e9 * np.array([1.15, 1, 1, 1]), rel=0.02)
    # Each cruise has a CV of 0.05.
    first_cv = np.hypot(0.05, 0.065) / 2.3
    assert series.log_se.to_numpy() == approx([first_cv, 0.05, 0.05, 0.05], rel=0.15)


def test_a_prior_conflicts_when_only_the_stages_leave_it(case, quick):
    found = {w.code: w.message for w in case("mortality-per-hour").fit(**quick).warnings}
    assert "mortality_per_day is near 0.1" in found["prior_conflict"] and "prior_only" not in found


def test_refits_from_before_a_new_ship_run(case, quick):
    analysis = case("retro-named-ship").replace(sampler={"draws": 200, "tune": 200, "chains": 2})
    earlier = analysis.fit(1, progress=False).retrospective(3, progress=False)
    assert list(earlier.refits.error) == [""] * 3
    assert earlier.mohn_rho == approx(earlier.refits.ratio.mean() - 1)


def test_refits_run_without_the_settings_that_name_a_later_year(cases):
    tows = pd.read_csv(cases / "collapse-in-densities/tows.csv").query("year < 2004")
    analysis = bi.Analysis.from_dataframe(
        tows,
        quantity="daily_production",
        density_unit="per_m2",
        area_km2=1,
        model={"spawning_days": {"2003": [80, 120], "others": [70, 130]}},
        sampler={"draws": 100, "tune": 200, "chains": 1},
    )
    earlier = analysis.fit(1, progress=False).retrospective(1, progress=False)
    assert list(earlier.refits.error) == [""]


def test_rho_is_not_given_if_a_refit_failed():
    refits = pd.DataFrame({"ratio": [1.2, np.nan], "error": ["", "it failed"]})
    refits = refits.assign(median=1.0, lower=0.5, upper=2.0, sampling_ok=True)
    earlier = Retrospective("egg_production", "eggs", refits, refits)
    assert np.isnan(earlier.mohn_rho) and "not given" in repr(earlier)


def test_predictions_beyond_the_tows_covariates_are_marked(case, cases, quick):
    fit = case("predict-covariate-out-of-range").fit(**quick)
    places = pd.read_csv(cases / "predict-covariate-out-of-range/new.csv")
    with pytest.warns(UserWarning, match="3 rows of 3, bottom_depth lies outside the tows'"):
        assert fit.predict(places).extrapolated.all()
    assert not fit.predict(places.assign(bottom_depth=-places.bottom_depth)).extrapolated.any()
