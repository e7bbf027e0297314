from pathlib import Path

import numpy as np
import pandas as pd
import pytest

HERE = Path(__file__).resolve().parent


@pytest.fixture(scope="session")
def printed():
    """Read a table from a paper that only these tests need."""
    return lambda name: pd.read_csv(HERE / "data" / f"{name}.csv")


@pytest.fixture(scope="session")
def example():
    """Read a table that ships in models/."""
    return lambda model, name: pd.read_csv(HERE.parents[1] / "models" / model / f"{name}.csv")


@pytest.fixture
def rng():
    return np.random.default_rng(1984)
