"""The array form of the paper's methods gives the runs of classic.py, to the bit."""

import contextlib
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hjlib
from hjlib._methods.classic_arrays import VARIANTS
from hjlib._problems import Estimated, own_start
from hjlib._sweeps import batch
from hjlib._sweeps.grid import load_methods

METHODS = load_methods(VARIANTS)
KINDS = ("bowl", "terraces", "flat", "slope", "nan", "inf", "pit", "raises", "far")


@pytest.fixture(autouse=True)
def arrays_of_any_size(monkeypatch):
    monkeypatch.setattr("hjlib._sweeps.arrays.FEWEST_RUNS", 1)


def random_problem(rng, kind, visited):
    n = int(rng.integers(1, 4))
    centre, x0 = rng.normal(size=n) * 3, rng.integers(-2, 3, n) / 2
    wall, beyond = rng.normal(), {"nan": math.nan, "inf": math.inf, "pit": -math.inf}

    def fun(points):
        x = np.atleast_2d(points)
        if kind == "raises" and (x[:, 0] > wall).any():
            raise ArithmeticError(f"at {x[0]}")
        visited.update(row.tobytes() for row in x)
        d = x - centre
        f = (d * d).sum(axis=1) + 5 * (d[:, 0] - d[:, -1]) * (d[:, 0] - d[:, -1])
        f = {"terraces": np.floor(f), "flat": 0 * x[:, 0], "slope": -x[:, 0]}.get(kind, f)
        f = np.where(x[:, 0] > wall, beyond.get(kind, f), f)
        values = f if points.ndim == 2 else f[0]
        points[...] = 7  # which must do no harm
        return values

    if kind == "far":
        x0 = x0 * 10.0 ** rng.choice([15, 17, 305])
    bounds = None
    if rng.random() < 0.5:
        room = rng.choice([0, 0.3, 1, 2.5, math.inf], (2, n))
        bounds = list(zip(x0 - room[0], x0 + room[1], strict=True))
    make, f_best = [(hjlib.Problem, 0), (hjlib.Problem, None), (Estimated, 1)][rng.integers(3)]
    return make(kind, fun, x0, f_best, bounds=bounds, vectorized=True)


def random_settings(rng, maxfev):
    eps = float(rng.choice([1e-10, 1e-2, 0.3, 5]))
    settings = [
        batch.Setting(
            method=method,
            m=None if method == "hjmds" else int(rng.choice([1, 2, 3, 4, 8, 10**9])),
            alpha=float(rng.choice([0.25, 1, 1, 2, 3.3, 32, 1e40, 1e299])),
            delta=float(rng.choice([0.1, 0.3, 0.5, 1, 1, 4, 1e-17, 1e308])),
            eps=eps,
            maxfev=maxfev,
        )
        for method in 2 * list(VARIANTS)
    ]
    return list(dict.fromkeys(settings))


def both_ways(problem, settings, visited):
    """The outcomes and the points evaluated: as arrays, and a generator a run."""
    for vectorized in (True, False):
        visited.clear()
        # As one of ours, so that no check of f adds points
        start = replace(own_start(problem), objective=problem.fun, built_in=True, stacks=vectorized)
        with np.errstate(all="ignore"):
            outcomes = batch.run_batch(start, METHODS, settings)[0]
        yield [repr(outcomes[setting]) for setting in settings], visited.copy()


def test_random_runs_are_the_generators():
    rng, statuses = np.random.default_rng(0), set()
    for kind in 12 * KINDS:
        problem = random_problem(rng, kind, visited := Counter())
        settings = random_settings(rng, int(rng.choice([1, 2, 7, 30, 150])))
        arrays, generators = both_ways(problem, settings, visited)
        assert arrays == generators
        statuses |= {outcome.split("status=")[1][1:6] for outcome in arrays[0]}
    assert statuses == {"conve", "maxfe", "never", "unbou", "step_", "error"}


@pytest.mark.parametrize("bounds", [None, [(1.7, 2.4), (1.1, 3)]])
def test_every_budget(bounds):
    """A run whose last evaluation is the budget's last has converged."""
    [paper] = hjlib.load_problems("paper")
    problem, last = replace(paper, bounds=bounds), None
    for maxfev in range(1, 90):
        settings = [batch.Setting(name, 4, 1.0, 0.2, 0.1, maxfev) for name in VARIANTS]
        (last, _), (generators, _) = both_ways(problem, settings, Counter())
        assert last == generators
    assert all("converged" in outcome for outcome in last)


def test_a_sweep_steps_no_generator_and_gives_the_same_table(monkeypatch):
    problems = hjlib.load_problems(["rosenbrock", "bard-nonsmooth", "meyer-noisy", "vardim-4"])
    grid = {"methods": list(VARIANTS), "m": [1, 4], "alpha": [1, 8], "budget": 20}
    one_by_one = hjlib.sweep([replace(p, vectorized=False) for p in problems], **grid)
    monkeypatch.setattr(type(METHODS["hjmds"]), "run", None)
    pd.testing.assert_frame_equal(hjlib.sweep(problems, **grid), one_by_one, check_exact=True)


@pytest.mark.parametrize("where", ["workers", pytest.param("dask", marks=pytest.mark.slow)])
def test_a_large_grid_is_the_same_through_workers_and_the_store(where, tmp_path):
    problems = hjlib.load_problems(["bard", "vardim-4"])
    grid = {"m": [1, 2, 4, 8], "alpha": [0.5, 1, 2, 8], "delta": [0.07, 0.3, 3], "budget": 15}
    one_by_one = hjlib.sweep([replace(p, vectorized=False) for p in problems], **grid)
    with contextlib.ExitStack() as stack:
        pool = {"workers": 2}
        if where == "dask":
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            cluster = pytest.importorskip("distributed").LocalCluster(n_workers=1, **local)
            pool = {"scheduler": stack.enter_context(cluster).scheduler_address}
        first = hjlib.sweep(problems, **grid, **pool, store=tmp_path)
    for runs in (first, hjlib.sweep(problems, **grid, store=tmp_path)):
        pd.testing.assert_frame_equal(runs, one_by_one, check_exact=True)
