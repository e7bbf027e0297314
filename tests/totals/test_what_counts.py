"""Each assumption about what the total counts, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.totals.breakdown import Production

ALL, WEST = "row >= 0", "column < 4"
# A curve so wide that it is flat, at one egg per m² a day, and no cruise departs from it.
SD = 1e5
FLAT = {"season_sd_days": SD, "peak_day": 100, "cruise_sd": 0}
FLAT |= {"production_per_m2": SD * np.sqrt(2 * np.pi)}
DAILY = 72 * 1000 * 1e6


@pytest.fixture(scope="module")
def analyse(lattice, even_sea):
    def analysis(cells_by_day, grid=lattice, priors=FLAT, **model):
        return bi.Analysis.from_dataframe(
            even_sea(cells_by_day, 1.0),
            grid=grid[grid.columns.difference(["row", "column"])],
            quantity="daily_production",
            density_unit="per_m2",
            model={"spawning_days": [40, 160]} | model,
            priors=priors,
        )

    return analysis


def at_the_priors(analysis):
    model = Setup.of(analysis).model
    model.run_in_full(ctx := NumpyContext(model.priors))
    return {name: values[..., 0] for name, values in ctx.values.items()}


@pytest.mark.parametrize("spatial", [False, True])
@pytest.mark.parametrize(
    ("model", "days"),
    [
        ({}, 120),
        # Half the area until day 80, rising in a straight line to all of it on day 120.
        ({"unsampled": "empty"}, 40 * 0.5 + 40 * 0.75 + 40),
        ({"unsampled": {"1": "empty"}}, 90),
        ({"unsampled": {"1": "predicted", "others": "empty"}}, 120),
        ({"season_ends": "taper"}, 20 + 40 + 20),
        ({"season_ends": "taper", "unsampled": "empty"}, 10 + 30 + 20),
    ],
)
def test_the_total_is_the_trapezoids_of_what_counts(analyse, spatial, model, days):
    analysis = analyse({80: WEST, 120: ALL}, spatial=spatial, **model)
    found = at_the_priors(analysis)
    assert found["egg_production"] == approx(days * DAILY, rel=1e-4)
    assert found["egg_production_sampled"] == approx(30 * DAILY, rel=1e-4)
    if "season_ends" in model:
        assert analysis.classical().estimate.egg_production == approx(days * DAILY, rel=0.03)


@pytest.mark.parametrize(
    ("cells", "share"),
    [
        ("row % 2 == 0", 1),
        ("row in (0, 2, 4)", 5 / 9),
        ("row not in (3, 4)", 1),
        ("row < 2 or row > 6", 4 / 9),
        ("row < 3", 1 / 3),
        ("row == 4", 1 / 9),
        ("row == 4 and column == 4", 1 / 72),
        ("row < 3 or column < 2", (24 + 12) / 72),
    ],
)
def test_the_area_sampled_is_the_cells_with_tows_and_those_between(analyse, cells, share):
    extent = Setup.of(analyse({80: cells, 120: ALL}, spatial=False)).model.extent
    assert extent.sampled_share == approx([share, 1], abs=0.06 if "or" in cells else 1e-9)


def test_a_stratum_that_an_empty_cruise_left_out_is_zero_on_its_day(analyse, lattice):
    grid = lattice.assign(stratum=np.where(lattice.column < 4, "west", "east"))
    flat = FLAT | {"stratum_density_sd": 0}
    analysis = analyse({80: WEST, 120: ALL}, grid, flat, spatial=False, unsampled="empty")
    east, west = at_the_priors(analysis)["egg_production_by_stratum"]
    # The days are added up in steps, one of which straddles day 80.
    assert (east, west) == approx(((20 + 40) * DAILY / 2, 120 * DAILY / 2), rel=0.02)


def test_spawning_days_may_differ_by_stratum_and_year(lattice, even_sea):
    grid = lattice.assign(stratum=np.where(lattice.column < 4, "W", "E"))
    tows = pd.concat(even_sea({80: ALL, 120: ALL}).assign(year=year) for year in (2020, 2021))
    fixed = FLAT | dict.fromkeys(["stratum_density_sd", "stratum_year_sd"], 0)
    days = {"W": [50, 150], "E": [60, 130], "2021": {"E": [70, 125]}}
    analysis = bi.Analysis.from_dataframe(
        tows, grid=grid, quantity="daily_production", density_unit="per_m2", priors=fixed
    )
    found = at_the_priors(analysis.replace(model={"spatial": False, "spawning_days": days}))
    assert found["egg_production_by_group"] / (DAILY / 2) == approx([70, 100, 55, 100], rel=1e-4)


@given(st.integers(0, 100), st.booleans(), st.sampled_from(["predicted", "empty"]))
@settings(max_examples=8)
def test_daily_production_is_continuous_and_adds_up_to_the_total(analyse, seed, drifts, unsampled):
    cruises = {60: "column < 2", 90: ALL, 125: "row > 5"}
    priors = {"peak_day": 95, "season_sd_days": 25}
    options = {"peak_drift": drifts, "unsampled": unsampled, "season_ends": "taper"}
    model = Setup.of(analyse(cruises, priors=priors, basis_functions=8, **options)).model
    ctx, totals = next(model.replay({}, 3, np.random.default_rng(seed)))
    days = np.arange(40, 160, 0.1) + 0.05
    daily = Production(totals).by_day(0, days, np.ones(1, bool))
    assert (np.abs(np.diff(daily, axis=0)) < 0.04 * daily.max(axis=0)).all()
    assert (daily[[0, -1]] < 0.04 * daily.max(axis=0)).all()
    assert 0.1 * daily.sum(axis=0) == approx(ctx.values["egg_production"], rel=0.03)


def test_the_assumptions_change_no_draw_and_empty_cells_have_no_eggs(analyse, quick):
    analysis = analyse({80: WEST, 120: WEST}, priors={}, basis_functions=8)
    predicted, empty = (
        analysis.replace(model={"unsampled": choice}).fit(**quick)
        for choice in ("predicted", "empty")
    )
    np.testing.assert_array_equal(predicted.draws("field_sd"), empty.draws("field_sd"))
    cells = empty.production("cell")
    assert ((cells["median"] > 0) == (cells.longitude < -28)).all()
    places = pd.DataFrame({"latitude": 47.25, "longitude": [-29.25, -26.75], "day": 100})
    found = empty.predict(places)
    assert found["median"].tolist() == [approx(1, rel=0.3), 0]
    assert found.extrapolated.tolist() == [False, True]


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"unsampled": "zero"}, "unsampled: must be 'predicted' or 'empty', not 'zero'"),
        ({"unsampled": {"3": "empty"}}, "unsampled: the survey has no cruise or .* '3'"),
        ({"unsampled": {"1": True}}, "1: must be 'predicted' or 'empty'"),
        ({"spawning_days": {"north": [1, 90]}}, "no stratum or year 'north'"),
        ({"spawning_days": {"all": [90, 1]}}, "all: give .first, last., with last after first"),
        ({"spawning_days": 90}, "two days of the year"),
        ({"spawning_days": None, "season_ends": "taper"}, "needs spawning_days"),
    ],
)
def test_assumptions_that_cannot_hold_are_refused(analyse, model, cause):
    with pytest.raises(bi.InputError, match=cause):
        analyse({80: WEST, 120: ALL}, **model)


def test_init_asks_only_where_the_cruises_differ(even_sea, tmp_path):
    for cells, is_asked in ((WEST, True), (ALL, False)):
        even_sea({80: cells, 120: ALL}).to_csv(tmp_path / "tows.csv", index=False)
        text = bi.draft_model(tmp_path / "tows.csv", out=tmp_path / f"{is_asked}.toml").read_text()
        assert ('\nunsampled = "FILL IN"' in text) == is_asked
        assert ('# unsampled = "empty"' in text) != is_asked
