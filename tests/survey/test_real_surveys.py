"""The four real surveys load unedited from their model files, and match independent figures."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bayes_ichthyo.survey import SurveySpec, read_survey

MODELS = Path(__file__).resolve().parents[2] / "models"


def load(name, **changes):
    path = MODELS / "real" / f"{name}.toml"
    keys = tomllib.loads(path.read_text(encoding="utf-8"))["survey"] | changes
    return read_survey(SurveySpec.parse(keys, path.name), path.parent)


def daily_production(survey):
    return (survey["density_per_m2"] / survey["age_end_days"]).isel(stage=0).to_series()


def test_sole(shared_data):
    survey = load("sole", area_km2=None)
    assert survey["density_per_m2"].shape == (394, 4)
    assert survey["density_per_m2"].isnull().sum("sample").values.tolist() == [1, 0, 0, 0]
    assert len(set(survey["cruise"].values)) == 5
    # The stations' hull is 24,800 km², and the reach adds a margin on its seaward sides.
    assert 24_800 < survey["area_km2"].item() < 1.2 * 24_800


def test_western_mackerel_adds_up_to_the_check_on_sampled_rectangles(shared_data):
    survey = load("western-mackerel-2019")
    assert survey.sizes["sample"] == 1572
    tows = pd.DataFrame(
        {
            "cruise": survey["cruise"],
            "day": survey["day"],
            "row": np.floor(2 * survey["latitude"]),
            "column": np.floor(2 * survey["longitude"]),
            "eggs": daily_production(survey),
        }
    )
    rectangles = tows.groupby(["cruise", "row", "column"], as_index=False)["eggs"].mean()
    area_m2 = 55_560**2 * np.cos(np.radians(rectangles["row"] / 2 + 0.25))
    per_day = (rectangles["eggs"] * area_m2).groupby(rectangles["cruise"]).sum()
    total = np.trapezoid([0, *per_day, 0], [36, *tows.groupby("cruise")["day"].mean(), 212])
    assert total == pytest.approx(9.75e14, rel=0.05)


def test_st_lawrence_matches_the_institutes_daily_production(shared_data):
    survey = load("st-lawrence-mackerel")
    n_dropped = sum(entry["rows"] for entry in json.loads(survey.attrs["dropped_rows"]))
    assert survey.sizes["sample"] + n_dropped == 3133
    assert len(set(survey["year"].values)) == 37
    first_pass = survey.isel(sample=survey["cruise"].str.endswith("T1"))
    ours = daily_production(first_pass).groupby(first_pass["year"].values.astype(int)).mean()
    theirs = pd.read_csv(shared_data / "st-lawrence-mackerel" / "reference_production.csv")
    assert (abs(ours / theirs.set_index("year")["DEP.p"] - 1) < 0.1).sum() >= 32


def test_herring_follows_the_surveys_own_formula(shared_data):
    survey = load("north-sea-herring-larvae")
    folder = shared_data / "mik-herring-larvae"
    hauls = pd.read_csv(folder / "hauls.csv", dtype={"FlowRevsInt": str}, low_memory=False)
    hauls = hauls[hauls["Year"] == int(survey["year"].values[0])].set_index("HaulID")
    flow_m = hauls["FlowRevsInt"].astype(float) / hauls["FlowCalInt"]
    volume_m3 = hauls["netopeningArea"] * flow_m.where(
        hauls["EVolFlag"] == "f", hauls["Distance.m"]
    )
    lengths = pd.read_csv(folder / "lengths.csv")
    edges = survey["length_start_mm"].values[0], survey["length_end_mm"].values[-1]
    lengths = lengths[lengths["length"].between(*edges, inclusive="left")]
    caught = (lengths["number"] * lengths["SubSamplingFactor"]).groupby(lengths["HaulID"]).sum()
    expected = caught.reindex(hauls.index, fill_value=0) * hauls["Sdepth"] / volume_m3
    assert survey.sizes["sample"] == len(hauls)
    ours = survey["density_per_m2"].sum("stage", skipna=False)
    np.testing.assert_allclose(ours, expected[survey["label"].values])
