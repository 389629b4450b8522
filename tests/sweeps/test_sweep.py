import functools
import os
import time

import numpy as np
import pandas as pd
import pytest
from helpers import Watched, bowl, step_4
from pandas.testing import assert_frame_equal
from scipy.optimize import rosen
from tqdm import tqdm

import hjlib
from hjlib import Problem, sweep
from hjlib._sweeps.peers.catalogue import PEERS

GRID = {"m": [2, 4], "alpha": [1, 2], "delta": [0.2, 1], "budget": 30}


def first_reaching(values, f_best, tau, start=None):
    hits = np.flatnonzero(np.array(values) <= f_best + tau * ((start or values[0]) - f_best))
    return hits[0] + 1 if hits.size else np.nan


def test_every_row_is_what_minimize_gives(method):
    names = ["rosenbrock", "osborne1", "bard-nonsmooth", "heart8-noisy", "mancino-5", "meyer"]
    boxed = Problem("boxed", rosen, [0, 0], 0.25, bounds=[(0, 0.5), (None, None)])
    problems = {problem.name: problem for problem in hjlib.load_problems([*names, boxed])}
    for row in sweep(problems.values(), method, **GRID).to_dict("records"):
        problem = problems[row["problem"]]
        options = {name: row[name] for name in ("m", "alpha", "delta") if pd.notna(row[name])}
        options |= {"eps": 1e-10, "maxfev": 30 * (problem.n + 1), "bounds": problem.bounds}
        result = hjlib.minimize(f := Watched(problem.fun), problem.x0, method, **options)
        assert (row["nfev"], row["fun"]) == (result.nfev, result.fun)
        assert (row["status"] == "converged") == result.success
        for tau in ("1e-1", "1e-3", "1e-5", "1e-7"):
            needed = first_reaching(f.values, problem.f_best, float(tau))
            assert row[f"evals_{tau}"] == pytest.approx(needed, nan_ok=True)


def test_a_method_runs_once_for_the_settings_it_ignores():
    runs = sweep("paper", ["hjmds", "mhjmds", "adaptive", "powell"], **GRID)
    assert runs.method.value_counts().to_dict() == {
        "mhjmds": 8,
        "hjmds": 4,
        "adaptive": 2,
        "powell": 1,
    }


def test_workers_and_order_change_nothing():
    problems = ["bard", "rosenbrock-noisy", Problem("lambda", lambda x: rosen(x) + 1, [0, 0])]
    alone = sweep(problems, **GRID)
    assert_frame_equal(sweep(problems, workers=2, **GRID), alone, check_exact=True)
    keys = ["problem", "method", "m", "alpha", "delta"]
    backwards = sweep(problems[::-1], ["mhjmds", "hjmds"], **GRID | {"delta": [1, 0.2]})
    assert_frame_equal(*(r.sort_values(keys, ignore_index=True) for r in (alone, backwards)))


@pytest.mark.parametrize("vectorized", [False, True])
def test_one_slow_problem_uses_every_worker(tmp_path, vectorized):
    def waits_for_company(x):
        (tmp_path / str(os.getpid())).touch()
        deadline = time.monotonic() + 30
        while len(os.listdir(tmp_path)) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        return (x**2).sum(axis=-1)

    problem = Problem("slow", waits_for_company, [1], 0, vectorized=vectorized)
    sweep(problem, "hjmds", delta=[1, 2], budget=1, workers=2)
    assert len(set(os.listdir(tmp_path)) - {str(os.getpid())}) == 2


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_run_that_raises_is_recorded_and_the_rest_go_on(vectorized):
    def fragile(x):
        if (x > 50).any():
            raise OverflowError("too far")
        return ((x - 1) ** 2).sum(axis=-1)

    with pytest.warns(UserWarning, match="1 of 2 runs failed.*too far"):
        runs = sweep(Problem("p", fragile, [0], vectorized=vectorized), "hjmds", delta=[1, 100])
    assert runs.status.tolist() == ["converged", "error: OverflowError: too far"]
    assert runs.fun.tolist() == [0, 1]


