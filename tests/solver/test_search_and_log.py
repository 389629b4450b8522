import copy
import doctest
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import Watched, bowl, step_4
from scipy.optimize import LinearConstraint, rosen

import hjlib


def test_asking_twice_gives_the_same_point(method):
    search = hjlib.Search([3, 4], method)
    search.ask()[:] = 0
    assert search.ask().tolist() == [3, 4]


def test_telling_out_of_turn(method):
    search = hjlib.Search([3, 4], method, maxfev=2)
    for value in (5, 4):
        with pytest.raises(RuntimeError, match="out of turn"):
            search.tell(1)
        search.ask()
        search.tell(value)
        assert search.result.fun == value
    with pytest.raises(RuntimeError, match="done"):
        search.ask()


def test_a_bad_value_can_be_told_again():
    search = hjlib.Search([3])
    search.ask()
    with pytest.raises(TypeError):
        search.tell("2")
    search.tell(2)
    assert (search.result.nfev, search.result.fun) == (1, 2)


def finish(search, fun=rosen):
    while not search.done:
        search.tell(fun(search.ask()))
    result = search.result
    return result.x.tolist(), result.nfev, result.nit, result.status, len(result.trace)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda search: pickle.loads(pickle.dumps(search))]
)
@pytest.mark.parametrize("told", [0, 17, 60])
def test_a_copy_goes_on_by_itself(method, duplicate, told):
    options = {"maxfev": 60, "trace": True, "cache": True, "maxtime": 1e3, "bounds": [(-2, 0.9)]}
    search, whole = (hjlib.Search([-1.2, 0], method, **options) for _ in range(2))
    for _ in range(told):
        search.tell(rosen(search.ask()))
    twin, other = duplicate(search), duplicate(search)
    finish(other, bowl)
    assert finish(twin) == finish(search) == finish(whole)


@pytest.mark.parametrize("method", ["adaptive", hjlib.variant(step_4)])
@pytest.mark.parametrize("told", [0, 2, 30, 60])
def test_a_pickle_names_none_of_our_private_modules_and_is_whole(method, told):
    below = LinearConstraint([1, 1], ub=1)
    search = hjlib.Search([-1.2, 0], method, constraints=below, maxfev=60, trace=True)
    for _ in range(told):
        search.tell(rosen(search.ask()))
    assert b"hjlib._" not in (pickled := pickle.dumps(search))
    twin = pickle.loads(pickled)
    assert repr(twin.result) == repr(search.result) and finish(twin) == finish(search)
    assert twin.result.trace.to_frame().equals(search.result.trace.to_frame())


@pytest.mark.parametrize("told", [0, 7, 10**4])
def test_a_copy_of_an_ended_search_has_its_result(told):
    search = hjlib.Search([3, 3], constraints=LinearConstraint([1, 1], ub=1))
    while not search.done and search.result.nfev < told:
        search.tell(bowl(search.ask()))
    search.close()
    twin = pickle.loads(pickle.dumps(search))
    assert twin.done and repr(twin.result) == repr(search.result)
    assert told < 10 or twin.result.multipliers[0] == pytest.approx([-2], rel=1e-4)


def test_a_callback_sees_each_iteration_once_and_may_copy_the_search():
    seen, copies = [], []

    def note(intermediate_result):
        seen.append(intermediate_result.nit)
        if seen == [1, 2]:
            copies.append(copy.copy(search))

    search = hjlib.Search([-1.2, 1], "hjmds", maxfev=50, callback=note, trace=True)
    for _ in range(20):
        search.tell(rosen(search.ask()))
    end = finish(copy.copy(search))
    assert seen == list(range(1, end[2] + 1)) and finish(copies[0]) == end


