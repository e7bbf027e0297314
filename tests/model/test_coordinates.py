"""The sampler's coordinates are a change of variables, and the model is whole without them."""

import numpy as np

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.coordinates.eggs import EggCoordinates
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.generative import generative_model


def test_without_them_the_prior_is_the_same(every_option):
    model, n_draws, runs = Setup.of(every_option).model, 3000, []
    for run in (model.blocks[0].run, lambda ctx: generative_model(ctx, model.data)):
        run(
            ctx := NumpyContext(model.priors, n_draws=n_draws, rng=np.random.default_rng(len(runs)))
        )
        runs.append(ctx.drawn)
    assert runs[0].keys() == runs[1].keys()
    for name, plain in runs[1].items():
        for level in (0.1, 0.5, 0.9):
            limit = np.quantile(plain, level, axis=-1, keepdims=True)
            below = [np.mean(run[name] <= limit, axis=-1) for run in runs]
            np.testing.assert_allclose(*below, atol=5 * np.sqrt(0.5 / n_draws), err_msg=name)


def test_each_is_named_for_a_variable_of_the_model(root):
    """A misspelt one would leave its variable in slow coordinates, and nothing else would tell."""
    documented = (root / "docs/model.md").read_text()
    others = {"spawning_hour", "class_deviation", "stratum_log_density"}
    others |= {"visit_occurrence", "visit_log_tow_sd", "year_log_gonad_fall"}
    names = {name for name in dir(EggCoordinates) if not name.startswith("_")}
    assert len(names) > 15 and [n for n in names - others if f"`{n}`" not in documented] == []
