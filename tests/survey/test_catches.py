import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayes_ichthyo.tables import limits

COUNTS = {"tow": [1, 2], "day": 50, "count": [30, 0], "volume_m3": [200, 100], "depth_m": [50, 40]}
HAULS = pd.DataFrame({"tow": list("ABC"), "day": [50, 51, 52], "effort_m2": [2, 4, 5]})
LENGTHS = {"start_mm": 4, "end_mm": 8, "width_mm": 2}


def dropped(survey):
    return {entry["reason"]: entry["rows"] for entry in json.loads(survey.attrs["dropped_rows"])}


@pytest.mark.parametrize(
    ("extra", "density"),
    [({}, 7.5), ({"fraction_sorted": 0.25}, 30), ({"raising_factor": 3}, 22.5)],
)
def test_counts_are_raised_and_standardised(read, extra, density):
    survey = read(COUNTS | extra)
    assert_allclose(survey["density_per_m2"], [[density], [0]])
    assert_array_equal(survey["count"], [[30], [0]])
    assert_allclose(survey["count"] / survey["effort_m2"], survey["density_per_m2"])


def test_volume_comes_from_the_flowmeter_or_else_the_distance(read, refusal):
    columns = {"day": [1, 2], "count": 60, "depth_m": 10, "net_area_m2": 0.5, "distance_m": 400}
    columns |= {"flow_revolutions": [600, None], "revolutions_per_m": 3}
    assert_allclose(read(columns)["density_per_m2"], [[6], [3]])
    assert "row 1, volume_m3: is zero" in refusal(columns | {"flow_revolutions": [0, None]})


@pytest.mark.parametrize(
    ("unit", "density"), [("per_m2", 20), ("per_10m2", 2), ("per_m3", 1000), ("per_1000m3", 1)]
)
def test_density_units(read, unit, density):
    survey = read({"day": [1], "density": 20, "depth_m": 50}, density_unit=unit)
    assert survey["density_per_m2"].item() == pytest.approx(density)


def test_a_density_is_raised_only_on_request(read):
    columns = {"day": [1], "density": 20, "raising_factor": 2}
    assert read(columns)["density_per_m2"].item() == 20
    assert read(columns, columns={"raising_factor": "raising_factor"})["density_per_m2"] == 40


def test_what_would_change_every_density_is_never_assumed(read, refusal):
    assert "density_unit is required" in refusal({"day": [1], "density": 2}, density_unit=None)
    assert "both count and density" in refusal(COUNTS | {"density": 1})
    assert "'Split' looks like a subsampling factor" in refusal(COUNTS | {"Split": 0.5})
    assert "column 'raising_factor': is missing" in refusal(COUNTS | {"raising_factor": [None, 1]})
    assert read(COUNTS | {"Split": 0.5}, columns={"raising_factor": False})["effort_m2"][0] == 4


def test_a_staged_subsample_matches_bates_appendix_table_a1(read):
    # Station G022A: 15,123 eggs, 10,512.1 per m², at 4.9 °C.
    columns = {"tow": "G022A", "day": 91, "total_count": 15123, "effort_m2": 15123 / 10512.1}
    columns |= {"stage": [7, 8, 9, 10, 11, 12, 16], "count": [79, 5, 6, 7, 1, 1, 1]}
    survey = read(columns | {"temperature_c": 4.9}, development="walleye_pollock").isel(sample=0)
    printed = [8304.6, 525.6, 630.7, 735.8, 105.1, 105.1, 105.1]
    assert_allclose(survey["density_per_m2"], printed, atol=0.06)
    assert survey["count"].sum() == 100
    ends_hours = [52.5, 71.5, 83.1, 92.8, 101.5, 115.6, 184.9]
    assert_allclose(24 * survey["age_end_days"], ends_hours, atol=0.06)
    assert_allclose(24 * survey["age_start_days"][[0, -1]], [23.3, 167.3], atol=0.06)


def test_staged_subsamples_at_the_edges(read, refusal):
    columns = {"day": [1, 2, 3], "effort_m2": 1, "total_count": [100, 0, 7]}
    columns |= {"a": [4, None, 0], "b": [6, None, 0]}
    stages = {"count_columns": {1: "a", 2: "b"}}
    survey = read(columns, stages=stages | {"leave_out": 2})
    assert_allclose(survey["density_per_m2"], [[40], [0], [np.nan]])
    assert read(columns | {"staged_count": [20, 0, 0]}, stages=stages)["density_per_m2"][0, 0] == 20
    assert "less than the number staged" in refusal(columns | {"total_count": 9}, stages=stages)
    assert "cannot be shared out" in refusal(columns | {"b": [None, None, 0]}, stages=stages)


def test_an_absent_row_is_missing_and_not_zero(read):
    columns = {"tow": [1, 1, 2], "day": 5, "stage": [1, 2, 2], "density": [3, -999, 0]}
    assert_array_equal(read(columns)["density_per_m2"], [[3, np.nan], [np.nan, 0]])


def test_a_haul_table_supplies_the_zeros(read):
    catches = {"tow": ["a", "A", "C"], "stage": [1, 2, 2], "count": [6, None, 10]}
    survey = read(catches, hauls=HAULS, stages={"ages_days": {1: [0, 1], 2: [1, 2], 3: [2, 3]}})
    assert_array_equal(survey["density_per_m2"], [[3, np.nan, 0], [0, 0, 0], [0, 2, 0]])
    assert_array_equal(survey["effort_m2"][1], [4, 4, 4])


def test_a_haul_stays_when_its_catch_is_filtered_out_but_not_when_it_is_invalid(read):
    catches = {"tow": list("ABC"), "species": ["sole", "cod", "sole"], "count": [6, 8, -1]}
    survey = read(catches, hauls=HAULS, filter={"species": "sole"}, drop_invalid="count")
    assert survey["label"].values.tolist() == ["A", "B"]
    assert_array_equal(survey["density_per_m2"], [[3], [0]])