def test_a_copy_has_the_time_that_is_left(monkeypatch):
    clock = [0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    search, clock[0] = hjlib.Search([3], maxtime=10), 8
    pickled, clock[0] = pickle.dumps(search), 1000
    twin = pickle.loads(pickled)
    while not twin.done:
        clock[0] += 1
        twin.tell(bowl(twin.ask()))
    assert (twin.result.nfev, twin.result.status) == (2, 6)


def test_the_example_of_search():
    """pytest passes it over, as the class gives another module as its own."""
    runner = doctest.DocTestRunner()
    [example] = doctest.DocTestFinder(recurse=False).find(
        hjlib.Search, globs={"Search": hjlib.Search}
    )
    assert runner.run(example) == (0, 3)


def test_a_pickled_search_takes_its_awaited_value_in_another_process(tmp_path):
    search = hjlib.Search([3.0], "mhjmds")
    search.tell(bowl(search.ask()))
    search.ask()
    code = "import pickle, sys; s = pickle.load(sys.stdin.buffer); s.tell(-7); print(s.result.fun)"
    assert subprocess.check_output(
        [sys.executable, "-c", code], input=pickle.dumps(search)
    ).split() == [b"-7.0"]


def test_a_search_with_a_log_or_a_random_move_is_not_copied(tmp_path):
    with hjlib.Search([5], log=tmp_path / "log") as search, pytest.raises(TypeError, match="log"):
        copy.deepcopy(search)
    rng = np.random.default_rng(0)

    def jitter(x, fx, y, fy, m):
        while True:
            yield y + rng.normal()

    search = hjlib.Search([5], hjlib.variant(jitter))
    for _ in range(9):
        search.tell(bowl(search.ask()))
    with pytest.raises(ValueError, match="other points"):
        copy.deepcopy(search)


def test_a_result_with_a_trace_of_a_lambda_can_be_pickled():
    result = hjlib.minimize(lambda x: bowl(x), [5], trace=True)
    assert len(pickle.loads(pickle.dumps(result)).trace) == result.nfev


def holed(x):
    return math.nan if x[0] > 5.2 else bowl(x)


def test_a_log_cut_at_any_byte_resumes_and_pays_only_for_what_was_lost(method, tmp_path):
    log, whole = tmp_path / "run.jsonl", Watched(holed)
    expected = hjlib.minimize(whole, [5, 5], method, maxfev=8, log=log)
    content = log.read_bytes()
    for size in range(len(content) + 1):
        log.write_bytes(content[:size])
        kept, f = max(content[:size].count(b"}") - 1, 0), Watched(holed)
        result = hjlib.minimize(f, [5, 5], method, maxfev=8, log=log)
        checked = [whole.points[np.nanargmin(whole.values[:kept])], (5, 5)] if kept else []
        assert f.points == checked + whole.points[kept:]
        assert (result.nfev, result.fun) == (8, expected.fun)
        assert log.read_bytes().rstrip() == content.rstrip()


def test_a_larger_budget_goes_on_and_a_smaller_one_loses_nothing(method, tmp_path):
    log, parts, whole = tmp_path / "run.jsonl", Watched(), Watched()
    for maxfev in (10, 5, None):
        result = hjlib.minimize(parts, [5, 5], method, maxfev=maxfev, log=log)
    assert result.nfev == hjlib.minimize(whole, [5, 5], method).nfev
    assert len(parts.points) == len(whole.points) + 4  # two resumes, each with its two checks
    assert [
        tuple(json.loads(line)["x"]) for line in log.read_text().splitlines()[1:]
    ] == whole.points


@pytest.mark.parametrize(
    "change",
    [{"x0": [5, 6]}, {"method": "hjmds"}, {"delta": 2}, {"m": 2}, {"alpha": 2}, {"eps": 1}],
)
def test_another_searchs_log_is_refused_untouched(tmp_path, change):
    options = {"x0": [5, 5], "method": "mhjmds", "log": tmp_path / "run.jsonl"}
    hjlib.minimize(bowl, **options)
    before = options["log"].read_bytes()
    with pytest.raises(ValueError, match=f"another search: it has {next(iter(change))}"):
        hjlib.minimize(bowl, **options | change)
    assert options["log"].read_bytes() == before


@pytest.mark.parametrize(
    "text, says",
    [("my notes", "not an hjlib log"), ('{"format": "hjlib-log", "version": 4}\n', "version 4")],
)
def test_a_foreign_or_newer_file_is_refused_untouched(tmp_path, text, says):
    (log := tmp_path / "notes.txt").write_text(text)
    with pytest.raises(ValueError, match=says):
        hjlib.minimize(bowl, [5], log=log)
    assert log.read_text() == text


def test_a_damaged_line_is_named(tmp_path):
    hjlib.minimize(bowl, [5], log=(log := tmp_path / "run.jsonl"))
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join([*lines[:2], "oops\n", *lines[3:]]))
    with pytest.raises(ValueError, match="line 3"):
        hjlib.minimize(bowl, [5], log=log)


