import json
import math
import shutil

import pytest
from helpers import FIXTURES, Watched, bowl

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
        assert f.points == whole.points[kept:]
        assert (result.nfev, result.fun) == (8, expected.fun)
        assert log.read_bytes().rstrip() == content.rstrip()


def test_a_larger_budget_goes_on_and_a_smaller_one_loses_nothing(method, tmp_path):
    log, parts, whole = tmp_path / "run.jsonl", Watched(), Watched()
    for maxfev in (10, 5, None):
        result = hjlib.minimize(parts, [5, 5], method, maxfev=maxfev, log=log)
    assert result.nfev == hjlib.minimize(whole, [5, 5], method).nfev
    assert parts.points == whole.points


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
    [("my notes", "not an hjlib log"), ('{"format": "hjlib-log", "version": 2}\n', "version 2")],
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


def test_a_version_1_log_replays_whole(method, tmp_path):
    log = shutil.copy(FIXTURES / "log-v1" / f"{method}.jsonl", tmp_path)
    with open(log) as file:
        values = [float(json.loads(line)["f"]) for line in list(file)[1:]]
    result = hjlib.minimize(pytest.fail, [5, 0], method, bounds=[(1.5, None), (-3, 3)], log=log)
    assert result.success and result.nfev == len(values)
    assert result.x == pytest.approx([1.5, 2])
