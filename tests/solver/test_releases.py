"""The logs and the pickles of every release open whole, and their searches go on."""

import json
import math
import pickle
import runpy
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest
from helpers import FIXTURES, Watched, bowl, step_4
from scipy.optimize import LinearConstraint, rosen

import hjlib

BELOW = LinearConstraint([1, 1], ub=1)
LOWEST = 0.145607018  # of Rosenbrock's function below that line, by SLSQP
CHECKS = 2  # a resumed search evaluates the log's best point and its start again
both_methods = pytest.mark.parametrize("method", ["adaptive", "mhjmds"])


@pytest.fixture
def copied(tmp_path):
    return lambda name: shutil.copy(FIXTURES / f"{name}.jsonl", tmp_path / "old.jsonl")


def logged_values(log):
    lines = map(json.loads, log.read_text().splitlines())
    return [float(line["f"]) for line in lines if "f" in line]


def holed(x):
    return math.nan if x[0] > 5.2 else bowl(x)


@pytest.mark.parametrize("method", ["hjmds", "mhjmds", "mhjmds-literal"])
def test_a_log_of_0_1_replays_whole(copied, method):
    log = copied(f"log-v1/{method}")
    before, f = log.read_bytes(), Watched(holed)
    result = hjlib.minimize(f, [5, 0], method, bounds=[(1.5, None), (-3, 3)], log=log)
    assert result.success and result.nfev == len(logged_values(log)) and len(f.points) == CHECKS
    assert result.x == pytest.approx([1.5, 2]) and log.read_bytes() == before


@pytest.mark.parametrize(
    "name, fun, options, lowest",
    [
        ("adaptive", holed, {"x0": [5, 0], "bounds": [(1.5, None), (-3, 3)]}, 0.25),
        ("adaptive-unfinished", rosen, {"x0": [-1.2, 1]}, 0),
    ],
)
def test_an_earlier_revisions_log_goes_on_from_its_best_point(copied, name, fun, options, lowest):
    log = copied(f"log-v1/{name}")
    before, old, f = log.read_bytes(), logged_values(log), Watched(fun)
    with pytest.warns(UserWarning, match="another revision.*best point"):
        hjlib.minimize(f, **options, log=log, maxfev=len(old) + 9)
    assert f.values[CHECKS] == np.nanmin(old) and len(f.values) == CHECKS + 9
    result = hjlib.minimize(fun, **options, log=log, trace=True)
    assert result.success and result.fun == pytest.approx(lowest, abs=1e-9)
    assert result.nfev == len(logged_values(log)) == len(result.trace)
    assert log.read_bytes().startswith(before)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["mhjmds", "halfway"])
def test_a_log_of_0_2_replays_whole(copied, name):
    user = runpy.run_path(FIXTURES / "branching.py")
    method, f = hjlib.variant(user[name]) if name in user else name, Watched(user["f"])
    result = hjlib.minimize(f, [3, 2], method, maxfev=40, log=copied(f"log-v2/{name}"))
    assert len(f.values) == CHECKS + 10
    assert result.x.tolist() == hjlib.minimize(f, [3, 2], method, maxfev=40).x.tolist()


@pytest.mark.parametrize("name, move", [("halfway", step_4), ("adaptive", None)])
def test_a_log_of_0_2_counts_whatever_has_been_revised(copied, name, move, recwarn):
    log, method = copied(f"log-v2/{name}"), hjlib.variant(move, name) if move else name
    before, f = log.read_bytes(), Watched(runpy.run_path(FIXTURES / "branching.py")["f"])
    for maxfev in (40, 50):
        result = hjlib.minimize(f, [3, 2], method, maxfev=maxfev, log=log, trace=True)
    assert (result.nfev, len(result.trace), len(f.values)) == (50, 50, 2 * CHECKS + 20)
    assert result.fun == min(logged_values(log)) and log.read_bytes().startswith(before)
    assert ["another revision" in str(each.message) for each in recwarn] == [True]


@both_methods
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("release", ["0.3", "0.4", "0.5", "0.6"])
def test_a_log_is_resumed_to_the_bytes_of_a_new_one(copied, tmp_path, release, method):
    log, f = copied(f"log-{release}/{method}"), Watched(rosen)
    maxfev = len(logged_values(log)) + 10
    hjlib.minimize(f, [-1.2, 1], method, maxfev=maxfev, log=log)
    hjlib.minimize(rosen, [-1.2, 1], method, maxfev=maxfev, log=tmp_path / "new")
    assert len(f.points) == CHECKS + 10 and log.read_bytes() == (tmp_path / "new").read_bytes()


