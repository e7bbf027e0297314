"""Coordinates taken from the catches leave the prior as it is, and ease the sampler's way."""

import numpy as np
import pytest
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.eggs.survival import draw_survival


@pytest.fixture(scope="module")
def many_tows():
    plan = {"tows": 400, "cruise_days": [65, 90, 115], "cruise_length_days": 1}
    return bi.simulate.Scenario(plan=plan).survey(1).analysis()


def test_the_rates_have_their_stated_prior_whatever_was_caught(many_tows):
    priors = {"mortality_per_day": {"lower": 0.05, "upper": 0.8}, "stage_mortality_sd": 0.4}
    model = Setup.of(many_tows.replace(priors=priors)).model
    ctx = NumpyContext(model.priors, n_draws=40_000, rng=np.random.default_rng(1))
    model.data.name_dimensions(ctx)
    ctx.coordinates, n_stages = model.blocks[0].coordinates, len(model.design.stages)
    logs = np.log(draw_survival(ctx, model.data).mortality.strength[:, 0])
    assert ctx.inputs["stage_mortality_information"].max() > 1 / 0.4**2
    typical_sd = np.log(4) / stats.norm.ppf(0.95)
    covariance = typical_sd**2 + 0.4**2 * (np.eye(n_stages) - 1 / n_stages)
    np.testing.assert_allclose(logs.mean(axis=1), np.log(0.2), atol=0.02)
    np.testing.assert_allclose(np.cov(logs - logs.mean(0)), covariance - typical_sd**2, atol=0.004)
    np.testing.assert_allclose(np.cov(logs), covariance, atol=0.025)


@pytest.mark.long
def test_many_tows_of_several_stages_need_no_smaller_steps(many_tows):
    fit = many_tows.fit(1, progress=False)
    assert fit.diagnostics.ok and Setup.of(fit.analysis).spec.sampler.target_accept == 0.9
