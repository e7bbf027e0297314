"""Simulated next years, their refits, and the search."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import bayes_ichthyo as bi
from bayes_ichthyo.planning.adults import Adults
from bayes_ichthyo.planning.ground import Ground
from bayes_ichthyo.planning.next_year import NextYear
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.planning.settings import PlanSettings
from bayes_ichthyo.posterior.value import Posterior


def daily_survey(n_tows, tow_cv, fecundity_cv):
    """Made up: one day's survey with no map, whose log total has a known variance."""
    density = 500 * np.random.default_rng(1).gamma(tow_cv**-2, tow_cv**2, n_tows)
    tows = pd.DataFrame({"day": 100, "count": density.round(), "effort_m2": 1})
    adults = {"female_weight_g": 20, "female_fraction": 0.5, "spawning_fraction": 0.2}
    return bi.Analysis.from_dataframe(
        tows,
        quantity="daily_production",
        area_km2=1000,
        adults=adults | {"batch_fecundity": {"median": 8000, "cv": fecundity_cv}},
        priors={"count_cv": tow_cv},
    )


def test_a_plan_has_the_errors_that_a_simple_survey_must_have(here):
    fit = daily_survey(100, 1.0, 0.1).fit(1, progress=False)
    designs = {"quarter": {"stations": 0.25}, "adults": {"adults": 4}}
    table = fit.plan(designs, 1, adult_fish=50, surveys=16, **here).summary()
    expected = np.hypot([0.1, 0.2, 0.1], [0.1, 0.1, 0.05])
    assert table.log_se.to_numpy() == approx(expected, rel=0.08)
    assert ((table.rmse - expected).abs() < 3 * expected / np.sqrt(2 * 16)).all()
    both = np.hypot(expected, expected[0])
    chance = norm.cdf(-np.log(0.7) / both - norm.ppf(0.95))
    assert ((table.detects - chance).abs() < 3 * table.detects_mcse).all()


@pytest.mark.parametrize(("tow_cv", "fecundity_cv"), [(0.5, 0.4), (2.0, 0.05)])
def test_the_search_shares_a_budget_between_tows_and_adults_as_neyman_would(
    here, quick, tow_cv, fecundity_cv
):
    """Each takes a share in proportion to its SD times the root of its cost."""
    fit = daily_survey(100, tow_cv, fecundity_cv).fit(1, progress=False)
    costs = {"tow": 1, "adult_fish": 1}
    plan = fit.plan(costs=costs, budget=200, adult_fish=100, surveys=2, **here)
    found = plan.summary().loc["searched, 1 cruise"]
    of_tows = tow_cv / 10 / (tow_cv / 10 + np.sqrt(np.log1p(fecundity_cv**2)))
    assert found.tows == approx(200 * of_tows, rel=0.15) and 197 < found.cost <= 200


def test_designs_share_their_seas_and_the_catches_of_the_tows_in_common(fit, here):
    plan = fit.plan({"same": {"stations": 1}, "late": {"drop": [1, 2]}}, 1, surveys=4, **here)
    runs = plan.runs
    assert runs.loc["same"].equals(runs.loc["as now"])
    assert runs.loc["late"].log_se.mean() > runs.loc["as now"].log_se.mean()
    assert "Simulated" in repr(plan) and plan.summary().cost.isna().all()


def test_a_best_design_that_is_biased_gets_a_caution(fit, here, tmp_path):
    plan = fit.plan({}, 1, surveys=4, **here)
    noise = np.array([-0.01, 0.01, -0.01, 0.01])
    fair, biased = (
        replace(plan, runs=plan.runs.assign(log_error=np.log(ratio) + noise, covered=[1, 1, 0, 0]))
        for ratio in (1, 1.2)
    )
    assert "Caution" not in str(fair)
    page = biased.report(tmp_path / "plan.html").read_text(encoding="utf-8")
    for shown in (" ".join(str(biased).split()), biased._repr_html_(), page):
        assert "totals 20% too high, and its 90% intervals held the truth in 50%" in shown


def test_next_years_peak_moves_as_the_prior_between_years_says(present):
    fitted = Posterior.of(present.posterior).draws("peak_day")
    seas = NextYear.draw(present, 4000, np.random.default_rng(1))
    # The default prior of that SD is lognormal, with 90% between 3 and 20 days.
    mean_square = 3 * 20 * np.exp(2 * (np.log(20 / 3) / 3.29) ** 2)
    assert seas.season.curve.peak_day.var() == approx(fitted.var() + 2 * mean_square, rel=0.15)


@pytest.mark.long
def test_the_search_moves_cruises_to_the_season_and_stations_to_the_patch(quick, here):
    """The simulated stock spawns about day 90 with an SD of 18 days, on a small patch."""
    scenario = bi.simulate.Scenario(
        population={"patches": [{"sd_km": 18}], "stage_end_days": [2, 4], "season_sd_days": 18},
        plan={"cruise_days": [20, 55, 90, 125, 160], "tows": 50},
    )
    fit = scenario.survey(1).analysis().fit(**quick)
    plan = fit.plan(costs={"ship_day": 20, "tow": 1}, budget="70%", surveys=6, **here)
    table = plan.summary()
    assert (table.cost.drop("as now") <= 0.7 * table.cost["as now"]).all()
    assert table.log_se[plan.best] < table.log_se["even"]
    best, even = plan.tows(), plan.tows("even")
    assert best.day.between(54, 130).mean() > 0.7 > even.day.between(54, 130).mean()
    assert best.latitude.std() < even.latitude.std()
    assert plan.by_budget.approximate_log_se.is_monotonic_decreasing


