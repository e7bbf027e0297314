import io
import json

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_ichthyo as bi
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.posterior.value import Posterior

ADULTS = {
    "relative_fecundity": {"median": 1000, "cv": 0.15},
    "female_fraction": {"mean": 0.5, "sd": 0.02},
}


@pytest.fixture(scope="module")
def fit(small):
    return small.replace(adults=ADULTS).fit(1, progress=False)


def test_the_same_seed_gives_the_same_draws_on_any_number_of_cores(small, quick):
    one, two = (small.fit(**quick, cores=cores).tree.posterior for cores in (1, 2))
    xr.testing.assert_equal(one, two)
    assert not one.equals(small.fit(**quick | {"seed": 2}).tree.posterior)


def test_a_fit_without_a_seed_records_one_that_repeats_it(small, quick):
    first = small.fit(**quick | {"seed": None})
    pd.testing.assert_frame_equal(
        first.summary(), small.fit(**quick | {"seed": first.seed}).summary()
    )


def densities(survey):
    tows = survey.tows
    return tows.assign(density=tows["count"] * tows.depth_m / tows.volume_m3).drop(
        columns=["count", "volume_m3", "depth_m"]
    )


def fit_densities(tows, survey, unit, seed):
    return bi.Analysis.from_dataframe(
        tows, density_unit=unit, grid=survey.grid, model={"spatial": False}
    ).fit(seed, progress=False, target_accept=0.95)


@pytest.fixture(scope="module")
def of_densities(small_scenario):
    survey = small_scenario.survey(1)
    return fit_densities(densities(survey), survey, "per_m2", 1)


@pytest.mark.parametrize(
    ("unit", "factor", "shift_days"), [("per_10m2", 10, 0), ("per_m2", 1, 275), ("per_m2", 1, -40)]
)
def test_production_depends_on_neither_the_unit_nor_the_calendar(
    small_scenario, of_densities, unit, factor, shift_days
):
    survey = small_scenario.survey(1)
    tows = densities(survey).eval(f"density = density * {factor}").eval(f"day = day + {shift_days}")
    fit, other = of_densities, fit_densities(tows, survey, unit, 2)
    logs = [np.log(f.tree.posterior.to_dataset()[["egg_production"]]) for f in (fit, other)]
    error = np.hypot(*(float(az.mcse(log).egg_production) for log in logs))
    assert abs(float(logs[0].egg_production.mean() - logs[1].egg_production.mean())) < 4 * error
    assert np.median(other.draws("peak_day")) - np.median(fit.draws("peak_day")) == pytest.approx(
        shift_days, abs=0.5
    )


def test_biomass_is_production_over_fecundity_and_sex_ratio(fit):
    grams = (
        fit.draws("egg_production") / fit.draws("relative_fecundity") / fit.draws("female_fraction")
    )
    np.testing.assert_allclose(fit.draws("spawning_biomass"), grams / 1e6)


def test_summary_json_keeps_its_contract(fit):
    content = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (content["format_version"], content["interval"]) == (1, 0.9)
    for name in (
        "egg_production",
        "spawning_biomass",
        "peak_day",
        "season_sd_days",
        "mortality_per_day",
    ):
        row = content["estimates"][name]
        assert row["lower"] < row["median"] < row["upper"] and {"mean", "unit"} <= set(row)
    assert [
        content["estimates"][name]["unit"] for name in ("egg_production", "spawning_biomass")
    ] == ["eggs", "t"]
    assert {"estimate", "se", "method"} <= set(content["classical"]["spawning_biomass"])
    assert {"ok", "max_rhat", "min_ess", "divergences"} <= set(content["diagnostics"])


def test_diagnostics_are_no_kinder_than_arvizs(fit):
    table = az.summary(
        fit.tree, var_names=["egg_production", "peak_day", "cruise_sd"], round_to="none"
    )
    assert fit.diagnostics.max_rhat >= table.r_hat.max() - 1e-9
    assert fit.diagnostics.min_ess <= table[["ess_bulk", "ess_tail"]].min(axis=None) + 1e-9


def test_production_by_cell_stratum_and_day_adds_up_to_the_total(small_scenario, quick):
    model = {"spatial": True, "peak_drift": True, "basis_functions": 10}
    fit = (
        small_scenario.replace(plan={"design": "stratified"}, analysis={"model": model})
        .survey(1)
        .analysis()
        .fit(**quick)
    )
    total = fit.summary().loc["egg_production", "mean"]
    cells, strata = fit.production("cell"), fit.production("stratum")
    assert strata["mean"].sum() == pytest.approx(total)
    np.testing.assert_allclose(cells.groupby("stratum")["mean"].sum(), strata["mean"])
    # The table leaves out the season's far tails, so those days are added to it here.
    listed, posterior = fit.production("day")["mean"], Posterior.of(fit)
    tails, every = np.setdiff1d(np.arange(-200.0, 400), listed.index), np.ones(len(strata), bool)
    rest = posterior.derive(lambda _, totals: Production(totals).by_day(0, tails, every))
    assert listed.sum() + rest.sum(axis=0).mean() == pytest.approx(total, rel=0.02)


def test_a_predictive_table_reads_back_as_a_survey(every_option):
    if every_option.survey.attrs["quantity"] != "abundance":
        assert every_option.prior_predictive(3, seed=1).table(2).simulated.all()
        return
    drawn = every_option.prior_predictive(3, seed=1)
    again = bi.Analysis.from_dataframe(drawn.table(2), density_unit="per_m2").survey
    np.testing.assert_allclose(
        np.sort(again.density_per_m2, axis=None), np.sort(drawn.simulated[2], axis=None)
    )


def test_comparison_ranks_only_like_with_like_and_prefers_the_true_field(small_scenario, quick):
    sampler = {key: quick[key] for key in ("draws", "tune", "chains")}
    analysis = (
        small_scenario.replace(population={"patches": [{"sd_km": 25}]})
        .survey(1)
        .analysis()
        .replace(sampler=sampler)
    )
    models = {
        "field": {"spatial": True, "basis_functions": 16},
        "densities": {"observation": "delta_lognormal"},
    }
    table = analysis.compare(models, seed=1, progress=False)
    assert table.likelihood.tolist() == ["counts", "counts", "densities"]
    assert table.elpd_difference[["field", "densities"]].tolist() == [0, 0]
    assert table.elpd_difference["as stated"] < -2 * table.elpd_difference_se["as stated"]
    with pytest.raises(bi.InputError, match="model 'oops'"):
        analysis.compare({"oops": {"season": "flat"}})


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_everything_prints_on_a_stream_without_greek(encoding, quick, monkeypatch):
    analysis = bi.Analysis.from_example("silver-hake-1979").replace(title="Łeba")
    fit, stream = analysis.fit(**quick), io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr("sys.stdout", stream)
    print(analysis, analysis.describe(), fit, fit.sensitivity({}), fit.posterior_predictive(5))
    print(bi.classical.delta_mean([0, 1, 2]), *fit.warnings, fit.diagnostics)
    stream.seek(0)
    assert "Catches are delta-lognormal" in " ".join(stream.read().split())


def test_an_analysis_prints_to_a_windows_file_whatever_the_console():
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    print(bi.Analysis.from_example("pollock-1981"), file=stream)
    assert "km²" in stream.buffer.getvalue().decode("cp1252")
