"""Sweeps on a real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from hjlib import Problem, load_problems, sweep
from hjlib._sweeps.store.store import Store

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

# The first worker to evaluate f after the trigger file appears takes it, and dies with its child.
MODEL = """
import os, signal, hjlib
from shape import valley

def f(x):
    try:
        os.remove({trigger!r})
    except FileNotFoundError:
        return valley(x)
    if os.getppid() in {workers}:
        os.kill(os.getppid(), signal.SIGKILL)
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
    pids = [worker.pid for worker in workers]
    (folder / "model.py").write_text(MODEL.format(trigger=str(trigger), workers=pids))
    options = {"problems": ["bard", f"{folder}/model.py:problems"], "delta": [0.1, 0.5, 1, 2]}
    expected = sweep(**options)
    assert_frame_equal(sweep(**options, workers=2), expected, check_exact=True)
    trigger.touch()
    assert_frame_equal(sweep(**options, scheduler=address), expected, check_exact=True)
    assert sum(worker.poll() is not None for worker in workers) == 1


FILES = {
    "data.txt": "4",
    "config.py": "k = 0",
    "sim.py": """
import functools, pathlib
C, rate = float(pathlib.Path("data.txt").read_text()), 0
centre = functools.cache(lambda: C)
def run():
    import config
    return (rate - centre()) ** 2 + (config.k - 1) ** 2
""",
    "engine.py": "import config, threading\nlock = threading.Lock()\nC = 0",
    "model.py": """
import engine, hjlib, sim
def f(x):
    import config
    with engine.lock:
        sim.rate, config.k = x
        return sim.run() + engine.C
problems = hjlib.Problem("mine", f, [0, 0])
""",
}


def test_workers_need_none_of_the_users_files(cluster, tmp_path, monkeypatch):
    (folder := tmp_path / "only here").mkdir()
    for name, content in FILES.items():
        (folder / name).write_text(content)
    monkeypatch.chdir(folder)
    problems = load_problems("model.py")
    for name in FILES.keys() - {"engine.py"}:  # its source must travel, for the lock
        (folder / name).unlink()
    sys.modules["engine"].C = 7
    runs = sweep(problems, scheduler=cluster[0])
    assert_frame_equal(runs, sweep(problems), check_exact=True)
    assert runs.fun.tolist() == [7, 7]


def test_a_run_that_kills_its_process_fails_alone_and_data_travels_once(cluster):
    (address, workers), ballast = cluster, np.zeros(250_000)

    def fragile(x):
        return os._exit(1) if x[0] > 50 else (x[0] - 1) ** 2 + ballast[0]

    with distributed.Client(address) as client:
        client.amm.stop()  # it may drop a worker's copy between two runs, to be fetched again
    with pytest.warns(UserWarning, match="1 of 13 runs failed.*killed its process"):
        sweep(Problem("p", fragile, [0]), "hjmds", delta=[100, *range(1, 13)], scheduler=address)
    assert all(worker.poll() is None for worker in workers)
    with distributed.Client(address) as client:
        tasks = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.task_prefixes))
        fetched = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
    assert "bytes" in tasks and sum(fetched.values()) < 2 * ballast.nbytes


def test_a_worker_with_another_hjlib_is_refused_by_name(cluster):
    with distributed.Client(cluster[0]) as client:
        client.run(lambda: setattr(__import__("hjlib"), "__version__", "0.0.7"))
    with pytest.raises(RuntimeError, match="worker tcp://127.0.0.1:.* has hjlib 0.0.7"):
        sweep("paper", scheduler=cluster[0])


def test_losing_the_last_worker_is_an_error_and_finished_runs_are_kept(
    cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr("hjlib._workers.cluster.WORKER_SECONDS", 1)
    store, pids = tmp_path / "store", [worker.pid for worker in cluster[1]]

    def f(x):
        if len(list(store.glob("*/*.json"))) >= 2 and (parent := os.getppid()) in pids:
            os.kill(parent, signal.SIGKILL)
            os._exit(1)
        return x[0] ** 2

    with (
        pytest.warns(UserWarning, match="lost its last worker"),
        pytest.raises(ConnectionError, match="no workers for 1 s"),
    ):
        sweep(Problem("p", f, [3]), delta=range(1, 100), store=store, scheduler=cluster[0])
    assert len(list(store.glob("*/*.json"))) >= 2


def test_finished_runs_outlive_the_workers_that_ran_them(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("hjlib._workers.cluster.WORKER_SECONDS", 1)
    (address, workers), store = cluster, tmp_path / "store"
    save = Store.save

    def save_slowly(*batch):
        """The other run finishes meanwhile, and then every worker dies."""
        if workers[0].poll() is None:
            with distributed.Client(address) as client:
                while any(client.processing().values()):
                    time.sleep(0.05)
            time.sleep(2)  # for the answer to travel
            for worker in workers:
                worker.kill()
                worker.wait()
        save(*batch)

    monkeypatch.setattr(Store, "save", save_slowly)
    runs = sweep("paper", delta=0.2, eps=0.1, store=store, scheduler=address)
    assert list(runs["nfev"]) == [38, 24]


def test_losing_the_scheduler_is_an_error_and_finished_runs_are_kept(cluster, tmp_path):
    store, caller = tmp_path / "store", os.getpid()
    with distributed.Client(cluster[0]) as client:
        scheduler = client.run_on_scheduler(os.getpid)

    def f(x):
        if len(list(store.glob("*/*.json"))) >= 2 and os.getpid() != caller:
            os.kill(scheduler, signal.SIGKILL)
        return x[0] ** 2

    with pytest.raises(ConnectionError, match="scheduler at 'tcp://127.0.0.1:.*' was lost"):
        sweep(Problem("p", f, [3]), delta=range(1, 100), store=store, scheduler=cluster[0])
    assert len(list(store.glob("*/*.json"))) >= 2


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer(listening, monkeypatch):
    monkeypatch.setattr("hjlib._workers.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        with pytest.raises(ConnectionError, match="no Dask scheduler answered at"):
            sweep("paper", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