@pytest.mark.parametrize("f", [lambda x, a: (x[0] - a) ** 2, lambda x, a: a * (x[0] - 2) ** 2])
def test_a_changed_f_is_an_error_that_leaves_the_log_alone(method, tmp_path, f):
    hjlib.minimize(f, [5], method, args=1, log=(log := tmp_path / "run.jsonl"))
    before = log.read_bytes()
    with pytest.raises(ValueError, match="f has changed"):
        hjlib.minimize(f, [5], method, args=-1, log=log)
    assert log.read_bytes() == before
    assert hjlib.minimize(f, [5], method, args=1, log=log).success


@pytest.mark.parametrize("at_start", [-17, math.nan])
def test_a_change_at_the_start_alone_is_an_error(method, tmp_path, at_start):
    hjlib.minimize(lambda x: bowl(x) + 5, [5], method, log=(log := tmp_path / "run.jsonl"))
    with pytest.raises(ValueError, match="f has changed"):
        hjlib.minimize(lambda x: at_start if x[0] > 4 else bowl(x) + 5, [5], method, log=log)


def test_a_first_call_that_failed_by_chance_is_no_change(tmp_path):
    failures, log = [math.nan], tmp_path / "run.jsonl"
    hjlib.minimize(lambda x: failures.pop() if failures else bowl(x), [5], maxfev=9, log=log)
    assert hjlib.minimize(bowl, [5], log=log).x == pytest.approx([1])


@pytest.mark.filterwarnings("ignore:f.* is noisy")
@pytest.mark.parametrize("constraints", [None, LinearConstraint([1, 1], ub=20)])
@pytest.mark.parametrize("noise", [1e-9, 0.1])
def test_a_change_far_beyond_the_noise_is_an_error(method, tmp_path, noise, constraints):
    rng, log = np.random.default_rng(0), tmp_path / "run.jsonl"

    def f(x, c):
        return ((x - c) ** 2).sum() + 100 * c + noise * rng.normal()

    options = {"constraints": constraints, "log": log}
    for maxfev in (60, 80):
        assert hjlib.minimize(f, [3, 3], method, args=1, maxfev=maxfev, **options).nfev >= 60
    before = log.read_bytes()
    with pytest.raises(ValueError, match="has changed"):
        hjlib.minimize(f, [3, 3], method, args=5, **options)
    assert log.read_bytes() == before


def test_noise_is_not_taken_for_a_change(method, tmp_path):
    rng, log = np.random.default_rng(0), tmp_path / "run.jsonl"
    f = Watched(lambda x: bowl(x) + rng.normal())
    hjlib.minimize(f, [9, 9], method, maxfev=10, log=log)
    with pytest.warns(UserWarning, match="noisy"):
        assert hjlib.minimize(f, [9, 9], method, maxfev=20, log=log).nfev == 20
    assert len(f.values) <= 20 + 6  # two checks, of a few calls each


@pytest.mark.filterwarnings("ignore:f is noisy")
@pytest.mark.parametrize("method", ["adaptive", "hjmds"])
def test_noise_of_few_values_is_not_taken_for_a_change(method, tmp_path):
    rng = np.random.default_rng(0)

    def share(x):
        return rng.binomial(20, 0.3 + 0.6 * np.tanh(bowl(x))) / 20

    for trial in range(40):
        for maxfev in (20, 21):
            result = hjlib.minimize(share, [2, 2], method, maxfev=maxfev, log=tmp_path / str(trial))
        assert result.nfev == 21


