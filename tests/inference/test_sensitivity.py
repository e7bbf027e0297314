"""Tows do not inform fecundity, so its effect on biomass is known exactly."""

import numpy as np
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.jit.density import machine_code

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
    posterior = fit._posterior.copy()
    posterior["relative_fecundity"] = 1000 * (posterior.relative_fecundity / 1000) ** 4
    row = (
        bi.Fit(fit.analysis, posterior, fit._sample_stats)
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
