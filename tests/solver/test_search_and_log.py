import copy
import json
import math
import pickle
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import FIXTURES, Watched, bowl, step_4
from scipy.optimize import rosen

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
        checked = [whole.points[np.nanargmin(whole.values[:kept])]] if kept else []
        assert f.points == checked + whole.points[kept:]
        assert (result.nfev, result.fun) == (8, expected.fun)
        assert log.read_bytes().rstrip() == content.rstrip()


def test_a_larger_budget_goes_on_and_a_smaller_one_loses_nothing(method, tmp_path):
    log, parts, whole = tmp_path / "run.jsonl", Watched(), Watched()
    for maxfev in (10, 5, None):
        result = hjlib.minimize(parts, [5, 5], method, maxfev=maxfev, log=log)
    assert result.nfev == hjlib.minimize(whole, [5, 5], method).nfev
    assert 2 <= len(parts.points) - len(whole.points) <= 4  # two resumes, each with its check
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


def logged_values(log):
    return [
        float(line["f"]) for line in map(json.loads, log.read_text().splitlines()) if "f" in line
    ]


@pytest.mark.parametrize("method", ["hjmds", "mhjmds", "mhjmds-literal"])
def test_a_version_1_log_replays_whole(method, tmp_path):
    log = tmp_path / "run.jsonl"
    shutil.copy(FIXTURES / "log-v1" / f"{method}.jsonl", log)
    before, f = log.read_bytes(), Watched(holed)
    result = hjlib.minimize(f, [5, 0], method, bounds=[(1.5, None), (-3, 3)], log=log)
    assert result.success and result.nfev == len(logged_values(log)) and len(f.points) == 1
    assert result.x == pytest.approx([1.5, 2]) and log.read_bytes() == before


@pytest.mark.parametrize(
    "name, fun, options, lowest",
    [
        ("adaptive", holed, {"x0": [5, 0], "bounds": [(1.5, None), (-3, 3)]}, 0.25),
        ("adaptive-unfinished", rosen, {"x0": [-1.2, 1]}, 0),
    ],
)
def test_an_earlier_revisions_log_goes_on_from_its_best_point(tmp_path, name, fun, options, lowest):
    shutil.copy(FIXTURES / "log-v1" / f"{name}.jsonl", log := tmp_path / "run.jsonl")
    before, old, f = log.read_bytes(), logged_values(log), Watched(fun)
    with pytest.warns(UserWarning, match="another revision.*best point"):
        hjlib.minimize(f, **options, log=log, maxfev=len(old) + 9)
    assert f.values[:2] == [np.nanmin(old)] * 2 and len(f.values) == 1 + 9
    result = hjlib.minimize(fun, **options, log=log, trace=True)
    assert result.success and result.fun == pytest.approx(lowest, abs=1e-9)
    assert result.nfev == len(logged_values(log)) == len(result.trace)
    assert log.read_bytes().startswith(before)


@pytest.mark.parametrize("f", [lambda x, a: (x[0] - a) ** 2, lambda x, a: a * (x[0] - 2) ** 2])
def test_a_changed_f_is_an_error_that_leaves_the_log_alone(method, tmp_path, f):
    hjlib.minimize(f, [5], method, args=1, log=(log := tmp_path / "run.jsonl"))
    before = log.read_bytes()
    with pytest.raises(ValueError, match="f has changed"):
        hjlib.minimize(f, [5], method, args=-1, log=log)
    assert log.read_bytes() == before
    assert hjlib.minimize(f, [5], method, args=1, log=log).success


def test_noise_is_not_taken_for_a_change(method, tmp_path):
    rng, log = np.random.default_rng(0), tmp_path / "run.jsonl"
    f = Watched(lambda x: bowl(x) + rng.normal())
    hjlib.minimize(f, [9, 9], method, maxfev=10, log=log)
    with pytest.warns(UserWarning, match="noisy"):
        assert hjlib.minimize(f, [9, 9], method, maxfev=20, log=log).nfev == 20
    assert len(f.values) == 22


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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["mhjmds", "halfway"])
def test_a_log_of_hjlib_0_2_replays_whole(name, tmp_path):
    user = runpy.run_path(FIXTURES / "branching.py")
    shutil.copy(FIXTURES / "log-v2" / f"{name}.jsonl", log := tmp_path / "run.jsonl")
    method, f = hjlib.variant(user[name]) if name in user else name, Watched(user["f"])
    result = hjlib.minimize(f, [3, 2], method, maxfev=40, log=log)
    assert len(f.values) == 1 + 10
    assert result.x.tolist() == hjlib.minimize(f, [3, 2], method, maxfev=40).x.tolist()


@pytest.mark.parametrize("name, method", [("halfway", step_4), ("adaptive", None)])
def test_a_log_of_hjlib_0_2_counts_whatever_has_been_revised(name, method, tmp_path, recwarn):
    shutil.copy(FIXTURES / "log-v2" / f"{name}.jsonl", log := tmp_path / "run.jsonl")
    before, f = log.read_bytes(), Watched(runpy.run_path(FIXTURES / "branching.py")["f"])
    for maxfev in (40, 50):
        chosen = hjlib.variant(method, name) if method else name
        result = hjlib.minimize(f, [3, 2], chosen, maxfev=maxfev, log=log, trace=True)
    assert (result.nfev, len(result.trace), len(f.values)) == (50, 50, 2 + 20)
    assert result.fun == min(logged_values(log)) and log.read_bytes().startswith(before)
    assert not method or ["another revision" in str(w.message) for w in recwarn] == [True]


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