def test_hauls_must_hold_every_tow_and_its_date(refusal):
    assert "'D' has no match" in refusal({"tow": ["D"], "count": 1}, hauls=HAULS)
    undated = HAULS.drop(columns="day")
    assert "day must be in the hauls" in refusal(
        {"tow": ["A"], "count": 1, "day": 1}, hauls=undated
    )


def test_larvae_are_summed_into_length_classes(read):
    catches = {"tow": list("AAAAC"), "length_mm": [4, 5.9, 6, 8, 7], "count": [1, 2, 3, 4, 5]}
    survey = read(catches | {"raising_factor": [1, 10, 1, 1, 2]}, hauls=HAULS, lengths=LENGTHS)
    assert survey.attrs["quantity"] == "larvae_at_length"
    assert survey["stage"].values.tolist() == ["4-6", "6-8"]
    assert_array_equal([survey["length_start_mm"], survey["length_end_mm"]], [[4, 6], [6, 8]])
    assert_allclose(survey["density_per_m2"], [[10.5, 1.5], [0, 0], [0, 2]])
    assert_array_equal(survey["count"], [[3, 3], [0, 0], [0, 5]])
    assert_allclose(survey["effort_m2"][1:], [[4, 4], [2.5, 2.5]])
    assert dropped(survey) == {"length outside 4 to 8 mm": 1}


def test_a_row_per_measured_larva_is_raised_to_the_catch(read, refusal):
    hauls = HAULS.assign(total_count=[30, 0, 0])
    keys = {"hauls": hauls, "lengths": LENGTHS, "fill": {"count": 1}}
    survey = read({"tow": "A", "length_mm": [4, 4, 9]}, **keys)
    assert_allclose(survey["density_per_m2"], [[10, 0], [0, 0], [0, 0]])
    assert "row 2, column 'length_mm'" in refusal({"tow": "A", "length_mm": [4, None]}, **keys)


def test_juveniles_need_no_area_date_or_unit(read):
    columns = {"year": 1975, "region": list("NNS"), "stream": list("aba"), "tow": 1}
    keys = {"quantity": "juveniles", "area_km2": None, "density_unit": None}
    survey = read(columns | {"count": [5, 0, 9]}, **keys)
    assert survey["label"].values.tolist() == ["N/a/1", "N/b/1", "S/a/1"]
    assert survey["region"].values.tolist() == list("NNS")
    assert set(survey["year"].values) == {"1975"}
    assert_array_equal(survey["density_per_m2"], [[5], [0], [9]])
    assert "area_km2" not in survey


def test_errors_come_together_with_file_row_and_column(write, refusal):
    path = write(
        "tow,stratum,date,latitude,longitude,stage,Eggs,volume_m3,depth_m,temperature_c\n"
        "1,A,2019-03-01,50,-5,1,-3,100,50,5\n"
        "2,A,2019-03-01,51,-5,1,3,0,50,5\n"
        "3,A,2019-03-01,95,-5,1,3,100,50,5\n"
        "4,A,1900-03-01,50,-6,1,3,100,50,5\n"
        "5,A,2019-03-01,50,-7,1,3,100,50,5\n"
        "5,A,2019-03-01,50,-7,1,4,100,50,5\n"
        "6,B,2019-03-01,52,-7,1,3,100,50,5\n"
        "7,A,2019-03-01,53,-7,1,3,100,50,25\n"
    )
    keys = {"columns": {"count": "Eggs"}, "development": "walleye_pollock", "area_km2": {"A": 9}}
    message = refusal(path, **keys)
    assert message.startswith("7 problems")
    for expected in (
        "row 2, column 'Eggs': '-3' is negative",
        "row 3, column 'volume_m3': '0' must be above zero",
        "row 4, column 'latitude': '95' is above 90",
        "row 5, column 'date': '1900-03-01' is not a date",
        "row 7, column 'stage': '1' is a duplicate of the sample and stage in row 6",
        "row 8, column 'stratum': 'B' has no area",
        "row 9, column 'temperature_c': '25' is outside the development relation's range",
    ):
        assert f"tows.csv, {expected}" in message


def test_a_fill_value_of_another_program_is_not_a_catch(refusal):
    assert "row 1, column 'count': '9.97e+36' is above" in refusal(COUNTS | {"count": [9.97e36, 0]})


def test_repeated_problems_are_folded_into_one(refusal):
    message = refusal({"day": range(1, 101), "density": -1})
    assert message.count("is negative") == 1
    assert "row 1, " in message and "rows 2, 3, 4, 5, 6, 7, 8, 9, 10 and 90 more rows" in message


def test_rows_of_one_tow_must_agree(refusal):
    columns = {"tow": 1, "day": 5, "stage": [1, 2], "density": 1, "temperature_c": [5, 6]}
    assert "row 2, column 'temperature_c': '6' differs from row 1" in refusal(columns)


def test_without_a_tow_column_time_and_position_make_the_tow(read, refusal):
    columns = {"day": 5, "latitude": [50, 50, 51], "longitude": 0, "density": [1, 2, 3]}
    assert read(columns | {"stage": [1, 2, 1]}).sizes["sample"] == 2
    assert "unless there is a tow column" in refusal(columns)
    assert read({"day": 5, "density": [1, 1, 3]}).sizes["sample"] == 3


def test_too_many_stages_are_refused(refusal):
    columns = {"tow": 1, "day": 5, "stage": range(limits.MAX_STAGES + 1), "density": 1}
    assert "501 stages, and the limit is 500" in refusal(columns)
