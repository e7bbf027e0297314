import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate


@pytest.fixture(scope="module")
def mackerel_2022(shared_data):
    """The working group's filters, as a function of which batch counts to keep."""
    fish = pd.read_csv(shared_data / "megs-2022-adults/mackerel.csv")
    adults = fish.query("Sampling == 'R' and Mat >= 2 and Sex < 3 and Wt > 0")
    adults = adults[adults.groupby("Haul")["Wt"].transform("size") >= 20]
    # −9 means no follicles, and hydrated females (maturity 4) spawn on the day of capture.
    days = adults["POFage"].replace(-9, 3).mask(adults["Mat"] == 4, 0)

    def parameters(batch_filter):
        batches = fish.query(batch_filter)
        return classical.trawl_adult_parameters(
            trawl=adults["Haul"],
            is_female=adults["Sex"] == 2,
            weight_g=adults["Wt"],
            days_since_spawning=days,
            batch_eggs=batches["Wov"] * batches["Ncent"] / batches["Wcent"],
            batch_weight_g=batches["Wt"],
        )

    return parameters


def test_mackerel_2022_means_are_within_3_percent_of_the_working_groups(mackerel_2022):
    found = mackerel_2022("Ncent > 0")
    published = {
        "female_weight_g": 365.08,
        "female_fraction": 0.5125,
        "spawning_fraction": 0.1453,
        "batch_fecundity": 9484,
    }
    assert {name: found[name].estimate for name in published} == approx(published, rel=0.03)


def test_mackerel_2022_batch_leans_on_two_fish_lighter_than_their_ovaries(mackerel_2022):
    assert mackerel_2022("Ncent > 0 and Wt > Wov")["batch_fecundity"].estimate < 0.9 * 9484


def simulated_trawls(rng):
    trawl = np.repeat(np.arange(30), 40)
    female = rng.random(trawl.size) < 0.5
    weight = 300 + rng.normal(0, 50, 30)[trawl] + rng.uniform(-40, 40, trawl.size)
    # A fifth spawn each day, and today's spawners are three times as catchable.
    days = rng.choice([0.0, 1, 2, 3], trawl.size, p=np.array([3, 1, 1, 2]) / 7)
    batch_weight = rng.uniform(200, 400, 40)
    return classical.trawl_adult_parameters(
        trawl=trawl,
        is_female=female,
        weight_g=weight,
        days_since_spawning=np.where(female & (trawl > 2), days, np.nan),
        batch_eggs=30 * batch_weight + rng.normal(0, 800, 40),
        batch_weight_g=batch_weight,
    )


def test_simulated_trawls_give_the_truth_and_honest_errors(rng):
    truth = {
        "female_weight_g": 300,
        "female_fraction": 0.5,
        "spawning_fraction": 0.2,
        "batch_fecundity": 9000,
        "population_fecundity": 30 * 0.5 * 0.2,
    }
    surveys = [simulated_trawls(rng) for _ in range(250)]
    for name, value in truth.items():
        estimates = [survey[name].estimate for survey in surveys]
        assert np.mean(estimates) == approx(value, rel=0.03), name
        assert np.mean([s[name].se for s in surveys]) == approx(np.std(estimates), rel=0.12), name


def test_perfectly_correlated_fecundity_and_weight_cancel():
    result = classical.population_fecundity(
        Estimate(9000, 900, "eggs", ""),
        Estimate(300, 30, "g", ""),
        Estimate(0.5, 0.02, "", ""),
        covariances={("eggs_per_female", "female_weight_g"): 900 * 30},
    )
    assert (result.estimate, result.cv) == approx((15, 0.04))


def test_biomass_keeps_flags_and_survives_zero_eggs():
    biomass = classical.spawning_biomass(Estimate(0, 1e9, "eggs", "", flags=("doubt",)), 500)
    assert (biomass.estimate, biomass.se, biomass.flags) == (0, approx(2), ("doubt",))


def test_means_over_a_catch_at_length():
    means = classical.mean_fecundity_and_weight([3, 1], [1e5, 3e5], [200, 600])
    assert (means["eggs_per_female"].estimate, means["weight_g"].estimate) == (1.5e5, 300)


def test_atresia():
    result = classical.realised_fecundity(
        Estimate(1200, 12, "", ""),
        atretic_eggs_per_gram=Estimate(20, 2, "", ""),
        atresia_prevalence=Estimate(0.25, 0.01875, "", ""),
        spawning_days=60,
        atresia_days=7.5,
    )
    assert (result.estimate, result.se) == approx((1200 - 40, 13))  # 12² + 4² + 3² = 13²
