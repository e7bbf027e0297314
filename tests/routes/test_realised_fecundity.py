import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo import InputError
from bayes_ichthyo.classical.ovary_means import atresia_intensity, median_fecundity

DURATIONS = {"female_spawning_days": 60, "atresia_days": 7.5}


def simulated(readings):
    """1,200 eggs per g, less 8 turnovers of 40 per g in 0.3 of the females, is 1,104. Each
    laboratory reads that many times the truth, and the first reads most of the females."""
    rng = np.random.default_rng(1)
    laboratory = np.repeat(range(len(readings)), [300] + [40] * (len(readings) - 1))
    n, reading = len(laboratory), np.array(readings)[laboratory]
    females = pd.DataFrame({"laboratory": laboratory, "trawl": rng.integers(30, size=n)})
    return DURATIONS | {
        "oocyte_counts": females.assign(relative_fecundity=reading * rng.uniform(800, 1600, n)),
        "histology": females.assign(is_atretic=rng.random(n) < 0.3),
        "atresia_counts": females.assign(atretic_per_g=rng.uniform(1, 79, n))[::3],
    }


def test_the_truth_is_the_typical_laboratorys_and_not_the_busiest(with_adults, fit, holds):
    fitted = fit(with_adults(**simulated([1.3, 1 / 1.3, 1.1, 1 / 1.1, 1, 1])), 300)
    truth = {"potential_fecundity": 1200, "atresia_prevalence": 0.3, "atresia_intensity": 40}
    assert all(holds(fitted, name, value) for name, value in truth.items())
    assert fitted.summary()["median"]["relative_fecundity"] == approx(1104, rel=0.05)
    effects = np.median(fitted.draws("laboratory_fecundity"), axis=-1)
    assert np.exp(effects[0] - effects[1]) == approx(1.69, rel=0.1)
    assert fitted.analysis.classical().estimate["potential_fecundity"] > 1300


def test_priors_alone_give_the_groups_figure_for_1998(with_adults):
    """ICES WGMEGS prints 1,206 less 202, and a realised fecundity of 1,002."""
    stated = {"potential_fecundity": 1206, "atresia_prevalence": 0.55, "atresia_intensity": 46}
    found = with_adults(**DURATIONS, **stated).classical().estimate["relative_fecundity"]
    assert found == approx(1206 - 202, abs=0.5)


@pytest.fixture(scope="module")
def mackerel(shared_data, root):
    return bi.Analysis.from_toml(root / "models/real/mackerel-2022-fecundity.toml")


def test_mackerel_2022_is_the_working_groups(mackerel):
    found = mackerel.classical().estimate
    assert round(found["potential_fecundity"]) == 1313
    assert found["atresia_prevalence"] == approx(243 / 867)
    assert found["atresia_intensity"] == approx(20.08, abs=0.005)
    assert found["potential_fecundity"] - found["relative_fecundity"] == approx(45.02, abs=0.005)
    # The group's 1,267.98 is from its median in whole eggs.
    rounded = mackerel.replace(adults={"oocyte_counts": None, "potential_fecundity": 1313})
    assert rounded.classical().estimate["relative_fecundity"] == approx(1267.98, abs=0.005)


@pytest.mark.long
def test_mackerel_2022s_posterior_holds_it(mackerel, fit):
    found = fit(mackerel).summary().loc["relative_fecundity"]
    assert found.lower < 1267.98 < found.upper


def test_the_medians_se_is_that_of_a_normal_sample():
    values = np.random.default_rng(1).normal(1000, 100, 20_000)
    expected = 100 * np.sqrt(np.pi / 2 / len(values))
    assert median_fecundity(values, np.arange(len(values))).se == approx(expected, rel=0.15)


@given(st.lists(st.floats(0.1, 1e4), min_size=3, max_size=20), st.integers(2, 5))
def test_copies_within_a_cluster_add_nothing(values, copies):
    once = atresia_intensity(values, range(len(values)))
    again = atresia_intensity(np.repeat(values, copies), np.repeat(range(len(values)), copies))
    assert once.estimate == approx(np.prod(values) ** (1 / len(values)))
    assert (again.estimate, again.se) == approx((once.estimate, once.se), abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"histology": None}, "needs atresia_prevalence; give its prior, or adults.histology"),
        ({"atresia_days": None}, "atresia_days .* is needed"),
        ({"atresia_days": 0.1}, "atresia removes the whole"),
        ({"atresia_counts": pd.DataFrame({"atretic_per_g": [3, 0]})}, "row 2.*above zero"),
        ({"histology": pd.DataFrame({"is_atretic": ["yes", "maybe"]})}, "row 2.*is_atretic"),
        ({"histology": pd.DataFrame({"is_atretic": ["no"] * 9})}, "no female is atretic"),
        ({"relative_fecundity": 900}, "relative_fecundity is not used"),
    ],
)
def test_bad_samples(with_adults, changes, message):
    with pytest.raises(InputError, match=message):
        with_adults(**simulated([1, 1, 1]) | changes)
