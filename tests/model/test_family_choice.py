"""The default family of tows follows the catches, and says why."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.observation.counts import whole_counts


def analysis_of(density, **settings):
    tows = pd.DataFrame({"tow": range(len(density)), "day": 100, "density": density})
    keys = {"quantity": "daily_production", "density_unit": "per_m2", "area_km2": 1}
    return bi.Analysis.from_dataframe(tows, **keys, **{"model": {"season": "constant"}} | settings)


def families(draw):
    rng = np.random.default_rng(1)
    return [Setup.of(analysis_of(draw(rng))).model.options.observation for _ in range(20)]


def test_lognormal_catches_usually_get_the_lognormal():
    chosen = families(lambda rng: rng.lognormal(2, 1, 200) * (rng.random(200) < 0.7))
    assert chosen.count("delta_lognormal") >= 16


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.gamma(0.4, 50, 200),
        lambda rng: 1 + rng.pareto(1.2, 200),
        lambda rng: rng.lognormal(2, 1, 20),
    ],
    ids=["leaning left", "leaning right", "too few to tell"],
)
def test_other_catches_get_the_negative_binomial(draw):
    assert set(families(draw)) == {"negative_binomial"}


def test_a_prior_of_the_lognormal_keeps_its_meaning():
    density = np.random.default_rng(1).gamma(0.4, 50, 200)
    analysis = analysis_of(density, priors={"tow_sd": {"median": 1, "cv": 0.2}})
    assert "delta-lognormal" in str(analysis) and analysis.priors().source["tow_sd"] == "stated"


def test_counts_are_used_where_they_are_given(small):
    assert "because the survey gives counts" in " ".join(str(small).split())


@given(st.lists(st.floats(1e-3, 1e5) | st.just(0.0), min_size=3, max_size=40))
def test_counting_densities_keeps_their_zeros_and_their_sum(density):
    design = Setup.of(analysis_of(density)).model.design
    counts, effort_m2 = whole_counts(design)
    np.testing.assert_array_equal(counts > 0, design.mean_density > 0)
    assert (counts / effort_m2).sum() == pytest.approx(sum(density), rel=0.1)
