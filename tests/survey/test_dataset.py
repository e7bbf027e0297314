"""What holds for the dataset as a whole, whatever shape its table had."""

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_ichthyo.survey import describe_survey, survey_overview

STAGES = ["IV", "V", "IX"]
KEYS = {"development": "walleye_pollock", "area_km2": {"a": 10, "b": 20}}
WIDE_KEYS = KEYS | {"stages": {"count_columns": {stage: stage for stage in STAGES}}}
SEEDS = st.integers(0, 2**32 - 1)


def wide_tows(seed, n_tows=12):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(2, (3, n_tows)) * np.where(rng.random((3, n_tows)) < 0.1, np.nan, 1)
    return pd.DataFrame(
        {
            "tow": rng.permutation(n_tows),
            "stratum": np.resize(["a", "b"], n_tows),
            "date": np.datetime64("2019-12-20") + rng.choice([0, 1, 20, 21], n_tows),
            "latitude": rng.uniform(50, 52, n_tows),
            "longitude": rng.uniform(-1, 1, n_tows),
            "temperature_c": rng.uniform(3, 8, n_tows),
            "volume_m3": rng.uniform(50, 300, n_tows),
            "depth_m": rng.uniform(20, 200, n_tows),
        }
        | dict(zip(STAGES, counts, strict=True))
    )


def to_long(wide):
    return wide.melt(wide.columns.difference(STAGES), STAGES, "stage", "count")


@settings(max_examples=6)
@given(SEEDS, st.booleans())
def test_the_order_of_rows_and_columns_changes_nothing(read, seed, has_tow_column):
    long = to_long(wide_tows(seed)).drop(columns=[] if has_tow_column else "tow")
    shuffled = long.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    ours, theirs = read(long, **KEYS), read(shuffled, **KEYS)
    xr.testing.assert_identical(ours, theirs.assign_attrs(checksum=ours.attrs["checksum"]))


@settings(max_examples=6)
@given(SEEDS)
def test_wide_and_long_are_the_same_survey(read, seed):
    wide = wide_tows(seed)
    xr.testing.assert_equal(read(wide, **WIDE_KEYS), read(to_long(wide), **KEYS))


@settings(max_examples=6)
@given(st.permutations([0.0, 0.0, 1.5, 2.0, 7.0]))
def test_tows_alike_but_for_their_catch_have_one_order(read, densities):
    expected = read({"day": 5, "density": sorted(densities)})
    xr.testing.assert_equal(read({"day": 5, "density": densities}), expected)


def test_a_saved_file_is_the_same_survey_as_its_dataframe(read, write):
    wide = wide_tows(1)
    path = write(wide.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"))
    xr.testing.assert_equal(read(path, **WIDE_KEYS), read(wide, **WIDE_KEYS))
    assert read(path, **WIDE_KEYS).attrs["source"] == "tows.csv"


def test_the_checksum_follows_every_input(read):
    tows = {"day": [5], "density": 1, "stratum": "a"}
    strata = pd.DataFrame({"stratum": ["a"], "area_km2": 5})
    inputs = [(tows, strata), (tows | {"density": 2}, strata), (tows, strata.assign(area_km2=6))]
    sums = [read(t, strata=s, area_km2=None).attrs["checksum"] for t, s in [*inputs, inputs[0]]]
    assert len(set(sums)) == 3
    assert sums[0] == sums[-1]


def test_the_callers_dataframe_is_left_alone(read):
    wide = wide_tows(1).assign(IV=-999.0)
    before = wide.copy()
    read(wide, **WIDE_KEYS)
    pd.testing.assert_frame_equal(wide, before)


def test_the_dataset_survives_netcdf(read, tmp_path):
    survey = read(wide_tows(1), **WIDE_KEYS)
    survey.to_netcdf(tmp_path / "survey.nc", engine="h5netcdf")
    loaded = xr.load_dataset(tmp_path / "survey.nc", engine="h5netcdf")
    xr.testing.assert_identical(loaded, survey)
    assert describe_survey(loaded) == describe_survey(survey)


def test_the_description_shows_what_was_understood(read):
    columns = {"date": ["2020-02-28", "2020-02-29", "2020-03-01", "2020-04-01", "2020-04-02"]}
    columns |= {"density": [30, 0, None, 10, 99], "valid": list("yyyyn")}
    survey = read(columns, density_unit="per_10m2", filter={"valid": "y"})
    assert survey_overview(survey).values.tolist() == [
        ["2020", "1", 59, 61, "all", 2, 1, 1, 1.5],
        ["2020", "2", 92, 92, "all", 1, 1, 0, 1],
    ]
    for expected in ("4 tows", "per_10m2", "100 km²", "59.0 (28 Feb)", "1 (filter on valid)"):
        assert expected in describe_survey(survey)


def test_a_file_of_many_batches_keeps_every_row(read, write):
    rows = "".join(f"{row // 4},50,{row % 4 + 1},{row % 4}\n" for row in range(12_000))
    survey = read(write("tow,day,stage,density\n" + rows))
    assert survey["density_per_m2"].sum("sample").values.tolist() == [0, 3_000, 6_000, 9_000]
