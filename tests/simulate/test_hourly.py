import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.simulate.hourly import NightSpawner


def test_round_the_clock_the_water_holds_the_integral_of_survival():
    rng, fish = np.random.default_rng(1), NightSpawner(cohort_cv=0)
    catches = [fish.catch(rng, 2000, hour, 16.0).sum() for hour in np.arange(0.25, 24, 0.5)]
    assert np.mean(catches) == approx(2000 * (1 - np.exp(-0.3 * 3)) / 0.3, rel=0.01)


def test_exact_spawning_and_staging_put_each_cohort_in_one_stage():
    fish = NightSpawner(spawning_sd_hours=0, pace_sd=0, mistaken_share=0, cohort_cv=0)
    catch = fish.catch(np.random.default_rng(1), 50_000, 11.0, 16.0)
    # Aged 12, 36 and 60 hours.
    assert (np.flatnonzero(catch) + 1).tolist() == [3, 6, 9]
    assert catch[catch > 0] == approx(50_000 * np.exp(-0.3 * np.array([0.5, 1.5, 2.5])), rel=0.02)


@pytest.mark.parametrize("table", ["tows", "incubation", "staging_errors"])
def test_the_example_is_what_its_page_says(root, table):
    shipped = pd.read_csv(root / "models" / "simulated-night-spawning" / f"{table}.csv")
    pd.testing.assert_frame_equal(shipped, getattr(bi.simulate.hourly_survey(1), table))
    assert shipped.simulated.all()
