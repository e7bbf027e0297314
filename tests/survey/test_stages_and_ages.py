import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

TOW = {"tow": 1, "day": 50}
AGES = {1: [0, 1], 2: [1, 3], 3: [3, 6]}
THREE = TOW | {"stage": [1, 2, 3], "density": [1, 2, 4]}


@pytest.mark.parametrize(
    "order",
    [["1", "2", "10"], ["IV", "V", "IX", "X"], ["IA", "IB", "II"], ["Stage 9", "Stage 10"]],
)
def test_numerals_are_in_developmental_order(read, order):
    survey = read(TOW | {"stage": order[::-1], "density": range(len(order), 0, -1)})
    assert survey["stage"].values.tolist() == order
    assert survey["density_per_m2"].values.tolist() == [list(range(1, len(order) + 1))]


def test_spellings_of_one_stage_are_one_stage(read):
    columns = {"tow": [1, 2, 3, 4], "day": 50, "stage": ["1", "1.0", " i", "01"], "density": 1}
    survey = read(columns, stages={"ages_days": {"I": [0, 2]}})
    assert_array_equal(survey["age_end_days"], [[2]] * 4)


def test_named_stages_are_ordered_by_age_or_as_stated_and_never_by_alphabet(read, refusal):
    order = ["early", "middle", "late"]
    columns = TOW | {"stage": sorted(order), "density": 1}
    assert "set stages.order" in refusal(columns)
    assert read(columns, stages={"order": order})["stage"].values.tolist() == order
    by_age = read(columns, stages={"ages_days": dict(zip(order, AGES.values(), strict=True))})
    assert by_age["stage"].values.tolist() == order


def test_merged_stages_add_up_and_span_their_ages(read):
    survey = read(THREE, stages={"ages_days": AGES, "merge": {"late": [2, 3]}})
    assert survey["stage"].values.tolist() == ["1", "late"]
    assert_array_equal(survey["density_per_m2"], [[1, 6]])
    assert_array_equal([survey["age_start_days"], survey["age_end_days"]], [[[0, 1]], [[1, 6]]])


def test_merged_counts_keep_their_own_raising_and_their_gaps(read):
    columns = {"tow": [1, 1, 2], "day": 5, "stage": [1, 2, 1], "count": [2, 3, 9], "effort_m2": 1}
    survey = read(columns | {"raising_factor": [1, 4, 1]}, stages={"merge": {1: [1, 2]}})
    assert_allclose(survey["density_per_m2"], [[14], [np.nan]])
    assert_array_equal(survey["count"], [[5], [np.nan]])


def test_a_stage_left_out_is_counted(read):
    survey = read(THREE, stages={"leave_out": "II"})
    assert survey["stage"].values.tolist() == ["1", "3"]
    assert json.loads(survey.attrs["dropped_rows"]) == [
        {"file": "<DataFrame>", "reason": "stage II left out", "rows": 1}
    ]


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ({"leave_out": 4}, "stage '4' is not in the file"),
        ({"leave_out": 1, "merge": {"a": [1, 2]}}, "named twice"),
        ({"merge": {1: [2, 3]}}, "itself too"),
        ({"ages_days": AGES, "merge": {1: [1, 3]}}, "do not follow on in age"),
        ({"ages_days": AGES | {3: [2, 6]}}, "stage 3 overlaps"),
        ({"ages_days": {1: [0, 1]}}, "stage '2' has no ages"),
        ({"ages_days": {1: [2, 1]}}, "must end after it starts"),
    ],
)
def test_impossible_stage_settings(refusal, stages, message):
    assert message in refusal(THREE, stages=stages)


@pytest.mark.parametrize(
    ("starts", "message"),
    [
        ([0, 1, 2], "row 3, column 'age_start_days': '2' overlaps"),
        ([0, 3, 3], "row 2, column 'age_end_days': '3' is not after"),
        ([0, None, 3], "row 2, column 'age_start_days': is missing"),
    ],
)
def test_impossible_age_columns(refusal, starts, message):
    columns = THREE | {"age_start_days": starts, "age_end_days": [1, 3, 6]}
    assert message in refusal(columns, quantity=None)


def test_tows_without_ages_must_say_what_they_are(refusal):
    assert "the eggs have no ages" in refusal(THREE, quantity=None)


POWER = {"form": "power", "unit": "days", "temperature_range_c": [1, 20]}


@pytest.mark.parametrize(
    ("development", "days"),
    [
        ("mackerel_mendiola", np.exp(6.90) * 10**-1.31 / 24),
        ("mackerel_lockwood", np.exp(7.76) * 10**-1.61 / 24),
        (POWER | {"intercept": {1: np.log(40)}, "slope": -1}, 4),
        (POWER | {"form": "log_linear", "intercept": {1: 2}, "slope": {1: -0.1}}, np.e),
        (
            {
                "form": "table",
                "unit": "hours",
                "temperatures_c": [8, 12],
                "end_ages": {1: [96, 24]},
            },
            2,
        ),
    ],
)
def test_development_relations_at_ten_degrees(read, development, days):
    columns = TOW | {"stage": ["I"], "density": 1, "temperature_c": 10}
    survey = read(columns, development=development)
    assert survey["age_start_days"].item() == 0
    assert survey["age_end_days"].item() == pytest.approx(days)


def test_pollock_stages_end_as_in_bates_table_4(read):
    hours = [5, 6.5, 9, 10.5, 13.5, 23, 52, 70.5, 82.5, 92, 100, 114, 130.5, 148, 166.5, 184]
    hours += [196, 226.5, 262.5, 286.5, 370.5]
    columns = TOW | {"stage": range(1, 22), "density": 1, "temperature_c": 5}
    survey = read(columns, development="walleye_pollock")
    assert_allclose(24 * survey["age_end_days"][0], hours, rtol=0.006)


def test_dover_sole_stage_five_holds_the_age_in_lo_worked_example(read):
    # Lo et al. give 4.0 days at 10 °C, where times are 0.604 of those in their Table A1.
    survey = read(
        TOW | {"stage": ["V"], "density": 1, "temperature_c": 10}, development="dover_sole"
    )
    start, end = survey["age_start_days"].item(), survey["age_end_days"].item()
    assert start < 4.0 < end
    assert_allclose([start, end], [0.302 * (5.067 + 6.633), 0.302 * (6.633 + 9.856)], rtol=1e-3)


def test_a_missing_temperature_needs_a_stated_fallback(read, refusal):
    columns = {"day": [1, 2], "density": 1, "temperature_c": [10, None]}
    assert "fill = { temperature_c" in refusal(columns, development="mackerel_mendiola")
    survey = read(columns, development="mackerel_mendiola", fill={"temperature_c": 10})
    assert survey["age_end_days"][0] == survey["age_end_days"][1]
    assert "temperature_c is the stated 10.0 in 1 row of" in survey.attrs["notes"]


@pytest.mark.parametrize(
    ("development", "message"),
    [
        (POWER | {"intercept": {1: 1}}, "takes exactly intercept, slope"),
        (POWER | {"intercept": {1: 2, 2: 1, 3: 3}, "slope": -1}, "gives stage 2 no duration"),
        ({"preset": "dover_sole", "slope": 1}, "a preset does not take slope"),
        ({"preset": "mackerel_lockwood", "temperature_range_c": [0, 9]}, "above 0 °C"),
    ],
)
def test_unusable_relations(refusal, development, message):
    assert message in refusal(THREE | {"temperature_c": 5}, development=development)