@pytest.mark.long
def test_stations_pick_out_no_patch_finer_than_the_field_can_map(small, quick):
    fit = small.replace(model={"spatial": True, "basis_functions": 16}).fit(**quick)
    seas = NextYear.draw(Present.of(Posterior.of(fit)), 2, np.random.default_rng(1))
    ground = Ground.of(seas, 60, 120)
    km, km2 = ground.places[["x_km", "y_km"]].to_numpy(), ground.places.area_km2.to_numpy()
    distance_km = np.hypot(*(km - km[np.hypot(*(km - km.mean(axis=0)).T).argmin()]).T)
    # All but a trace of the eggs lie in the middle cell.
    one_cell = replace(ground, density=(1e-9 + (distance_km == 0))[None, :, None])
    on_eggs = 2 * one_cell.station_share(False)[0] - km2 / km2.sum()
    # A normal blur in two dimensions has a mean square distance of twice its variance.
    assert on_eggs @ distance_km**2 == pytest.approx(2 * km2.sum() / 16 / 4, rel=0.1)


def test_fewer_adults_are_foretold_as_a_refit_on_fewer_trawls_finds(root):
    analysis = bi.Analysis.from_example("simulated-daily-eggs")
    adults = Adults.of(Present.of(Posterior.of(analysis.fit(1, progress=False))), PlanSettings())
    folder, variances = root / "models/simulated-daily-eggs", []
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("trawls", "batches")}
    assert adults.n_trawls == tables["trawls"].trawl.nunique()
    for half in (0, 1):
        kept = tables["trawls"].trawl.unique()[half::2]
        fewer = {name: table[table.trawl.isin(kept)] for name, table in tables.items()}
        fit = analysis.replace(adults=fewer).fit(1, progress=False)
        variances.append(np.log(fit.draws("spawning_biomass") / fit.draws("egg_production")).var())
    assert np.sqrt(adults.variance(0.5)) == approx(np.sqrt(np.mean(variances)), rel=0.2)


@pytest.mark.long
def test_every_option_can_be_planned(every_option, quick, here):
    fit = every_option.fit(**quick)
    if every_option.survey.attrs["layout"] == "summaries":
        with pytest.raises(bi.InputError, match="needs single tows"):
            fit.plan()
        return
    present = Present.of(Posterior.of(fit))
    seas = NextYear.draw(present, 100, np.random.default_rng(1))
    caught, expected = seas.catches(present.tows, np.random.default_rng(2))
    real = np.nansum(present.design.mean_density[:, present.tows.like])
    assert np.median(np.nansum(caught, axis=(0, 1))) == approx(real, rel=0.6)
    assert np.median(np.nansum(caught, axis=(0, 1)) / expected.sum(axis=(0, 1))) == approx(
        1, abs=0.3
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["simulated-larvae", "simulated-night-spawning", "simulated-series"]
)
def test_other_routes_are_searched_and_refitted(name, quick, here):
    fit = bi.Analysis.from_example(name).fit(**quick)
    table = fit.plan(costs={"tow": 1}, budget="100%", surveys=2, **here).summary()
    assert (table.surveys == 2).all() and len(table) > 2
    assert table.log_se["as now"] == approx(fit.summary().log_se.iloc[0], rel=0.4)


def test_a_new_ships_catchability_is_carried_into_the_plan(quick, here):
    """Made up: 100 eggs per m² every year, of which the new ship catches three times as many."""
    year = np.repeat([2001, 2002, 2002, 2003], 40)
    ship = np.repeat(["Old", "Old", "New", "New"], 40)
    count = np.random.default_rng(1).poisson(np.where(ship == "New", 300, 100))
    fit = bi.Analysis.from_dataframe(
        pd.DataFrame({"year": year, "day": 100, "ship": ship, "count": count, "effort_m2": 1}),
        quantity="daily_production",
        area_km2=1,
        model={"season": "constant", "catchability": {"ship": "Old"}},
    ).fit(**quick)
    found = fit.plan(surveys=3, **here).summary().loc["as now"]
    assert abs(found.bias) < 0.1
    assert found.log_se == approx(fit.summary().log_se.iloc[0], rel=0.3)


def test_catches_have_the_planned_effort_and_go_on_beyond_the_days_counted(small, quick):
    present = Present.of(
        Posterior.of(small.replace(model={"spawning_days": [75, 105]}).fit(**quick))
    )
    seas = NextYear.draw(present, 50, np.random.default_rng(1))
    caught, expected = seas.catches(present.tows.assign(effort_m2=0.01), np.random.default_rng(1))
    assert caught * 0.01 == approx((caught * 0.01).round()) and caught.any()
    assert np.median(expected[:, present.tows.day > 115].sum(axis=0)) > 1


def test_the_nets_meet_the_eggs_of_the_true_total_where_the_season_tapers(small, quick):
    """With no mortality, abundance summed over the days is production × the span of ages."""
    model = {"spawning_days": [45, 115], "season_ends": "taper"}
    fit = small.replace(model=model, priors={"mortality_per_day": 0}).fit(**quick)
    present = Present.of(Posterior.of(fit))
    seas, days = NextYear.draw(present, 20, np.random.default_rng(1)), np.arange(30.5, 130)
    daily = present.tows.iloc[[0] * len(days)].assign(day=days).reset_index(drop=True)
    expected = seas.catches(daily, np.random.default_rng(1))[1]
    duration_days = np.ptp(present.design.typical_ages_days)
    eggs = expected.sum(axis=(0, 1)) / duration_days * present.design.area_m2.sum()
    # Catches take the taper at their eggs' mean age, which is rough in a very narrow season.
    assert np.median(eggs / seas.eggs) == approx(1, abs=0.01)
