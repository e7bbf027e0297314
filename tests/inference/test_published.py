"""Fits at default settings, against the papers and the real surveys' reference answers."""

import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi


def holds(fit, quantity, value):
    row = fit.summary().loc[quantity]
    return row.lower < value < row.upper


def near(fit, quantity, value, factor=1.35):
    """A wide enough interval holds anything, so the median and the ends are bounded too."""
    row = fit.summary().loc[quantity]
    is_central = 1 / factor < row["median"] / value < factor
    return (
        is_central and holds(fit, quantity, value) and value / 4 < row.lower < row.upper < 4 * value
    )


def codes(fit):
    return {warning.code for warning in fit.warnings}


def clean_fit(analysis, seed=1):
    fit = analysis.fit(seed, progress=False)
    found = fit.diagnostics
    assert (
        found.max_rhat <= 1.01 and found.min_ess >= 400 and found.divergences < found.draws / 1000
    )
    return fit


def test_hake_classical_estimates_are_berriens():
    table = bi.Analysis.from_example("silver-hake-1979").classical()
    assert table.loc["egg_production", ["estimate", "se"]].tolist() == pytest.approx(
        [208.7e12, 45.6e12], rel=0.01
    )
    assert table.estimate["spawning_biomass"] == pytest.approx(364_400, rel=0.01)
    assert table.estimate["spawners"] == pytest.approx(1.54755e9, rel=0.01)


@pytest.mark.parametrize(
    "seed", [1, pytest.param(2, marks=pytest.mark.long), pytest.param(3, marks=pytest.mark.long)]
)
def test_hake(seed):
    fit = clean_fit(bi.Analysis.from_example("silver-hake-1979"), seed)
    assert near(fit, "egg_production", 208.7e12) and near(fit, "spawning_biomass", 364_400)
    assert "mortality_known" in codes(fit)


@pytest.mark.parametrize(
    "seed", [1, pytest.param(2, marks=pytest.mark.long), pytest.param(3, marks=pytest.mark.long)]
)
def test_yellowtail(seed):
    fit = clean_fit(bi.Analysis.from_example("yellowtail-1977"), seed)
    assert near(fit, "egg_production", 56.9e12) and near(fit, "mature_females", 49.35e6)


@pytest.mark.parametrize(
    "seed", [1, pytest.param(2, marks=pytest.mark.long), pytest.param(3, marks=pytest.mark.long)]
)
def test_mackerel(seed):
    fit = clean_fit(bi.Analysis.from_example("mackerel-1977"), seed)
    assert fit.analysis.classical().estimate["egg_production"] == pytest.approx(303.2e12, rel=0.01)
    assert near(fit, "egg_production", 303.2e12)


def test_pollock_without_mortality_is_batess_total_and_with_it_only_the_prior():
    analysis = bi.Analysis.from_example("pollock-1981")
    classical = analysis.replace(priors={"mortality_per_day": 0}).classical().estimate
    assert classical["egg_production"] == pytest.approx(65.6e12, rel=0.01)
    assert classical["spawning_biomass"] == pytest.approx(0.31e6, rel=0.03)
    assert {"prior_only", "few_tows_dominate"} <= codes(clean_fit(analysis))


def test_pollock_without_mortality_holds_batess_total_whatever_its_last_cruise_caught(root):
    """That cruise holds under 1% of the eggs, but sets how sharply the curve bends. A narrower
    curve lifts the gap beside the peak; with the curve held, fewer eggs lower the total."""

    def median(factor, **priors):
        cruises = pd.read_csv(folder / "cruises.csv")
        cruises.loc[3, ["mean", "se"]] *= factor
        analysis = bi.Analysis.from_toml(folder / "model.toml", survey=cruises)
        fit = clean_fit(analysis.replace(priors={"mortality_per_day": 0} | priors))
        assert near(fit, "egg_production", 66e12)
        return np.median(fit.draws("egg_production"))

    folder, curve = root / "models/pollock-1981", {"peak_day": 97, "season_sd_days": 11}
    assert median(0.1) == pytest.approx(median(1), rel=0.15)
    assert median(0.1, **curve) < median(1, **curve)


