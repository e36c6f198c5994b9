"""Worker processes and clusters."""

import os
import socket
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import etbridge as et
from etbridge.support import parallel
from tests.helpers import EXAMPLES, REACTOR


def test_a_worker_that_dies_gives_an_error(reactor):
    with (
        ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,)) as pool,
        pytest.raises(et.WorkerError),
    ):
        et.uncertainty(reactor, "burst", executor=pool)


@pytest.mark.slow
def test_dask_on_a_local_cluster(cli, monkeypatch):
    from distributed import LocalCluster

    files = [EXAMPLES / "reactor-cooling.yaml", "missing.xml", EXAMPLES / "power-grid.yaml"]
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        for command in (
            ["analyze", "--each", *files],
            ["uncertainty", files[0], "--target", "burst"],
        ):
            assert cli(*command, "--scheduler", cluster.scheduler_address)[:2] == cli(*command)[:2]
    monkeypatch.setattr(parallel, "_PATIENCE", 1.0)
    with LocalCluster(n_workers=0, **options) as cluster:
        run = cli("uncertainty", files[0], "--scheduler", cluster.scheduler_address)
    assert (run.status, run.out) == (2, "") and "no worker left" in run.err


@pytest.fixture
def port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        return reserved.getsockname()[1]


@pytest.mark.slow
def test_a_cluster_that_is_still_starting_is_waited_for(cli, port, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(parallel, "_QUIET", 0.5)
    finished = threading.Event()

    def start_late():
        time.sleep(1.5)
        options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=0, scheduler_port=port, processes=False, **options) as cluster:
            time.sleep(6)
            cluster.scale(1)
            finished.wait(100)

    words = ["analyze", "--each", REACTOR]
    expected = cli(*words).out
    (thread := threading.Thread(target=start_late)).start()
    try:
        run = cli(*words, "--scheduler", f"127.0.0.1:{port}")
    finally:
        finished.set()
        thread.join()
    assert (run.status, run.out) == (0, expected)
    assert "60 s for the scheduler" in run.err and "60 s for a worker" in run.err


@pytest.mark.parametrize(("seconds", "message"), [("1", "cannot reach"), ("soon", "of seconds")])
@pytest.mark.slow
def test_the_wait_for_a_scheduler_ends(port, monkeypatch, seconds, message):
    monkeypatch.setenv("ETBRIDGE_CLUSTER_WAIT", seconds)
    with (
        pytest.raises(et.EtbridgeError, match=message),
        parallel.workers(None, f"127.0.0.1:{port}"),
    ):
        pass
