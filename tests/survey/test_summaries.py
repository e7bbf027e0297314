import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayes_ichthyo.survey import describe_survey, survey_overview

# Two positives in four tows, whose logs are 0 and 2: Pennington's G₂(t) is cosh(√t).
MEAN = 0.5 * np.e * np.cosh(1)
SE = np.sqrt(0.5 * np.e**2 * (0.5 * np.cosh(1) ** 2 - 1 / 3))
ROWS = {
    "day": [10, 20, 30, 40, 50],
    "n_tows": [4, 4, 5, 8, None],
    "n_positive": [2, 2, 0, 1, None],
    "log_mean": [1, None, None, np.log(16), None],
    "log_variance": [2, None, None, None, None],
    "mean": [None, MEAN, None, None, 7],
    "se": [None, SE, None, None, 3],
}
KEYS = {"layout": "summaries", "quantity": None}


def test_the_three_forms_mix_and_complete_each_other(read):
    survey = read(ROWS, **KEYS, density_unit="per_10m2").isel(stage=0)
    assert survey.attrs["quantity"] == "daily_production"
    assert_allclose(10 * survey["mean_per_m2"], [MEAN, MEAN, 0, 2, 7])
    assert_allclose(10 * survey["se_per_m2"], [SE, SE, 0, 2, 3])
    assert_allclose(survey["log_mean"] + np.log(10), [1, 1, np.nan, np.log(16), np.nan])
    assert_allclose(survey["log_variance"], [2, 2, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"n_positive": 5, "mean": 1}, "column 'n_positive': '5' is more than n_tows"),
        ({"n_positive": 1.5, "mean": 1}, "is not a whole number"),
        ({"n_positive": 0, "mean": 1}, "though no tow is positive"),
        ({"n_positive": 2, "mean": 0}, "though a tow is positive"),
        ({"n_positive": 2, "log_mean": 1}, "log_variance: is missing"),
        ({"n_positive": 2, "mean": None}, "a row needs mean or log_mean"),
        ({"n_positive": 2, "mean": 1, "se": 5}, "row 1, column 'se': '5' cannot be used"),
        ({"day": [9, 9], "mean": 1, "se": 1}, "row 2, column 'day': '9' is a duplicate"),
    ],
)
def test_rows_that_contradict_themselves(refusal, row, message):
    assert message in refusal({"day": [10], "n_tows": 4} | row, **KEYS)


def test_summaries_by_stage_and_by_length(read):
    rows = {"day": 10, "mean": [1, 2], "se": 0.5}
    stages = {"ages_days": {1: [0, 2], 2: [2, 5]}}
    by_stage = read(rows | {"stage": ["II", "I"]}, **KEYS, stages=stages)
    assert by_stage.attrs["quantity"] == "abundance"
    assert_array_equal(by_stage["mean_per_m2"], [[2, 1]])
    lengths = {"start_mm": 4, "end_mm": 7, "width_mm": 1}
    by_length = read(rows | {"length_mm": [6.5, 4.5]}, **KEYS, lengths=lengths)
    assert_array_equal(by_length["mean_per_m2"], [[2, np.nan, 1]])


def test_the_overview_does_not_invent_numbers_of_tows(read):
    survey = read(ROWS, **KEYS)
    assert_array_equal(survey_overview(survey)["n_tows"], [4, 4, 5, 8, np.nan])
    assert "already corrected for mortality" in describe_survey(survey)
