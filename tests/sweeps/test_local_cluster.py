"""Interruptions, scaling and dying workers, on a real LocalCluster with its nannies."""

import os
import signal
import subprocess
import sys
import time

import pytest

from hjlib import Problem, sweep

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.slow
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
SLOW = """
import signal, sys, time, hjlib
signal.signal(signal.SIGINT, signal.default_int_handler)
address, calls = sys.argv[1:]

def f(x):
    with open(calls, "a") as file:
        file.write(f"{__import__('os').getpid()}\\n")
    time.sleep(0.1)
    return -x[0]

hjlib.sweep(hjlib.Problem("slow", f, [1]), delta=range(1, 9), budget=1000, scheduler=address)
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_an_interrupted_sweep_frees_the_cluster_and_leaves_no_process(tmp_path, stop):
    (calls := tmp_path / "calls").touch()
    with distributed.LocalCluster(n_workers=2, **LOCAL) as cluster, cluster.get_client() as client:
        workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
        with subprocess.Popen(
            [sys.executable, "-c", SLOW, cluster.scheduler_address, calls]
        ) as run:
            wait_until(lambda: len(set(calls.read_text().split())) == 2)
            before = len(calls.read_text().split())
            run.send_signal(getattr(signal, stop))
        wait_until(lambda: not any(worker.children() for worker in workers))
        assert client.submit(abs, -1).result() == 1 and not any(client.processing().values())
        # Each worker calls f at most ten times a second, so these are the calls of two seconds.
        assert len(calls.read_text().split()) - before <= 40
        assert not any(worker.children() for worker in workers)


def test_a_cluster_that_grows_from_nothing_runs_the_sweep_and_says_what_it_waits_for(monkeypatch):
    monkeypatch.setattr("hjlib._workers.cluster.WORKER_SECONDS", 0)
    with distributed.LocalCluster(n_workers=0, **LOCAL) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="4s")
        with pytest.warns(UserWarning, match="has no worker; waiting for one"):
            runs = sweep("paper", delta=0.2, eps=0.1, scheduler=cluster.scheduler_address)
    assert runs.nfev.tolist() == [38, 24]


def test_a_run_that_takes_its_worker_down_fails_alone():
    caller = os.getpid()

    def greedy(x):
        if x[0] > 50:
            worker = psutil.Process().parent()
            if caller in [each.pid for each in worker.parents()]:  # not so for an orphan's parent
                worker.kill()
            time.sleep(60)
        return (x[0] - 1) ** 2

    with (
        distributed.LocalCluster(n_workers=2, **LOCAL) as cluster,
        pytest.warns(UserWarning, match="1 of 5 runs failed.*killed its process"),
    ):
        cluster.scheduler.allowed_failures = 1  # sooner, and with more bystanders among the dead
        options = {"delta": [1, 2, 100, 3, 4], "scheduler": cluster.scheduler_address}
        runs = sweep(Problem("p", greedy, [0]), "hjmds", **options)
    assert (runs.status == "converged").tolist() == [True, True, False, True, True]
