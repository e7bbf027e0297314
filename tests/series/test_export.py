"""Exports are read back by parsers that follow each program's layout, and read real files too."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayes_ichthyo import InputError

BIOMASS_T = {2001: 1000, 2002: 1000, 2004: 500, 2005: 250}
LOG_SE = np.hypot(0.3, 0.2)
# Day 147 begins when 0.4 of the year has passed.
WHEN = 0.4


def read_sam(path, absent_fleets=0):
    """A title; 100 + fleets; then for each a name, years, timing, ages and `effort values` rows."""
    _, count, *lines = [
        line.split() for line in path.read_text("ascii").splitlines() if line.strip()
    ]
    fleets = []
    while lines:
        name, years, timing, ages, *lines = lines
        (first, last), (youngest, oldest) = map(int, years), map(int, ages)
        rows, lines = lines[: last - first + 1], lines[last - first + 1 :]
        assert name[0][0].isalpha() and timing[:2] == ["1", "1"]
        assert not any(row[0][0].isalpha() or row[0][0] == "#" for row in rows)
        table = pd.DataFrame(rows, range(first, last + 1)).replace("NA", np.nan).astype(float)
        assert table.shape[1] == 2 + oldest - youngest
        values = table.iloc[:, 1:].where(table >= 0).div(table[0], axis=0)
        is_biomass = (youngest, oldest) == (-1, -1)
        fleets.append((values[1], [float(x) for x in timing[2:]], is_biomass))
    assert len(fleets) + absent_fleets == int(count[0]) - 100
    return fleets


def read_ss3(text):
    """`fleet units error sd_report` rows, then `year month fleet value se` rows up to -9999."""
    rows = [[float(x) for x in line.split("#")[0].split()] for line in text.splitlines()]
    rows = [row for row in rows if row]
    rows = rows[: [row[0] for row in rows].index(-9999) + 1]
    n_fleets = [len(row) for row in rows].index(5)
    assert {len(row) for row in rows[:n_fleets]} == {4} and len(rows[-1]) == 5
    fleets = pd.DataFrame(rows[:n_fleets], columns=["fleet", "units", "error", "sd_report"])
    index = pd.DataFrame(rows[n_fleets:-1], columns=["year", "month", "fleet", "value", "se"])
    return fleets.set_index("fleet"), index.set_index("year")


def test_the_parser_reads_real_sam_files(shared_data):
    folder = shared_data / "assessment-series"
    (eggs, timing, is_biomass), *others = read_sam(folder / "nea_mackerel_survey.dat")
    assert is_biomass and timing == [0, 0] and [other[2] for other in others] == [False, False]
    assert list(eggs.dropna().index) == list(range(1992, 2017, 3)) and eggs[1992] == 4936042


def test_the_parser_reads_a_real_sam_file_with_na(shared_data):
    # Its header announces three fleets, and it holds one.
    path = shared_data / "assessment-series/st_lawrence_tep.dat"
    ((eggs, timing, is_biomass),) = read_sam(path, absent_fleets=2)
    assert is_biomass and timing == [0.47, 0.47]
    assert eggs[2022] == approx(37.17182585) and np.isnan(eggs[2020])


def test_the_parser_reads_a_real_ss3_file(shared_data):
    text = (shared_data / "assessment-series/iberian_sardine_ss3.dat").read_text()
    fleets, index = read_ss3(text[text.index("#_CPUE_and_surveyabundance") :])
    assert list(fleets.loc[3, ["units", "error"]]) == [30, 0]
    eggs = index[index.fleet == 3]
    assert len(eggs) == 10 and list(eggs.loc[2023, ["value", "se"]]) == [640793, 0.25]


def test_sam_has_every_year_and_the_variance_of_the_log(known, tmp_path):
    path, weights = known.export("sam", tmp_path / "survey.dat")
    ((values, timing, is_biomass),) = read_sam(path)
    assert is_biomass and timing == [WHEN, WHEN] and np.isnan(values[2003])
    assert values.dropna().to_dict() == approx(BIOMASS_T, rel=0.04)
    variance = pd.read_csv(weights, sep=" ", comment="#", index_col="year").log_variance
    assert variance.isna().equals(values.isna().rename("log_variance"))
    assert variance.dropna().to_numpy() == approx(LOG_SE**2, rel=0.1)


def test_ss3_leaves_missing_years_out_and_has_the_se_of_the_log(known, tmp_path):
    (path,) = known.export("ss3", tmp_path / "index.ss", fleet=3, error="own", omit=[2002])
    fleets, index = read_ss3(path.read_text("ascii"))
    assert list(fleets.loc[3, ["units", "error"]]) == [30, 0]
    assert index.value.to_dict() == approx({2001: 1000, 2004: 500, 2005: 250}, rel=0.04)
    assert index.se.to_numpy() == approx(0.2, abs=0.02)
    assert set(index.fleet) == {3} and set(index.month) == {5.8}


def test_wham_has_a_cv_and_marks_missing_years(known, tmp_path):
    table = pd.read_csv(known.export("wham", tmp_path / "index.csv")[0], index_col="year")
    assert list(table.use_indices) == [1, 1, 0, 1, 1] and set(table.fracyr_indices) == {WHEN}
    used = table[table.use_indices == 1]
    assert used.agg_indices.to_dict() == approx(BIOMASS_T, rel=0.04)
    assert np.log1p(used.agg_index_cv.to_numpy() ** 2) == approx(known.series().log_se ** 2)
    assert table.agg_indices[2003] < 0 < table.agg_index_cv[2003]


def test_csv_takes_egg_production_and_leaves_gaps_blank(known, tmp_path):
    (path,) = known.export("csv", tmp_path / "eggs.csv", quantity="egg_production")
    table = pd.read_csv(path, index_col="year")
    expected = [1e9, 1e9, np.nan, 5e8, 2.5e8]
    assert table["median"].to_numpy() == approx(expected, rel=0.01, nan_ok=True)
    assert table.loc[2003].isna().all() and table.unit[2001] == "eggs per day"


def test_a_season_past_new_year_counts_in_the_year_of_its_peak(with_years, rough, tmp_path):
    analysis = with_years(["2019/20"], day=402.5, daily=False, relative_fecundity=1000)
    ((values, timing, _),) = read_sam(analysis.fit(**rough).export("sam", tmp_path / "s.dat")[0])
    assert list(values.index) == [2020] and timing == [0.1, 0.1]


@pytest.mark.parametrize("format", ["sam", "ss3", "wham", "csv"])
def test_only_an_earlier_export_is_replaced(known, tmp_path, format):
    assert known.export(format, tmp_path / "ours") == known.export(format, tmp_path / "ours")
    (theirs := tmp_path / "data.ss").write_text("#V3.30\n1978\n")
    with pytest.raises(InputError, match="would be overwritten"):
        known.export(format, theirs)
    assert theirs.read_text() == "#V3.30\n1978\n"


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"format": "ss"}, "did you mean 'ss3'"),
        ({"quantity": "mature_females"}, "sam takes spawning_biomass or egg_production"),
        ({"error": "shared"}, "no error 'shared'"),
        ({"omit": [2003]}, "no year 2003"),
        ({"omit": BIOMASS_T}, "leaves no year"),
    ],
)
def test_bad_exports(known, tmp_path, choices, message):
    with pytest.raises(InputError, match=message):
        known.export(**{"format": "sam", "path": tmp_path / "x"} | choices)
    assert not list(tmp_path.iterdir())
