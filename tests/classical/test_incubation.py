import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from bayes_ichthyo import classical
from bayes_ichthyo.errors import InputError

AGES, WARMTH = (axis.ravel() for axis in np.meshgrid(np.arange(0.1, 6, 0.15), [-3, 0, 3]))


def shares(durations, spread, slope):
    ends = np.outer(np.exp(slope * WARMTH), np.cumsum(durations))
    return np.diff(stats.norm.sf(AGES[:, None], ends, spread * ends), prepend=0, append=1)


def test_the_published_form_gives_the_budworm_coefficients(shared_data):
    """Candy (1991), for the counts of Dennis, Kemp and Beckwith (1986)."""
    table = pd.read_csv(shared_data / "budworm-stages" / "budworm_table.csv")
    fit = classical.fit_incubation(table.filter(like="stage"), table.ddeg, form="cumulative_logit")
    assert fit.coefficients[:-1].round(2).tolist() == [5.47, 9.36, 12.21, 15.67, 21.22, 27.19]
    assert fit.coefficients[-1].round(4) == -0.0456


@settings(max_examples=8)
@given(
    durations=st.lists(st.floats(0.3, 1), min_size=2, max_size=4),
    spread=st.floats(0.05, 0.2),
    slope=st.floats(-0.15, -0.02),
)
def test_exact_shares_give_back_their_durations(durations, spread, slope):
    fit = classical.fit_incubation(np.round(1e6 * shares(durations, spread, slope)), AGES, WARMTH)
    assert np.exp(fit.coefficients[:-1]) == approx([*durations, spread], rel=0.01)
    assert fit.coefficients[-1] == approx(slope, abs=1e-3)


@pytest.mark.parametrize("clump", [1, 4])
def test_the_ses_match_the_errors_even_if_eggs_come_in_clumps(clump):
    rng, truth = np.random.default_rng(clump), np.array([*np.log([0.6, 1, 1.4, 0.12]), -0.1])
    scores = []
    for _ in range(25):
        counts = clump * rng.multinomial(20, shares([0.6, 1, 1.4], 0.12, -0.1))
        fit = classical.fit_incubation(counts, AGES, WARMTH)
        scores.append((fit.coefficients - truth) / fit.se)
    assert np.sqrt(np.mean(np.square(scores))) == approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([[5, 0], [0.5, 0.5], [0, 5]], "whole numbers"),
        ([[5, 0], [-1, 2], [0, 5]], "not negative"),
        ([[5, 0], [np.nan, 2], [0, 5]], "missing is not zero"),
        ([[5, 0], [0, 0], [0, 5]], "an egg in every sample"),
        ([[0, 5], [2, 2], [5, 0]], "runs backwards"),
        ([[5, 0], [5, 0], [0, 5]], "do not show when each stage ends"),
    ],
)
def test_impossible_counts_are_refused(counts, message):
    with pytest.raises(InputError, match=message):
        classical.fit_incubation(counts, [1, 2, 3])
