import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.posterior.value import Posterior


@pytest.fixture(scope="session")
def here():
    return {"executor": bi.Executor(workers=1), "progress": False}


@pytest.fixture(scope="session")
def fit(small, quick):
    """Of four cruises of 20 tows, on days 60, 80, 100 and 120, in the open Atlantic."""
    return small.replace(adults={"relative_fecundity": {"median": 500, "cv": 0.2}}).fit(**quick)


@pytest.fixture(scope="session")
def present(fit):
    return Present.of(Posterior.of(fit))
