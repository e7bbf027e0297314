"""How a simulated survey is written down changes no classical total."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi

EGGS = {"stages": {"ages_days": {1: [0, 1], 2: [1, 3]}}}
LARVAE = {
    "lengths": {"start_mm": 4, "end_mm": 6, "width_mm": 1},
    "model": {"hatch_length_mm": 4},
    "priors": {"growth_mm_per_day": 0.3, "egg_survival": 0.25},
}


def simulated_tows(rng, are_larvae, is_lattice):
    north, east = np.mgrid[0 : rng.integers(3, 6), 0 : rng.integers(3, 6)].reshape(2, -1) / 4
    if not is_lattice:
        north, east = rng.uniform(0, 1, (2, 16))
    stations = pd.DataFrame({"latitude": 35 + north, "longitude": -30 + east}).round(4)
    cruises = pd.DataFrame({"cruise": [1, 2, 3], "days": [0, 25, 55], "level": [10, 40, 15]})
    tows = cruises.merge(stations, how="cross").reset_index(names="tow")
    tows = tows.assign(volume_m3=rng.uniform(100, 300, len(tows)), depth_m=100.0)
    part = "length_mm" if are_larvae else "stage"
    rows = tows.merge(pd.DataFrame({part: [4.5, 5.5] if are_larvae else [1, 2]}), how="cross")
    rows["count"] = rng.poisson(rows.level * rng.gamma(2, 0.5, len(rows)))
    rows["date"] = pd.Timestamp("2021-03-01") + pd.to_timedelta(rows.days, "D")
    return rows.drop(columns=["days", "level"])


CHANGES = {
    "order": lambda t, rng: t.sample(frac=1, random_state=rng),
    "labels": lambda t, rng: t.assign(
        tow=(900 - t.tow).map("T{}".format), cruise=t.cruise.map({1: "z", 2: "74E9", 3: "a"})
    ),
    "units": lambda t, rng: t.assign(
        volume_m3=1000 * t.volume_m3, depth_m=t.depth_m / 0.3048
    ).rename(columns={"volume_m3": "Volume (l)", "depth_m": "Depth (ft)"}),
    "calendar": lambda t, rng: t.assign(date=t.date + pd.Timedelta(days=rng.integers(230, 330))),
    "hemisphere": lambda t, rng: t.assign(latitude=-t.latitude),
    "longitudes": lambda t, rng: t.assign(longitude=t.longitude + 360),
    "repeats": lambda t, rng: pd.concat([t, t]),
}


@pytest.mark.parametrize("change", CHANGES)
@given(seed=st.integers(0, 10**6), are_larvae=st.booleans(), is_lattice=st.booleans())
@settings(max_examples=6)
def test_the_classical_total_is_unchanged(change, seed, are_larvae, is_lattice):
    def total(tows, **keys):
        keys |= (LARVAE if are_larvae else EGGS) | {"area_km2": 9000, "n_cells": 60}
        return bi.Analysis.from_dataframe(tows, **keys).classical().estimate.egg_production

    rng = np.random.default_rng(seed)
    tows = simulated_tows(rng, are_larvae, is_lattice)
    keys = {
        "units": {"columns": {"volume_m3": "Volume (l)", "depth_m": "Depth (ft)"}},
        "repeats": {"repeat_tows": True},
    }
    # A mirrored map is cut into other cells, so its tows' weights differ a little.
    tolerance = 0.03 if change == "hemisphere" else 1e-6
    changed = total(CHANGES[change](tows, rng), **keys.get(change, {}))
    assert changed == approx(total(tows), rel=tolerance)
