"""Slips put into a sound, made-up survey are named, and the sound one raises no alarm."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_ichthyo import InputError
from bayes_ichthyo.spec import AnalysisSpec, read_model_file
from bayes_ichthyo.survey import Column, TableSpec, survey_cautions
from bayes_ichthyo.survey.companions import read_companion


def sound(seed=0):
    """Two cruises of 25 stations, 20 km apart, in each of two years. Every density is 10."""
    rng, n = np.random.default_rng(seed), np.arange(100)
    return pd.DataFrame(
        {
            "tow": n,
            "cruise": n // 25,
            "year": 2019 + n // 50,
            "day": 60 + 40 * (n // 25 % 2) + n % 25 // 5,
            "latitude": 45 + 0.18 * (n % 5) + rng.normal(0, 0.02, 100),
            "longitude": -30 + 0.25 * (n % 25 // 5) + rng.normal(0, 0.02, 100),
            "count": 40.0,
            "volume_m3": 200.0,
            "depth_m": 50.0,
        }
    )


@pytest.fixture(scope="session")
def cautions(read):
    def cautions(table, row=None, slip=None, **keys):
        table = table.copy()
        for column, value in (slip or {}).items():
            table.loc[row - 1, column] = value
        return survey_cautions(read(table, **{"area_km2": 10_000} | keys))

    return cautions


@pytest.mark.parametrize("seed", range(3))
def test_skewed_catches_at_random_stations_raise_no_alarm(cautions, seed):
    rng = np.random.default_rng(seed)
    table = sound().assign(
        count=rng.lognormal(3, 2, 100).round(),
        latitude=rng.uniform(45, 46, 100),
        longitude=rng.uniform(-30, -29, 100),
    )
    assert cautions(table) == []


@given(
    st.integers(1, 100),
    st.sampled_from(["count", "volume_m3", "depth_m"]),
    st.sampled_from([999, 9999, 999.9]),
)
def test_a_code_in_any_column_is_named(cautions, row, column, code):
    caution = cautions(sound().drop(columns=["latitude", "longitude"]), row, {column: code})[0]
    assert f"row {row}, column '{column}'" in caution and f"add {code} to missing" in caution


def test_the_effect_of_a_code_is_that_on_the_plain_mean(cautions):
    [caution] = cautions(sound(), 60, {"count": 9999})
    assert (
        f"of 2020, and so roughly the total, would be {1 - 40 * 50 / (49 * 40 + 9999):.0%} lower"
        in caution
    )
    assert cautions(sound(), 60, {"count": 9999}, missing=9999) == []


def test_a_code_that_is_out_of_range_is_refused_with_the_remedy(refusal):
    assert "add it to missing" in refusal({"day": [1, 2], "density": [1, -99]})


def test_a_code_among_the_adults_is_named():
    spec = TableSpec(file=pd.DataFrame({"weight_g": [300, 400, 500, 9999]}))
    [caution] = survey_cautions(read_companion(spec, Path(), {"weight_g": Column()}))
    assert "row 4" in caution and f"{1 - 400 / (11_199 / 4):.0%} lower" in caution


def test_a_sea_bed_with_no_other_depth_beside_it(cautions):
    [caution] = cautions(sound().assign(depth_m=2000))
    assert "sea bed" in caution and "10 times smaller" in caution
    named = sound().drop(columns="depth_m").assign(BottomDepth=400)
    assert "50% lower" in cautions(named, columns={"depth_m": "BottomDepth"})[0]
    assert cautions(sound().assign(depth_m=900), columns={"depth_m": "depth_m"}) == []


@pytest.mark.parametrize(
    ("slip", "expected"),
    [
        ({"longitude": 29.5}, "km from the rest of its cruise"),
        ({"latitude": 0, "longitude": 0}, "km from the rest of its cruise"),
        ({"latitude": 47}, "km from the rest of its cruise"),
        ({"year": 2020}, "in 2020, apart from"),
        ({"year": 2091}, "The total for 2091 rests on 1 tow"),
        ({"day": 160}, "96 days from the rest of its cruise"),
        ({"volume_m3": 0.2}, "under 1/50"),
    ],
)
def test_a_slip_in_one_tow_is_named(cautions, slip, expected):
    [caution] = cautions(sound(), 8, slip)
    assert "row 8," in caution and expected in caution


def test_cruise_names_that_return_each_year_are_no_slip(cautions):
    assert cautions(sound().assign(cruise=np.arange(100) // 25 % 2)) == []


def test_areas_and_densities_in_the_wrong_unit(cautions, refusal):
    assert "Check that the areas are in km²" in cautions(sound(), area_km2=1e6)[0]
    assert "if it is in m², write 10000" in refusal(sound(), area_km2=1e10)
    grid = sound()[:25][["latitude", "longitude"]]
    for areas, offered in (({"area_km2": 40_000}, "area_m2 = "), ({"area_m2": 400}, "area_km2 = ")):
        assert "{ " + offered in cautions(sound(), grid=grid.assign(**areas), area_km2=None)[0]
    table = sound().rename(columns={"count": "eggs_10m2"})
    assert "10 times smaller" in cautions(table, columns={"density": "eggs_10m2"})[0]


INTERNALS = re.compile(r"function-|constrained-|literal\[|\[str|Input should|instance|Spec|\bdict")
VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(-2, 2), st.floats(), st.sampled_from(["x", "1"])),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=4,
)


@given(VALUES)
def test_no_message_about_a_setting_shows_the_validator(value):
    tables = {"survey": {"file": "tows.csv"}, "model": {}, "sampler": {}}
    wrong = [{name: value} for name in AnalysisSpec.model_fields]
    for name, given_keys in tables.items():
        keys = AnalysisSpec.model_fields[name].annotation.model_fields
        wrong += [{name: given_keys | {key: value}} for key in keys]
    for change in wrong:
        try:
            AnalysisSpec.parse(tables | change, "model.toml")
        except InputError as error:
            assert error.problems
            assert not INTERNALS.search(str(error)) and str(error).count(next(iter(change)))


def test_a_model_file_that_is_not_toml_shows_its_line(write):
    with pytest.raises(InputError, match=r"line 2.*file = .*write a path with /"):
        read_model_file(write('[survey]\nfile = "C:\\data\\tows.csv"\n', "model.toml"))
