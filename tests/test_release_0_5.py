"""What hjlib 0.5 wrote opens whole, and its right rows are reused."""

import json
import pickle
import shutil
import warnings

import pandas as pd
import pytest
from helpers import FIXTURES, Watched
from scipy.optimize import LinearConstraint, rosen

import hjlib

BELOW = LinearConstraint([1, 1], ub=1)
LOWEST = 0.145607018  # of Rosenbrock's function below that line, by SLSQP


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
