"""The ICES rectangle estimator, and stocks of several components."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi

PERIODS = pd.DataFrame(
    {
        "cruise": ["season", "1", "2"],
        "first_date": ["2021-03-01", "2021-03-11", "2021-04-10"],
        "last_date": ["2021-04-29", "2021-03-20", "2021-04-19"],
    }
)


def test_a_worked_example(lattice):
    """Three tows, of which two share a rectangle, on either side of one that is filled."""
    tows = pd.DataFrame(
        {
            "period": "a",
            "latitude": [45.25, 45.0, 46.25, 10.0],
            "longitude": -29.75,
            "density_per_m2": [2 * np.e, 2 / np.e, 6, 1000],
            "duration_days": 2,
        }
    )
    periods = pd.DataFrame({"first_day": [11], "last_day": [20]}, ["a"])
    total, table = bi.classical.egg_production_rectangles(tows, lattice, periods, (1, 41))
    daily = 1.5 * (np.cosh(1) + 3) * 1e9
    assert table.loc["a", ["tows", "sampled", "filled"]].tolist() == [3, 2, 1]
    # The line peaks on day 16. The gaps' middles are on days 6 and 31.
    assert total.estimate == approx(daily * (10 + 10 * 5 / 15 + 20 * 10 / 25))
    whole_m2 = (0.5 * 111_195) ** 2 * np.cos(np.radians([45.25, 45.75, 46.25]))
    parts = [np.cosh(1) * (whole_m2[0] + whole_m2[1] / 2), 3 * (whole_m2[2] + whole_m2[1] / 2)]
    assert total.se == approx(10 * np.sqrt(np.expm1(2) * (parts[0] ** 2 / 2 + parts[1] ** 2)))


@pytest.fixture(scope="module")
def analyse(lattice, even_sea):
    def analysis(periods=PERIODS, grid=lattice, **settings):
        return bi.Analysis.from_dataframe(
            even_sea({74: "row % 2 == 0", 104: "row < 3"}).assign(year=2021),
            grid=grid,
            periods={"file": periods, "whole_season": "season"},
            quantity="daily_production",
            density_unit="per_m2",
            **settings,
        )

    return analysis


def test_a_survey_that_states_its_periods_has_the_estimate_and_reconciles_with_it(
    analyse, quick, tmp_path
):
    analysis = analyse(model={"spatial": False})
    table, found = analysis.rectangles(), analysis.classical().loc["egg_production_rectangles"]
    assert table.daily_production[["1", "2"]].tolist() == approx([720e9, 240e9], rel=0.05)
    assert table.days.tolist() == [10, 10, 20, 10, 10] and table.production.sum() == found.estimate
    steps = bi.load(analysis.fit(**quick).save(tmp_path / "fit.nc")).reconcile()
    assert steps.value.iloc[0] == approx(found.estimate)
    assert steps.ratio["estimator"] == approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cruise": ["season", "1", "3"]}, "has no row for cruise 2"),
        ({"cruise": ["0", "1", "2"]}, "has no row for whole_season = season"),
        ({"cruise": ["season", "2", "1"]}, "row .*first_date.* is far from its cruise"),
        ({"last_date": ["2021-04-29", "2021-03-01", "2021-04-19"]}, "last_date.* before the first"),
        ({"last_date": ["2021-04-29", "2021-04-10", "2021-04-19"]}, "within an earlier period"),
        ({"last_date": ["2021-04-15", "2021-03-20", "2021-04-19"]}, "outside the whole season"),
        ({"last_date": ["2021-04-29", "2021-02-31", "2021-04-19"]}, "last_date.*2021-02-31"),
        ({"last_date": ["2021-04-29", None, "2021-04-19"]}, "last_date.* is missing"),
    ],
)
def test_bad_periods_are_refused(analyse, changes, cause):
    with pytest.raises(bi.InputError, match=cause):
        analyse(PERIODS.assign(**changes))


def test_a_grid_that_is_not_rectangles_leaves_the_estimate_out(analyse, lattice):
    askew = lattice.assign(
        latitude=lattice.latitude + lattice.column / 100,
        longitude=lattice.longitude + lattice.row / 100,
    )
    analysis = analyse(grid=askew)
    assert "not rectangles" in analysis.classical().attrs["left_out"]["egg_production_rectangles"]
    with pytest.raises(bi.InputError, match="not rectangles"):
        analysis.rectangles()


@pytest.mark.parametrize(
    ("name", "row", "eggs", "cv"),
    [
        ("western-mackerel-2019", "egg_production", 1216.5e12, 0.203),
        ("mackerel-2019", "egg_production_in_W", 1216.5e12, 0.203),
        ("mackerel-2019", "egg_production_in_S", 423.2e12, 0.98),
        ("horse-mackerel-2019", "egg_production", 182.1e12, None),
    ],
)
def test_it_gives_the_working_groups_figures(shared_data, root, name, row, eggs, cv):
    analysis = bi.Analysis.from_toml(root / f"models/real/{name}-as-wgmegs.toml")
    found = analysis.classical().loc[f"{row}_rectangles"]
    assert found.estimate == approx(eggs, rel=0.005)
    assert cv is None or found.se / found.estimate == approx(cv, rel=0.005)


@pytest.mark.long
def test_under_the_groups_assumptions_the_model_gives_its_total(shared_data, root):
    analysis = bi.Analysis.from_toml(root / "models/real/western-mackerel-2019-as-wgmegs.toml")
    fit = analysis.fit(1, draws=300, tune=300, chains=2, progress=False)
    assert fit.summary()["median"].egg_production == approx(1216.5e12, rel=0.15)


@pytest.fixture(scope="module")
def two_components(lattice, even_sea):
    """The south spawns a third as densely, on cruises and days of its own."""
    north = even_sea({80: "row >= 0", 120: "row >= 0"}, 30).assign(stratum="North")
    south = even_sea({60: "row >= 0", 100: "row >= 0"}).assign(stratum="South")
    south = south.assign(latitude=south.latitude - 6, cruise=south.cruise + 2)
    grids = {"North": lattice, "South": lattice.assign(latitude=lattice.latitude - 6)}
    return {
        "survey": pd.concat([north, south]).assign(year=2021),
        "components": {name: {"file": grid} for name, grid in grids.items()},
        "quantity": "daily_production",
        "density_unit": "per_m2",
        "model": {
            "spatial": False,
            "unsampled": "empty",
            "spawning_days": {"North": [80, 120], "South": [60, 100]},
        },
        "priors": {"season_sd_days": 1000},
        "adults": {"relative_fecundity": {"median": 1000, "cv": 0.2}, "female_fraction": 0.5},
    }


def test_components_share_their_fecundity_and_add_up(two_components, quick, tmp_path):
    fit = bi.load(bi.Analysis.from_dataframe(**two_components).fit(**quick).save(tmp_path / "f.nc"))
    names = ["spawning_biomass", "spawning_biomass_in_North", "spawning_biomass_in_South"]
    total, north, south = map(fit.draws, names)
    np.testing.assert_allclose(total, north + south)
    np.testing.assert_allclose(
        north / fit.draws("egg_production_in_North"), south / fit.draws("egg_production_in_South")
    )
    assert list(fit.summary().index[:3]) == names
    assert np.median(south) == approx(10 * 72e9 * 40 / 500e6, rel=0.15)
    assert np.median(north / south) == approx(3, rel=0.15)
    assert "Component South: " in fit.report(tmp_path / "report.html").read_text("utf-8")
    paths = fit.export("csv", tmp_path / "index.csv")
    assert [path.name for path in paths] == ["index.csv", "index-North.csv", "index-South.csv"]
    assert [pd.read_csv(p)["median"].item() for p in paths] == approx(
        np.median([total, north, south], 1)
    )
    assert len(fit.export("sam", tmp_path / "index.dat")) == 6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: {"survey": s["survey"].drop(columns="stratum")}, "to tell the components"),
        (lambda s: {"survey": s["survey"].query("stratum == 'North'")}, "components.South: no tow"),
        (lambda s: {"components": {"North": s["components"]["North"]}}, "has no area"),
        (lambda s: {"area_km2": 5}, "components have their own grids"),
    ],
)
def test_components_that_do_not_match_the_tows_are_refused(two_components, change, cause):
    with pytest.raises(bi.InputError, match=cause):
        bi.Analysis.from_dataframe(**two_components | change(two_components))
