"""An output folder holds one fit, and the user's own files are left alone."""

import errno
import json
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

import bayes_ichthyo as bi

QUICK = "\n[sampler]\ndraws = 30\ntune = 60\nchains = 1\nseed = 1\n"
MINE = {"notes.txt": "mine", "series.csv": "year,catch_t\n2020,5\n"}


@pytest.fixture
def run(run, root, monkeypatch, tmp_path):
    """In a copy of the case stale-results, whose second model has twice the area."""
    shutil.copytree(root / "tests/cases/stale-results", tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("*.toml"):
        path.write_text(path.read_text() + QUICK)
    monkeypatch.setattr("bayes_ichthyo.report.figures.drawn", lambda *_: {})
    return run


def names():
    return {path.name for path in Path("out").iterdir()}


def area_km2():
    fit = bi.load("out/fit.nc")
    if "summary.json" in names():
        assert json.loads(Path("out/summary.json").read_text()) == fit.to_dict()
    return fit.analysis.survey.area_km2.item()


def test_a_second_fit_replaces_all_of_the_first_and_nothing_else(run):
    assert run("fit model.toml --out out --csv")[0] == 0
    assert run("sensitivity out/fit.nc --out out")[0] == 0
    assert {"draws.csv", "power_scaling.csv"} < names() and area_km2() == 10_000
    for name, text in MINE.items():
        Path("out", name).write_text(text)
    assert run("fit double.toml --out out")[0] == 0
    assert names() == {"fit.nc", "summary.json", "report.html", *MINE} and area_km2() == 20_000
    assert {name: Path("out", name).read_text() for name in MINE} == MINE
    code, _, err = run("fit model.toml --out out --csv")
    assert code == 2 and "series.csv: is not one of our results" in err and "Sampling" not in err


def interrupt(*_, **__):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("step", "area", "left"),
    [
        ("fit.Fit.save", 10_000, {"draws.csv", "report.html"}),
        ("report.document.write_report", 20_000, set()),
    ],
)
def test_ctrl_c_while_writing_leaves_one_fit(run, monkeypatch, step, area, left):
    run("fit model.toml --out out --csv")
    monkeypatch.setattr(f"bayes_ichthyo.{step}", interrupt)
    assert run("fit double.toml --out out")[0] != 0
    assert area_km2() == area and names() & {"draws.csv", "report.html"} == left
    # Draws that were not saved are kept for the next run.
    unsaved = {".fit-in-progress"} if step == "fit.Fit.save" else set()
    assert {name for name in names() if name.startswith(".")} == unsaved


def test_ctrl_c_while_the_files_change_places_waits_until_they_have(run, monkeypatch, request):
    # A shell makes its background jobs ignore Ctrl-C.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    run("fit model.toml --out out --csv")
    unlink = Path.unlink

    def interrupted(path, **keywords):
        if path == Path("out/summary.csv"):
            signal.raise_signal(signal.SIGINT)
        unlink(path, **keywords)

    monkeypatch.setattr(Path, "unlink", interrupted)
    assert run("fit double.toml --out out")[0] != 0
    assert names() == {"fit.nc", "summary.json", "report.html"} and area_km2() == 20_000


def test_the_result_is_printed_though_the_disk_is_full(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    code, out, err = run("fit model.toml --out out")
    assert code == 2 and "egg_production" in out and "out/fit.nc: No space left" in err


@pytest.mark.parametrize("command", ["fit model.toml", "batch model.toml double.toml"])
@pytest.mark.parametrize("folder", ["tows.csv", "tows.csv/out"])
def test_a_folder_that_cannot_be_written_is_found_before_sampling(run, command, folder):
    code, _, err = run(f"{command} --out {folder}")
    assert code == 2 and err.startswith(f"Error: {folder}")


def test_another_fits_report_is_not_put_among_the_results(run):
    run("fit model.toml --out out")
    run("fit double.toml --out other")
    for command in ("report other/fit.nc", "sensitivity other/fit.nc"):
        code, _, err = run(f"{command} --out out")
        assert code == 2 and "out: holds another fit" in err
    assert run("report other/fit.nc --out out/double.html")[0] == 0
    assert run("sensitivity double.toml --out out")[0] == 0 and area_km2() == 20_000


def test_a_batch_that_resumes_keeps_what_was_made_from_its_fits(run):
    assert run("batch double.toml --out out --workers 1")[0] == 0
    assert run("sensitivity out/double/fit.nc --out out/double")[0] == 0
    Path("out/double/summary.json").unlink()
    assert run("batch double.toml --out out --workers 1")[0] == 0
    assert {"power_scaling.csv", "summary.json"} < {p.name for p in Path("out/double").iterdir()}


def test_sensitivity_of_a_model_file_keeps_its_fit_even_over_a_damaged_one(run):
    Path("out").mkdir()
    Path("out/fit.nc").write_text("half a fit")
    assert run("sensitivity model.toml --out out")[0] == 0
    assert "power_scaling.csv" in names() and area_km2() == 10_000


def test_tables_that_the_new_fit_lacks_are_removed(run):
    analysis = bi.Analysis.from_toml("model.toml")
    analysis.fit(progress=False).to_csv("out")
    assert "production_by_day.csv" in names()
    daily = analysis.replace(model={"season": "constant"}).fit(progress=False)
    assert {path.name for path in daily.to_csv("out")} == names()
    assert set(pd.read_csv("out/summary.csv").unit) >= {"eggs per day"}


@pytest.mark.parametrize("key", ["draws", "tune", "chains"])
def test_a_sample_that_no_memory_could_hold_is_refused_at_once(key):
    analysis = bi.Analysis.from_example("pollock-1981")
    with pytest.raises(bi.InputError, match=r"1,000,000,000,000.*GB of memory"):
        analysis.fit(**{key: 10**12})
    with pytest.raises(bi.InputError, match="GB of memory"):
        analysis.prior_predictive(10**12)
