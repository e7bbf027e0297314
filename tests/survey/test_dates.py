import datetime
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_ichthyo.survey.sun import sun_elevation_degrees
from bayes_ichthyo.tables.dates import parse_dates


def tows(**columns):
    return columns | {"density": np.arange(len(next(iter(columns.values()))))}


@pytest.mark.parametrize(
    "columns",
    [
        {"date": ["2020-02-29", "2020-03-02"]},
        {"date": ["2020/2/29", "2020/3/2"]},
        {"date": [20200229, 20200302]},
        {"date": ["29/02/2020", "02/03/2020"]},
        {"date": ["29.2.2020", "2.3.2020"]},
        {"date": ["2/29/2020", "3/2/2020"]},
        {"date": ["29-Feb-20", "02-Mar-20"]},
        {"date": ["Saturday, February 29th, 2020", "March 2, 2020"]},
        {"date": ["29 févr. 2020", "2 de marzo de 2020"]},
        {"date": [43890, 43892]},
        {"date": pd.to_datetime(["2020-02-29", "2020-03-02"])},
        {"year": [2020, 2020], "day": [60, 62]},
        {"Year": [2020.0, 2020.0], "Month": [2, 3], "Day": [29, 2]},
        {"year": [2020, 2020], "month": ["Feb", "MARCH"], "day": [29, 2]},
        {"year": [2020, 2020], "month": [2, 3], "day": [60, 62]},
    ],
)
def test_every_form_of_a_leap_day(read, columns):
    survey = read(tows(**columns))
    assert survey["day"].values.tolist() == [60, 62]
    assert survey["year"].values.tolist() == ["2020", "2020"]


@pytest.mark.parametrize(
    "columns",
    [
        {"date": ["2019-01-01T18:00:00"]},
        {"date": ["1/1/2019 6:00 PM"]},
        {"date": ["2019-01-01 20:00+02:00"]},
        {"date": [43466.75]},
        {"date": ["2019-01-01"], "time": [datetime.time(18)]},
        {"day": [1], "hour": [17], "minute": [60]},
    ],
)
def test_the_time_of_day_is_a_fraction(read, columns):
    assert read(tows(**columns))["day"].item() == 1.75


@given(
    st.lists(st.dates(datetime.date(1930, 1, 1), datetime.date(2080, 1, 1)), min_size=1),
    st.sampled_from([("%d/%m/%Y", "day_first"), ("%m-%d-%Y", "month_first"), ("%d %b %Y", None)]),
)
def test_written_dates_read_back(dates, form):
    parsed = parse_dates(pd.Series([date.strftime(form[0]) for date in dates]), form[1], [])
    assert parsed.values.dt.date.tolist() == dates


def test_day_and_month_are_never_guessed(read, refusal):
    columns = tows(date=["01/02/2019", "03/04/2019"])
    assert 'set date_order = "day_first" or "month_first"' in refusal(columns)
    assert read(columns, date_order="day_first")["day"].values.tolist() == [32, 93]
    assert read(columns, date_order="month_first")["day"].values.tolist() == [2, 63]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"date": ["13/02/2019", "14/02/2019", "02/15/2019"]}, "row 3, column 'date'"),
        ({"date": ["25/03/19", "26/03/19"]}, '"day_first" or "year_first"'),
        ({"date": [datetime.date(2019, 12, 3), "13/03/2019"]}, "swapped their day and month"),
        ({"date": ["2019-02-28", "2019-02-29"]}, "row 2, column 'date': '2019-02-29' is not a"),
        ({"date": ["2019-02-28", "1900-02-28"]}, "is not a date between 1901 and 2100"),
        ({"date": ["2019-02-28 10:00Z", "2019-02-28 11:00"]}, "has no time zone"),
        ({"date": [60, 61]}, "a day of the year belongs in day"),
        ({"year": [2019, 1900], "day": [60, 61]}, "row 2, column 'year': '1900' is not a year"),
        ({"year": [2019], "month": [2], "day": [29]}, "is not a day of that month"),
        ({"month": [2], "day": [3]}, "no column 'year'"),
        ({"date": ["2019-03-01"] * 3, "year": [2019, 2018, 2019]}, "row 2, column 'year'"),
        ({"date": ["2019-01-10", "2019-12-10"]}, "season_start_month"),
        ({"when": [1]}, "no column 'date'"),
    ],
)
def test_doubtful_dates_are_refused(refusal, columns, message):
    assert message in refusal(tows(**columns))