@both_methods
@pytest.mark.parametrize("release", ["0.4", "0.5", "0.6"])
def test_a_constrained_log_is_whole_and_goes_on(copied, release, method, recwarn):
    log, f = copied(f"log-{release}/{method}-constrained"), Watched(rosen)
    before, old = log.read_bytes(), logged_values(log)
    result = hjlib.minimize(f, [-1.2, 1], method, constraints=BELOW, log=log, trace=True)
    assert result.fun == pytest.approx(LOWEST, rel=1e-4) and log.read_bytes().startswith(before)
    assert [each.f for each in result.trace[: len(old)]] == old
    assert len(f.points) == CHECKS + result.nfev - len(old)
    assert hjlib.minimize(rosen, [-1.2, 1], method, constraints=BELOW, log=log).nfev == result.nfev
    if release == "0.4":  # the later ones start again only on a machine that rounds otherwise
        assert "another revision" in str(recwarn.pop(UserWarning).message)


def unpickled(release):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*going on from its best point")
        return pickle.loads((FIXTURES / f"objects-{release}.pickle").read_bytes())


def fields(result):
    """All that a result says, but for its trace and what a later release added or reworded."""
    names = "fun", "nfev", "nit", "status", "maxcv", "flat"
    return result.x.tolist(), [result.get(name) for name in names]


def finish(search):
    """Tell it Rosenbrock's function, with a pickle on the way."""
    for count in range(10**4):
        if search.done:
            return search.result
        x = search.ask()
        if count in (0, 5):
            assert b"hjlib._solver" not in (pickled := pickle.dumps(search))
            search = pickle.loads(pickled)
        search.tell(rosen(x))


@both_methods
def test_a_pickled_search_of_0_3_goes_on(method):
    result = finish(unpickled("0.3")[method])
    expected = hjlib.minimize(rosen, [-1.2, 1], method, bounds=[(-2, 2)], maxfev=200)
    assert fields(result) == fields(expected) and len(result.trace) == expected.nfev


@both_methods
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["", "-constrained", "-done"])
@pytest.mark.parametrize("release", ["0.4", "0.5", "0.6"])
def test_a_pickled_search_is_whole_and_goes_on(release, method, kind):
    things = unpickled(release)
    search, then = things[method + kind], things[f"{method}{kind} result"]
    assert fields(search.result) == fields(then) and search.done == (kind == "-done")
    result = finish(search)
    assert len(result.trace) == result.nfev
    assert all(each.f == rosen(each.x) for each in result.trace)
    assert result.trace.to_frame()[: then.nfev].equals(then.trace.to_frame())
    if kind == "-constrained":
        assert result.fun == pytest.approx(LOWEST, rel=1e-4)
    elif not kind:
        assert fields(result) == fields(hjlib.minimize(rosen, [-1.2, 1], method, bounds=(-2, 2)))


@both_methods
def test_a_pickled_search_keeps_its_cache(method):
    things = unpickled("0.6")
    search, then = things[f"{method}-cached"], things[f"{method}-cached result"]
    assert fields(search.result) == fields(then)
    trace = finish(search).trace
    assert len({each.x.tobytes() for each in trace}) == len(trace) > then.nfev


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_an_early_pickled_result_is_whole(release):
    result = unpickled(release)["result"]
    expected = hjlib.minimize(rosen, [-1.2, 1], "hjmds", maxfev=12, trace=True)
    assert result.status == expected.status and result.x.tolist() == expected.x.tolist()
    assert result.trace.to_frame().equals(expected.trace.to_frame())
    assert len(result.trace.iterations) == len(expected.trace.iterations)


def test_a_pickled_result_can_be_drawn():
    assert len(hjlib.plots.paths(unpickled("0.3")["result"], rosen).data) == 12


def test_a_pickled_problem_can_be_swept():
    assert hjlib.sweep(unpickled("0.3")["problem"], budget=1).nfev.tolist() == [3, 3]
    for release in ("0.5", "0.6"):
        runs = hjlib.sweep(unpickled(release)["problem"], "adaptive", repeats=2, relative=True)
        assert runs.fun.tolist() == pytest.approx([LOWEST] * 2, rel=1e-4)


@pytest.mark.parametrize("release", ["0.3", "0.4", "0.6"])
def test_pickles_load_before_hjlib_is_imported(release):
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['adaptive'].result.nfev)"
    pickled = (FIXTURES / f"objects-{release}.pickle").read_bytes()
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickled)
    assert int(printed) == unpickled(release)["adaptive"].result.nfev > 0
