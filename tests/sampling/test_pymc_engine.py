"""The second engine, and models that users extend. PyTensor compiles twice here."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import arviz_stats
import numpy as np
import pymc as pm
import pytensor
import pytest

import bayes_ichthyo as bi

ACOUSTIC_T, ACOUSTIC_SD, BIAS_SD = 900_000, 0.2, 0.1
SAMPLER = {"chains": 2, "tune": 500, "draws": 1500, "target_accept": 0.95, "progress": False}


def log_mean_and_error(fit, name):
    logs = np.log(fit.draws(name)).reshape(SAMPLER["chains"], -1)
    return logs.mean(), float(arviz_stats.mcse(logs, chain_axis=0, draw_axis=1))


@pytest.mark.long
def test_the_two_engines_agree_on_hake():
    analysis = bi.Analysis.from_example("silver-hake-1979")
    ours, theirs = (analysis.fit(1, engine=engine, **SAMPLER) for engine in ("compiled", "pymc"))
    assert list(theirs.summary().index) == list(ours.summary().index)
    assert theirs.analysis.settings["sampler"]["engine"] == "pymc"
    for name in ("spawning_biomass", "egg_production", "peak_day", "season_sd_days"):
        (a, a_error), (b, b_error) = (log_mean_and_error(fit, name) for fit in (ours, theirs))
        assert abs(a - b) < 4 * np.hypot(a_error, b_error), name
    spreads = [fit.summary().log_se["spawning_biomass"] for fit in (ours, theirs)]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.1)


@pytest.fixture(scope="module")
def pollock():
    return bi.Analysis.from_example("pollock-1981")


def with_acoustics(analysis):
    with analysis.build_model() as model:
        bias = pm.LogNormal("acoustic_bias", 0, BIAS_SD)
        seen = pm.math.log(bias * model["spawning_biomass"])
        pm.LogNormal("acoustic_t", seen, ACOUSTIC_SD, observed=ACOUSTIC_T)
        model.add_coords({"ship": ["a", "b"], "leg": [1, 2, 3]})
        pm.Normal("leg_effect", dims=("ship", "leg"))
    return model


@pytest.fixture(scope="module")
def extended(pollock):
    return pollock.fit(1, model=with_acoustics(pollock), **SAMPLER)


def test_an_acoustic_estimate_moves_biomass_as_bayes_rule_says(pollock, extended):
    logs = np.log(pollock.fit(1, draws=5000, progress=False).draws("spawning_biomass"))
    weights = np.exp(-0.5 * (logs - np.log(ACOUSTIC_T)) ** 2 / (ACOUSTIC_SD**2 + BIAS_SD**2))
    mean, error = log_mean_and_error(extended, "spawning_biomass")
    assert mean - logs.mean() > 0.3
    assert mean == pytest.approx(np.average(logs, weights=weights), abs=4 * error + 0.01)


def test_an_extended_model_goes_from_pymc_to_a_reloaded_report(extended, tmp_path):
    loaded = bi.load(extended.save(tmp_path / "fit.nc"))
    assert loaded.to_dict() == extended.to_dict()
    assert loaded.summary().loc["acoustic_bias", "median"] > 1
    assert loaded.draws("leg_effect").shape == (2, 3, 3000)
    assert loaded.tree.posterior.leg_effect.leg.values.tolist() == [1, 2, 3]
    assert loaded.tree.constant_data.acoustic_t == ACOUSTIC_T
    assert list(loaded.tree.observed_data) == list(loaded.tree.posterior_predictive)
    assert "prior_only" in {warning.code for warning in loaded.warnings}
    page = loaded.report(tmp_path / "report.html").read_text("utf-8")
    assert "Acoustic bias" in page and "extended in PyMC with acoustic_bias, acoustic_t" in page
    loaded.to_csv(tmp_path)
    assert '"leg_effect[b, 3]"' in (tmp_path / "draws.csv").read_text("utf-8-sig")
    with pytest.raises(bi.InputError, match=r"extended model.*cannot be refitted"):
        loaded.sensitivity(grid={"fecundity": [1e5]})


@pytest.mark.long
def test_a_refit_keeps_the_extension(extended):
    """Without it, biomass would be inversely proportional to fecundity."""
    stated = extended.analysis.priors().loc["fecundity"]
    tenfold = {"lower": 10 * stated.lower, "upper": 10 * stated.upper}
    found = extended.sensitivity({"tenfold": {"fecundity": tenfold}}, executor=bi.Executor(2))
    median_t = found.refits.ratio["tenfold"] * np.median(extended.draws("spawning_biomass"))
    assert abs(np.log(median_t / ACOUSTIC_T)) < 2 * np.hypot(ACOUSTIC_SD, BIAS_SD)


def other_prior(analysis):
    return analysis.replace(priors={"season_sd_days": 20}).build_model()


def other_season(analysis):
    return analysis.replace(model={"spawning_days": [90, 100]}).build_model()


def intervened(analysis):
    return pm.do(analysis.build_model(), {"typical_peak_day": 100.0})


def name_taken(analysis):
    with analysis.build_model() as model:
        pm.Normal("egg_production_sampled")
    return model


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (other_prior, "typical_season_sd_days_location.* differ.*replace"),
        (other_season, "this analysis's"),
        (intervened, "has redefined.*typical_peak_day"),
        (name_taken, "egg_production_sampled is the name of a result"),
        (lambda _: pm.Model(), "lacks"),
        (lambda _: {"spatial": False}, r"not dict.*replace\(model"),
    ],
)
def test_a_model_that_is_no_longer_the_analysis_is_refused(pollock, make, message):
    with pytest.raises(bi.InputError, match=message):
        pollock.fit(model=make(pollock))


def test_only_pymc_takes_an_extended_model(pollock):
    with pytest.raises(bi.InputError, match="only PyMC"):
        pollock.fit(model=with_acoustics(pollock), engine="compiled")


@pytest.mark.long
def test_a_users_variables_may_be_discrete_or_have_names_that_we_use_elsewhere(pollock):
    eggs = pollock.replace(adults=None)
    with eggs.build_model() as model, pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        pm.Bernoulli("switch", pm.Data("chance", 0.5))
        pm.Deterministic("spawning_biomass", model["egg_production"] / 2e8)
        pm.LogNormal("catchability")
        fit = eggs.fit(1, model=model, draws=10, tune=10, chains=1, progress=False)
    assert set(fit.draws("switch")) <= {0, 1} and fit.tree.constant_data.chance == 0.5
    assert fit.draws("spawning_biomass") == pytest.approx(fit.draws("egg_production") / 2e8)
    found = fit.sensitivity({})
    assert found.quantity == "egg_production" and "gear" not in found.budget.index


def forbid_new_code():
    """As SELinux's `deny_execmem` does, for this process alone (PR_SET_MDWE)."""
    if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):
        os._exit(77)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's prctl")
def test_where_compiled_code_cannot_run_the_command_falls_back_to_pymc(root, tmp_path):
    folder = root / "models/pollock-1981"
    text = (folder / "model.toml").read_text().replace("cruises.csv", str(folder / "cruises.csv"))
    Path(tmp_path, "model.toml").write_text(text + "[sampler]\nchains=1\ndraws=10\ntune=10\n")
    done = subprocess.run(
        [sys.executable, "-m", "bayes_ichthyo", "fit", "model.toml", "--out", "out", "--seed", "1"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PYTENSOR_FLAGS": "cxx="},
        preexec_fn=forbid_new_code,
    )
    if done.returncode == 77:
        pytest.skip("this kernel cannot forbid new code")
    assert done.returncode == 0, done.stderr
    assert "so PyMC samples instead" in done.stderr and "spawning_biomass" in done.stdout
    assert bi.load(tmp_path / "out/fit.nc").analysis.settings["sampler"]["engine"] == "pymc"
