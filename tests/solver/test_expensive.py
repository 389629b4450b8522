"""`workers`, `maxtime` and `progress`."""

import multiprocessing
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import Watched, bowl
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen

from hjlib import minimize

COUNTERS = Path("/proc/self/io")


def summary(result):
    return result.x.tolist(), result.fun, result.nfev, result.nit, result.status


@given(
    st.integers(1, 400),
    st.booleans(),
    st.sampled_from([rosen, lambda x: abs(x - 1).max()]),
    st.sampled_from([None, [(-2, 0.5)]]),
)
def test_a_map_gives_the_same_points_and_result(maxfev, cache, fun, bounds):
    alone, mapped, options = (
        Watched(fun),
        Watched(fun),
        {"maxfev": maxfev, "cache": cache, "bounds": bounds},
    )
    expected = minimize(alone, [-1, 0, 0.3], **options)
    assert summary(minimize(mapped, [-1, 0, 0.3], workers=map, **options)) == summary(expected)
    assert mapped.points == alone.points


def test_processes_give_the_same_result_and_a_log_that_replays(tmp_path):
    def uneven(x):
        time.sleep(0.002 * (hash(x.tobytes()) % 2))
        return rosen(x)

    log, options = tmp_path / "run.jsonl", {"x0": [-1, 0, 2], "maxfev": 99}
    expected, f = summary(minimize(rosen, **options)), Watched(rosen)
    assert summary(minimize(uneven, **options, workers=2, log=log)) == expected
    assert summary(minimize(f, **options, log=log)) == expected and len(f.points) == 2


