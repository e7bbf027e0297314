from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.simulate import adults

pytestmark = pytest.mark.long

STOCK = adults.determinate_spawners(np.random.default_rng(2))
FISH, STRATA = STOCK.tables["ovaries"], STOCK.tables["depth_strata"]
PRINTED = pd.read_csv(Path(__file__).parents[2] / "models/dover-sole-1988/adults.csv").assign(
    relative_biomass=[0.21, 0.78, 0.01]
)


def codes(fitted):
    return [warning.code for warning in fitted.warnings]


def test_dover_sole_holds_the_published_biomass(fit):
    analysis = bi.Analysis.from_example("dover-sole-1988")
    fitted = fit(analysis)
    biomass = fitted.summary().loc["spawning_biomass"]
    assert biomass.lower < 10_629 < biomass.upper
    # Lo et al. rounded K to 0.28 first.
    assert analysis.classical().estimate.spawning_biomass == approx(10_629, rel=0.005)
    assert "fecundity_not_falling" not in codes(fitted)
    assert (analysis.priors().key == "oocyte_decline_per_day").sum() == 2
    assert "oocytes_change_per_day in strata 2 and 3" in " ".join(fitted.to_dict()["notes"])


def test_splitting_a_stratum_does_not_shrink_its_error(with_adults, fit):
    whole = with_adults(depth_strata=PRINTED.iloc[[1]])
    split = with_adults(depth_strata=PRINTED.iloc[[1, 1, 1]].assign(stratum=["a", "b", "c"]))
    assert split.classical().se.spawning_biomass == approx(whole.classical().se.spawning_biomass)
    assert fit(split).summary().log_se.spawning_biomass == approx(
        fit(whole).summary().log_se.spawning_biomass, rel=0.15
    )


def test_ovaries_recover_the_truth(with_adults, fit, holds):
    fitted = fit(with_adults(**STOCK.tables))
    assert holds(fitted, "population_fecundity", STOCK.truth["population_fecundity"])
    assert holds(fitted, "spawning_biomass", 1000 / STOCK.truth["population_fecundity"])
    assert not {"fecundity_not_falling", "decline_extrapolated"} & set(codes(fitted))
    assert not Posterior.of(fitted).model.adults.prior_only()
    assert "active females" in fitted.sensitivity(progress=False).budget.index


@pytest.mark.parametrize("decline", [0, -0.5])
def test_no_decline_gives_a_finite_biomass_and_a_warning(with_adults, fit, decline):
    stock = adults.determinate_spawners(np.random.default_rng(2), decline=decline)
    fitted = fit(with_adults(**stock.tables), 200)
    assert np.isfinite(np.log(fitted.draws("spawning_biomass"))).all()
    assert "fecundity_not_falling" in codes(fitted)
    assert (fitted.analysis.classical().estimate.filter(like="biomass") > 0).all()


def test_a_doubtful_printed_decline_warns(with_adults, fit):
    vague = PRINTED.assign(active_change_per_day_se=0.005)
    assert "fecundity_not_falling" in codes(fit(with_adults(depth_strata=vague), 100))


def test_adults_from_other_days_warn(with_adults, fit):
    later = with_adults(ovaries=FISH.assign(day=FISH.day + 50), depth_strata=STRATA)
    assert "decline_extrapolated" in codes(fit(later, 100))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"depth_strata": PRINTED.drop(columns="oocytes_se")}, "no column oocytes_se"),
        ({"depth_strata": PRINTED.abs()}, "does not fall"),
        ({"depth_strata": PRINTED.assign(stratum=1)}, "row 2.*repeats"),
        ({"depth_strata": PRINTED, "female_fraction": 0.5}, "female_fraction: it is estimated"),
        ({"depth_strata": PRINTED, "ovaries": FISH}, "would be ignored"),
        ({"ovaries": FISH}, "strata need weights"),
        ({"ovaries": FISH, "depth_strata": STRATA[:1]}, "slope is not in"),
        (STOCK.tables | {"ovaries": FISH[FISH.stratum == "shelf"]}, "0 trawls in stratum slope"),
        (STOCK.tables | {"ovaries": FISH.assign(day=50)}, "on 1 days"),
        (STOCK.tables | {"ovaries": FISH.assign(is_active=0)}, r"row \d+.*not marked as an active"),
        (STOCK.tables | {"ovaries": FISH.assign(trawl=1)}, "differs within its trawl"),
    ],
)
def test_bad_tables(with_adults, tables, message):
    with pytest.raises(InputError, match=message):
        with_adults(**tables)
