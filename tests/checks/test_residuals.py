from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats


def with_catches(predictive, observed, simulated):
    return replace(
        predictive,
        observed=predictive.observed.copy(data=observed),
        simulated=predictive.simulated.copy(data=simulated),
    )


@pytest.fixture(scope="module")
def predictive(small_scenario):
    return small_scenario.replace(plan={"tows": 250}).survey(1).analysis().prior_predictive(99, 1)


@pytest.mark.parametrize("mean_count", [0.0, 0.1, 5.0])
def test_a_right_model_gives_standard_normal_residuals_however_many_zeros(predictive, mean_count):
    catches = np.random.default_rng(1).poisson(mean_count, (100, *predictive.observed.shape)) / 7
    found = with_catches(predictive, catches[0], catches[1:]).residuals()
    assert stats.kstest(found.residual, "norm").pvalue > 0.01
    assert found.fitted.mean() == approx(3 * mean_count / 7, rel=0.03)


def test_a_residual_is_the_rank_of_the_total_over_recorded_stages(predictive):
    observed = np.full(predictive.observed.shape, 89.5)
    observed[:, 1] = np.nan
    simulated = np.broadcast_to(np.arange(1.0, 100)[:, None, None], predictive.simulated.shape)
    found = with_catches(predictive, observed, simulated).residuals()
    assert (found.observed == 179).all() and (found.fitted == 100).all()
    assert found.residual.between(*stats.norm.ppf([0.89, 0.9])).all()


def test_residuals_are_seeded_and_name_their_tows(predictive):
    found = predictive.residuals()
    assert found.equals(predictive.residuals()) and not found.equals(predictive.residuals(seed=1))
    assert list(found) == [
        *("tow", "year", "cruise", "day", "latitude", "longitude"),
        *("observed", "fitted", "residual"),
    ]
    assert found.tow.is_unique