@pytest.mark.parametrize("peer", PEERS)
def test_peers_are_counted_from_outside_under_the_budget(peer):
    f, again = Watched(rosen), Watched(rosen)
    run = sweep(Problem("p", f, [-1.2, 1], 0), peer, budget=20).iloc[0]
    scoring = f.points[0] != (-1.2, 1)  # f(x0) is needed for the score, and is not charged
    if scoring:
        f.values[:2] = [min(f.values[:2])]
    assert (run.nfev, len(f.values), run.fun) == (60, 60, min(f.values))
    assert run["evals_1e-1"] == pytest.approx(first_reaching(f.values, 0, 0.1, 24.2), nan_ok=True)
    sweep(Problem("p", again, [-1.2, 1], 0), peer, budget=20)
    assert again.points == f.points


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("x0", [[1, 1], [0, -5]])
def test_a_peer_leaves_the_bound_that_it_starts_on(peer, x0):
    f = Watched(lambda x: ((x - [0.3, 0.6]) ** 2).sum())
    lowest = sweep(Problem("p", f, x0, bounds=[(0, 1), (None, 1)]), peer).fun.item()
    assert lowest < 1e-4
    assert all(0 <= a <= 1 and b <= 1 for a, b in f.points)


def test_newuoa_says_that_one_variable_is_too_few():
    with pytest.warns(UserWarning, match="at least two variables"):
        sweep(Problem("p", bowl, [0]), "newuoa")


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [])
    for options, package in [
        ({"problems": "cutest"}, "optiprofiler"),
        ({"problems": "paper", "methods": "praxis"}, "nlopt"),
        ({"problems": "paper", "scheduler": "tcp://127.0.0.1:1"}, "distributed"),
    ]:
        with pytest.raises(ModuleNotFoundError, match=f"pip install {package}"):
            sweep(**options)


@pytest.mark.parametrize(
    "options, says",
    [
        ({"m": range(1, 3001), "alpha": range(1, 3001)}, "9,003,000 runs"),
        ({"problems": "arwhead-1000000000"}, "arwhead can be at most 100,000"),
        ({"problems": "scalable:1000000000"}, "at most 100,000"),
        ({"budget": 1e12}, "budget can be at most 1,000,000"),
        ({"repeats": 10**6}, "repeats can be at most 10,000"),
        ({"problems": "arwhead-99999", "repeats": 9999}, "repeats times all variables"),
        ({"m": 1e12}, "m can be at most"),
        ({"workers": 10**6}, "workers can be at most"),
        ({"problems": "arwhead-50000", "methods": "adaptive"}, "variables"),
        ({"problems": Problem("p", bowl, np.ones(50_000))}, "f_best"),
    ],
)
def test_a_huge_size_is_refused_with_its_limit(options, says):
    with pytest.raises(ValueError, match=says):
        sweep(**{"problems": "paper"} | options)


def test_a_function_and_its_start_get_an_error_that_shows_a_problem():
    with pytest.raises(TypeError, match=r"hjlib\.Problem\("):
        sweep(rosen, [-1.2, 1])


@pytest.mark.parametrize("name", ["a\rb", "a\0b", "\ud800", "'=a"])
def test_a_name_that_a_table_would_lose_is_refused(name):
    named = functools.partial(lambda fun, x0: fun(x0))
    named.__name__ = name
    with pytest.raises(ValueError, match="problem's name"):
        Problem(name, bowl, [0])
    with pytest.raises(ValueError, match="method's name"):
        hjlib.variant(step_4, name=name)
    with pytest.raises(ValueError, match="method's name"):
        sweep("paper", named)


@pytest.mark.parametrize("given", [[sum, [1, 2]], (sum, np.ones(2)), [(sum, [1, 2])]])
def test_a_function_and_its_start_are_pointed_to_problem(given):
    with pytest.raises(TypeError, match=r"hjlib\.Problem\("):
        sweep(given)


def test_a_sweep_runs_where_progress_bars_are_turned_off(monkeypatch):
    monkeypatch.setattr("hjlib._sweeps.progress.tqdm", functools.partial(tqdm, disable=True))
    assert hjlib.sweep("paper", delta=0.2, eps=0.1).nfev.tolist() == [38, 24]
