"""What hjlib 0.4 wrote, and that today's formats bear the changes that are likely to come."""

import json
import pickle
import shutil
import sys
from collections import namedtuple

import pandas as pd
import pytest
from helpers import FIXTURES, Watched, contents
from scipy.optimize import LinearConstraint, rosen

import hjlib
from hjlib import _scoring
from hjlib._methods import METHODS, Settings, check_settings
from hjlib._solver.log import Log
from hjlib._sweeps.table import COLUMNS

BELOW = LinearConstraint([1, 1], ub=1)
LOWEST = 0.145607018  # of Rosenbrock's function below that line, by SLSQP
THEN = pd.read_csv(FIXTURES / "store-0.4.csv", converters={"fun": float})
own_python = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a store serves its own")


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(FIXTURES / "store-0.4", tmp_path / "store")


def sweep_again(store):
    methods = ["adaptive", "hjmds", "mhjmds"]
    return hjlib.sweep(["paper", "bard"], methods, delta=[0.2, 1], budget=60, store=store)


@own_python
def test_its_store_is_used_as_it_is(store, computed):
    now, columns = sweep_again(store), ["nfev", "fun", "evals_1e-5"]
    pd.testing.assert_frame_equal(now[columns], THEN[columns][:12], check_exact=True)
    assert not computed and contents(store) == contents(FIXTURES / "store-0.4")


@own_python
def test_under_constraints_only_the_revised_methods_run_again(store, computed, monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", lambda package: "1.17.1")  # SciPy's, then
    now = hjlib.sweep("three-bar-truss", ["adaptive", "hjmds", "cobyqa"], budget=60, store=store)
    assert (
        sorted(setting.method for setting in computed) == ["adaptive", "hjmds"]
        and now.fun.iloc[-1] == THEN.fun.iloc[-1]
    )
    assert contents(FIXTURES / "store-0.4").items() <= contents(store).items()


@own_python
def test_a_new_rule_for_solved_is_not_scored_on_the_old_records(store, computed, monkeypatch):
    def stricter(f_start, f_best, feasible=True):
        return (f_start - f_best) / 30

    for module in (_scoring, sys.modules["hjlib._sweeps.arrays"]):
        monkeypatch.setattr(module, "gap", stricter)
    now = sweep_again(store)
    assert len(computed) == 12 and not now["evals_1e-1"].equals(THEN["evals_1e-1"][:12])
    pd.testing.assert_frame_equal(now, sweep_again(None))


@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_log_is_resumed_also_once_settings_has_a_new_field(tmp_path, method):
    log = shutil.copy(FIXTURES / f"log-0.4/{method}.jsonl", tmp_path / "log")
    settings = check_settings([-1.2, 1], None, 1e-6)
    wider = namedtuple("Settings", [*Settings._fields, "gamma"])(*settings, 0.5)
    opened = Log(log, METHODS[method], wider, cache=False)
    opened.close()
    assert len(opened.entries) == 30 and not opened.revised
    hjlib.minimize(f := Watched(rosen), [-1.2, 1], method, maxfev=40, log=log)
    assert len(f.points) == 10 + 1  # the best point is checked


@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_constrained_log_goes_on_from_its_best_point(tmp_path, method):
    log = shutil.copy(FIXTURES / f"log-0.4/{method}-constrained.jsonl", tmp_path / "log")
    before, options = log.read_bytes(), {"constraints": BELOW, "log": log, "trace": True}
    with pytest.warns(UserWarning, match="another revision"):
        result = hjlib.minimize(rosen, [-1.2, 1], method, **options)
    assert result.fun == pytest.approx(LOWEST, rel=1e-4) and log.read_bytes().startswith(before)
    logged = [json.loads(line)["f"] for line in before.splitlines()[1:]]
    assert [each.f for each in result.trace[:90]] == logged
    assert hjlib.minimize(rosen, [-1.2, 1], method, **options).nfev == result.nfev


def test_its_batch_is_gathered_once_there_is_a_new_accuracy(monkeypatch):
    before = hjlib.gather(FIXTURES / "batch/v3")
    monkeypatch.setitem(COLUMNS, "evals_1e-9", float)
    monkeypatch.setitem(_scoring.ACCURACIES, "evals_1e-9", 1e-9)
    pd.testing.assert_frame_equal(runs := hjlib.gather(FIXTURES / "batch/v3"), before)
    assert hjlib.profiles.scored(runs).solved.any()
    with pytest.raises(ValueError, match="no column evals_1e-9"):
        hjlib.profiles.scored(runs, 1e-9)


@pytest.fixture(scope="module")
def things():
    with pytest.warns(UserWarning, match="going on from its best point"):
        return pickle.loads((FIXTURES / "objects-0.4.pickle").read_bytes())


@pytest.mark.parametrize("kind", ["", "-constrained", "-done"])
@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_pickled_search_is_whole_and_goes_on(things, method, kind):
    search, then = things[method + kind], things[f"{method}{kind} result"]
    assert [search.result[key] for key in ("fun", "nfev", "nit", "status")] == [
        then[key] for key in ("fun", "nfev", "nit", "status")
    ]
    while not search.done:
        search.tell(rosen(search.ask()))
        if search.result.nfev == then.nfev + 5:
            search = pickle.loads(pickle.dumps(search))
    assert len(search.result.trace) == search.result.nfev >= then.nfev
    if kind:
        assert search.result.fun == pytest.approx(LOWEST, rel=1e-4)
    else:
        assert search.result.fun == hjlib.minimize(rosen, [-1.2, 1], method, bounds=(-2, 2)).fun
