"""What hjlib 0.5 wrote opens whole, and its right rows are reused."""

import json
import pickle
import shutil
import sys
import warnings
from dataclasses import replace

import pandas as pd
import pytest
from helpers import FIXTURES, Watched, contents
from pandas.testing import assert_frame_equal
from scipy.optimize import LinearConstraint, rosen

import hjlib
from hjlib._problems import more_wild
from hjlib._sweeps.store import revisions

BELOW = LinearConstraint([1, 1], ub=1)
LOWEST = 0.145607018  # of Rosenbrock's function below that line, by SLSQP
THEN = pd.read_csv(FIXTURES / "store-0.5.csv", converters={"fun": float})
BUILT_IN = {"problems": THEN.problem[:16].unique(), "delta": [0.2, 1], "budget": 30}
STACKED = {"methods": ["hjmds", "mhjmds", "nelder-mead"], "m": [2, 4], "alpha": [1, 2]}
STACKED |= {"delta": [0.1, 0.3, 0.7, 3], "budget": 40}
own_python = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a store serves its own")


@pytest.fixture
def store(tmp_path, monkeypatch):
    if sys.version_info[:2] != (3, 11):
        pytest.skip("a store serves the Python that wrote it")
    monkeypatch.setattr("importlib.metadata.version", lambda package: "1.17.1")  # SciPy's, then
    return shutil.copytree(FIXTURES / "store-0.5", tmp_path / "store")


def rows(runs):
    return runs[["problem", "nfev", "fun"]].values.tolist()


def test_its_store_is_used_as_it_is(store, computed):
    assert rows(hjlib.sweep(**BUILT_IN, store=store)) == rows(THEN[:16])
    right = hjlib.load_problems(f"{FIXTURES}/stacks.py")[0]
    assert rows(hjlib.sweep(right, **STACKED, store=store)) == rows(THEN[THEN.problem == "right"])
    assert not computed and contents(store) == contents(FIXTURES / "store-0.5")


def test_its_runs_are_the_first_start_of_repeats(store, computed):
    runs = hjlib.sweep(**BUILT_IN, repeats=2, store=store)
    assert rows(runs[runs.start == 0]) == rows(THEN[:16]) and len(computed) == 16


@pytest.mark.filterwarnings("ignore:.*has vectorized=True")
@pytest.mark.parametrize("flag", [False, True])
@pytest.mark.parametrize("name", ["by_columns", "summed"])
def test_its_wrong_rows_are_made_again_and_its_peers_are_not(store, computed, name, flag):
    [problem] = (q for q in hjlib.load_problems(f"{FIXTURES}/stacks.py") if q.name == name)
    with pytest.warns(UserWarning, match="no longer gives the stored values"):
        now = hjlib.sweep(replace(problem, vectorized=flag), **STACKED, store=store)
    assert_frame_equal(hjlib.sweep(problem, **STACKED, store=store), now)
    assert len(computed) == 24 and "nelder-mead" not in {setting.method for setting in computed}
    assert_frame_equal(now, hjlib.sweep(replace(problem, vectorized=False), **STACKED))
    assert rows(now) != rows(THEN[THEN.problem == name])


def bard_with(monkeypatch, factor):
    """Give the built-in formula other code."""
    more_wild.catalogue()  # which reads the functions' names, once
    source = f"def bard(point, index): return {factor} * before(point, index)"
    exec(source, space := {"__name__": more_wild.__name__, "before": more_wild.bard})
    monkeypatch.setattr(more_wild, "FUNCTIONS", [*more_wild.FUNCTIONS[:7], space["bard"]])


def test_a_formula_of_ours_may_be_reworded_until_its_revision_is_raised(
    store, computed, monkeypatch
):
    bard_with(monkeypatch, 1)
    hjlib.sweep(**BUILT_IN | {"problems": "bard"}, store=store)
    assert not computed
    monkeypatch.setitem(revisions.FORMULA_REVISIONS, "bard", 2)
    for _ in range(2):
        hjlib.sweep(**BUILT_IN | {"problems": ["paper", "bard"]}, store=store)
    assert len(computed) == 4


