from pathlib import Path

import pandas as pd
import pytest

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import SurveySpec, read_survey


@pytest.fixture(scope="session")
def read():
    """Read a DataFrame, a dict of columns or a path with the given `[survey]` keys.

    Unless the keys say otherwise (None removes one), it is daily production over 100 km².
    """

    def read(file, **keys):
        aged = "development" in keys or "lengths" in keys or "ages_days" in keys.get("stages", {})
        values = {"density_unit": "per_m2", "area_km2": 100, "n_cells": 20}
        values |= {} if aged else {"quantity": "daily_production"}
        values |= {"file": pd.DataFrame(file) if isinstance(file, dict) else file} | keys
        values = {key: value for key, value in values.items() if value is not None}
        return read_survey(SurveySpec.parse(values, "model.toml"), Path())

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which `read` refuses its arguments."""

    def refusal(file, **keys):
        with pytest.raises(InputError) as caught:
            read(file, **keys)
        return str(caught.value)

    return refusal


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, and give the path."""

    def write(content, name="tows.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
