import pandas as pd
import pytest

import bayes_ichthyo as bi


@pytest.fixture(scope="session")
def cases(root):
    return root / "tests/cases"


@pytest.fixture(scope="session")
def case(cases):
    def analysis(name, model="model.toml", change=None):
        tows = change and change(pd.read_csv(cases / name / "tows.csv"))
        return bi.Analysis.from_toml(cases / name / model, survey=tows)

    return analysis
