import numpy as np
import pandas as pd
import pytest
from scipy.special import exprel

import bayes_ichthyo as bi


def test_fish_that_shun_cold_water_are_not_read_as_mortality():
    """Simulated: where the stage lasts twice as long, half as many eggs are spawned."""
    rng = np.random.default_rng(1)
    lasts_days = rng.uniform(1, 3, 600)
    spawned = 100 / lasts_days
    mean = spawned * lasts_days * exprel(-0.15 * lasts_days)
    tows = pd.DataFrame({"count": rng.poisson(rng.gamma(4, mean / 4)), "age_end_days": lasts_days})
    analysis = bi.Analysis.from_dataframe(
        tows.assign(day=100, effort_m2=1.0, age_start_days=0.0),
        area_km2=1000,
        model={"season": "constant"},
    )
    fit = analysis.fit(1, chains=2, target_accept=0.9, progress=False)
    prior, found = analysis.priors().loc["typical_mortality_per_day"], fit.summary()
    assert found["median"].mortality_per_day == pytest.approx(prior["median"], rel=0.2)
    assert found["median"].production_per_m2 == pytest.approx(spawned.mean(), rel=0.15)
    assert "prior_only" in [warning.code for warning in fit.warnings]
