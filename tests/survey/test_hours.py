import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.errors import InputError

AGES = {"ages_days": {"all": [0, 2]}}
PLACES = {"latitude": [30, 31, 30], "longitude": [-120, -120, -105]}


@pytest.fixture(scope="module")
def hours(read):
    def hours(columns, **keys):
        survey = read({"tow": [1, 2, 3], "density": 1} | columns, stages=AGES, **keys)
        survey = survey.sortby("label")
        return survey.hour.values.tolist(), survey.attrs["clock"]

    return hours


@pytest.mark.parametrize(
    "columns",
    [
        {"day": 100, "hour": [23, 0, 24], "minute": [30, 15, 0]},
        {"date": "2020-04-09", "time": ["11:30 pm", "00:15", "00:00"]},
        {"year": 2020, "month": 4, "day": 9, "hour": [23.5, 0.25, 0]},
    ],
)
def test_without_a_zone_the_hour_is_that_of_the_file(hours, columns):
    assert hours(columns) == (approx([23.5, 0.25, 0]), "the file's clock")


@settings(max_examples=4)
@given(offset=st.integers(-11, 12))
def test_one_instant_has_one_solar_hour_in_whatever_zone_it_is_written(hours, offset):
    local = pd.to_datetime(["2020-04-09 07:30"] * 3) + pd.Timedelta(hours=offset)
    text = local.strftime("%Y-%m-%d %H:%M")
    solar = approx([23.5, 23.5, 0.5]), "local mean solar time"
    assert hours({"date": text + f"{offset:+03d}:00"} | PLACES) == solar
    assert hours({"date": text} | PLACES, utc_offset_hours=offset) == solar


def test_a_zone_without_positions_needs_the_offset(hours):
    stamps = {"date": ["2020-04-09T23:30+09:30"] * 3}
    assert hours(stamps, utc_offset_hours=9.5) == (approx([23.5] * 3), "UTC+9.5")
    assert "or set utc_offset_hours" in refusal_of_an_hour(pd.DataFrame(stamps))


def test_the_middle_day_of_a_cruise_is_no_time_of_day(read):
    assert "hour" not in read({"day": [49.5, 49.5, 70.5], "density": 1}, stages=AGES)


def refusal_of_an_hour(tows, prior=23):
    with pytest.raises(InputError) as caught:
        bi.Analysis.from_dataframe(
            tows.assign(density=1),
            density_unit="per_m2",
            area_km2=10,
            stages=AGES,
            priors={"spawning_hour": prior},
        )
    return str(caught.value)


def test_tows_with_no_hour_are_named():
    tows = pd.DataFrame({"date": "2020-04-09", "time": ["01:00", None, "03:00", None]})
    assert "row 2, column 'time': gives no time of day (likewise row 4)" in refusal_of_an_hour(tows)
    assert "no tow has a time of day" in refusal_of_an_hour(tows[["date"]])
    stamps = pd.DataFrame({"date": ["2020-04-09 01:00", "2020-04-09"]})
    assert "row 2, column 'date': '2020-04-09' gives no time of day" in refusal_of_an_hour(stamps)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (2300, "must be an hour from 0 to 24"),
        ({"median": 23, "cv": 0.1}, "an hour has no cv"),
        ({"mean": 12, "sd": 12}, "is wider than the day"),
    ],
)
def test_a_prior_that_is_no_hour_is_refused(prior, message):
    assert message in refusal_of_an_hour(pd.DataFrame({"day": [1], "hour": 3}), prior)
