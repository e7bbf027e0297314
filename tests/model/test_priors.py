import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import bayes_ichthyo as bi
from bayes_ichthyo.model.core.priors import Prior


def moments(normal):
    mean = integrate.quad(normal.quantile, 0, 1, limit=200)[0]
    variance = integrate.quad(lambda p: (normal.quantile(p) - mean) ** 2, 0, 1, limit=200)[0]
    return mean, np.sqrt(variance)


LINKS = st.sampled_from(["identity", "log", "logit"])


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@given(LINKS, st.floats(0.05, 0.7), st.floats(0.02, 0.25))
def test_each_form_has_the_properties_that_it_states(link, centre, cv):
    assert moments(Prior(mean=centre, sd=cv * centre).on_scale(link)) == pytest.approx(
        (centre, cv * centre), rel=1e-3
    )
    by_median = Prior(median=centre, cv=cv).on_scale(link)
    mean, sd = moments(by_median)
    assert (by_median.quantile(0.5), sd / mean) == pytest.approx((centre, cv), rel=1e-3)
    by_range = Prior(lower=centre, upper=centre + cv).on_scale(link)
    assert by_range.quantile([0.05, 0.95]) == pytest.approx([centre, centre + cv])
    assert Prior.model_validate(centre).on_scale(link).quantile([0.01, 0.99]) == pytest.approx(
        centre
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"priors": {"mortality_day": 0.1}}, "did you mean 'mortality_per_day'"),
        ({"priors": {"mortality_per_day": {"median": 0.1}}}, "give median and cv"),
        ({"priors": {"mortality_per_day": {"lower": 0.5, "upper": 0.1}}}, "must be less than"),
        ({"priors": {"mortality_per_day": {"lower": 0, "upper": 0.1}}}, "must be positive"),
        ({"priors": {"season_sd_days": 0}}, "cannot be fixed at zero"),
        ({"priors": {"season_sd_days": "20"}}, "give a number"),
        ({"adults": {"fecundity": 1e5, "female_fraction": 50}}, "fraction between 0 and 1"),
        ({"adults": {"female_fraction": 0.5}}, "how many eggs a fish spawns"),
        (
            {"adults": {"fecundity": 1e5, "strata": {"north": {"fecundity": 2e5}}}},
            "no such stratum",
        ),
        ({"model": {"seasn": "skewed"}}, "did you mean 'season'"),
        ({"model": {"peak_drift": True}}, "needs the spatial model"),
    ],
)
def test_bad_settings_name_their_cause(small, changes, words):
    with pytest.raises(bi.InputError, match=words):
        small.replace(**changes)


def test_a_peak_in_january_belongs_to_a_season_that_began_in_december(small_scenario):
    winter = small_scenario.replace(
        population={"peak_day": 380}, plan={"cruise_days": [350, 380, 410]}
    )
    analysis = winter.survey(1).analysis().replace(priors={"peak_day": {"mean": 15, "sd": 5}})
    assert analysis.priors().loc["typical_peak_day", "median"] == pytest.approx(380)


def test_the_default_peak_of_larvae_is_when_they_hatched_and_not_when_they_were_caught():
    """Larvae of 30 mm, from 6 mm at 0.2 mm a day, are 120 days old."""
    tows = pd.DataFrame({"tow": [1, 2], "day": 130, "length_mm": [27, 33], "density": 1.0})
    analysis = bi.Analysis.from_dataframe(
        tows,
        density_unit="per_m2",
        area_km2=1,
        lengths={"start_mm": 26, "end_mm": 34, "width_mm": 4},
        model={"hatch_length_mm": 6},
        priors={"growth_mm_per_day": {"median": 0.2, "cv": 0.1}},
    )
    assert analysis.priors()["median"]["typical_peak_day"] == pytest.approx(10)


@pytest.mark.parametrize("link", ["identity", "log", "logit"])
def test_a_range_may_state_its_probability(link):
    prior = Prior(lower=0.1, upper=0.4, probability=0.95)
    assert prior.on_scale(link).quantile([0.025, 0.975]) == pytest.approx([0.1, 0.4])
    assert str(prior) == "95% between 0.1 and 0.4"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lower": 1, "upper": 2, "probability": 95}, "such as 0.95, not 95"),
        ({"median": 1, "cv": 0.2, "probability": 0.95}, "goes with lower and upper"),
    ],
)
def test_a_probability_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        Prior(**keys)
