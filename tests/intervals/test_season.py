"""The days that a cruise speaks for, the tails of the curve, and where its peak may lie."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.numpy_context import NumpyContext


def of_means(days, means, priors=None, **survey):
    cruises = pd.DataFrame({"cruise": days, "day": days, "mean": means, "se": 0.02 * means})
    keys = {"layout": "summaries", "density_unit": "per_m2", "area_km2": 1} | survey
    return bi.Analysis.from_dataframe(cruises, priors=priors or {}, **keys)


def test_a_cruises_production_is_that_of_the_days_on_which_its_catch_was_spawned(quick):
    """Made up: eggs 8 to 12 days old, in a season with its peak on day 100 and an SD of 15."""
    days = np.array([80, 95, 110, 125, 140])
    spawned = 100 * np.exp(-0.5 * ((days - 10 - 100) / 15) ** 2)
    stages = {"ages_days": {"all": [8, 12]}}
    fit = of_means(days, 4 * spawned, {"mortality_per_day": 0}, stages=stages).fit(**quick)
    table = fit.production("cruise")
    assert table.spawning_day.to_numpy() == approx(days - 10)
    assert table["median"].to_numpy() == approx(1e6 * spawned, rel=0.04)


@pytest.mark.long
def test_haddocks_cruises_hold_their_classical_values():
    fit = bi.Analysis.from_example("haddock-1977-1982").fit(1, progress=False)
    table = fit.production("cruise").query("classical > 0")
    assert len(table) == 18 and table.classical.between(table.lower, table.upper).all()


def test_a_cruise_effects_mean_factor_in_the_tails_is_as_the_manual_says():
    sds = np.array([0, 2, 3, 4])
    priors = {"peak_day": 100, "season_sd_days": 10}
    model = Setup.of(of_means(100 + 10 * sds, np.ones(4), priors)).model
    ctx = NumpyContext(model.priors, {}, 400_000, np.random.default_rng(1))
    effect = model.latent_state(ctx).spawning.log_cruise_effect
    # The mean of a lognormal, since that of its draws is too noisy four SDs out.
    assert np.exp(effect.mean(axis=1) + effect.var(axis=1) / 2) == approx(
        [1, 1.2, 2.5, 18], rel=0.03
    )


def test_the_default_peak_stays_within_the_year_centred_on_the_cruises():
    days = np.array([30, 110, 280, 340])
    peak_day = of_means(days, np.ones(4)).prior_predictive(2000, 1).results["peak_day"]
    assert (peak_day.min(), peak_day.max()) == approx((185 - 182.5, 185 + 182.5))
