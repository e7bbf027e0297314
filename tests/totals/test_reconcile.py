"""The steps from a classical or official figure to the posterior median."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import exprel

import bayes_ichthyo as bi

ADULTS = {"relative_fecundity": {"median": 1000, "cv": 0.1}, "female_fraction": 0.5}
STEPS = ["estimator", "unsampled area", "cap on unsampled area", "ends of the season", "mortality"]


@pytest.fixture(scope="module")
def fit(case, quick):
    """Each cruise sampled half the area, and a stage of one day loses eggs at 0.4 a day."""
    analysis = case("cruises-follow-the-fish").replace(
        adults=ADULTS, priors={"mortality_per_day": 0.4}, model={"spatial": False}
    )
    return analysis.fit(**quick)


def test_each_step_is_what_its_assumption_is_worth(fit):
    table, classical = fit.reconcile(), fit.analysis.classical().estimate
    assert list(table.index[2:-2]) == STEPS
    assert table.value.iloc[0] == approx(classical.spawning_biomass)
    assert table.ratio["estimator"] == approx(1, abs=0.1)
    assert table.ratio["unsampled area"] == approx(2)
    assert table.ratio["cap on unsampled area"] == approx(1)
    assert table.ratio["mortality"] == approx(1 / exprel(-0.4), rel=1e-6)
    assert table.value["mortality"] == approx(table.egg_production["mortality"] / 500e6)


@pytest.mark.parametrize(
    ("official", "quantity", "start"),
    [(2e13, None, 40_000), (40_000, None, 40_000), (2e13, "egg_production", 2e13)],
)
def test_an_official_figure_may_be_in_eggs_or_tonnes(fit, official, quantity, start):
    table = fit.reconcile(official, quantity)
    median = fit.summary()["median"][quantity or "spawning_biomass"]
    assert table.index[0] == "official figure" and table.value.iloc[0] == approx(start)
    assert table.ratio.prod() == approx(median / start)


@pytest.mark.long
def test_the_steps_multiply_to_the_whole_ratio_with_every_option(every_option):
    fit = every_option.fit(1, draws=30, tune=50, chains=2, progress=False)
    table = fit.reconcile()
    assert np.isfinite(table.ratio).all() and (table.ratio > 0).all()
    assert table.value.iloc[0] * table.ratio.prod() == approx(fit.summary()["median"].iloc[0])


def test_the_other_figure_is_the_one_that_stating_the_assumption_gives(fit):
    bounded = fit.analysis.replace(model={"spawning_days": [70, 125]}).fit(progress=False)
    others = {row["otherwise"]: row["median"] for row in bounded.to_dict()["assumptions"]}
    cases = {"empty": {"unsampled": "empty"}, "taper": {"model": {"season_ends": "taper"}}}
    refits = bounded.sensitivity(cases, progress=False).refits["median"]
    for name in cases:
        (ours,) = (median for words, median in others.items() if f'"{name}"' in words)
        assert ours == approx(refits[name], rel=0.02)
    assert refits["taper"] < refits["as stated"]


def test_sensitivity_takes_keys_of_the_model_in_its_grid_and_a_saved_fit_keeps_them(fit, tmp_path):
    grid = {"unsampled": ["empty"], "mortality_per_day": [0, {"median": 0.4, "cv": 0.1}]}
    stated = fit.analysis.replace(sensitivity={"grid": grid}).fit(progress=False)
    refits = bi.load(stated.save(tmp_path / "fit.nc")).sensitivity(progress=False).refits
    assert refits.ratio.tolist() == approx([1, exprel(-0.4) / 2, 0.5], rel=0.08)
    with pytest.raises(bi.InputError, match="unsampled: must be"):
        fit.sensitivity({"slip": {"unsampled": "none"}})


def test_only_what_moves_the_result_by_a_tenth_is_printed_both_ways(fit):
    assert "assumes that unsampled area is predicted" in str(fit) and "capped" not in str(fit)


def test_the_report_has_the_waterfall_above_its_warnings(fit, tmp_path):
    stated = fit.analysis.replace(report={"official": 40_000}).fit(progress=False)
    page = stated.report(tmp_path / "report.html").read_text("utf-8")
    assert page.index('id="figure-reconciliation"') < page.index("<h3>Warnings")
    assert "From the official figure to the posterior median" in page
    bars = bi.plots.reconciliation(stated).patches
    ends = [bar.get_x() + bar.get_width() for bar in bars]
    assert ends == approx(stated.reconcile().value.tolist())


@pytest.mark.parametrize("arguments", [(0,), (-5,), ("1e15",), (np.nan,), (None, "peak_day")])
def test_bad_arguments_are_refused(fit, arguments):
    with pytest.raises(bi.InputError, match=r"official must be|takes spawning_biomass or"):
        fit.reconcile(*arguments)
