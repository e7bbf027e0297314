"""Every route to adults, with years. All data are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo import InputError
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.checks.adults import adult_warnings
from bayes_ichthyo.model.adults.years import Borrower, Years
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.sampling.compiled.target import target
from bayes_ichthyo.simulate import adults

YEARS = (2021, 2022, 2023)
DAILY = adults.batch_spawners(np.random.default_rng(1), 10).tables
COUNTED = adults.fecundity_at_length(np.random.default_rng(1), 8).tables
CATCH = COUNTED["reference_catch"].assign(fecundity=lambda rows: 900 * rows.weight_g)
OVARIES = adults.determinate_spawners(np.random.default_rng(1), 8).tables
PRINTED = pd.DataFrame(
    {"stratum": ["shelf", "slope"], "relative_biomass": [1, 3], "female_weight_g": [400, 800]}
    | {"female_fraction": 0.5, "oocytes": [2e4, 4e4], "oocytes_change_per_day": [-100, -200]}
    | {"active_fraction": 0.4, "active_change_per_day": -0.005}
)
PRINTED = PRINTED.join(PRINTED.iloc[:, 2:].abs().add_suffix("_se") / 20)
OOCYTES = COUNTED["fecundity_samples"].eval("relative_fecundity = fecundity / weight_g")


def doubled(table, *columns):
    """2021 as it is, and 2022 with the same trawl labels and twice the eggs. 2023 has nothing."""
    later = table.assign(year=2022, **{name: 2 * table[name] for name in columns})
    return pd.concat([table.assign(year=2021), later], ignore_index=True)


def stated(key, value):
    return {"by_year": {2021: {key: value}, 2022: {key: 2 * value}}}


SAMPLES = doubled(COUNTED["fecundity_samples"], "fecundity")
MEANS = {"female_weight_g": 300, "spawning_fraction": 0.1}
NO_ATRESIA = {"atresia_prevalence": 0.2, "atresia_intensity": 1e-6}
NO_ATRESIA |= {"female_spawning_days": 60, "atresia_days": 7.5}
SEASON = {"daily": False}
ROUTES = {
    "priors": SEASON | stated("relative_fecundity", 900),
    "daily priors": MEANS | stated("batch_fecundity", 9000),
    "trawls": {
        "trawls": doubled(DAILY["trawls"]),
        "batches": doubled(DAILY["batches"], "batch_eggs"),
    },
    "trawls of no year": {
        "trawls": DAILY["trawls"].eval("trawl_catch_kg = 100 + 10 * trawl"),
        "batches": doubled(DAILY["batches"], "batch_eggs"),
    },
    "fecundity samples": SEASON | {"fecundity_samples": SAMPLES},
    "unweighed samples": SEASON
    | {"fecundity_samples": SAMPLES.drop(columns="weight_g"), "mean_weight_g": 400},
    "reference catch": SEASON | {"reference_catch": doubled(CATCH, "fecundity")},
    "fitted catch": SEASON
    | {"reference_catch": doubled(COUNTED["reference_catch"]), "fecundity_samples": SAMPLES},
    "ovaries": OVARIES | {"ovaries": doubled(OVARIES["ovaries"], "oocytes")},
    "printed": {"depth_strata": doubled(PRINTED, *PRINTED.filter(like="oocytes"))},
    "realised": SEASON | NO_ATRESIA | {"oocyte_counts": doubled(OOCYTES, "relative_fecundity")},
}


def block(analysis):
    return Setup.of(analysis).model.adults


def codes(analysis):
    return {warning.code: warning.message for warning in adult_warnings(block(analysis))}


def classical_biomass(analysis):
    by_year = Setup.of(analysis).classical_fit.by_year
    return np.array([found["spawning_biomass"].estimate for found in by_year.values()])


def prior_draws(analysis, n=20_000):
    """Tonnes per egg, by group."""
    ctx = NumpyContext({}, n_draws=n, rng=np.random.default_rng(1))
    return block(analysis).run(ctx)["spawning_biomass"]


@pytest.fixture(scope="module", params=ROUTES)
def route(request, with_years):
    return with_years(YEARS, strata=("north", "south"), **ROUTES[request.param])


def test_twice_the_fecundity_is_half_the_classical_biomass(route):
    first, second, borrowed = classical_biomass(route)
    assert second == approx(first / 2)
    assert borrowed == approx(first / np.sqrt(2), rel=0.02)
    assert "in 2023" in codes(route)["adults_borrowed"]
    assert "adults_same_in_all_years" not in codes(route)


@pytest.mark.long
def test_and_half_the_posterior_with_a_wider_year_that_borrows(route, rough, tmp_path):
    fitted = route.fit(**rough)
    series = fitted.series()
    assert fitted.change(2021, 2022).ratio == approx(0.5, rel=0.1)
    assert series["median"].iloc[2] == approx(series["median"].iloc[0] / np.sqrt(2), rel=0.1)
    assert series.own_log_se.iloc[2] > max(0.3, *series.own_log_se.iloc[:2])
    budget = fitted.sensitivity(progress=False).budget.share
    assert budget.idxmax() == "borrowed adults" and budget.sum() == approx(1)
    loaded = bi.load(fitted.save(tmp_path / "fit.nc"))
    assert json.dumps(loaded.to_dict()) == json.dumps(fitted.to_dict())


@pytest.mark.long
def test_pymc_has_the_samplers_density(route):
    model = Setup.of(route).model
    pymc, rng = route.build_model(), np.random.default_rng(1)
    point = {
        f"{name}": rng.normal(0, 0.5, shape) for name, shape in model.outline.raw_shapes.items()
    }
    expected, unsampled = 0.0, dict(point)
    for compiled in filter(None, (target(each, model.priors) for each in model.blocks)):
        position = np.concatenate([unsampled.pop(name).ravel() for name in compiled.layout])
        expected += compiled.density.evaluator()(position)[0]
    expected -= sum((x**2 + np.log(2 * np.pi)).sum() / 2 for x in unsampled.values())
    terms = pymc.compile_logp(sum=False, mode="FAST_COMPILE")(point)
    assert sum(term.sum() for term in terms) == approx(expected, rel=1e-8)


def test_a_constant_stock_whose_spawning_fraction_falls(root, rough):
    """100,000 t in both years, of which 0.20 and then 0.08 spawn a day; 30 trawls in each."""
    analysis = bi.Analysis.from_toml(root / "tests/cases/adults-by-year/model.toml")
    fitted = analysis.fit(**rough)
    biomass, fraction = fitted.series(), fitted.series("spawning_fraction")
    assert (biomass.lower < 100_000).all() and (biomass.upper > 100_000).all()
    assert (abs(biomass.classical - 100_000) < 2 * biomass.classical_se).all()
    assert (fraction.lower < [0.2, 0.08]).all() and (fraction.upper > [0.2, 0.08]).all()
    assert 0.05 < fitted.change(2021, 2022).probability_of_decline < 0.95
    assert block(analysis).trawls.fish.trawl.nunique() == 60


def test_adults_that_serve_all_years_are_warned_of(with_years):
    assert "only that of the eggs" in codes(with_years(**DAILY))["adults_same_in_all_years"]
    assert not codes(with_years([2021], **DAILY))


def test_a_year_column_is_not_ignored_by_a_survey_of_one_year(with_years):
    tables = ROUTES["trawls"]
    both = classical_biomass(with_years(**tables))
    assert classical_biomass(with_years([2022], **tables)) == approx(both[1])
    assert "2021, 2022 matched no year" in codes(with_years([2030], **tables))["adults_borrowed"]


def test_a_year_with_few_trawls_borrows_and_keeps_its_fish(with_years):
    fish = doubled(DAILY["trawls"]).query("year == 2021 or trawl < 3")
    analysis = with_years(trawls=fish, batch_fecundity=9000)
    assert block(analysis).borrowing()["spawning_fraction"] == ["2022"]
    assert len(Setup.of(analysis).model.outline.observations["trawl_weight"].values) == 12


def test_a_years_prior_takes_the_place_of_its_samples(with_years):
    own = {2022: {"spawning_fraction": 0.05}, 2023: {"batch_fecundity": 5000}}
    analysis = with_years(YEARS, **ROUTES["trawls"], by_year=own)
    outline = Setup.of(analysis).model.outline
    assert outline.values["spawning_fraction_by_year"][1] == approx(0.05)
    assert outline.values["batch_fecundity_by_year"][2] == approx(5000)
    assert block(analysis).classical_estimates(1)["spawning_fraction"].estimate == 0.05
    assert all(label.startswith("2021") for label in outline.coords["trawl_spawners_sample"])


def test_a_borrowed_batch_follows_its_own_years_weight(with_years):
    """Batches are 30 eggs a gram, so heavier females leave the biomass as it was."""
    batches = DAILY["batches"].assign(year=2021).eval("batch_eggs = 30 * weight_g")
    analysis = with_years(trawls=doubled(DAILY["trawls"], "weight_g"), batches=batches)
    first, second = classical_biomass(analysis)
    assert second == approx(first, rel=0.002)
    ctx = NumpyContext({}, {"fecundity_exponent": np.ones(1)})
    block(analysis).run(ctx)
    weight_g, batch = ctx.values["female_weight_g_by_year"], ctx.values["batch_fecundity_by_year"]
    assert batch[1] / batch[0] == approx(weight_g[1] / weight_g[0])


def test_priors_by_year_and_stratum_give_the_closed_form(with_years):
    by_year = {
        2021: {"relative_fecundity": 1000, "strata": {"south": {"relative_fecundity": 500}}},
        2022: {"relative_fecundity": 2000, "biomass_factor": 3},
    }
    settings = {"female_fraction": 0.5, "strata": ("north", "south"), "by_year": by_year}
    draws = prior_draws(with_years(**SEASON, **settings), 5)
    assert draws == approx(np.array([[2e-9], [4e-9], [3e-9], [3e-9]]).repeat(5, axis=1))


def test_unlisted_years_scatter_about_the_shared_prior(with_years):
    settings = {"relative_fecundity": 1000, "female_fraction": 0.5, "adult_year_sd": 0.2}
    analysis = with_years(YEARS, **SEASON, **settings, by_year={2021: {"relative_fecundity": 9}})
    logs = np.log(prior_draws(analysis)[1:] / 2e-9)
    assert logs.mean(axis=1) == approx(0, abs=0.01)
    assert np.cov(logs) == approx(0.04 * np.eye(2), abs=0.002)


@given(st.lists(st.floats(-2, 2), min_size=1, max_size=6), st.floats(0.05, 0.5))
def test_a_borrowed_year_has_the_spread_of_one_more_year(logs, sd):
    n, names = len(logs), [str(2000 + i) for i in range(len(logs) + 2)]
    ctx = NumpyContext({}, n_draws=20_000, rng=np.random.default_rng(1))
    borrower = Borrower(ctx, "x", Years(names, names[:n]), range(n), Prior(fixed=sd))
    filled = np.log(borrower.fill(np.exp(logs)[:, None], "log"))
    variance = (2 * sd**2 + n * np.var(logs)) / (n + 1)
    assert filled[:n, 0] == approx(logs, abs=1e-12)
    assert filled[n:].mean() == approx(np.mean(logs), abs=0.05 * np.sqrt(variance))
    assert np.cov(filled[n:]) / variance == approx(np.eye(2) + 1 / n, abs=0.06)


@given(st.integers(1950, 2090), st.sampled_from(["{}", "{}/01", "Spring {}"]))
def test_a_season_is_known_by_the_year_in_which_it_began(year, form):
    years = Years([form.format(year), form.format(year + 1)], [str(year + 1), "1900"])
    assert (years.position(str(year + 1)), years.outside) == (1, ["1900"])


def test_trawls_are_weighted_by_their_catch(with_years, rough):
    """Ten trawls caught 900 kg of fish of 200 g, and ten 100 kg of 400 g: the mean fish weighs
    1,000 kg / 4,750."""
    trawl = np.repeat(np.arange(20), 4)
    fish = pd.DataFrame({"trawl": trawl, "sex": ["F", "F", "M", "M"] * 20})
    fish["weight_g"] = np.where(trawl < 10, 200, 400) * np.tile([0.9, 1.1], 40)
    fish["trawl_catch_kg"] = np.where(trawl < 10, 900, 100)
    fitted = with_years([2021], trawls=fish, spawning_fraction=0.1, batch_fecundity=1e4).fit(
        **rough
    )
    assert fitted.analysis.classical().estimate["female_weight_g"] == approx(1e6 / 4750)
    assert fitted.summary()["median"]["female_weight_g"] == approx(1e6 / 4750, rel=0.02)


def test_catches_weigh_like_repeated_fish():
    fish, batches = DAILY["trawls"], DAILY["batches"]

    def means(fish, **catch):
        found = bi.classical.trawl_adult_parameters(
            trawl=fish.trawl,
            is_female=fish.sex == "F",
            weight_g=fish.weight_g,
            days_since_spawning=fish.days_since_spawning.astype(float),
            batch_eggs=batches.batch_eggs,
            batch_weight_g=batches.weight_g,
            **catch,
        )
        return np.array([(mean.estimate, mean.se) for mean in found.values()])

    catch_kg = fish.trawl * fish.groupby("trawl").weight_g.transform("sum")
    repeated = fish.loc[fish.index.repeat(fish.trawl)]
    assert means(fish, trawl_catch_kg=catch_kg) == approx(means(repeated))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (DAILY | {"by_year": {2021: {"spawning_fraction": 0.1}}}, "no column 'year'"),
        (DAILY | {"by_year": {2021: {"mean_weight_g": 1}}}, "mean_weight_g is not used"),
        (DAILY | {"by_year": {2021: {"spawning_fraction": 2}}}, "years.2021.spawning_fraction"),
        (DAILY | {"by_year": {2021: {"strata": {"x": {"fecundity": 2}}}}}, "no such stratum"),
        (DAILY | {"trawls": DAILY["trawls"].eval("year = 2000 + trawl")}, "1 trawls in the best"),
        (DAILY | {"batches": DAILY["batches"].eval("year = 2000 + trawl")}, "no year has batch"),
        (
            DAILY | {"trawls": DAILY["trawls"].eval("trawl_catch_kg = weight_g")},
            "row 2, column 'trawl_catch_kg'.*differs within its trawl",
        ),
        (
            DAILY | {"trawls": DAILY["trawls"].assign(year=[None] + [2021] * 399)},
            "row 1, column 'year'.*missing",
        ),
        ({"depth_strata": doubled(PRINTED)[:3]}, "no row for stratum slope in 2022"),
        (ROUTES["fecundity samples"] | {"by_year": {2023: {"fecundity": 1}}}, "it is estimated"),
        (ROUTES["fecundity samples"] | {"relative_fecundity": 1}, "it is estimated"),
    ],
)
def test_bad_years(with_years, settings, message):
    with pytest.raises(InputError, match=message):
        with_years(**settings)
