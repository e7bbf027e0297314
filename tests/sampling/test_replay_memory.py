"""Draws are replayed in pieces, so that a large survey needs little memory."""

import gc

import numpy as np
import pytest

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core import model as whole_model
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.sampling.draws import complete


def n_contexts():
    return sum(type(each) is NumpyContext for each in gc.get_objects())


@pytest.mark.parametrize("spatial", [False, True])
def test_a_piece_is_freed_as_soon_as_it_is_done(small_scenario, spatial, monkeypatch):
    analysis = small_scenario.survey(1).analysis().replace(model={"spatial": spatial})
    model = Setup.of(analysis).model
    monkeypatch.setattr(whole_model, "_ELEMENTS_AT_ONCE", 1)
    monkeypatch.setattr(whole_model, "_ENOUGH_DRAWS", 1)
    gc.disable()
    try:
        before = n_contexts()
        complete(model, {}, 1, 20, np.random.default_rng(1), cores=2)
        assert n_contexts() <= before + 1
    finally:
        gc.enable()
