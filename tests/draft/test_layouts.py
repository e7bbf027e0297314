"""Drafts of made-up files in each agency's layout."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import bayes_ichthyo as bi
from bayes_ichthyo.cli import app
from bayes_ichthyo.draft.document import Draft

AGES = {"stages.ages_days": "{ all = [0, 3] }"}
LARVAE = AGES | {"egg_survival": "{ lower = 0.1, upper = 0.5 }"}
PLAIN = "date,eggs\n2020-03-21,4\n2020-04-21,0\n2020-05-21,8\n"


@pytest.fixture
def save(tmp_path):
    def save(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="latin-1")
        return [tmp_path / f"{name}.csv" for name in texts]

    return save


def densities(analysis):
    return analysis.survey["density_per_m2"].values.ravel().tolist()


@pytest.mark.parametrize("form", ["csv", "csvp"])
def test_erddap_tows_and_positive_catches(save, finish, form):
    def table(names, units, *rows):
        pairs = zip(names.split(","), units.split(","), strict=True)
        in_one = [",".join(f"{name} ({unit})" if unit else name for name, unit in pairs)]
        return "\n".join([*([names, units] if form == "csv" else in_one), *rows]) + "\n"

    keys = "cruise,ship_code,order_occupied,net_type,tow_number,net_location"
    tows = table(
        f"{keys},time,latitude,longitude,standard_haul_factor,proportion_sorted",
        ",,,,,,UTC,degrees_north,degrees_east,,",
        "202004,JD,1,CB,1,port,2020-04-01T03:00:00Z,32,-121,4,0.5",
        "202004,JD,2,CB,1,port,2020-04-02T03:00:00Z,32.5,-121,5,1",
        "202004,JD,3,CB,1,port,2020-04-03T03:00:00Z,32,-121.5,5,1",
    )
    eggs = table(
        f"{keys},time,scientific_name,egg_count,eggs_10m2",
        ",,,,,,UTC,,count,µ per 10 m2",
        "202004,JD,1,CB,1,port,2020-04-01T03:00:00Z,Engraulis mordax,10,80",
        "202004,JD,2,CB,1,port,2020-04-02T03:00:00Z,Sardinops sagax,6,30",
    )
    answers = AGES | {"scientific_name": '"Engraulis mordax"'}
    assert densities(finish(save(eggs=eggs, tows=tows), answers)) == [8, 0, 0]


def test_ecomon(save, finish):
    text = (
        "cruise_name,station,zoo_gear,ich_gear,lat,lon,date,time,depth,volume_1m2,"
        "cluhar_10m2,scosco_10m2,scosco_100m3\n"
        "GU1608,1,6B3,6B3I,40,-70,12-Jun-16,4:10,90,5,0,30,4\n"
        "GU1608,2,6B3,6B3I,40.5,-70,13-Jun-16,14:00,60,5,7,0,0\n"
        "GU1608,3,6B3,6B3I,40,-69.5,14-Jun-16,9:30,95,5,7,15,2\n"
    )
    analysis = finish(save(ecomon=text), LARVAE | {"density": '"scosco_10m2"'})
    assert densities(analysis) == [3, 0, 1.5]
    assert analysis.survey["day"][0] == pytest.approx(164 + 250 / 1440)


def test_seamap(save, finish):
    text = (
        "VESSEL,CRUISE,P_STA_NO,SAMPLE_NO,STA_LAT,STA_LON,STA_DPTH,GEAR_IN,GEAR_OUT,VOL_FILT,"
        "TAXON,TOT_LARVAE,DEPTH_EMAX\n"
        "04,0317,001,1,27,-87,3000,03MAY2016:04:10:00,03MAY2016:04:30:00,400,Thunnus spp,3,200\n"
        "04,0317,001,1,27,-87,3000,03MAY2016:04:10:00,03MAY2016:04:30:00,400,Auxis,8,200\n"
        "04,0317,002,2,27.5,-87,2000,03MAY2016:09:10:00,03MAY2016:09:30:00,300,NONE,0,200\n"
        "04,0317,003,3,27,-87.5,2500,04MAY2016:01:10:00,04MAY2016:01:30:00,300,Thunnus spp,5,150\n"
    )
    # DEPTH_EMAX is the station's, and so is only offered.
    answers = LARVAE | {"TAXON": '"Auxis"', "depth_m": '"DEPTH_EMAX"'}
    assert densities(finish(save(seamap=text), answers)) == [4, 0, 0]


def test_ices_flags_choose_the_volume_and_the_hauls(save, finish, tmp_path):
    hauls = (
        "HaulID,ELHaulFlag,Day,Month,Year,StartLatitude,StartLongitude,Distance,NetopeningArea,"
        "FlowIntRevs,FlowIntCalibr,ELVolFlag,DepthLower,DepthBottom\n"
        "a,,1,2,2020,56,2,999,2,3000,3,F,50,80\n"
        "b,,2,2,2020,56.5,2,500,2,3000,3,d ,50,80\n"
        "c,,3,2,2020,56,3,500,2,3000,3,F,50,80\n"
        "d,U,4,2,2020,57,3,500,2,3000,3,F,50,80\n"
    )
    catches = "HaulID,Species,Length,Number,SubFactor\n a,X,15,20,2\nb,X,15,40,1\nd,X,15,9,1\n"
    answers = {
        "lengths": "{ start_mm = 10, end_mm = 20, width_mm = 10 }",
        "hatch_length_mm": "7",
        "growth_mm_per_day": "{ lower = 0.1, upper = 0.3 }",
    }
    assert densities(finish(save(EH=hauls, EM=catches), answers)) == [1, 2, 0]
    for half, lacking in ((hauls, "catches"), ("HaulID,ELSampleFlag,Number\na,LV,1\n", "hauls")):
        with pytest.raises(bi.InputError, match=f"give the {lacking}"):
            bi.draft_model(*save(half=half), out=tmp_path / "half.toml")


def test_what_a_file_does_not_say_is_asked_and_refused_until_it_is_answered(save, finish, tmp_path):
    files = save(tows=PLAIN.replace("-21", "-01").replace("2020-", "").replace("-01", "/01/2020"))
    draft = bi.draft_model(*files, out=tmp_path / "unfinished.toml")
    with pytest.raises(bi.InputError) as caught:
        bi.Analysis.from_toml(draft)
    keys = ["columns.density", "density_unit", "stages.ages_days", "area_km2", "date_order"]
    assert {problem.split(": ")[1] for problem in caught.value.problems} == {
        f"survey.{key}" for key in keys
    }
    answers = {"density": '"eggs"', "density_unit": '"per_10m2"', "area_km2": "900"}
    analysis = finish(files, AGES | answers | {"date_order": '"month_first"'})
    assert densities(analysis) == [0.4, 0, 0.8]


def test_a_depth_that_may_be_the_sea_beds_and_bad_rows_are_asked_about(save, finish, tmp_path):
    text = (
        "Date,Lat deg,Lat min,Lon deg,Lon min,EW,Egg count,Volume (m3),Depth (m)\n"
        "2020-03-21,50,30,20,15,W,4,100,50\n2020-03-21,50,30,20,15,W,8,100,50\n"
        "2020-03-22,51,0,21,0,W,0,100,50\n2020-03-23,51,0,20,0,W,2,0,50\n"
        "2020-03-24,51,30,20,0,W,2,100,50\n"
    )
    answers = {"depth_m": '"Depth (m)"', "drop_invalid": '["volume_m3"]', "repeat_tows": "true"}
    analysis = finish(save(tows=text), AGES | answers)
    assert sorted(densities(analysis)) == [0, 1, 2, 4]
    assert analysis.survey["longitude"][0] == -20.25


def test_the_command_never_overwrites_in_silence(save, tmp_path):
    [tows], out = save(tows=PLAIN), tmp_path / "new" / "model.toml"
    arguments = ["init", str(tows), "--out", str(out)]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    assert tomllib.loads(out.read_text(encoding="utf-8"))["survey"]["file"] == "../tows.csv"
    out.write_text("mine")
    assert "--overwrite" in str(CliRunner().invoke(app, arguments).exception)
    assert out.read_text() == "mine"
    assert CliRunner().invoke(app, [*arguments, "--overwrite"]).exit_code == 0
    with pytest.raises(bi.InputError, match="one of the survey's files"):
        bi.draft_model(tows, out=tows, overwrite=True)
    with pytest.raises(bi.InputError, match="each looks like the table of catches"):
        bi.draft_model(*save(a="count\n1\n", b="count\n2\n"), out=tmp_path / "two.toml")


@given(st.text(min_size=1), st.text())
def test_any_words_of_a_file_leave_the_draft_valid(name, words):
    draft = Draft()
    draft.state("survey.filter", name, [words], comment=words)
    assert tomllib.loads(draft.text()) == {"survey": {"filter": {name: [words]}}}
