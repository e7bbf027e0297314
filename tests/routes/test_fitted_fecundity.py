import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.simulate import adults

STOCK = adults.fecundity_at_length(np.random.default_rng(2))
FEMALES, CATCH = STOCK.tables["fecundity_samples"], STOCK.tables["reference_catch"]


def season_with(**settings):
    return bi.Analysis.from_example("simulated-fecundity").replace(
        adults={"reference_catch": None, "fecundity_samples": FEMALES} | settings
    )


def test_alone_it_gives_eggs_per_gram(fit, holds):
    analysis = season_with()
    assert holds(fit(analysis), "relative_fecundity", STOCK.truth["relative_fecundity"])
    estimates = analysis.classical().estimate
    assert estimates.relative_fecundity == approx(FEMALES.fecundity.sum() / FEMALES.weight_g.sum())
    assert estimates.spawning_biomass == approx(
        estimates.egg_production / estimates.relative_fecundity / 0.5e6
    )
    assert [used.key for used in Setup.of(analysis).model.adults.prior_only()] == [
        "female_fraction"
    ]


def test_without_weights_it_gives_eggs_per_female(fit, holds):
    fitted = fit(season_with(fecundity_samples=FEMALES.drop(columns="weight_g")))
    assert holds(fitted, "fecundity", FEMALES.fecundity.mean())
    assert "spawning_biomass" not in fitted.summary().index


def test_a_stated_weight_moves_along_the_curve(fit):
    exact = FEMALES.assign(fecundity=FEMALES.weight_g**2)
    analysis = season_with(fecundity_samples=exact, female_weight_g=2 * exact.weight_g.mean())
    expected = 2 * exact.fecundity.sum() / exact.weight_g.sum()
    assert analysis.classical().estimate.relative_fecundity == approx(expected, rel=0.002)
    posterior = fit(analysis.replace(priors={"fecundity_cv": 0.05}))
    assert np.median(posterior.draws("relative_fecundity")) == approx(expected, rel=0.03)


@pytest.mark.parametrize("dropped", ["weight_g", "length_cm"])
def test_a_reference_catch_is_raised_by_the_curve(fit, holds, dropped):
    samples = FEMALES.drop(columns=dropped)
    fitted = fit(season_with(reference_catch=CATCH, fecundity_samples=samples))
    assert holds(fitted, "fecundity", STOCK.truth["fecundity"])
    eggs = fitted.draws("mature_females") * fitted.draws("fecundity")
    assert eggs == approx(fitted.draws("egg_production"))


def test_an_exact_curve_matches_the_printed_one_in_every_stratum(fit):
    printed = bi.Analysis.from_example("silver-hake-1979").replace(priors={"fecundity_factor": 1})
    catch = Setup.of(printed).tables["reference_catch"].to_dataframe()
    printed = printed.replace(
        adults={"reference_catch": catch.assign(fecundity=catch.length_cm**3)}
    )
    length_mm = np.arange(150, 600, 10)
    sampled = printed.replace(
        adults={
            "reference_catch": catch.drop(columns="fecundity"),
            "fecundity_samples": pd.DataFrame(
                {"length_mm": length_mm, "fecundity": length_mm**3 / 1e3}
            ),
            "fecundity_cv": 0.01,
        }
    )
    assert sampled.classical().estimate.spawning_biomass == approx(
        printed.classical().estimate.spawning_biomass, rel=0.002
    )
    per_egg = [
        np.median(each.draws("spawners_by_stratum") / each.draws("egg_production_by_stratum"), 1)
        for each in (fit(sampled, 50), fit(printed, 50))
    ]
    assert per_egg[0] == approx(per_egg[1], rel=0.01)


def test_lengths_in_the_wrong_unit_warn(fit):
    samples = FEMALES.assign(length_cm=10 * FEMALES.length_cm)
    fitted = fit(season_with(reference_catch=CATCH, fecundity_samples=samples), 50)
    assert "fecundity_extrapolated" in [warning.code for warning in fitted.warnings]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fecundity": 1e5}, "fecundity: it is estimated"),
        ({"relative_fecundity": 900}, "relative_fecundity is not used"),
        ({"fecundity_samples": FEMALES[:4]}, "needs at least 5 females"),
        ({"fecundity_samples": FEMALES.assign(fecundity=0)}, "row 1.*above zero"),
        ({"reference_catch": CATCH.assign(fecundity=1)}, "would be ignored"),
        ({"reference_catch": CATCH.assign(catch=0)}, "no row.*mature females"),
        ({"reference_catch": CATCH, "fecundity_samples": None}, "no column 'fecundity'"),
        ({"reference_catch": CATCH, "fecundity_samples": FEMALES[["fecundity"]]}, "'length_cm'"),
    ],
)
def test_bad_tables(settings, message):
    with pytest.raises(InputError, match=message):
        season_with(**settings)


@pytest.mark.parametrize("year", [{}, {"year": False}], ids=["borrowed", "pooled"])
def test_st_lawrence_females(shared_data, fit, year):
    path = shared_data / "st-lawrence-mackerel/fecundity.csv"
    columns = {"trawl": "sample_id", "weight_g": "weight"} | year
    samples = {"file": path, "columns": columns, "drop_invalid": ["trawl"]}
    found = fit(season_with(fecundity_samples=samples)).summary().loc["relative_fecundity"]
    females = pd.read_csv(path, encoding="cp1252")
    assert found.lower < females.fecundity.sum() / females.weight.sum() < found.upper
