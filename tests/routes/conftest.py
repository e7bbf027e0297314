import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi


@pytest.fixture(scope="session")
def fit():
    def quickly(analysis, draws=500):
        return analysis.fit(1, progress=False, chains=2, draws=draws, tune=300, target_accept=0.9)

    return quickly


@pytest.fixture(scope="session")
def with_adults():
    """An analysis of 1e9 eggs a day on day 50 in each stratum, known almost exactly."""

    def build(strata=("all",), **adults):
        eggs = pd.DataFrame({"stratum": strata, "day": 50, "mean": 1.0, "se": 0.01})
        return bi.Analysis.from_dataframe(
            eggs,
            layout="summaries",
            density_unit="per_m2",
            area_km2=dict.fromkeys(strata, 1000),
            adults=adults,
        )

    return build


@pytest.fixture(scope="session")
def holds():
    """Is the truth within the central 99% of the draws?"""

    def within(fit, name, truth):
        lower, upper = np.quantile(fit.draws(name), [0.005, 0.995], axis=-1)
        return bool(np.all((lower < truth) & (truth < upper)))

    return within
