"""A second process shares the report's work, and nothing depends on it."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest

import bayes_ichthyo as bi
from bayes_ichthyo import second_process as module
from bayes_ichthyo.second_process import second_process

TASKS = """
import os, time

def plan(folder, parent, fault):
    def first():
        if os.getpid() != parent:
            (folder / "begun").write_text(str(os.getpid()))
            exec(fault)
        return os.getpid()

    def last():
        deadline = time.monotonic() + 60
        while not (folder / "begun").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return os.getpid()

    return {"first": first, "last": last}
"""


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(module, "available_cores", lambda: 2)


@pytest.fixture
def plan(monkeypatch, tmp_path):
    (tmp_path / "two_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    return partial(__import__("two_tasks").plan, tmp_path, os.getpid())


@pytest.mark.parametrize("chatter", ["", "print('noise')"])
def test_each_process_takes_a_share(plan, tmp_path, chatter):
    with second_process([]) as share:
        found = share(partial(plan, chatter))()
    assert found == {"first": int((tmp_path / "begun").read_text()), "last": os.getpid()}


@pytest.mark.parametrize("fault", ["1 / 0", "os._exit(1)"])
def test_what_it_fails_to_deliver_is_done_here(plan, tmp_path, fault):
    with second_process([]) as share:
        found = share(partial(plan, fault))()
    assert (tmp_path / "begun").exists() and found == {"first": os.getpid(), "last": os.getpid()}


def own_process():
    return {"only": os.getpid}


@pytest.mark.parametrize("obstacle", ["no interpreter", "no folder", "no pickle", "no module"])
def test_so_is_everything_if_it_cannot_begin(monkeypatch, tmp_path, obstacle):
    if obstacle == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    if obstacle == "no folder":
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with second_process(["absent"] * (obstacle == "no module")) as share:
        plan = (lambda: own_process()) if obstacle == "no pickle" else own_process
        assert share(plan)() == {"only": os.getpid()}


@pytest.mark.skipif(sys.platform == "win32", reason="signal 0 would end a process there")
def test_ctrl_c_leaves_no_process_and_no_file(plan, monkeypatch, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    begun = tmp_path / "begun"
    with pytest.raises(KeyboardInterrupt), second_process([]) as share:
        share(partial(plan, "time.sleep(600)"))
        while not (begun.exists() and begun.read_text()):
            time.sleep(0.01)
        raise KeyboardInterrupt
    with pytest.raises(ProcessLookupError):
        os.kill(int(begun.read_text()), 0)
    assert not list(scratch.iterdir())


def test_the_command_writes_the_report_that_one_process_does(tmp_path):
    command = "fit --example pollock-1981 --seed 1 --out out"
    subprocess.run(
        [sys.executable, "-m", "bayes_ichthyo", *command.split()], cwd=tmp_path, check=True
    )
    fit = bi.Analysis.from_example("pollock-1981").fit(1, progress=False)
    assert (
        fit.report(tmp_path / "own.html").read_bytes()
        == Path(tmp_path, "out/report.html").read_bytes()
    )
