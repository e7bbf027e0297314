import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from bayes_ichthyo.posterior.mixing import mixing


@given(
    st.integers(2, 4),
    st.sampled_from([10, 11, 57, 300]),
    st.sampled_from([-0.7, 0, 0.6, 0.98]),
    st.sampled_from([0, 0.5]),
    st.booleans(),
)
def test_rhat_and_effective_sizes_are_arvizs(chains, draws, memory, offset, stands_still):
    rng = np.random.default_rng([chains, draws])
    traces = lfilter([1], [1, -memory], rng.normal(size=(6, chains, draws)))
    traces = np.exp((traces + offset * np.arange(chains)[:, None]) / 3)
    if stands_still:
        traces[..., 3::3] = traces[..., 2:-1:3]
    rhat, ess = mixing(traces)
    tail = array_stats.ess(traces, method="tail", prob=(0.05, 0.95))
    assert rhat == pytest.approx(array_stats.rhat(traces))
    assert ess == pytest.approx(np.minimum(array_stats.ess(traces), tail))


def test_a_trace_with_a_gap_has_no_diagnostics():
    traces = np.random.default_rng(1).normal(size=(2, 2, 50))
    traces[1, 0, 7] = np.nan
    assert np.isnan(mixing(traces)).tolist() == [[False, True]] * 2
