"""The season from the adults' gonads. The fish and tows are simulated, but for the last test's."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.survey import survey_cautions

PEAKS, SCALE_DAYS, EGGS_PER_M2 = {2019: 165, 2020: 175, 2021: 170}, 8, 1000


def fish(n_samples=25, n_fish=20, seed=1):
    """The samples are the same whatever their number of fish."""
    (rng, of_fish), tables = np.random.default_rng(seed).spawn(2), []
    for year, peak in PEAKS.items():
        day = rng.integers(125, 225, n_samples)
        index = 0.5 + 14 * stats.logistic(peak, SCALE_DAYS).sf(day)
        index = np.repeat(index * rng.gamma(100, 0.01, n_samples), n_fish)
        date = pd.Timestamp(year - 1, 12, 31) + pd.to_timedelta(np.repeat(day, n_fish), "D")
        table = pd.DataFrame({"date": date, "sample": np.repeat(range(n_samples), n_fish)})
        tables.append(table.assign(gonad_weight_g=4 * index * of_fish.gamma(25, 0.04, len(index))))
    return pd.concat(tables, ignore_index=True).assign(weight_g=400.0)


def analysis_of(timing, years=tuple(PEAKS), **settings):
    """One cruise a year, on day 160."""
    mean = [EGGS_PER_M2 * stats.logistic(PEAKS[year], SCALE_DAYS).pdf(160) for year in years]
    return bi.Analysis.from_dataframe(
        pd.DataFrame({"year": years, "day": 160, "mean": mean}).eval("se = 0.02 * mean"),
        layout="summaries",
        density_unit="per_m2",
        area_km2=1,
        timing=timing,
        **{"priors": {"cruise_sd": 0}} | settings,
    )


def test_the_classical_curve_is_exact_without_noise():
    day = np.arange(120, 230, 7)
    found = bi.classical.gonad_season(day, 15 * stats.logistic(170, 9).sf(day))
    expected = [170, 9, stats.logistic(170, 9).std(), 15]
    assert [each.estimate for each in found.values()] == approx(expected, rel=1e-5)


def test_one_cruise_a_year_is_raised_by_its_own_years_season(quick, tmp_path):
    fit = bi.load(analysis_of(fish()).fit(**quick | {"draws": 300}).save(tmp_path / "fit.nc"))
    peaks = fit.series("peak_day")
    sd_days = (peaks.upper - peaks.lower) / (2 * stats.norm.ppf(0.95))
    assert (sd_days < 2).all() and ((peaks["median"] - [*PEAKS.values()]).abs() < 3 * sd_days).all()
    series = fit.series("production_per_m2")
    assert (np.abs(np.log(series["median"] / EGGS_PER_M2)) < 3 * series.log_se).all()
    assert fit.series().classical.notna().all()
    assert "logistic" in str(fit.analysis)
    assert fit.retrospective(1, progress=False).refits.ratio.item() == approx(1, abs=0.1)


def test_so_is_the_classical_estimate():
    found = analysis_of(fish(n_samples=400, n_fish=2)).classical().estimate
    # Its curve falls to zero, and these fish keep a thirtieth of their index.
    assert found.egg_production == approx(EGGS_PER_M2 * 1e6, rel=0.15)
    assert found.peak_day == approx(170, abs=1.5)


def test_the_error_of_timing_reaches_the_total_and_more_samples_lessen_it_but_not_more_fish(quick):
    def log_se(**sampling):
        return analysis_of(fish(**sampling)).fit(**quick | {"draws": 400}).series().log_se.mean()

    few, more_fish, more_samples = (
        log_se(n_samples=10, n_fish=20),
        log_se(n_samples=10, n_fish=180),
        log_se(n_samples=90, n_fish=20),
    )
    # The tows alone give 0.02.
    assert few > 0.05 and more_fish > 0.6 * few and more_samples < 0.6 * few


def test_years_without_tows_or_without_fish_take_part(quick):
    gonads = fish()
    fit = analysis_of(gonads[gonads.date.dt.year < 2021], years=(2020, 2021)).fit(**quick)
    assert np.median(fit.draws("unsurveyed_year_peak")) == approx(165, abs=2.5)
    assert fit.series().log_se["2021"] > 2 * fit.series().log_se["2020"]


@pytest.mark.long
@pytest.mark.parametrize("priors", [{}, {"spent_gonad_index": 0}])
def test_pymc_has_the_samplers_density(priors):
    from bayes_ichthyo.sampling.compiled.target import target

    analysis = analysis_of(fish(8, 3), years=(2020, 2021), priors=priors)
    model = Setup.of(analysis).model
    compiled = target(model.blocks[0], model.priors)
    point = np.random.default_rng(1).normal(0, 0.5, compiled.density.size)
    in_pymc = analysis.build_model()
    free = [in_pymc[name] for name in compiled.layout]
    logp = in_pymc.logp(free + in_pymc.observed_RVs)
    given = {in_pymc.rvs_to_values[in_pymc[k]]: x for k, x in compiled.split(point).items()}
    assert compiled.density.evaluator()(point)[0] == approx(logp.eval(given, mode="FAST_COMPILE"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.assign(weight_g=0.4), "row .*gonad_weight_g.* no less than the fish's weight"),
        (lambda t: t.assign(weight_g=t.weight_g.mask(t.index == 3)), "row .*weight_g.* is missing"),
        (lambda t: t.drop(columns="weight_g"), "weight_g"),
        (lambda t: t.drop(columns="date"), "or date"),
        (lambda t: t.assign(date=t.date - pd.DateOffset(years=20)), "no fish is from a year"),
        (lambda t: t.head(60), "has 3 samples of fish"),
        (lambda t: t.assign(gonad_weight_g=70 - t.gonad_weight_g.clip(upper=69)), "does not fall"),
        (lambda t: t[t.date.dt.day_of_year < 145], "does not fall"),
        (lambda t: {"file": t, "width_cv": 0.1}, "timing.width_cv is not used"),
    ],
)
def test_bad_tables_of_fish_are_refused(change, cause):
    with pytest.raises(bi.InputError, match=cause):
        analysis_of(change(fish()))


def test_a_gonad_weight_that_is_no_number_can_be_dropped():
    table = fish().astype({"gonad_weight_g": object})
    table.loc[0, "gonad_weight_g"] = "#DIV/0!"
    with pytest.raises(bi.InputError, match=r"gonad_weight_g.*#DIV/0!"):
        analysis_of(table)
    analysis = analysis_of({"file": table, "drop_invalid": ["gonad_weight_g"]})
    assert Setup.of(analysis).tables["timing"].gonad_fish.sum() == len(table) - 1


def test_they_need_the_logistic_season():
    with pytest.raises(bi.InputError, match="need season = 'logistic', not 'skewed'"):
        analysis_of(fish(), model={"season": "skewed"})


@pytest.mark.parametrize(("start_day", "n_cautions"), [(135, 0), (163, 1)])
def test_a_peak_far_from_the_middle_of_its_season_is_a_caution(start_day, n_cautions):
    dates = pd.DataFrame({"year": [2021], "peak_day": 170, "start_day": start_day, "end_day": 205})
    cautions = survey_cautions(Setup.of(analysis_of(dates)).tables["timing"])
    assert len(cautions) == n_cautions and all("the middle of" in each for each in cautions)


@pytest.mark.long
def test_st_lawrence_has_the_institutes_totals(shared_data, root):
    """Without the field, which would take minutes. `make validation` has it with the field."""
    analysis = bi.Analysis.from_toml(root / "models/real/st-lawrence-mackerel-as-dfo.toml")
    fit = analysis.replace(model={"spatial": False}).fit(1, draws=300, chains=2, progress=False)
    path = shared_data / "st-lawrence-mackerel/reference_production.csv"
    table = (
        fit.series()
        .rename(index=int)
        .join(pd.read_csv(path, index_col="year").TEP.dropna(), how="inner")
    )
    ratios = np.exp(np.log(table["median"] / table.TEP).groupby(table.index >= 2010).mean())
    assert ratios.tolist() == approx([1, 1], abs=0.15)
    assert table.TEP.between(table.lower, table.upper).sum() >= 31
