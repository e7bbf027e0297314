"""Public files go from a draft, through only the answers that it asks for, to an analysis."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayes_ichthyo.survey import SurveySpec, read_survey

LARVAE = {
    "lengths": "{ start_mm = 10, end_mm = 40, width_mm = 3 }",
    "hatch_length_mm": "7",
    "growth_mm_per_day": "{ lower = 0.12, upper = 0.25 }",
}
DOWNLOADS = {
    "anchovy-1969": (
        ["calcofi-anchovy/tows.csv"],
        {
            "time": "{ min = 1969-01-01, max = 1969-12-31 }",
            "stages.ages_days": "{ all = [0, 3] }",
            "unsampled": '"predicted"',
        },
    ),
    "mackerel-1992": (
        ["mackerel-1992/tows.csv", "mackerel-1992/grid.csv"],
        {
            "density_unit": '"per_m2"',
            "stages.ages_days": 'quantity = "daily_production"',
            "repeat_tows": "true",
            "temperature_c": "false",
            "date": '"1992-06-01"',
        },
    ),
    "horse-mackerel-2010": (
        ["megs-2010-horse-mackerel/grid.csv", "megs-2010-horse-mackerel/tows.csv"],
        {
            "stages.ages_days": 'development = "mackerel_mendiola"',
            "drop_invalid": '["temperature_c"]',
            "volume_m3": '"vol"',
            "unsampled": '"empty"',
            "depth_m": '"towdepth"',
            "temperature_c": '["T.20", "T.surf"]',
        },
    ),
    "north-sea-herring-larvae": (
        ["mik-herring-larvae/hauls.csv", "mik-herring-larvae/lengths.csv"],
        LARVAE | {"Year": "2019", "drop_invalid": "[]", "length_mm": "0", "drop_unmatched": "true"},
    ),
    "ices-mik-2020": (
        ["ices-eh-em/EH_MIK_2020.csv", "ices-eh-em/EM_MIK_2020.csv"],
        LARVAE
        | {
            "Species": '"Clupea harengus"',
            "flow_revolutions": '["F", ""]',
            "net_area_m2": "3.1416",
        },
    ),
    "ices-downs-2022": (
        ["ices-eh-em/EM_DRS_2018_2023.csv", "ices-eh-em/EH_DRS_2018_2023.csv"],
        LARVAE
        | {
            "lengths": "{ start_mm = 28, end_mm = 40, width_mm = 2 }",
            "Year": "2022",
            "drop_invalid": '["depth_m"]',
            "net_area_m2": "3.1416",
            "length_mm": "0",
        },
    ),
}


@pytest.fixture
def drafted(shared_data, finish):
    def drafted(name):
        files, answers = DOWNLOADS[name]
        return finish([shared_data / file for file in files], answers)

    return drafted


def by_place(survey):
    tows = survey[["day", "latitude", "longitude"]].to_dataframe()
    tows["day"] //= 1
    tows["density"] = survey["density_per_m2"].sum("stage").values
    return tows.sort_values([*tows]).to_numpy()


@pytest.mark.parametrize("name", list(DOWNLOADS)[:4])
def test_a_draft_reads_what_the_written_model_file_reads(drafted, root, name):
    path = root / "models" / "real" / f"{name}.toml"
    keys = tomllib.loads(path.read_text(encoding="utf-8"))["survey"]
    expected, survey = read_survey(SurveySpec.parse(keys, name), path.parent), drafted(name).survey
    # The written file leaves out horse mackerel's first period, and reads anchovy's rounded
    # eggs_10m2 where the draft reads counts.
    if name == "horse-mackerel-2010":
        survey = survey.isel(sample=survey["cruise"] != "1")
    assert_allclose(by_place(survey), by_place(expected), rtol=1e-6, atol=0.001)
    assert survey["area_km2"].item() == pytest.approx(expected["area_km2"].item(), rel=0.01)


@pytest.mark.parametrize("name", list(DOWNLOADS)[4:])
def test_ices_downloads_follow_the_surveys_own_formula(drafted, shared_data, name):
    survey = drafted(name).survey
    hauls, larvae = (
        pd.read_csv(shared_data / file, skipinitialspace=True, index_col="HaulID")
        for file in sorted(DOWNLOADS[name][0])
    )
    hauls.index, larvae.index = hauls.index.str.strip(), larvae.index.str.strip()
    hauls = hauls[(hauls["Year"] == int(name[-4:])) & hauls["DepthLower"].notna()]
    ends_mm = survey["length_start_mm"].values[0], survey["length_end_mm"].values[-1]
    is_kept = larvae["Length"].between(*ends_mm, inclusive="left")
    larvae = larvae[is_kept & larvae["Species"].str.startswith("Clupea")]
    caught = (larvae["Number"] * larvae["SubFactor"]).groupby("HaulID").sum()
    flag = hauls["ELVolFlag"].str.strip().str.upper()
    path_m = (hauls["FlowIntRevs"] / hauls["FlowIntCalibr"]).mask(flag == "D")
    worked_out_m3 = hauls["NetopeningArea"].fillna(3.1416) * path_m.fillna(hauls["Distance"])
    volume_m3 = hauls["VolumeFiltInt"].mask(flag == "D").fillna(worked_out_m3)
    expected = caught.reindex(hauls.index, fill_value=0) * hauls["DepthLower"] / volume_m3
    assert survey.sizes["sample"] == len(hauls)
    assert_allclose(survey["density_per_m2"].sum("stage"), expected[survey["label"].values])


def test_the_drafted_mackerel_survey_gives_the_nearest_tow_total(drafted):
    estimate = drafted("mackerel-1992").classical().loc["egg_production", "estimate"]
    assert np.isclose(estimate, 24.3e12, rtol=0.05)


def test_a_draft_with_periods_gives_the_working_groups_total(shared_data, finish):
    files = [shared_data / f"megs-2019/{name}.csv" for name in ("periods", "tows", "grid_western")]
    answers = {
        "stages.count_columns": '{ 1 = "Raised_MacStage1" }',
        "stages.ages_days": 'development = "mackerel_mendiola"',
        "temperature_c": '["Temp20m", "TempSur(5m)"]',
        "raising_factor": "false",
        "volume_m3": '"VolFilt"',
        "depth_m": '"Sdepth"',
        "drop_invalid": "[]",
        "unsampled": '"empty"',
        "Year": "2019",
        "columns.area_km2": 'columns.area_m2 = "Area_minus_land"',
        "filter.Component": '"W"',
        "whole_season": "0",
    }
    analysis = finish(files, answers).replace(survey={"filter": {"Component": "W"}})
    estimate = analysis.classical().loc["egg_production_rectangles", "estimate"]
    assert estimate == pytest.approx(1216.5e12, rel=0.001)