@pytest.mark.parametrize(
    ("columns", "season"),
    [
        ({"date": ["2018-12-20", "2019-01-05", "2019-02-10"]}, "2018/19"),
        ({"year": [2018, 2019, 2019], "day": [354, 5, 41]}, "2018/19"),
        ({"date": ["2018-12-20", "2019-01-05", "2019-02-10"], "year": [2019] * 3}, "2019"),
        ({"year": [2019] * 3, "day": [354, 370, 406]}, "2019"),
        ({"day": [354, 5, 41]}, "all"),
    ],
)
def test_a_season_runs_on_over_new_year(read, columns, season):
    survey = read(tows(**columns))
    assert survey["day"].values.tolist() == [354, 370, 406]
    assert set(survey["year"].values) == {season}


def test_seasons_of_many_years_share_one_origin(read):
    winters = read(tows(date=["2018-12-20", "2019-02-10", "2020-01-05"]))
    assert winters["year"].values.tolist() == ["2018/19", "2018/19", "2019/20"]
    assert winters["day"].values.tolist() == [354, 406, 370]
    summers = read(tows(date=["2018-06-20", "2019-06-10"]))
    assert summers["year"].values.tolist() == ["2018", "2019"]


@pytest.mark.parametrize(("peak_day", "first_day"), [(90, 274), (15, 213), (182, 1)])
def test_sampling_all_year_parts_the_seasons_opposite_the_peak(read, peak_day, first_day):
    """The longest pause, in late June, is no off season."""
    dates = pd.date_range("2017-01-01", "2019-12-31")
    dates = dates[(dates.month != 6) | (dates.day < 20)]
    density = np.exp(3 * np.cos(2 * np.pi * (dates.day_of_year - peak_day - 5) / 365))
    survey = read({"date": dates.strftime("%Y-%m-%d"), "density": density})
    assert survey["day"].min() == first_day


def test_and_keeps_a_cruise_whole(read):
    starts = pd.date_range("2017-01-25", periods=36, freq=pd.DateOffset(months=1))
    dates = pd.DatetimeIndex([start + pd.Timedelta(days=n) for start in starts for n in range(10)])
    density = np.exp(3 * np.cos(2 * np.pi * (dates.day_of_year - 90) / 365))
    survey = read({"date": dates.strftime("%Y-%m-%d"), "density": density})
    assert survey["cruise"].to_series().value_counts().tolist() == [10] * 36
    assert survey["day"].min() == 298


def test_the_start_of_the_season_can_be_stated(read):
    columns = tows(date=["2019-01-10", "2019-12-10"])
    assert set(read(columns, season_start_month=1)["year"].values) == {"2019"}
    assert set(read(columns, season_start_month=7)["year"].values) == {"2018/19", "2019/20"}
    assert read(tows(day=[10, 344]), season_start_month=1)["day"].values.tolist() == [10, 344]


def test_cruises_come_from_gaps_and_are_told_apart_by_year(read):
    survey = read(tows(year=[2019] * 4 + [2020], day=[60, 65, 71, 72, 72]))
    assert survey["cruise"].values.tolist() == ["2019 1", "2019 1", "2019 2", "2019 2", "2020 1"]
    assert any("no cruise column" in note for note in json.loads(survey.attrs["notes"]))


def test_the_noon_sun_at_the_solstices():
    # At local noon the sun stands at 90° − latitude ± the earth's tilt.
    noons = (pd.to_datetime(["2020-06-20 16:02", "2020-12-21 15:58"]) - pd.Timestamp(0)).to_numpy()
    elevation = sun_elevation_degrees(noons / np.timedelta64(1, "D"), 45, -60)
    np.testing.assert_allclose(elevation, [45 + 23.44, 45 - 23.44], atol=0.05)


def test_night_comes_from_the_sun_only_when_the_clock_is_known(read, refusal):
    # At the equinox, the sun sets on the equator shortly after 18:00 local time.
    times = ["2020-03-20 17:45", "2020-03-20 18:30", "2020-03-21"]
    columns = tows(date=times, latitude=[0] * 3, longitude=[150] * 3)
    assert "is_night" not in read(columns)
    np.testing.assert_array_equal(read(columns, utc_offset_hours=10)["is_night"], [0, 1, np.nan])
    assert "time of day and position" in refusal(tows(date=times), utc_offset_hours=0)


def test_gear_columns_pass_through(read, refusal):
    columns = tows(day=[1, 2], is_night=["Night", "no"], surface_fraction=[0.02, 0], depth_m=[5, 9])
    survey = read(columns)
    assert survey["is_night"].values.tolist() == [1, 0]
    assert survey["surface_fraction"].values.tolist() == [0.02, 0]
    assert survey["tow_depth_m"].values.tolist() == [5, 9]
    assert "'2' is above 1" in refusal(columns | {"surface_fraction": [2, 0]})
