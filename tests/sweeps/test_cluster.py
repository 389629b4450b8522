"""Sweeps on a real Dask scheduler and two worker processes, all on loopback."""

import json
import socket
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

from hjlib import sweep

distributed = pytest.importorskip("distributed")

# The first worker to evaluate f after the trigger file appears takes it, and dies.
MODEL = """
import os, signal, hjlib
from shape import valley

def f(x):
    try:
        os.remove({trigger!r})
    except FileNotFoundError:
        return valley(x)
    os.kill(os.getpid(), signal.SIGKILL)

problems = hjlib.Problem("mine", f, [-1.2, 1])
"""


@pytest.fixture
def cluster(tmp_path):
    def start(program, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *options]
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        return subprocess.Popen([*command, *local, "--scheduler-file", file], cwd=tmp_path)

    file = tmp_path / "scheduler.json"
    scheduler = start("scheduler", "--port=0")
    workers = [start("worker", "--no-nanny", "--nthreads=1") for _ in range(2)]
    try:
        with distributed.Client(scheduler_file=str(file), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(file.read_text())["address"], workers
    finally:
        for process in (*workers, scheduler):
            process.kill()
            process.wait()


def test_a_users_file_gives_the_same_table_on_any_workers_even_if_one_dies(cluster, tmp_path):
    (address, workers), trigger = cluster, tmp_path / "trigger"
    (folder := tmp_path / "only here").mkdir()
    (folder / "shape.py").write_text("valley = lambda x: 100 * (x[1] - x[0]**2)**2 + (1 - x[0])**2")
    (folder / "model.py").write_text(MODEL.format(trigger=str(trigger)))
    options = {"problems": ["bard", f"{folder}/model.py:problems"], "delta": [0.1, 0.5, 1, 2]}
    expected = sweep(**options)
    assert_frame_equal(sweep(**options, workers=2), expected, check_exact=True)
    trigger.touch()
    assert_frame_equal(sweep(**options, scheduler=address), expected, check_exact=True)
    assert sum(worker.poll() is not None for worker in workers) == 1


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer(listening, monkeypatch):
    monkeypatch.setattr("hjlib._sweeps.workers.CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        with pytest.raises(ConnectionError, match="no Dask scheduler answered at"):
            sweep("paper", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
