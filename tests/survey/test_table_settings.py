"""Filters, fall-backs, joins and stated values, which every table takes."""

import datetime
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import Column, SurveySpec, TableSpec, read_survey, read_table

FISH = pd.DataFrame(
    {
        "haul": [1, 1, 2, 3],
        "sex": ["F", "m", "f ", None],
        "weight": [300.0, 250, None, 410],
        "estimate": [1.0, 2, 330, 4],
        "caught": ["2022-03-01", "2022-03-01", "2022-04-30 18:00", "2022-05-01"],
    }
)
HAULS = pd.DataFrame({"number": ["1.0", "2", "3"], "depth_m": [50, 60, -70], "ship": list("ABB")})
WEIGHT = {"weight": Column(allow_blank=True)}


def load(schema=WEIGHT, check=None, **keys):
    return read_table(TableSpec.parse({"file": FISH} | keys, "model.toml"), Path(), schema, check)


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ({"sex": "f"}, [1, 3]),
        ({"haul": [1, 3.0]}, [1, 2, 4]),
        ({"sex": {"exclude": "M"}}, [1, 3, 4]),
        ({"weight": {"min": 300}}, [1, 4]),
        ({"caught": {"max": datetime.date(2022, 4, 30)}}, [1, 2, 3]),
    ],
)
def test_filters_keep_rows_and_count_the_rest(condition, rows):
    table = load(filter=condition)
    assert table.frame.index.tolist() == rows
    assert [entry["rows"] for entry in table.dropped_rows] == [4 - len(rows)]


def test_a_filter_value_that_matches_nothing_is_pointed_out():
    assert "has 'male'" in load(filter={"sex": {"exclude": "male"}}).notes[0]
    with pytest.raises(InputError, match="no row is left by the filter on 'sex'"):
        load(filter={"sex": "female"})


def test_a_column_falls_back_to_the_next_only_where_it_is_blank():
    table = load(columns={"weight": ["weight", "estimate"]})
    assert table.frame["weight"].tolist() == [300, 250, 330, 410]


def test_a_source_can_be_limited_to_some_rows():
    sources = [{"name": "estimate", "where": {"haul": 1}}, "weight"]
    assert load(columns={"weight": sources}).frame["weight"].dropna().tolist() == [1, 2, 410]


def test_fill_states_a_value_for_blanks_or_for_a_whole_column():
    table = load({"weight": Column(), "year": Column("label")}, fill={"weight": 5, "year": 2022})
    assert table.frame["weight"].tolist() == [300, 250, 5, 410]
    assert table.frame["year"].tolist() == ["2022"] * 4
    assert "weight is the stated 5.0 in 1 row of" in table.notes[0]
    with pytest.raises(InputError, match=r"fill\.weight: -5 must be above zero"):
        load({"weight": Column(positive=True)}, fill={"weight": -5})


def test_invalid_rows_are_dropped_only_on_request():
    schema = {"weight": Column(maximum=400)}
    with pytest.raises(InputError) as caught:
        load(schema)
    assert len(caught.value.problems) == 2
    table = load(schema, drop_invalid=["weight"])
    assert table.frame.index.tolist() == [1, 2]
    assert sum(entry["rows"] for entry in table.dropped_rows) == 2


def test_the_callers_problems_are_raised_with_the_readers():
    with pytest.raises(InputError) as caught:
        load({"weight": Column()}, lambda t: t.reject(t.frame["weight"] > 400, "weight", "is odd"))
    assert "row 3, column 'weight': is missing" in caught.value.problems[0]
    assert "row 4, column 'weight': '410.0' is odd" in caught.value.problems[1]


def test_a_join_brings_columns_and_filters_from_a_second_table():
    join = {"file": HAULS, "on": {"haul": "number"}}
    table = load({"depth_m": Column()}, join=join, filter={"ship": "B"})
    assert table.frame["depth_m"].to_dict() == {3: 60, 4: -70}


def test_a_problem_in_a_joined_table_names_that_file_and_row(write):
    join = {"file": write(HAULS.to_csv(index=False), "hauls.csv"), "on": {"haul": "number"}}
    with pytest.raises(InputError, match=r"hauls\.csv, row 4, column 'depth_m': '-70' is negative"):
        load({"depth_m": Column(minimum=0)}, join=join)


def test_a_join_neither_loses_nor_multiplies_rows():
    join = {"file": HAULS[:2], "on": {"haul": "number"}}
    with pytest.raises(InputError, match=r"row 4, column 'haul': '3' has no match.*drop_unmatched"):
        load(join=join)
    assert load(join=join | {"drop_unmatched": True}).dropped_rows[0]["rows"] == 1
    with pytest.raises(InputError, match=r"row 4, column 'number': '1.0' repeats row 1"):
        load(join=join | {"file": pd.concat([HAULS, HAULS[:1]])})
    with pytest.raises(InputError, match=r"column 'weight': '250.0' differs from its match"):
        load(join=join | {"file": HAULS.assign(weight=[300, 1, 410])})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"colums": {}}, "colums: unknown key; did you mean 'columns'"),
        ({"columns": {"wieght": "weight"}}, r"columns\.wieght: .* did you mean 'weight'"),
        ({"columns": {"weight": "estimat"}}, "no column 'estimat'.*did you mean 'estimate'"),
        ({"filter": {"sexe": "F"}}, "no column 'sexe'.*did you mean 'sex'"),
        ({"file": 3}, "file: must be the path of a file"),
    ],
)
def test_a_misspelt_setting_is_an_error(keys, message):
    with pytest.raises(InputError, match=message):
        load(**keys)


def test_settings_survive_json_without_touching_a_file():
    spec = SurveySpec.parse(
        {
            "file": FISH,
            "columns": {"day": "t", "temperature_c": ["a", "b"], "stratum": False},
            "filter": {"year": 2019, "date": {"min": datetime.date(2019, 3, 1)}},
            "fill": {"raising_factor": 1, "cruise": "A"},
            "hauls": {"file": Path("nowhere.csv"), "on": ["ship", "haul"]},
            "strata": HAULS,
            "grid": "grid.csv",
            "development": "dover_sole",
            "stages": {"merge": {1: [1, 2]}},
        },
        "model.toml",
    )
    dumped = json.loads(json.dumps(spec.model_dump(mode="json", exclude_unset=True)))
    assert dumped["file"] == dumped["strata"]["file"] == "<DataFrame>"
    again = SurveySpec.parse(dumped, "fit.nc")
    assert again.model_dump(mode="json") == spec.model_dump(mode="json")
    assert SurveySpec.parse(spec.model_dump(mode="json"), "fit.nc").filter == spec.filter
    with pytest.raises(InputError, match="pass the DataFrame again"):
        read_survey(again, Path())


def test_importing_the_reader_leaves_heavy_libraries_alone():
    heavy = "{'pymc', 'pytensor', 'shapely', 'pyproj', 'python_calamine'}"
    code = f"import sys, bayes_ichthyo.survey; print({heavy} & set(sys.modules))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.strip() == "set()", result.stderr
