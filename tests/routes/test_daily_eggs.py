from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.simulate import adults

STOCK = adults.batch_spawners(np.random.default_rng(2))
FISH, BATCHES = STOCK.tables["trawls"], STOCK.tables["batches"]
PRIORS = {
    "female_weight_g": {"median": 300, "cv": 0.05},
    "female_fraction": 0.5,
    "spawning_fraction": {"median": 0.1, "cv": 0.1},
    "batch_fecundity": {"median": 10_000, "cv": 0.1},
}


def test_priors_alone_give_the_closed_form(with_adults, fit):
    analysis = with_adults(**PRIORS)
    estimates, posterior = (
        analysis.classical().loc["spawning_biomass"],
        fit(analysis, 1000).summary(),
    )
    cv = np.linalg.norm([0.01, 0.05, 0.1, 0.1])
    assert (estimates.estimate, estimates.se) == approx((600, 600 * cv))
    assert posterior["median"].spawning_biomass == approx(600, rel=0.02)
    assert posterior.log_se.spawning_biomass == approx(cv, rel=0.05)
    assert posterior["median"].mature_females == approx(1e6, rel=0.02)


def test_priors_by_stratum(with_adults):
    analysis = with_adults(("a", "b"), **PRIORS).replace(
        adults={"strata": {"b": {"spawning_fraction": 0.2}}}
    )
    assert analysis.classical().estimate.spawning_biomass == approx(600 + 300)


def test_trawls_recover_the_truth(with_adults, fit, holds):
    fitted = fit(with_adults(**STOCK.tables))
    for name, truth in STOCK.truth.items():
        assert holds(fitted, name, truth), name
    assert not Posterior.of(fitted).model.adults.prior_only()
    sources = set(fitted.sensitivity(progress=False).budget.index)
    assert sources >= {"weight", "sex ratio", "spawning fraction", "fecundity"}


@pytest.mark.parametrize("key", PRIORS)
def test_any_mean_may_be_a_prior_while_the_rest_are_fitted(with_adults, key):
    everything = with_adults(**STOCK.tables).classical()
    own = {"mean": everything.estimate[key], "sd": everything.se[key]}
    analysis = with_adults(**STOCK.tables, **{key: own})
    assert [used.key for used in Setup.of(analysis).model.adults.prior_only()] == [key]
    estimates = analysis.classical()
    assert key not in estimates.index
    assert estimates.estimate.spawning_biomass == approx(
        everything.estimate.spawning_biomass, rel=0.05
    )


def test_fish_of_one_trawl_are_not_independent(with_adults, fit):
    """Ten copies of each fish add next to nothing."""
    stated = {key: PRIORS[key] for key in ("spawning_fraction", "batch_fecundity")}
    once, tenfold = (
        fit(with_adults(trawls=FISH.loc[FISH.index.repeat(n)], **stated)).summary().log_se
        for n in (1, 10)
    )
    for name in ("female_weight_g", "female_fraction"):
        assert tenfold[name] == approx(once[name], rel=0.2)


def test_a_spawning_fraction_beyond_the_follicles_reach_warns(with_adults, fit):
    fish = FISH.assign(days_since_spawning=FISH.days_since_spawning.clip(upper=2))
    fitted = fit(with_adults(trawls=fish, batches=BATCHES), 100)
    assert "spawning_fraction_at_limit" in [warning.code for warning in fitted.warnings]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trawls": FISH.replace({"sex": {"M": "U"}})}, r"row \d+, column 'sex'.*not a code"),
        ({"trawls": FISH.assign(days_since_spawning=-9)}, "row 1.*negative.*no_follicles"),
        ({"trawls": FISH.assign(days_since_spawning=3)}, "no upper limit"),
        ({"trawls": FISH.drop(columns="days_since_spawning")}, "needs spawning_fraction"),
        ({"trawls": FISH[FISH.trawl < 3]}, "2 trawls have females"),
        ({"trawls": FISH[FISH.sex == "F"]}, "every fish is female"),
        ({"batches": None}, "needs batch_fecundity"),
        ({"batches": BATCHES.drop(columns="batch_eggs")}, "no column 'batch_eggs'"),
        ({"batches": BATCHES.assign(ovary_weight_g=900)}, "row 1.*weight of her ovaries"),
        ({"batches": BATCHES.assign(weight_g=300)}, "at least three values"),
        ({"relative_fecundity": 900}, "relative_fecundity is not used"),
    ],
)
def test_bad_adults(with_adults, changes, message):
    with pytest.raises(InputError, match=message):
        with_adults(**STOCK.tables | changes)


def test_mackerel_2022_holds_the_working_groups_means(shared_data, fit):
    path = Path(__file__).parents[2] / "models/real/mackerel-2022-adults.toml"
    summary = fit(bi.Analysis.from_toml(path)).summary()
    published = {
        "female_weight_g": 365.08,
        "female_fraction": 0.5125,
        "spawning_fraction": 0.1453,
        "batch_fecundity": 9484,
    }
    for name, value in published.items():
        assert summary.lower[name] < value < summary.upper[name], name
