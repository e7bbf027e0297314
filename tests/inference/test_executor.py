import os
import time
from functools import partial

import matplotlib
import pandas as pd
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.executor import Task


def make_tasks(folder, n_tasks=4, fatal=None):
    """Task 1 raises. Task `fatal` ends its process: always if negative, else the first time."""

    # Nested, so that it travels to workers by value.
    def work(number):
        log = folder / f"{number}.log"
        first_time = not log.exists()
        log.write_text("x" if first_time else log.read_text() + "x")
        time.sleep(0.05)
        if fatal is not None and number == abs(fatal) and (fatal < 0 or first_time):
            os._exit(1)
        if number == 1:
            raise ValueError("no eggs")
        return {"square": number**2}

    return [Task(f"task {number}", partial(work, number)) for number in range(n_tasks)]


EXPECTED = [{"square": 0}, {"error": "ValueError: no eggs"}, {"square": 4}, {"square": 9}]


@pytest.mark.parametrize("workers", [1, 2])
def test_one_failure_loses_nothing_and_a_second_run_resumes(tmp_path, workers):
    executor = bi.Executor(workers, keep=tmp_path / "kept")
    assert executor.run(make_tasks(tmp_path, 3), "", progress=False) == EXPECTED[:3]
    assert executor.run(make_tasks(tmp_path), "", progress=False) == EXPECTED
    assert [len((tmp_path / f"{n}.log").read_text()) for n in range(4)] == [1, 2, 1, 1]


def test_an_interrupt_keeps_what_had_finished(tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    executor, tasks = bi.Executor(1, keep=tmp_path / "kept"), make_tasks(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        executor.run([tasks[0], Task("stop", interrupt), tasks[2]], "", progress=False)
    assert executor.run(tasks, "", progress=False) == EXPECTED
    assert (tmp_path / "0.log").read_text() == "x"


def test_a_task_that_kills_its_process_fails_alone(tmp_path):
    results = bi.Executor(2).run(make_tasks(tmp_path, fatal=-2), "", progress=False)
    assert "TerminatedWorker" in results[2]["error"]
    assert results[:2] + results[3:] == EXPECTED[:2] + EXPECTED[3:]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as local:
        yield local


def test_a_dask_cluster_survives_the_loss_of_a_worker(cluster, tmp_path):
    with cluster.get_client() as client:
        assert (
            bi.Executor(cluster=client).run(make_tasks(tmp_path, fatal=2), "", progress=False)
            == EXPECTED
        )
    assert (tmp_path / "2.log").read_text() == "xx"


@pytest.mark.long
def test_results_are_the_same_here_in_processes_and_on_a_cluster(cluster, small_scenario):
    scenario = small_scenario.replace(analysis={"sampler": {"draws": 50, "tune": 50}})
    executors = bi.Executor(1), bi.Executor(2), bi.Executor(cluster=cluster.scheduler_address)
    here, *elsewhere = (
        bi.simulate.study(scenario, 3, executor=e, progress=False).runs for e in executors
    )
    assert (here.estimator == "posterior").sum() == 3 * 4
    for runs in elsewhere:
        pd.testing.assert_frame_equal(runs, here, check_exact=True)


def test_kept_results_are_not_reused_for_other_priors(small, quick, tmp_path):
    fit, executor = small.fit(**quick), bi.Executor(1, keep=tmp_path)
    medians = [
        fit.sensitivity(
            {"same name": {"mortality_per_day": rate}}, executor=executor, progress=False
        )
        .refits["median"]
        .iloc[1]
        for rate in (0.05, 0.5)
    ]
    assert medians[1] > 2 * medians[0]


def test_a_real_batch_runs_on_a_cluster_of_threads(small, tmp_path):
    """With a client open, xarray's own writer asks Dask for a lock, and fails."""
    distributed = pytest.importorskip("distributed")
    short = {"draws": 50, "tune": 50, "chains": 1}
    stocks = {name: small.replace(title=name, sampler=short) for name in "abc"}
    settings = dict(matplotlib.rcParams)
    here = bi.fit_batch(
        {"a": stocks["a"]}, tmp_path / "here", executor=bi.Executor(1), progress=False
    )
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=3, processes=False, dashboard_address=None
        ) as threads,
        threads.get_client() as client,
    ):
        table = bi.fit_batch(stocks, tmp_path, executor=bi.Executor(cluster=client), progress=False)
        again = bi.load(bi.load(tmp_path / "b/fit.nc").save(tmp_path / "again.nc"))
    assert list(table.error) == ["", "", ""] and again.analysis.title == "b"
    assert list(table["median"]) == [here["median"]["a"]] * 3
    assert (tmp_path / "a/report.html").read_bytes() == (
        tmp_path / "here/a/report.html"
    ).read_bytes()
    assert dict(matplotlib.rcParams) == settings