def test_a_formula_that_is_changed_without_a_revision_is_still_noticed(store, monkeypatch):
    bard_with(monkeypatch, 2)
    with pytest.warns(UserWarning, match="no longer gives"):
        now = hjlib.sweep(**BUILT_IN | {"problems": "bard"}, store=store)
    assert now.fun.tolist() == (4 * THEN.fun[4:8]).tolist()


@own_python
def test_its_stores_still_know_a_users_constraints():
    """The digest is from hjlib 0.5, and covers our own functions that call the constraints."""
    with_args = {"type": "ineq", "fun": max, "args": (1,)}
    problem = hjlib.Problem("p", sum, [1, 2], constraints=[BELOW, with_args])
    assert revisions.code_of(problem) == {
        "code": "370d8d2d5871f82f5a271acf8909c3ab",
        "formula": None,
    }


@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_log_is_resumed(tmp_path, method):
    log = shutil.copy(FIXTURES / f"log-0.5/{method}.jsonl", tmp_path / "log")
    result = hjlib.minimize(f := Watched(rosen), [-1.2, 1], method, maxfev=40, log=log)
    assert len(f.points) == 10 + 1  # the best point is checked
    assert result.fun == hjlib.minimize(rosen, [-1.2, 1], method, maxfev=40).fun


@pytest.mark.filterwarnings("ignore:.*another revision")
@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_constrained_log_is_whole_and_goes_on(tmp_path, method):
    log = shutil.copy(FIXTURES / f"log-0.5/{method}-constrained.jsonl", tmp_path / "log")
    before, f = log.read_bytes(), Watched(rosen)
    result = hjlib.minimize(f, [-1.2, 1], method, constraints=BELOW, log=log, trace=True)
    assert result.fun == pytest.approx(LOWEST, rel=1e-4) and log.read_bytes().startswith(before)
    logged = [json.loads(line)["f"] for line in before.splitlines()[1:]]
    assert [each.f for each in result.trace[:60]] == logged and len(f.points) < result.nfev - 50


@pytest.fixture(scope="module")
def things():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*going on from its best point")
        return pickle.loads((FIXTURES / "objects-0.5.pickle").read_bytes())


@pytest.mark.parametrize("kind", ["", "-constrained", "-done"])
@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_pickled_search_is_whole_and_goes_on(things, method, kind):
    search, then = things[method + kind], things[f"{method}{kind} result"]
    keys = "fun", "nfev", "nit", "status"
    assert [search.result[key] for key in keys] == [then[key] for key in keys]
    assert search.done == (kind == "-done")
    while not search.done:
        search.tell(rosen(search.ask()))
    assert len(search.result.trace) == search.result.nfev >= then.nfev
    if kind == "-constrained":
        assert search.result.fun == pytest.approx(LOWEST, rel=1e-4)
    elif not kind:
        assert search.result.fun == hjlib.minimize(rosen, [-1.2, 1], method, bounds=(-2, 2)).fun


def test_its_pickled_problem_can_be_swept(things):
    runs = hjlib.sweep(things["problem"], "adaptive", repeats=2, relative=True)
    assert runs.fun.tolist() == pytest.approx([LOWEST] * 2, rel=1e-4)


def test_its_batch_is_gathered_with_an_earlier_one():
    runs = hjlib.gather([FIXTURES / "batch/v3", FIXTURES / "batch-0.5"])
    then = pd.read_csv(FIXTURES / "batch-0.5/data/sweeps/runs.csv", converters={"fun": float})
    assert runs.budget.tolist() == [75] * 4 + [60] * 4
    assert runs[["nfev", "fun"]][4:].values.tolist() == then[["nfev", "fun"]].values.tolist()
