"""Simulated counts that were raised for subsampling, beside the factor that raised them."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_ichthyo as bi
from bayes_ichthyo.survey import survey_cautions


def cautions(seed, factor, is_raised):
    counted = 1 + np.random.default_rng(seed).negative_binomial(2, 0.05, 60)
    count = np.round(counted * factor) if is_raised else counted
    tows = pd.DataFrame({"day": 100, "count": count, "raising_factor": factor, "effort_m2": 2.0})
    keys = {"area_km2": 100, "quantity": "daily_production", "model": {"season": "constant"}}
    found = survey_cautions(bi.Analysis.from_dataframe(tows, **keys).survey)
    return [text for text in found if "raised already" in text]


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 1000), st.floats(3, 50))
def test_only_counts_that_are_raised_already_are_named(seed, factor):
    assert cautions(seed, factor, is_raised=False) == []
    [caution] = cautions(seed, factor, is_raised=True)
    assert "column 'count'" in caution and f"about {factor:.2g} times too high" in caution