def test_a_whole_exploration_is_handed_over_at_once():
    sizes = []
    result = minimize(
        rosen, np.full(12, 0.5), workers=lambda f, xs: sizes.append(len(xs)) or map(f, xs)
    )
    assert result.nfev / sum(-(-size // 12) for size in sizes) > 3.5


def test_when_f_raises_the_other_values_are_logged_and_not_paid_for_again(tmp_path):
    def fragile(x):
        return 1 / 0 if x[0] > 5 else bowl(x)

    log, f, again = tmp_path / "run.jsonl", Watched(fragile), Watched()
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError) as caught:
        minimize(f, [5, 5, 5], workers=pool.map, log=log)
    best = caught.value.hjlib_result
    assert (best.nfev, best.fun) == (len(f.values), min(f.values))
    result = minimize(again, [5, 5, 5], log=log)
    assert summary(result) == summary(minimize(bowl, [5, 5, 5]))
    assert len(again.points) == result.nfev - best.nfev + 2


def test_a_worker_that_dies_and_an_f_that_cannot_travel():
    with pytest.raises(RuntimeError, match="terminated") as caught:
        minimize(lambda x: os._exit(1) if x[0] < 3 else bowl(x), [5, 5], workers=2)
    assert caught.value.hjlib_result.fun < 25
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to workers"):
        minimize(lambda x: lock.locked() + bowl(x), [5], workers=2)


def test_an_f_that_cannot_be_opened_in_a_worker_gives_its_own_error():
    class Unopenable:
        def __reduce__(self):
            return int, ("no licence",)

    with pytest.raises(ValueError, match="no licence"):
        minimize(lambda x, _: bowl(x), [5, 5], args=(Unopenable(),), workers=2)


@pytest.mark.skipif(not COUNTERS.exists(), reason="needs Linux's count of bytes written")
def test_the_data_of_f_travels_to_each_process_once():
    def written():
        return int(re.search(r"wchar: (\d+)", COUNTERS.read_text())[1])

    data, before = np.ones(10**6), written()
    result = minimize(lambda x: data[0] * rosen(x), [-1, 0, 2], maxfev=40, workers=2)
    assert result.nfev == 40
    assert written() - before < 4 * data.nbytes  # 40 times, if it went with every point


class SolverFailed(OSError):
    def __init__(self, code, where):
        super().__init__(f"code {code} at {where}")
        self.code, self.lock = code, threading.Lock()


def failing(x):
    if x[0] < 3:
        raise SolverFailed(7, "the inlet")
    return bowl(x)


def in_two_processes(x0):
    return minimize(bowl, x0, workers=2).x


@pytest.fixture
def forked():
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs fork")
    return multiprocessing.get_context("fork")


def test_an_exception_of_any_class_keeps_its_message(forked):
    with forked.Pool(2) as pool:
        for workers in (2, pool.map):
            with pytest.raises(SolverFailed) as caught:
                minimize(failing, [5, 5], workers=workers)
            assert (str(caught.value), caught.value.code) == ("code 7 at the inlet", 7)
            assert caught.value.hjlib_result.fun < 25


def test_workers_inside_a_pool(forked):
    with forked.Pool(1) as pool:
        assert pool.apply(in_two_processes, [[5, 5]]) == pytest.approx([1, 2], abs=1e-5)


def test_a_pool_that_is_forked_during_a_search_does_not_keep_its_log(forked, tmp_path):
    pools = []

    def keeps_a_pool(x):
        pools.append(pools[0] if pools else forked.Pool(1))
        return bowl(x)

    for maxfev in (5, 9):
        assert minimize(keeps_a_pool, [5], maxfev=maxfev, log=tmp_path / "log").nfev == maxfev
    pools[0].terminate()


def test_a_generator_in_f_never_repeats_within_a_process_and_is_not_taken_for_another_f(tmp_path):
    rng = np.random.default_rng(0)

    def noisy(x):
        with open(tmp_path / str(os.getpid()), "a") as file:
            print(noise := rng.normal(), file=file)
        return bowl(x) + noise

    assert minimize(noisy, [5, 5], maxfev=60, workers=2).nfev == 60
    drawn = [path.read_text().split() for path in tmp_path.iterdir()]
    assert len(drawn) <= 3 and all(len(set(numbers)) == len(numbers) for numbers in drawn)


def test_a_busy_worker_ends_with_its_parent():
    code = """
import os, time, hjlib
parent = os.getpid()
def f(x):
    if os.getpid() != parent:
        print("in a worker", flush=True)
        time.sleep(600)
    return x[0] ** 2
hjlib.minimize(f, [1], workers=2)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        said = parent.stdout.readline()
        parent.kill()
        parent.communicate(timeout=60)  # the pipe closes when the last of its writers has ended
    assert said.startswith(b"in a worker")


def test_no_workers_means_one():
    assert summary(minimize(bowl, [5], "hjmds", workers=None)) == summary(
        minimize(bowl, [5], "hjmds")
    )


@pytest.mark.parametrize("method", ["hjmds", "mhjmds"])
def test_the_papers_methods_refuse_workers(method):
    with pytest.raises(ValueError, match="sequential"):
        minimize(bowl, [5], method, workers=2)


def test_maxtime(method, monkeypatch):
    f = Watched(rosen)
    monkeypatch.setattr(time, "monotonic", lambda: len(f.values))
    result = minimize(f, [-1.2, 1], method, maxtime=6.5)
    assert (result.nfev, result.status, result.success) == (7, 6, False)
    assert result.fun == min(f.values) and "maxtime" in result.message


def test_maxtime_keeps_the_evaluations_that_were_under_way(monkeypatch):
    f = Watched(rosen)
    monkeypatch.setattr(time, "monotonic", lambda: len(f.values))
    result = minimize(f, [-1.2, 1, 1], maxtime=3, workers=lambda call, xs: [call(x) for x in xs])
    assert (result.nfev, len(f.values), result.status) == (8, 8, 6)


def test_progress(method, capsys):
    result = minimize(bowl, [5, 5], method, maxfev=9, progress=True)
    *earlier, last = capsys.readouterr().err.split("\r")
    assert "?" not in "".join(earlier)
    assert "9 evaluations" in last and f"best f = {result.fun:.6g}" in last
