"""The closed form over daily cohorts, against brute-force integration of its definition."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.core.stage_ages import StageAges
from bayes_ichthyo.model.eggs.survival import Mortality, log_stage_integral
from bayes_ichthyo.model.variants.daily_cycle import DailyCycle
from bayes_ichthyo.model.variants.development import log_as_recorded
from bayes_ichthyo.model.variants.season_shapes import OtherCurve

END = np.array([0.15, 0.4, 0.7, 1.2, 1.5, 2.3, 3.0])
HOURS = np.arange(0.3, 24, 1.7)


def setting(**changes):
    usual = {"peak": 23.0, "sd": 1.5, "off_peak": 0.0, "spread": 0.08, "pace": 1.0}
    return SimpleNamespace(**usual | {"form": "constant", "strength": 0.3} | changes)


def ours(s, hours=HOURS):
    end = s.pace * END[:, None]
    start = np.r_[[[0]], end[:-1]]
    ages = StageAges(start, end, start)
    survival = Mortality(NUMPY_OPS, s.form, s.strength).over(ages, None)
    even = np.exp(log_stage_integral(OtherCurve(NUMPY_OPS, "constant"), survival, np.zeros(1)))
    cycle = DailyCycle(NUMPY_OPS, s.peak, s.sd, s.off_peak, s.spread, end.max())
    return even * cycle.factor(hours, ages, survival.rate_per_day)


def by_brute_force(s, hazard):
    """∫ f(t − a) S(a) π(a) da, by the midpoint rule."""
    end = s.pace * END[:, None]
    step = end.max() * 2.2 / 12_000
    age = (np.arange(12_000) + 0.5) * step
    in_stage = np.diff(stats.norm.sf(age, end, s.spread * end), axis=0, prepend=0)
    lag = (HOURS[:, None] - 24 * age - s.peak + 12) % 24 - 12
    peaked = sum(np.exp(-0.5 * ((lag + 24 * day) / s.sd) ** 2) for day in range(-2, 3))
    spawning = s.off_peak + (1 - s.off_peak) * peaked * 24 / (s.sd * np.sqrt(2 * np.pi))
    return (in_stage * np.exp(-hazard(age))) @ spawning.T * step


@given(
    peak=st.floats(-6, 30),
    sd=st.floats(0.4, 10),
    off_peak=st.floats(0, 0.5),
    spread=st.floats(0.01, 0.2),
    strength=st.floats(0, 1),
    pace=st.floats(0.4, 2),
)
def test_it_is_within_a_thousandth_of_a_days_eggs(**values):
    s = setting(**values)
    np.testing.assert_allclose(ours(s), by_brute_force(s, lambda a: s.strength * a), atol=1e-3)


def test_eggs_that_take_a_month_cost_no_accuracy():
    s = setting(pace=10, spread=0.01, strength=0.1)
    np.testing.assert_allclose(ours(s), by_brute_force(s, lambda a: 0.1 * a), atol=1e-3)


def test_mortality_that_changes_with_age_is_taken_as_steady_within_a_stage():
    s = setting(form="pareto", strength=0.6)
    np.testing.assert_allclose(ours(s), by_brute_force(s, lambda a: 0.6 * np.log1p(a)), atol=0.015)
    rates = np.array([0.6, 0.5, 0.3, 0.4, 0.2, 0.3, 0.2])
    s, totals = setting(form="by_stage", strength=rates[:, None]), np.diff([0, *END]) * rates
    expected = by_brute_force(s, lambda a: np.interp(a, [0, *END, 13], np.cumsum([0, *totals, 2])))
    np.testing.assert_allclose(ours(s), expected, atol=0.015)


@given(peak=st.floats(0, 24), sd=st.floats(0.5, 6))
def test_round_the_clock_it_averages_to_even_spawning(peak, sd):
    mean = ours(setting(peak=peak, sd=sd, spread=0), np.arange(0, 24, 0.05)).mean(axis=1)
    np.testing.assert_allclose(mean, -np.diff(np.exp(-0.3 * np.r_[0, END])) / 0.3, rtol=1e-3)


@given(peak=st.floats(0, 24))
def test_the_hour_is_circular(peak):
    np.testing.assert_allclose(ours(setting(peak=peak)), ours(setting(peak=peak + 24)), atol=1e-4)


@given(seed=st.integers(0, 100), level=st.sampled_from([0, -2000]))
def test_staging_errors_are_a_matrix_product_however_rare_the_eggs(seed, level):
    rng = np.random.default_rng(seed)
    shares = np.eye(5) + rng.random((5, 5)) * (rng.random((5, 5)) < 0.3)
    shares /= shares.sum(axis=1, keepdims=True)
    true = rng.lognormal(size=(5, 3))
    found = log_as_recorded(NumpyContext({}), shares, np.log(true)[..., None] + level)
    assert np.exp(found[..., 0] - level) == pytest.approx(shares.T @ true)
