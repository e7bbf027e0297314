"""Made-up surveys in tests/cases that were once refused, or misread in silence."""

import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.cli import app
from bayes_ichthyo.spec import AnalysisSpec
from bayes_ichthyo.survey import survey_cautions


@pytest.fixture
def case(root):
    def case(name, model=None, **survey):
        folder = root / "tests" / "cases" / name
        keys = tomllib.loads((folder / "model.toml").read_text())
        keys["survey"] |= survey
        keys["model"] |= model or {}
        return bi.Analysis(Setup.read(AnalysisSpec.parse(keys, "model.toml"), folder))

    return case


def tows_and_mean(analysis):
    return analysis.survey.sizes["sample"], float(analysis.survey["density_per_m2"].mean())


@pytest.mark.parametrize("keys", [{}, {"hauls": None}], ids=["its own hauls", "no hauls"])
def test_species_filter(case, keys):
    assert tows_and_mean(case("species-filter", **keys)) == (4, 10)


def test_seabed_depth(case):
    # The sea bed gives (7.5 + 250 + 720) / 3 per m², which is 32.6 times the true 10.
    expected = r"row 2, column 'DEPTH_M'.* 33 times smaller.* columns.depth_m = \"GEARDEPTH_M\""
    with pytest.raises(bi.InputError, match=expected):
        case("seabed-depth")
    mended = case("seabed-depth", columns={"depth_m": "GEARDEPTH_M"})
    assert tows_and_mean(mended) == (3, 10) and not survey_cautions(mended.survey)
    [caution] = survey_cautions(case("seabed-depth", columns={"depth_m": "DEPTH_M"}).survey)
    assert "GEARDEPTH_M" in caution


def test_grid_area_in_m2(case):
    with pytest.raises(bi.InputError, match=r"grid.csv, row 2, column 'area_km2'") as caught:
        case("grid-area-in-m2")
    remedy = tomllib.loads(str(caught.value).split(" set ")[1])["grid"]
    mended = case("grid-area-in-m2", grid={"file": "grid.csv"} | remedy)
    assert mended.survey["area_km2"].item() == pytest.approx(10_000)


def test_position_typo_hull(case):
    survey = case("position-typo-hull").survey
    [caution] = survey_cautions(survey)
    assert "row 61" in caution and "tow 2020-3-18" in caution and "% of the area" in caution
    assert survey["area_km2"].item() == pytest.approx(10_000, rel=0.15)


def test_year_typo(case):
    [caution] = survey_cautions(case("year-typo").survey)
    assert "row 61, column 'year'" in caution and "tow 2020-3-18" in caution
    assert "The total for 2021 rests on 1 tow" in caution


def test_missing_positions(case):
    [caution] = survey_cautions(case("missing-positions", {"spatial": "auto"}).survey)
    assert "tows 2020-2-3, 2020-3-7, 2020-4-9" in caution and "rows 74, 101" in caution
    assert 'spatial = "auto" fits no spatial field' in caution
    mended = case("missing-positions", drop_invalid="latitude", n_cells=40).survey
    assert mended.sizes["sample"] == 122 and "cell" in mended.sizes
    with pytest.raises(bi.InputError, match="tows 2020-2-3, 2020-3-7, 2020-4-9"):
        case("missing-positions", area_km2=None)


def test_missing_positions_are_named_when_the_field_is_refused(case):
    with pytest.raises(bi.InputError, match="2020-2-3"):
        case("missing-positions")


def test_units_row(case):
    assert tows_and_mean(case("units-row")) == (3, pytest.approx(11 / 3))


def test_sas_dates(case):
    # 3 May is day 124 of a leap year.
    expected = [124 + (4 + 10 / 60) / 24, 124 + 9.5 / 24, 125 + 1 / 24]
    np.testing.assert_allclose(case("sas-dates").survey["day"], expected)


def test_repeat_tows(case):
    with pytest.raises(bi.InputError, match=r"row 3.* set repeat_tows = true"):
        case("repeat-tows")
    assert tows_and_mean(case("repeat-tows", repeat_tows=True)) == (4, 5)


def test_grid_without_areas(case):
    survey = case("grid-without-areas").survey
    np.testing.assert_allclose(survey["cell_area_km2"], [750] * 4, rtol=1e-3)


def test_quoted_area(case):
    with pytest.raises(bi.InputError) as caught:
        case("quoted-area")
    assert caught.value.problems == [
        "model.toml: survey.area_km2: must be a number or a table of keys (got '10000'); write it "
        "with no quotes, unit or commas"
    ]


@pytest.mark.parametrize("command", [["check"], ["classical"], ["classical", "--json"]])
def test_commands_show_the_cautions(root, command):
    model = root / "tests" / "cases" / "position-typo-hull" / "model.toml"
    result = CliRunner().invoke(app, [*command, str(model)])
    assert result.exit_code == 0 and result.output.count("2020-3-18") == 1


def test_a_fit_shows_the_cautions_and_keeps_them_when_saved(case, quick, tmp_path, root):
    fit = case("position-typo-hull").fit(**quick | {"chains": 1})
    assert "2020-3-18" in str(bi.load(fit.save(tmp_path / "fit.nc")))
    old = bi.load(root / "tests" / "inference" / "saved" / "format-2-years.nc")
    assert survey_cautions(old.analysis.survey) == []
