import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import jels_pyomo as jels
from tests.helpers import MODELS
from tests.samples import slow

GRID = {"S": [0, 10, 20, 30], "P": [5000, 6000]}
# Each new process would spend over a third of its start on the SciPy that cyipopt imports.
sweep = partial(jels.sweep, solver="ipopt-bundled")


def small_store():
    return lambda m: m.Q.setub(100)


@pytest.fixture(scope="module")
def serial():
    return sweep(jels.example("paper-fixed"), GRID, extend=small_store())


@pytest.fixture(scope="module")
def dask_client(request):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    settings |= {"protocol": "tcp", "processes": request.param == "processes"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_jobs(fixed):
    one, two = (jels.sweep(fixed, GRID, extend=small_store(), jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(two, one)
    assert not [p for p in psutil.Process().children() if "LokyProcess" in " ".join(p.cmdline())]


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(4),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    ],
)
def test_standard_executors_take_a_lambda(fixed, serial, make):
    with make() as executor:
        solved = sweep(fixed, GRID, extend=small_store(), executor=executor)
        assert executor.submit(abs, -1).result() == 1
    pd.testing.assert_frame_equal(solved, serial)


def test_a_row_that_kills_its_worker_costs_no_other_row(fixed):
    solved = sweep(fixed, {"S": [0, 1, 2]}, jobs=2, extend=lambda m: m.S.value == 1 and os._exit(1))
    assert solved["status"].tolist() == ["optimal", "failed", "optimal"]


@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("dask_client", [slow("processes")], indirect=True)
def test_dask_survives_the_death_of_a_worker(fixed, serial, dask_client, tmp_path):
    died = tmp_path / "died"

    def die_once(m):
        if m.S.value == 20 and not died.exists():
            died.touch()
            os._exit(1)
        m.Q.setub(100)

    solved = sweep(fixed, GRID, extend=die_once, executor=dask_client.get_executor())
    assert died.exists()
    pd.testing.assert_frame_equal(solved, serial)


@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("dask_client", [slow("processes"), "threads"], indirect=True)
def test_the_command_joins_a_cluster(command, dask_client):
    batch = ["batch", MODELS / "products.csv", "--method", "direct", "--format", "csv"]
    assert command(*batch, "--scheduler", dask_client.scheduler.address)[:2] == command(*batch)[:2]
