"""Chains go on until they have mixed, say how long they will take, and can be stopped."""

import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common import progress
from bayes_ichthyo.posterior import fitting
from bayes_ichthyo.posterior.diagnostics import Diagnostics
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.compiled import chains
from bayes_ichthyo.sampling.compiled.chains import Chains
from bayes_ichthyo.sampling.compiled.density import Density
from bayes_ichthyo.sampling.compiled.graph import Node
from bayes_ichthyo.sampling.compiled.stuck import warn_if_stuck
from bayes_ichthyo.sampling.compiled.target import Target, target
from bayes_ichthyo.sampling.options import SamplerOptions


@pytest.fixture(scope="module")
def pollock():
    return bi.Analysis.from_example("pollock-1981")


def test_one_chain_goes_on_until_it_has_mixed_and_its_settings_repeat_it(pollock, capsys):
    fit = pollock.fit(1, chains=1)
    sampler = fit.analysis.settings["sampler"]
    assert fit.diagnostics.ok and sampler["draws"] * sampler["thin"] > 1000
    assert "going on to" in capsys.readouterr().err
    again = fit.analysis.fit(progress=False)
    xr.testing.assert_equal(Posterior.of(again).dataset, Posterior.of(fit).dataset)
    xr.testing.assert_equal(Posterior.of(again).sample_stats, Posterior.of(fit).sample_stats)


def test_stated_draws_are_kept_and_only_thinned(pollock):
    fit = pollock.fit(1, chains=1, draws=1000, progress=False)
    assert fit.diagnostics.draws == 1000 and fit.analysis.settings["sampler"]["thin"] > 1


def test_divergences_start_it_again_with_smaller_steps(pollock, monkeypatch):
    answers = iter([True])
    monkeypatch.setattr(fitting, "is_too_divergent", lambda _: next(answers, False))
    assert pollock.fit(1, progress=False).analysis.settings["sampler"]["target_accept"] == 0.97


@pytest.mark.parametrize(("tune", "thin"), [(20, 1), (20, 3), (21, 3)])
def test_each_draw_is_kept_with_its_own_statistics(pollock, tune, thin):
    model = Setup.of(pollock).model
    compiled = target(model.blocks[0], model.priors)
    options = SamplerOptions(chains=2, tune=tune, draws=15, thin=thin)
    sampled = Chains(compiled, options, np.random.default_rng(1)).sample(15, thin, lambda _: None)
    positions = np.zeros((compiled.density.size, 30))
    for name, rows in compiled.layout.items():
        positions[rows] = sampled.raw[name]
    densities = [compiled.density.evaluator()(position)[0] for position in positions.T]
    assert densities == pytest.approx(sampled.statistics["lp"].ravel())


@pytest.mark.parametrize(("ridge_sd", "is_stuck"), [(1.0, False), (1e-4, True)])
def test_a_sampler_that_crawls_says_so(ridge_sd, is_stuck, monkeypatch, caplog):
    monkeypatch.setattr(chains, "_SECONDS_BETWEEN_CHECKS", 0.02)
    x = Node("position", [], (200,))
    density = Density(-0.5 * (x**2).sum() - 0.5 * (((x[:100] - x[100:]) / ridge_sd) ** 2).sum(), x)
    layout = {"typical_peak_day_raw": np.arange(100), "cruise_sd_raw": np.arange(100, 200)}
    options = SamplerOptions(chains=1, tune=100, draws=100)
    Chains(Target(density, layout), options, np.random.default_rng(1)).sample(
        100, 1, lambda _: None
    )
    assert caplog.text.count("The sampler is stuck") == is_stuck
    assert ("peak_day" in caplog.text and "cruise_sd" in caplog.text) == is_stuck


@pytest.mark.parametrize(
    ("n_steps", "is_overdue", "is_stuck"),
    [([1023] * 20, False, False), ([1023] * 20, True, True), ([1023] * 30 + [31] * 5, True, False)],
)
def test_a_slow_start_is_given_time(n_steps, is_overdue, is_stuck, caplog):
    found = {"n_steps": np.array(n_steps), "diverging": np.zeros(len(n_steps))}
    chain = SimpleNamespace(
        latest_positions=lambda _: np.eye(len(n_steps)),
        statistics=lambda rows: {name: values[rows] for name, values in found.items()},
    )
    assert warn_if_stuck(chain, {"peak_day": np.arange(3)}, is_overdue) == is_stuck
    assert ("may yet recover" in caplog.text) == is_stuck


def test_chains_that_are_far_apart_say_so_and_give_up(pollock, monkeypatch, caplog):
    apart = Diagnostics(False, 2.0, 5.0, 0, 1000, "peak_day")
    monkeypatch.setattr(fitting, "judged", lambda *_: apart)
    fit = pollock.fit(1, chains=2, progress=False)
    assert "stuck: the chains are far apart on peak_day" in caplog.text
    assert fit.analysis.settings["sampler"]["thin"] < 6


def test_a_log_is_told_the_time_left(monkeypatch, capsys):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    with progress.progress_bar("Sampling", True) as advance:
        clock.now = 30
        advance(0.25)
    assert "Sampling: 25%, about 01:30 left" in capsys.readouterr().err


def test_ctrl_c_ends_a_long_fit():
    script = (
        "import bayes_ichthyo as bi, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "bi.Analysis.from_example('silver-hake-1979').fit(1, draws=20_000, thin=100)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as fit:
        try:
            assert fit.stderr.readline().startswith("Sampling")
            time.sleep(0.5)
            fit.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in fit.communicate(timeout=60)[1]
        finally:
            fit.kill()
