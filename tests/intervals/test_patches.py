"""Catches that a few hauls dominate, and cruises that the model does not follow."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.totals.rare_patches import rare_patch_share


def daily(density, **model):
    return bi.Analysis.from_dataframe(
        pd.DataFrame({"day": 100, "density": density}),
        quantity="daily_production",
        density_unit="per_m2",
        area_km2=1,
        model={"season": "constant", "observation": "negative_binomial"} | model,
    )


def share_of(density):
    return rare_patch_share(Setup.of(daily(density)).model.design)[0]


@pytest.mark.parametrize(
    ("density", "share"),
    [([5.0] * 10, 0), ([0.0] * 10, 0), ([7.0] + [0] * 9, 0.9), ([7.0] * 4 + [0] * 96, 0.24)],
)
def test_the_share_is_one_over_the_hauls_that_hold_the_catch_less_one_over_all(density, share):
    assert share_of(density) == approx(share)


@given(st.lists(st.floats(1e-2, 1e4) | st.just(0.0), min_size=3, max_size=30))
def test_the_share_is_below_one_and_has_no_unit(density):
    assert 0 <= share_of(density) < 1
    assert share_of(10 * np.array(density)) == approx(share_of(density), abs=1e-9)


def test_the_allowance_is_the_stated_factor_on_the_same_draws(quick):
    density = np.append(np.random.default_rng(1).gamma(1, 1, 59), 60)
    fit, bare = (daily(density, rare_patch_sd=sd).fit(**quick) for sd in (1, 0))
    effect = fit.draws("rare_patch_effect")[0]
    assert (effect.mean(), effect.std()) == approx((0, 1), abs=0.15)
    cv_squared = density.var() / len(density) / density.mean() ** 2
    factor = fit.draws("egg_production") / bare.draws("egg_production")
    assert factor == approx(1 + cv_squared * np.expm1(effect))
    assert fit.production("cruise").upper.iloc[0] == approx(fit.summary().upper.iloc[0], rel=0.05)


def test_a_cruise_that_is_held_off_its_own_catch_is_named(quick):
    """Made up: the season must follow its curve, and one cruise caught 1.6 times as much."""
    day = np.repeat([70, 85, 100, 115, 130], 40)
    density = 50 * np.exp(-0.5 * ((day - 100) / 20) ** 2) * np.where(day == 85, 1.6, 1)
    density *= np.random.default_rng(1).gamma(25, 1 / 25, len(day))
    analysis = bi.Analysis.from_dataframe(
        pd.DataFrame({"cruise": day, "day": day, "density": density}),
        quantity="daily_production",
        density_unit="per_m2",
        area_km2=1,
    )
    held = analysis.replace(priors={"cruise_sd": 0, "peak_day": 100, "season_sd_days": 20})
    found = {warning.code: warning.message for warning in held.fit(**quick).warnings}
    assert "cruise 85 (0.7" in found["cruise_misfit"]
    assert "cruise_misfit" not in {warning.code for warning in analysis.fit(**quick).warnings}


@pytest.mark.long
def test_horse_mackerel_2019_says_that_its_cruises_are_off_their_catches(root, shared_data, quick):
    fit = bi.Analysis.from_toml(root / "models/real/horse-mackerel-2019-as-wgmegs.toml").fit(
        **quick
    )
    found = {warning.code: warning.message for warning in fit.warnings}
    assert "cruise 3" in found["cruise_misfit"] and "cruise 5" in found["cruise_misfit"]