@pytest.mark.filterwarnings("ignore:f is noisy")
def test_a_best_value_that_was_an_outlier_is_not_taken_for_a_change(method, tmp_path):
    rng, log = np.random.default_rng(0), tmp_path / "run.jsonl"
    f = Watched(lambda x: bowl(x) + 0.01 * rng.normal() - 1000 * (len(f.points) == 12))
    for maxfev in (30, 40):
        assert hjlib.minimize(f, [3, 3], method, maxfev=maxfev, log=log).nfev == maxfev


def test_the_logs_own_repeats_show_noise_that_f_does_not_show_now(tmp_path):
    rng, log = np.random.default_rng(0), tmp_path / "run.jsonl"
    hjlib.minimize(lambda x: bowl(x) + rng.normal(), [3], maxfev=200, log=log)
    with pytest.warns(UserWarning, match="noisy"):
        hjlib.minimize(bowl, [3], maxfev=201, log=log)


@pytest.mark.filterwarnings("error")
def test_rounding_near_0_is_no_change_but_a_factor_or_an_offset_is(method, tmp_path):
    log = tmp_path / "run.jsonl"
    hjlib.minimize(lambda x: (x[0] - 0.3) ** 2, [5], method, eps=1e-9, log=log)
    hjlib.minimize(lambda x: x[0] ** 2 - 0.6 * x[0] + 0.09, [5], method, eps=1e-9, log=log)
    for changed in (lambda x: 2 * (x[0] - 0.3) ** 2, lambda x: (x[0] - 0.3) ** 2 + 1e-8):
        with pytest.raises(ValueError, match="f has changed"):
            hjlib.minimize(changed, [5], method, eps=1e-9, log=log)


def test_one_search_holds_a_log_at_a_time(tmp_path):
    log = tmp_path / "run.jsonl"
    with hjlib.Search([5], log=log) as first:
        first.tell(bowl(first.ask()))
        with pytest.raises(OSError, match="in use by another search"):
            hjlib.minimize(bowl, [5], log=log)
        first.tell(bowl(first.ask()))
    assert hjlib.Search([5], log=log).result.nfev == 2  # and this one is dropped unclosed
    assert hjlib.minimize(bowl, [5], log=log).success


def test_a_killed_process_leaves_no_lock(tmp_path):
    code = "import hjlib; s = hjlib.Search([5], log='run.jsonl'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(OSError, match="in use"):
            hjlib.Search([5], log=tmp_path / "run.jsonl")
        holder.kill()
    assert hjlib.minimize(bowl, [5], log=tmp_path / "run.jsonl").success
    assert [path.name for path in tmp_path.iterdir()] == ["run.jsonl"]


@pytest.mark.parametrize("in_place", [False, True])
def test_a_log_that_was_replaced_is_not_written_to(tmp_path, in_place):
    search = hjlib.Search([5], log=(log := tmp_path / "run.jsonl"))
    if not in_place:
        log.unlink()
    log.write_text("mine")
    with pytest.raises(OSError, match="replaced or changed"):
        search.tell(bowl(search.ask()))
    assert log.read_text() == "mine" and search.result.fun == 16


@pytest.mark.parametrize("tail", [b"\n", b"\r\n  \n", b'{"x": [77', b"\0\0\0"])
def test_a_blank_or_torn_last_line_is_kept_and_passed_over(tmp_path, tail):
    hjlib.minimize(bowl, [5], maxfev=4, log=(log := tmp_path / "run.jsonl"))
    log.write_bytes(before := log.read_bytes() + tail)
    for maxfev in (6, None):
        result = hjlib.minimize(bowl, [5], maxfev=maxfev, log=log)
    assert result.nfev == hjlib.minimize(bowl, [5]).nfev and log.read_bytes().startswith(before)
