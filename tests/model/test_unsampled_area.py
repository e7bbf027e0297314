"""Ground that no tow reached is filled in, but cannot outweigh what was sampled."""

import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi

LATTICE = pd.MultiIndex.from_product(
    [np.arange(8) / 10, -30 + np.arange(32) / 10], names=["latitude", "longitude"]
).to_frame(index=False)
CELL_KM2 = 123.0


def western_quarter(density):
    tows = LATTICE[LATTICE.longitude < -29.25].assign(day=100)
    return bi.Analysis.from_dataframe(
        tows.assign(density=density(tows)),
        grid=LATTICE.assign(area_km2=CELL_KM2),
        quantity="daily_production",
        density_unit="per_m2",
        model={"season": "constant"},
    )


def test_a_rise_towards_the_edge_is_not_carried_on(quick):
    noise = np.random.default_rng(1).gamma(10, 0.1, 64)
    analysis = western_quarter(lambda tows: np.exp(8 * (tows.longitude + 30)) * noise)
    summary = analysis.fit(**quick).summary()
    # The last stations expect exp(5.6) eggs per m², and nothing beyond them was seen.
    if_all_like_the_edge = np.exp(5.6) * len(LATTICE) * CELL_KM2 * 1e6
    assert summary.upper["egg_production"] < 1.5 * if_all_like_the_edge


def test_an_even_sea_is_still_raised_to_the_whole_area(quick):
    noise = np.random.default_rng(1).gamma(10, 1, 64)
    summary = western_quarter(lambda _: noise).fit(**quick).summary()
    assert summary["median"]["production_per_m2"] == pytest.approx(10, rel=0.2)
    sampled = summary["median"]["egg_production_sampled"] / summary["median"]["egg_production"]
    assert sampled == pytest.approx(1 / 4, abs=0.04)
