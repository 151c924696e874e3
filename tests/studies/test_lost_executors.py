import contextlib
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import jels_pyomo as jels
from jels_pyomo.errors import Notice
from jels_pyomo.studies import chunks

GRID = {"S": range(0, 80, 10)}  # A chunk for each row.


class Failing(Executor):
    """Solves three chunks, and leaves the rest to `fate`."""

    def __init__(self, fate):
        self.fate, self.taken = fate, 0

    def submit(self, work, *arguments):
        future, self.taken = Future(), self.taken + 1
        future.set_result(work(*arguments)) if self.taken <= 3 else self.fate(future)
        return future


def refuse(future):
    raise ConnectionResetError


def check_three_rows_are_kept(fixed, executor, reason, **arguments):
    solved = jels.sweep(fixed, GRID, method="direct", executor=executor, **arguments)
    kept = solved["status"] == "optimal"
    assert kept.sum() == 3
    pd.testing.assert_frame_equal(solved[kept], jels.sweep(fixed, GRID, method="direct")[kept])
    assert set(solved["status"][~kept]) == {"failed"}
    assert solved["message"][~kept].str.contains(reason).all()


def test_cancelled_futures(fixed):
    check_three_rows_are_kept(fixed, Failing(Future.cancel), "Cancelled")


@pytest.mark.parametrize(
    ("fate", "reason"), [(refuse, "no more work"), (lambda future: None, "runs none of the rows")]
)
def test_a_refusal_and_a_future_that_never_ends(fixed, fate, reason):
    with pytest.warns(Notice, match=reason):
        check_three_rows_are_kept(fixed, Failing(fate), reason, patience=0.1)


def test_a_shutdown_keeps_the_running_row_however_slow(fixed, monkeypatch):
    solve = chunks.solve_packed

    def shut_down_in_the_third(values, settings):
        if values["S"][0] == 20:
            executor.shutdown(wait=False, cancel_futures=True)
            time.sleep(0.5)
        return solve(values, settings)

    monkeypatch.setattr(chunks, "solve_packed", shut_down_in_the_third)
    with ThreadPoolExecutor(1) as executor, pytest.warns(Notice, match="no more work"):
        check_three_rows_are_kept(fixed, executor, "no more work", patience=0.1)


def test_sensitivity_keeps_its_rows_without_the_base(fixed):
    executor = Failing(lambda future: None)
    submit = executor.submit
    executor.submit = lambda work, values, settings: (
        Future() if values["S"][0] == fixed.S else submit(work, values, settings)
    )
    with pytest.warns(Notice):
        row = jels.sensitivity(fixed, "S", method="direct", executor=executor, patience=0.1).iloc[0]
    assert (
        row["objective_high"] == jels.sensitivity(fixed, "S", method="direct")["objective_high"][0]
    )
    assert pd.isna(row["elasticity"])


@pytest.mark.parametrize("arguments", [{"patience": 5}, {"patience": 0, "executor": Executor()}])
def test_bad_patience(fixed, arguments):
    with pytest.raises(jels.InputError, match="patience"):
        jels.sweep(fixed, GRID, **arguments)


@contextlib.contextmanager
def local_cluster(workers):
    """A real scheduler and workers over TCP, in this process so that they start quickly."""
    settings = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "silence_logs": 50}
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **settings, **quiet) as cluster:
        yield cluster


@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        (lambda cluster, client: cluster.close(), "Dask|no more work"),
        (lambda cluster, client: client.close(), "closed|no more work"),
        (lambda cluster, client: cluster.scale(0), "no workers"),
    ],
    ids=["scheduler", "client", "workers"],
)
def test_a_dask_cluster_that_stops_in_mid_table(fixed, stop, reason):
    with (
        local_cluster(1) as cluster,
        Client(cluster.scheduler_address, timeout=1, set_as_default=False) as client,
    ):
        # The fourth chunk and those after it ask for a resource that no worker has.
        executors = [client.get_executor(pure=False)] * 3
        executor = client.get_executor(pure=False, resources={"absent": 1})
        held_back, finished = executor.submit, threading.Semaphore(0)

        def submit(*task):
            future = executors.pop().submit(*task) if executors else held_back(*task)
            future.add_done_callback(lambda _: finished.release())
            return future

        def stop_after_three():
            for _ in range(3):
                finished.acquire(timeout=60)
            stop(cluster, client)

        executor.submit, stopper = submit, threading.Thread(target=stop_after_three)
        stopper.start()
        with pytest.warns(Notice):
            check_three_rows_are_kept(fixed, executor, reason, patience=0.5)
        stopper.join()


def test_the_command_gives_up_on_a_cluster_with_no_workers(command):
    with local_cluster(0) as cluster:
        flags = ["--scheduler", cluster.scheduler_address, "--patience", "0.2", "--format", "csv"]
        code, out, said = command("sweep", "paper-fixed", "--vary", "S=1,2", *flags)
    assert (code, out.count("failed")) == (3, 2)
    assert "the Dask cluster has no workers; waiting up to 0.2 s" in said