def test_haddock_series_against_morses_table_6(root):
    published = pd.read_csv(
        root / "models/haddock-1977-1982/published_biomass.csv"
    ).larval_biomass_t.to_numpy()
    series = (
        bi.Analysis.from_example("haddock-1977-1982")
        .fit(1, progress=False, target_accept=0.95)
        .series()
    )
    np.testing.assert_allclose(series.classical, published, rtol=0.01)
    assert ((series.lower < published) & (published < series.upper)).all()
    assert np.corrcoef(np.log(series["median"]), np.log(published))[0, 1] > 0.8


# They make no correction for mortality.
AS_THE_REFERENCES = {"priors": {"mortality_per_day": 0}}


@pytest.fixture(scope="module")
def real(root, shared_data):
    return lambda name: bi.Analysis.from_toml(root / "models/real" / f"{name}.toml")


def test_sole_classical_estimates_are_the_reference_ones(real):
    classical = real("sole").classical().estimate
    assert classical["egg_production_arithmetic"] / 24_800e6 == pytest.approx(46.6, rel=0.005)
    assert classical["mortality_per_day_arithmetic"] == pytest.approx(0.197, abs=0.0005)


@pytest.mark.parametrize(("spatial", "seed"), [(False, 1), (False, 2), (True, 1)])
@pytest.mark.long
def test_sole(real, spatial, seed):
    fit = clean_fit(real("sole").replace(model={"spatial": spatial}), seed)
    assert near(fit, "production_per_m2", 46.6)
    assert holds(fit, "mortality_per_day", 0.197)
    assert 80 < fit.summary().loc["peak_day", "median"] < 95
    assert "uneven_coverage" in codes(fit)


@pytest.mark.long
def test_western_mackerel_says_that_mortality_is_only_the_prior(real, quick):
    fit = real("western-mackerel-2019").fit(**quick)
    assert any(w.code == "prior_only" and "mortality_per_day" in w.message for w in fit.warnings)
    # The check sums the rectangles sampled, with no mortality.
    seen = fit.draws("egg_production_sampled") * fit.draws("survival_by_stage")[0]
    assert 1 / 1.5 < np.median(seen) / 9.75e14 < 1.5
    assert fit.summary().loc["spawning_biomass", "unit"] == "t"


@pytest.mark.long
def test_horse_mackerel_holds_the_season_by_nearest_tows(real):
    fit = (
        real("horse-mackerel-2010")
        .replace(model={"spawning_days": [42, 212]}, **AS_THE_REFERENCES)
        .fit(1, progress=False)
    )
    assert near(fit, "egg_production", 2.02e15, 1.5)


@pytest.mark.long
def test_mackerel_1992_holds_the_total_by_nearest_tows(real):
    assert near(
        real("mackerel-1992").fit(1, progress=False, draws=500, chains=2), "egg_production", 24.3e12
    )


@pytest.mark.long
def test_mackerel_1992_with_depth_holds_the_gams_total(real):
    fit = real("mackerel-1992-depth").fit(1, progress=False, draws=500, chains=2)
    assert near(fit, "egg_production", 23.4e12)
    assert len(fit.effects().loc["vessel"]) == 4 and "catchability_confounded" in codes(fit)


@pytest.mark.long
def test_anchovy_is_counted_for_one_year(real, quick):
    """The reference is for the stations' hull, which is 8% smaller."""
    assert near(
        real("anchovy-1969").replace(**AS_THE_REFERENCES).fit(**quick),
        "egg_production",
        5.2e14 * 1.08,
        1.5,
    )


@pytest.mark.long
def test_st_lawrence_daily_production_holds_the_institutes(real, shared_data, quick):
    cruises = (
        real("st-lawrence-mackerel").replace(**AS_THE_REFERENCES).fit(**quick).production("cruise")
    )
    reference = pd.read_csv(
        shared_data / "st-lawrence-mackerel/reference_production.csv", index_col="year"
    )["DEP.p"]
    first = cruises[cruises.index.str.endswith("T1")]
    figure = reference.reindex(first.year.astype(int)).to_numpy() * first.area_km2 * 1e6
    assert ((first.lower < figure) & (figure < first.upper))[figure.notna()].mean() >= 0.8
    assert 0.8 < np.exp(np.log(first["median"] / figure).mean()) < 1.25


@pytest.mark.long
def test_one_herring_cruise_says_what_it_cannot_tell(real, quick):
    fit = real("north-sea-herring-larvae").fit(**quick)
    assert {"single_cruise", "prior_only"} <= codes(fit)
    assert "cannot tell when" in str(fit).replace("\n  ", " ")
