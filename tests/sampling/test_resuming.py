"""A fit that is killed goes on from its last steps, and only from its own."""

import numpy as np
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo import resuming
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.checkpoint import Checkpoint
from bayes_ichthyo.sampling.compiled.chains import Chains
from bayes_ichthyo.sampling.compiled.target import target
from bayes_ichthyo.sampling.options import SamplerOptions


@pytest.fixture(scope="module")
def pollock():
    return bi.Analysis.from_example("pollock-1981").replace(sampler={"draws": 100})


def was_resumed(fit):
    return "resumed" in Posterior.of(fit).dataset.attrs


def keep_first_rows(folder, n_rows):
    """As if the run had been killed there."""
    for path in list(folder.rglob("*.npz")):
        rows = dict(np.load(path))
        path.unlink()
        if path.stem.endswith("-0"):
            np.savez(path, **{name: values[:n_rows] for name, values in rows.items()})


@pytest.mark.parametrize("thin", [1, 3])
def test_chains_keep_their_steps_and_add_to_them(pollock, tmp_path, thin):
    model = Setup.of(pollock).model
    compiled = target(model.blocks[0], model.priors)
    options = SamplerOptions(chains=2, tune=50, draws=30, thin=thin)

    def sample():
        chains = Chains(compiled, options, np.random.default_rng(1), Checkpoint(tmp_path))
        return chains.sample(30, thin, lambda _: None)

    whole = sample().statistics["lp"]
    keep_first_rows(tmp_path, 12)
    resumed = sample()
    lp = resumed.statistics["lp"]
    assert (lp[:, :12] == whole[:, :12]).all() and (lp[:, 12:] != whole[:, 12:]).all()
    positions = np.vstack([np.atleast_2d(values) for values in resumed.raw.values()])
    assert [compiled.density.evaluator()(x)[0] for x in positions.T] == pytest.approx(lp.ravel())
    assert (sample().statistics["lp"] == lp).all()


def test_keeping_progress_does_not_change_the_draws(pollock, tmp_path):
    kept = resuming.fit_resumably(pollock, tmp_path, 1, None)
    assert Posterior.of(kept).dataset.equals(Posterior.of(pollock.fit(1)).dataset)
    assert not was_resumed(kept)


def test_a_run_without_a_seed_takes_that_of_the_run_before(pollock, tmp_path, capsys):
    first, second = (resuming.fit_resumably(pollock, tmp_path, None, None) for _ in range(2))
    assert second.seed == first.seed and was_resumed(second)
    assert "Going on from where the last run stopped" in capsys.readouterr().err
    assert was_resumed(bi.load(second.save(tmp_path / "fit.nc")))


@pytest.mark.parametrize("other", ["data", "prior", "sampler", "seed", "start", "code"])
def test_progress_of_anything_else_is_never_used(small_scenario, tmp_path, other, monkeypatch):
    def analysis(seed):
        return small_scenario.survey(seed).analysis().replace(sampler={"draws": 20, "tune": 20})

    first, changed = resuming.fit_resumably(analysis(1), tmp_path, 1, None), analysis(1)
    if other == "data":
        changed = analysis(2)
    elif other == "prior":
        changed = changed.replace(priors={"mortality_per_day": 0.3})
    elif other == "sampler":
        changed = changed.replace(sampler={"tune": 21})
    elif other == "code":
        monkeypatch.setattr(resuming, "code_digest", lambda: "other")
    seed, start = 1 + (other == "seed"), first if other == "start" else None
    assert not was_resumed(resuming.fit_resumably(changed, tmp_path, seed, start))


def test_a_damaged_file_is_sampled_again(pollock, tmp_path):
    first = resuming.fit_resumably(pollock, tmp_path, 1, None)
    for path in tmp_path.rglob("*.npz"):
        path.write_bytes(path.read_bytes()[:200])
    again = resuming.fit_resumably(pollock, tmp_path, 1, None)
    assert Posterior.of(again).dataset.equals(Posterior.of(first).dataset)


def test_a_folder_that_cannot_be_written_does_not_stop_the_fit(pollock, tmp_path):
    (tmp_path / "file").write_text("")
    assert resuming.fit_resumably(pollock, tmp_path / "file", 1, None).diagnostics.draws == 400
