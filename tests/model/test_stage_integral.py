"""The stage integral against adaptive quadrature of its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.core.stage_ages import StageAges
from bayes_ichthyo.model.eggs.season import GaussianCurve
from bayes_ichthyo.model.eggs.survival import Mortality, log_stage_integral
from bayes_ichthyo.model.variants.season_shapes import OtherCurve

# No stage covers ages 3 to 4.
START, END = np.array([0.0, 1.5, 4.0]), np.array([1.5, 3.0, 7.5])
AGES = StageAges(START[:, None], END[:, None], np.r_[0, END[:-1]][:, None])
RATES = np.array([0.5, 0.1, 0.3])


def stage_hazard(age):
    return np.interp(age, [0, *END], np.cumsum([0, *(np.diff([0, *END]) * RATES)]))


MORTALITIES = {
    "by_stage": (RATES[:, None], stage_hazard),
    "constant": (0.25, lambda age: 0.25 * age),
    "pareto": (0.63, lambda age: 0.63 * np.log(1 + age)),
}


def ours(curve, form, day):
    survival = Mortality(NUMPY_OPS, form, MORTALITIES[form][0]).over(AGES, None)
    return log_stage_integral(curve, survival, np.array([day]))[:, 0]


def by_quadrature(log_rate, form, day):
    offset, hazard = log_rate(day), MORTALITIES[form][1]

    def integrand(age):
        return np.exp(log_rate(day - age) - hazard(age) - offset)

    return offset + np.log(
        [integrate.quad(integrand, a, b, epsabs=0)[0] for a, b in zip(START, END, strict=True)]
    )


@pytest.mark.parametrize("form", ["by_stage", "constant"])
@pytest.mark.parametrize("sds_from_peak", [-30, -8, -1, 0, 0.2, 3, 30])
@pytest.mark.parametrize("sd_days", [3.0, 20.0])
def test_gaussian_season_is_exact_even_30_sds_from_the_peak(form, sds_from_peak, sd_days):
    day = 100 + sds_from_peak * sd_days
    expected = by_quadrature(stats.norm(100, sd_days).logpdf, form, day)
    np.testing.assert_allclose(
        ours(GaussianCurve(NUMPY_OPS, 100, sd_days), form, day), expected, atol=1e-8
    )


def test_far_beyond_underflow_it_is_still_exact():
    expected = by_quadrature(stats.norm(100, 10).logpdf, "constant", 1100)
    np.testing.assert_allclose(
        ours(GaussianCurve(NUMPY_OPS, 100, 10), "constant", 1100), expected, rtol=1e-9
    )


@pytest.mark.parametrize("sd_days", [1e4, 1e6, 1e9])
def test_and_for_the_absurd_widths_that_a_chain_may_try_as_it_starts(sd_days):
    expected = by_quadrature(stats.norm(100, sd_days).logpdf, "by_stage", 90)
    np.testing.assert_allclose(
        ours(GaussianCurve(NUMPY_OPS, 100, sd_days), "by_stage", 90), expected, atol=1e-8
    )


def two_piece(day):
    late = 30 / (1 + np.exp(-0.8))
    return -0.5 * ((day - 100) / (late if day > 100 else 30 - late)) ** 2 - np.log(
        15 * np.sqrt(2 * np.pi)
    )


SHAPES = {
    "gaussian": stats.norm(100, 15).logpdf,
    "skewed": two_piece,
    "two_peaked": lambda day: np.log(
        0.3 * stats.norm(72, 15).pdf(day) + 0.7 * stats.norm(112, 15).pdf(day)
    ),
    "constant": lambda day: 0.0,
}


def curve_of(shape):
    if shape == "gaussian":
        return GaussianCurve(NUMPY_OPS, 100.0, 15.0)
    return OtherCurve(NUMPY_OPS, shape, 100.0, 15.0, skew=0.4, gap_days=40.0, first_share=0.3)


@given(st.sampled_from(list(SHAPES)), st.sampled_from(list(MORTALITIES)), st.floats(30, 180))
def test_every_season_with_every_mortality(shape, form, day):
    np.testing.assert_allclose(
        ours(curve_of(shape), form, day), by_quadrature(SHAPES[shape], form, day), atol=1e-4
    )


@pytest.mark.parametrize("shape", ["gaussian", "skewed", "two_peaked"])
@pytest.mark.parametrize("day", [80, 115, 400])
def test_the_cumulative_share_integrates_the_rate(shape, day):
    expected = integrate.quad(lambda t: np.exp(SHAPES[shape](t)), -100, day, points=[72])[0]
    assert curve_of(shape).share_between(-100, day) == pytest.approx(expected, abs=1e-6)
