"""Tows do not inform fecundity, so its effect on biomass is known exactly."""

from dataclasses import replace

import arviz_stats
import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.compiled.density import machine_code

LOG_VARIANCE = np.log1p(1.5**2)


@pytest.fixture(scope="module")
def fit(small):
    adults = {"relative_fecundity": {"median": 1000, "cv": 1.5}, "female_fraction": 0.5}
    return small.replace(adults=adults).fit(1, draws=2500, target_accept=0.9, progress=False)


def test_the_budget_gives_fecundity_its_prior_variance_and_adds_up(fit):
    budget = fit.sensitivity().budget
    assert budget.variance["fecundity"] == pytest.approx(LOG_VARIANCE, rel=0.05)
    assert budget.share.sum() == pytest.approx(1)
    assert set(budget.index) == {"fecundity", "egg sampling", "season", "mortality"}


def test_a_mortality_that_is_only_a_prior_takes_none_of_the_tows_variance():
    """One simulated stage of 0 to 4 days, whose catches are (1 − exp(−4Z)) / Z of a day's eggs."""
    density = np.random.default_rng(1).gamma(2, 50, 40)
    tows = pd.DataFrame({"day": 100, "density": density, "age_start_days": 0, "age_end_days": 4})
    keys = {"area_km2": 1000, "density_unit": "per_m2", "model": {"season": "constant"}}
    fit = bi.Analysis.from_dataframe(tows, **keys).fit(1, progress=False)
    rate, variance = fit.draws("mortality_per_day"), fit.sensitivity({}).budget.variance
    correction = np.log(rate / -np.expm1(-4 * rate))
    assert variance["mortality"] == pytest.approx(correction.var(), rel=0.05)
    assert variance["egg sampling"] > 0


def test_power_scaling_widens_fecundity_as_the_closed_form_says(fit):
    table = fit.sensitivity().power_scaling
    eggs = np.log(fit.draws("egg_production")).var()
    for label, power in (("weaker", 0.8), ("stronger", 1.25)):
        expected = np.sqrt((eggs + LOG_VARIANCE / power) / (eggs + LOG_VARIANCE))
        assert table.loc["relative_fecundity", f"width_if_{label}"] == pytest.approx(
            expected, abs=0.02
        )
    assert table.index[0] == "relative_fecundity" and table.verdict.iloc[0] == "sensitive"
    assert "female_fraction" not in table.index


def test_heavy_tailed_weights_are_marked_unreliable(fit):
    """Draws from far out in a prior's tail give a weaker prior weights of infinite variance."""
    posterior = Posterior.of(fit).dataset.copy()
    posterior["relative_fecundity"] = 1000 * (posterior.relative_fecundity / 1000) ** 4
    row = (
        bi.Fit(fit.analysis, replace(Posterior.of(fit), dataset=posterior))
        .sensitivity()
        .power_scaling.loc["relative_fecundity"]
    )
    assert not row.reliable and "refit" in row.verdict


def test_a_sweep_of_12_priors_compiles_nothing_and_scales_biomass_exactly(fit, quick):
    quick_fit = fit.analysis.fit(**quick)
    compilations = machine_code.cache_info().misses
    grid = {
        "mortality_per_day": [{"median": median, "cv": 0.1} for median in (0.05, 0.1, 0.2, 0.4)],
        "relative_fecundity": [500, 1000, 2000],
    }
    refits = quick_fit.sensitivity(
        grid=grid, executor=bi.Executor(workers=1), progress=False
    ).refits
    assert machine_code.cache_info().misses == compilations
    medians = refits["median"].iloc[1:].to_numpy().reshape(4, 3)
    np.testing.assert_allclose(medians / medians[:, [1]], [[2, 1, 0.5]] * 4)
    assert medians[3, 0] > medians[2, 0] > medians[0, 0]


def test_a_refit_of_a_prior_that_the_model_lacks_is_refused(fit):
    with pytest.raises(bi.InputError, match="does not use field_sd"):
        fit.sensitivity({"wide": {"field_sd": 3}})


def test_the_prior_check_exposes_a_prior_that_the_survey_contradicts(small):
    def share_above(analysis):
        return (
            analysis.prior_predictive(200, seed=1).check().loc[("mean catch", "all"), "share_above"]
        )

    assert 0.05 < share_above(small) < 0.95
    assert (
        share_above(
            small.replace(priors={"production_per_m2": {"median": 1e6, "cv": 0.1}, "peak_day": 90})
        )
        > 0.95
    )


def test_the_distance_is_arvizs_for_the_log_of_the_result(fit):
    tree = fit.tree.copy()
    tree["posterior"] = np.log(tree.posterior.to_dataset()[["spawning_biomass"]])
    theirs = arviz_stats.psense(tree, group="prior", group_var_names=["relative_fecundity"])
    ours = fit.sensitivity().power_scaling.sensitivity["relative_fecundity"]
    assert ours == pytest.approx(float(theirs["spawning_biomass"]), rel=1e-6)


def test_moving_fecundity_by_its_sd_moves_biomass_by_as_much(fit):
    row = fit.sensitivity().power_scaling.loc["relative_fecundity"]
    shifts = np.log([row.median_if_lower, row.median_if_higher])
    assert shifts == pytest.approx(np.sqrt(LOG_VARIANCE) * np.array([1, -1]), abs=0.08)
    assert row.sensitive_to == "width and centre"


@pytest.mark.parametrize(
    "name", ["cruise_sd", "typical_season_sd_days", "typical_mortality_per_day"]
)
@pytest.mark.long
def test_reweighting_gives_what_refits_give_on_pollock(name):
    analysis = bi.Analysis.from_example("pollock-1981")
    fit = analysis.fit(1, draws=4000, target_accept=0.95, progress=False)
    used = Setup.of(analysis).used_priors[name]
    location, scale = used.normal.location, used.normal.scale
    normals = {
        "lower": replace(used.normal, location=location - scale),
        "higher": replace(used.normal, location=location + scale),
        "weaker": replace(used.normal, scale=scale / np.sqrt(0.8)),
    }
    cases = {
        label: {used.key: dict(zip(("lower", "upper"), normal.quantile([0.05, 0.95]), strict=True))}
        for label, normal in normals.items()
    }
    found = fit.sensitivity(cases, executor=bi.Executor(1), progress=False)
    row, widths = found.power_scaling.loc[name], np.log(found.refits.upper / found.refits.lower)
    # With 16,000 draws, each of these has a Monte Carlo SE of about 0.012.
    for label in cases:
        assert row[f"median_if_{label}"] == pytest.approx(found.refits.ratio[label], abs=0.04)
        assert row[f"width_if_{label}"] == pytest.approx(widths[label] / widths.iloc[0], abs=0.05)
    assert row.verdict == "sensitive" and row.sensitive_to == "centre"


@pytest.mark.parametrize(("chains", "draws"), [(2, 12), (1, 10)])
def test_a_fit_of_very_few_draws_has_a_report_that_says_to_refit(small, chains, draws, tmp_path):
    fit = small.fit(1, chains=chains, draws=draws, tune=50, progress=False)
    assert set(fit.sensitivity().power_scaling.verdict) == {"unreliable: refit"}
    assert "Do not report these figures" in fit.report(tmp_path / "report.html").read_text("utf-8")
