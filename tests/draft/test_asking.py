"""Made-up files in which the draft once took a wrong column without asking."""

import tomllib

import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.survey import survey_cautions

AGES = {"stages.ages_days": "{ all = [0, 1] }"}
LARVAL = AGES | {"egg_survival": "0.2"}
BY_LENGTH = {
    "lengths": "{ start_mm = 3, end_mm = 6, width_mm = 1 }",
    "date_order": '"month_first"',
    "hatch_length_mm": "3",
    "growth_mm_per_day": "0.3",
}


@pytest.fixture
def drafted(finish, root):
    def drafted(name, answers):
        return finish((root / "tests/cases" / name).glob("tows.*"), answers, "area_km2 = 1000")

    return drafted


@pytest.mark.parametrize(
    ("name", "answers", "per_m2"),
    [
        ("init-two-depths", LARVAL, 0.25),
        ("init-rows-by-length", BY_LENGTH, 1.2),
        ("init-takes-biovolume", AGES | {"density": '"Anchovy eggs (ind/10m2) raw"'}, 50),
        ("init-taxon-codes", AGES | {"density_unit": '"per_10m2"', "TAXA_ICHTHYO": "111000100"}, 1),
    ],
)
def test_the_catch_is_the_right_columns(drafted, name, answers, per_m2):
    assert drafted(name, answers).survey.density_per_m2.sum("stage").mean() == approx(
        per_m2, rel=0.02
    )


def test_a_total_that_is_repeated_in_every_row_is_noticed(drafted):
    analysis = drafted("init-rows-by-length", BY_LENGTH)
    columns = analysis.settings["survey"]["columns"] | {"density": "ABUNDANCE"}
    (caution,) = survey_cautions(analysis.replace(survey={"columns": columns}).survey)
    assert "about 3 times too high" in caution


def test_an_egg_pump_filters_its_rate_times_its_minutes(drafted):
    survey = drafted("init-egg-pump", AGES | {"depth_m": "1"}).survey
    assert survey.effort_m2.values.ravel() == approx([18] * 12)


def test_the_date_is_the_tows_own(drafted):
    answers = LARVAL | {"volume_m3": '"Tow_volume"', "depth_m": '"Depth"'}
    assert drafted("init-date-and-datetime", answers).survey.day[0] == approx(
        32 + (19 + 1 / 3) / 24
    )


def test_and_not_that_of_the_download(drafted):
    survey = drafted("init-timestamp-column", AGES | {"count": '"s1"'}).survey
    assert set(survey.year.values) == {"2021"}


def test_seasons_are_listed_and_not_calendar_years(root, tmp_path):
    path = bi.draft_model(
        root / "tests/cases/init-splits-a-season/tows.csv", out=tmp_path / "m.toml"
    )
    assert "min = 2020-11-05, max = 2021-02-04" in (text := path.read_text()) and "2019/20" in text


@pytest.mark.parametrize(
    "headings",
    [
        "Campaña,Lance,Fecha,Latitud,Longitud,Volumen filtrado (m3),Profundidad (m),Nº huevos",
        "Campagne,Trait,Date,Latitude,Longitude,Volume filtré (m3),Profondeur (m),Nombre d'œufs",
        "Campanha,Arrasto,Data,Latitude,Longitude,Volume (m3),Profundidade (m),Número de ovos",
    ],
)
def test_spanish_french_and_portuguese(finish, tmp_path, headings):
    rows = [
        ["B21", i, "2021-05-13", 45 + i // 3 / 5, -20 + i % 3 / 5, 200, 50, 8] for i in range(9)
    ]
    (table := pd.DataFrame(rows, columns=headings.split(","))).to_csv(
        tmp_path / "t.csv", index=False
    )
    survey = finish([tmp_path / "t.csv"], AGES | {"depth_m": f'"{table.columns[6]}"'}).survey
    assert set(survey.cruise.values) == {"B21"} and "latitude" in survey
    assert survey.density_per_m2.values.ravel() == approx([2] * 9)


def test_a_usual_name_whose_values_do_not_fit_is_asked_about(tmp_path):
    tows = pd.DataFrame(
        {"day": 100, "lat": [4512, 4530, 4548], "lon": [-20, -21, -20], "density": 1}
    )
    tows.to_csv(tmp_path / "t.csv", index=False)
    text = bi.draft_model(tmp_path / "t.csv", out=tmp_path / "m.toml").read_text()
    assert '"lat" (4512 to 4548)' in text and 'latitude = "FILL IN"' in text


def test_periods_and_cells_are_drafted(tmp_path):
    files = {
        "tows": "cruise,date,lat,lon,box,density\n2,2020-03-02,50,-9,a,1\n2,2020-03-03,51,-9,b,0\n",
        "grid": "lat,lon,name,area_km2\n50,-9,a,100\n51,-9,b,100\n",
        "periods": "period,until,from\n0,2020-06-30,2020-02-01\n2,2020-03-20,2020-03-01\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    path = bi.draft_model(*tmp_path.glob("*.csv"), out=tmp_path / "model.toml")
    survey = tomllib.loads(path.read_text(encoding="utf-8"))["survey"]
    assert (survey["columns"]["cell"], survey["grid"]["columns"]["cell"]) == ("box", "name")
    assert survey["periods"] == {
        "file": "periods.csv",
        "columns": {"cruise": "period", "first_date": "from", "last_date": "until"},
        "whole_season": "FILL IN",
    }
