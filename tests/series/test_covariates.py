"""Simulated: eggs follow the sea bed, and one ship catches half of what the other does."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.checks.covariates import covariate_warnings
from bayes_ichthyo.model.variants.terms import Line, Smooth

MODEL = {"season": "constant", "basis_functions": 8}
BOTH = {"covariates": ["bed_m"], "catchability": {"ship": "Aurora"}}


def per_m2(bed_m):
    return 100 * np.exp(-(np.log(bed_m / 200) ** 2))


def survey(seed=1):
    """The bed changes from cell to cell, where no field could follow it. Shallows are favoured."""
    rng = np.random.default_rng(seed)
    latitude, longitude = np.mgrid[50:52:20j, -20:-17:20j].reshape(2, -1)
    grid = pd.DataFrame({"latitude": latitude, "longitude": longitude, "area_km2": 100.0})
    grid["bed_m"] = np.exp(rng.uniform(np.log(30), np.log(3000), len(grid))).round()
    tows = grid.sample(240, weights=grid.bed_m**-0.3, replace=True, random_state=rng)
    tows = tows.drop(columns="area_km2").assign(tow=range(240), day=100, effort_m2=1.0)
    tows["ship"] = rng.choice(["Aurora", "Boreas"], len(tows))
    mean = per_m2(tows.bed_m) * np.where(tows.ship == "Aurora", 1, 0.5)
    return tows.assign(count=rng.poisson(rng.gamma(4, mean / 4))).reset_index(drop=True), grid


def analysis_of(tows, grid, survey_keys=None, **model):
    keys = {"grid": grid, "quantity": "daily_production"} | (survey_keys or {})
    return bi.Analysis.from_dataframe(tows, **keys, model=MODEL | model)


def warnings_of(tows, grid, **model):
    covariates = Setup.of(analysis_of(tows, grid, **model)).model.data.covariates
    return {warning.code: warning.message for warning in covariate_warnings(covariates)}


@pytest.fixture(scope="module")
def fit(rough):
    return analysis_of(*survey(), **BOTH).fit(**rough)


def test_the_total_is_that_of_the_grid_as_the_named_ship_would_see_it(fit):
    truth, found = per_m2(survey()[1].bed_m).sum() * 100e6, fit.summary().loc["egg_production"]
    assert found.lower < truth < found.upper and found["median"] == pytest.approx(truth, rel=0.15)


def test_the_effects_are_the_true_ones(fit):
    ships = fit.effects().loc["ship"].set_index("value")
    assert ships["median"].Aurora == 1 and ships.lower.Boreas < 0.5 < ships.upper.Boreas
    curve = fit.effects().loc["bed_m"].astype({"value": float}).query("60 < value < 700")
    assert np.log(curve["median"] / per_m2(curve.value)).std() < 0.15


def test_predictions_take_the_tables_covariate_or_the_nearest_cells(fit):
    cells = survey()[1].query("60 < bed_m < 700").head(30)
    from_cells = fit.predict(cells[["latitude", "longitude"]])["median"]
    assert from_cells.tolist() == pytest.approx(fit.predict(cells)["median"].tolist())
    assert np.abs(np.log(from_cells / per_m2(cells.bed_m))).mean() < 0.2
    assert fit.predict(cells.assign(bed_m=200))["median"].median() == pytest.approx(100, rel=0.2)


def test_a_saved_fit_keeps_and_shows_its_effects(fit, tmp_path):
    loaded = bi.load(fit.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(loaded.effects(), fit.effects())
    assert tmp_path / "effects.csv" in loaded.to_csv(tmp_path)
    labels = bi.plots.effect(loaded, "ship", Figure().add_subplot()).get_xticklabels()
    assert [label.get_text() for label in labels] == ["Aurora", "Boreas"]
    assert "covariate_1_sd" not in loaded.analysis.replace(model={"covariates": []}).priors().index
    with pytest.raises(bi.InputError, match="holds only the columns that it used"):
        loaded.analysis.replace(model={"catchability": ["gear"]})


def test_a_column_that_is_named_later_is_read_then():
    analysis = analysis_of(*survey()).replace(model=BOTH)
    assert {"covariate_1_sd", "catchability_1_sd"} <= set(analysis.priors().index)


def test_ships_side_by_side_and_a_grid_like_the_tows_raise_no_warning():
    assert warnings_of(*survey(), **BOTH) == {}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(year=np.where(t.ship == "Aurora", 2020, 2021)), "of the year"),
        (lambda t: t.assign(ship=np.where(t.latitude > 51, "Aurora", "Boreas")), "of the place"),
        (lambda t: t.assign(ship=t.latitude), "of the place"),
    ],
)
def test_a_ship_that_cannot_be_told_from_a_year_or_a_place_is_warned_of(change, words):
    tows, grid = survey()
    found = warnings_of(change(tows), grid, catchability=["ship"])
    assert words in found["catchability_confounded"]


def test_a_grid_outside_the_sampled_range_or_unlike_the_tows_is_warned_of():
    tows, grid = survey()
    share = (grid.bed_m > tows.bed_m[tows.bed_m < 500].max()) | (grid.bed_m < tows.bed_m.min())
    found = warnings_of(tows[tows.bed_m < 500], grid, **BOTH)
    assert f"On {share.mean():.0%} of the area, bed_m" in found["covariate_outside_range"]
    assert "covariate_unlike_grid" in warnings_of(tows.assign(bed_m=tows.bed_m + 600), grid, **BOTH)


def spoil(table, column, value):
    table = table.astype({column: object})
    table.loc[4, column] = value
    return table


@pytest.mark.parametrize(
    ("change", "model", "words"),
    [
        (lambda t, g: (spoil(t, "bed_m", None), g), BOTH, r"row \d+.*bed_m.*is missing"),
        (lambda t, g: (spoil(t, "bed_m", "deep"), g), BOTH, r"row \d+.*bed_m.*deep"),
        (
            lambda t, g: (t.assign(bed_m=t.bed_m.map("{} m".format)), g),
            BOTH,
            r"row \d+.*bed_m.* m'",
        ),
        (lambda t, g: (t, spoil(g, "bed_m", None)), BOTH, r"row \d+.*bed_m.*is missing"),
        (lambda t, g: (spoil(t, "ship", None), g), BOTH, r"row \d+.*ship.*is missing"),
        (lambda t, g: (t, g.drop(columns="bed_m")), BOTH, "bed_m"),
        (lambda t, g: (t, None), BOTH, r"give \[survey\] grid"),
        (lambda t, g: (t.assign(ship="Aurora"), g), BOTH, "every tow has Aurora"),
        (lambda t, g: (t, g), {"catchability": {"ship": "Calypso"}}, "no tow has ship 'Calypso'"),
        (lambda t, g: (t, g), {"covariates": "bed_m", "catchability": "bed_m"}, "in both"),
        (lambda t, g: (t, g), BOTH | {"spatial": False}, "needs the spatial model"),
    ],
)
def test_bad_input_is_named(change, model, words):
    with pytest.raises(bi.InputError, match=words):
        analysis_of(*change(*survey()), **model)


def test_a_covariate_takes_the_usual_settings_of_a_column():
    tows, grid = survey()
    keys = {"columns": {"bed_m": "Bottom"}, "drop_invalid": ["bed_m"]}
    tows = spoil(tows, "bed_m", None).rename(columns={"bed_m": "Bottom"})
    assert analysis_of(tows, grid, keys, **BOTH).survey.sizes["sample"] == len(tows) - 1


@given(
    st.lists(st.integers(-1000, 1000), min_size=2, max_size=40).filter(lambda x: len(set(x)) > 1)
)
def test_an_effect_is_held_beyond_the_tows_and_knows_no_unit(numbers):
    values = np.array(numbers, float)
    for make in (lambda x: Smooth("x", x), lambda x: Line("x", x, x.mean())):
        term, edges = make(values), np.array([values.min(), values.max()])
        np.testing.assert_allclose(term.matrix(edges + np.array([-5, 5])), term.matrix(edges))
        in_feet = 4 * values + 32
        np.testing.assert_allclose(make(in_feet).matrix(in_feet), term.matrix(values), atol=1e-9)
