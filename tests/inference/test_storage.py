import errno
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_ichthyo as bi
from bayes_ichthyo import inputs
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.posterior import budget
from bayes_ichthyo.posterior.assumptions import Counting
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.saved.choices import resolved_priors

FIXTURES = Path(__file__).parent / "saved"
BREAKDOWNS = {"stratum", "cruise", "day", "cell"}


@pytest.mark.long
def test_every_option_survives_save_and_load(every_option, tmp_path):
    fit = every_option.fit(1, draws=30, tune=50, chains=2, progress=False)
    loaded = bi.load(fit.save(tmp_path / "fit.nc"))
    assert loaded.to_dict() == fit.to_dict()
    for group in fit.tree.children:
        xr.testing.assert_allclose(loaded.tree[group].to_dataset(), fit.tree[group].to_dataset())
    pd.testing.assert_frame_equal(
        loaded.posterior_predictive(5).check(), fit.posterior_predictive(5).check()
    )
    pd.testing.assert_frame_equal(loaded.analysis.fit(progress=False).summary(), fit.summary())


@pytest.mark.parametrize("name", sorted(path.stem for path in FIXTURES.glob("*.nc")))
def test_a_fit_saved_by_a_release_opens_whole(name, tmp_path):
    """These files are never made again: they stand for the ones that users hold."""
    path = FIXTURES / f"{name}.nc"
    fit = bi.load(path)
    with xr.open_datatree(path) as stored:
        draws = stored.posterior.to_dataset()
        xr.testing.assert_equal(fit.tree.posterior.to_dataset()[list(draws)], draws)
        xr.testing.assert_allclose(
            fit.tree.log_likelihood.to_dataset(), stored.log_likelihood.to_dataset(), rtol=1e-5
        )
        stated, settings = json.loads(stored.attrs["settings"]), fit.analysis.settings
        for table in ("model", "sampler"):
            assert stated.pop(table, {}).items() <= settings.pop(table, {}).items()
        assert settings == stated
        assert resolved_priors(Setup.of(fit.analysis)) == {
            name: pytest.approx(prior) for name, prior in json.loads(stored.attrs["priors"]).items()
        }
    assert fit.analysis.title in fit.report(tmp_path / "report.html").read_text("utf-8")
    refit = fit.analysis.replace(priors={"season_sd_days": 25}).fit(
        progress=False, engine="compiled"
    )
    assert refit.draws("typical_season_sd_days") == pytest.approx(25)


@pytest.mark.parametrize(
    "name",
    [f"format-1-{name}" for name in ("hake", "spatial", "years", "counts")]
    + ["format-2-capped", "format-2-drift"],
)
def test_a_fit_saved_by_a_release_gives_the_numbers_that_it_gave(name, tmp_path, monkeypatch):
    """The expected figures are those of the releases that wrote the files, d2c4d1a and 23168dc."""

    def on_the_day_of_the_tows(self):
        days = self.design.visits.day.to_numpy()
        return self._on_curve(np.arange(len(days)), days) * np.exp(self.state.log_cruise_effect)

    # They took a cruise's production on the wrong day, in its table and in the variance budget.
    monkeypatch.setattr(Production, "by_visit", on_the_day_of_the_tows)
    # And the budget took survival to the middle of a stage, for the mean over it.
    monkeypatch.setattr(budget, "mean_survival", lambda of: of.ctx.values["survival_by_stage"])
    expected = json.loads((FIXTURES / f"{name[:8]}-figures.json").read_text())[name]
    fit = bi.load(bi.load(FIXTURES / f"{name}.nc").save(tmp_path / "again.nc"))
    found = {
        "classical": fit.analysis.classical().estimate,
        "predictive": fit.posterior_predictive(20).check()["median"],
        "budget": fit.sensitivity({}).budget.share,
        **{by: fit.production(by)["median"] for by in expected.keys() & BREAKDOWNS},
    }
    again = Posterior.of(fit).derive(lambda _, totals: Counting().eggs(totals))
    assert again == pytest.approx(fit.draws("egg_production"), rel=1e-9)
    assert found.keys() == expected.keys()
    for table, values in found.items():
        assert values.tolist()[:40] == pytest.approx(expected[table], rel=1e-5), table


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes((FIXTURES / "format-1-hake.nc").read_bytes())
    return path


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["bayes_ichthyo_format"] = 4
    with pytest.raises(bi.InputError, match=r"fit\.nc.*format 4.*upgrade"):
        bi.load(saved)


@pytest.mark.parametrize("damage", ["truncated", "one bit", "text"])
def test_a_damaged_file_says_so(saved, damage):
    content = bytearray(saved.read_bytes())
    with h5py.File(saved) as file:
        content[file["posterior/egg_production"].id.get_chunk_info(0).byte_offset + 3] ^= 1
    saved.write_bytes(
        {"truncated": content[: len(content) // 2], "one bit": content, "text": b"a,b"}[damage]
    )
    with pytest.raises(bi.InputError, match=r"fit\.nc: is damaged"):
        bi.load(saved)


def test_someone_elses_netcdf_is_not_a_fit(tmp_path):
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(bi.InputError, match="not a fit saved by"):
        bi.load(tmp_path / "other.nc")


def test_a_full_disk_leaves_the_earlier_file_whole(saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before, fit = saved.read_bytes(), bi.load(FIXTURES / "format-1-spatial.nc")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*fit\.nc"):
        fit.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_a_kill_while_writing_leaves_the_earlier_file_whole(saved):
    before = saved.read_bytes()
    script = (
        "import os, signal, sys; from bayes_ichthyo.common.output import write_atomically\n"
        "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)\n"
        "write_atomically(sys.argv[1], b'half a fit')"
    )
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == -signal.SIGKILL
    assert saved.read_bytes() == before


@pytest.mark.parametrize("name", ["format-2-years", "format-2-extended", "format-1-hake"])
def test_a_later_change_of_defaults_leaves_a_saved_fit_as_it_was(name, monkeypatch, tmp_path):
    def figures(fit):
        content = fit.to_dict()
        tables = fit.analysis.priors(), fit.production("cruise"), fit.sensitivity({}).power_scaling
        return content["estimates"], content["classical"], [table.to_csv() for table in tables]

    before = figures(bi.load(FIXTURES / f"{name}.nc"))
    for key, quantity in QUANTITIES.items():
        if quantity.default_range is not None:
            other = tuple(0.9 * end for end in quantity.default_range)
            monkeypatch.setitem(QUANTITIES, key, replace(quantity, default_range=other))
    monkeypatch.setattr("bayes_ichthyo.model.eggs.production._TAIL_SD", Prior(fixed=0.6))
    if name.startswith("format-2"):
        resolve = inputs.resolve_options

        def resolve_otherwise(options, *rest):
            later = {"field": "fixed", "season": "skewed", "mortality": "pareto"}
            later = {
                key: value for key, value in later.items() if key not in options.model_fields_set
            }
            return resolve(options.model_copy(update=later), *rest)

        monkeypatch.setattr(inputs, "resolve_options", resolve_otherwise)
    fit = bi.load(FIXTURES / f"{name}.nc")
    assert figures(fit) == before
    assert figures(bi.load(fit.save(tmp_path / "again.nc"))) == before
    refitted = fit.analysis.replace(priors={"season_sd_days": 25})
    assert refitted.priors().upper["cruise_sd"] == pytest.approx(0.6)
    assert bi.Analysis.from_example("pollock-1981").priors().upper["cruise_sd"] < 0.55
