"""The best value that a sweep finds by itself, and runs that run away."""

import math

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import rosen

from hjlib import Problem, experiments, sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::RuntimeWarning")
GRID = {"alpha": [1, 4, 16], "delta": [0.17, 0.83, 3], "relative": True}


def test_a_poor_run_is_unsolved_and_the_reference_is_stored_but_is_no_row(tmp_path, computed):
    problem = Problem("p", rosen, [-1.2, 1])
    runs = sweep(problem, "mhjmds", store=tmp_path)
    assert len(runs) == 1 and runs.f_best.item() < 1e-12 and runs["evals_1e-1"].isna().all()
    assert_frame_equal(sweep(problem, "mhjmds", store=tmp_path), runs)
    [estimated] = experiments.with_best(problem, store=tmp_path)
    assert estimated.f_best == runs.f_best.item() and len(computed) == 2


def test_a_best_value_that_is_given_costs_no_run(computed):
    [estimated] = experiments.with_best(Problem("q", rosen, [-1.2, 1]))
    computed.clear()
    sweep([Problem("p", rosen, [-1.2, 1], 0), estimated], "hjmds")
    assert [setting.method for setting in computed] == ["hjmds"] * 2


def test_the_reference_goes_on_where_f_raises():
    def f(x):
        return rosen(x) + 0 * math.sqrt(1.05 - x[1])

    runs = sweep(Problem("p", f, [-1.2, 1]), "hjmds", delta=0.001, budget=3)
    assert runs.f_best.item() < 1e-6


def test_a_users_solver_may_be_named_adaptive():
    def adaptive(fun, x0):
        fun(x0)

    runs = sweep(Problem("p", rosen, [-1.2, 1]), adaptive)
    assert runs.nfev.item() == 1 and runs.f_best.item() < 1e-12


def plant(x):
    """Its minimum is 4 where the pressure is positive. Below zero it falls without bound."""
    p, d, t = x
    return p / 3e5 + 3e5 / p + (d / 0.005) ** 2 + (0.005 / d) ** 2 + ((t - 60) / 25) ** 2


@pytest.mark.parametrize(
    "f, x0, lowest",
    [
        (plant, [2e5, 0.003, 40], 4),
        (lambda x: plant(x) + 1000, [2e5, 0.003, 40], 1004),
        (lambda x: x[0] ** 3 - 3 * x[0] + x[1] ** 2, [3, 1], -2),
    ],
)
def test_a_run_that_runs_away_is_unsolved_and_sets_no_best_value(f, x0, lowest):
    with pytest.warns(UserWarning, match="'p' falls without bound.*bounds"):
        runs = sweep(Problem("p", f, x0), **GRID)
    away = runs.status == "unbounded"
    assert runs.f_best[0] == pytest.approx(lowest) and away.equals(runs.fun < lowest - 0.5)
    assert away.any() and runs[away].filter(like="evals").isna().all(axis=None)
    assert runs["evals_1e-3"].notna().any()


@pytest.mark.parametrize(
    "f, x0",
    [
        (plant, [-2e5, 0.003, 40]),
        (plant, [-5e5, 0.003, 40]),
        (lambda x: 1 / (x[0] - 1) + (x[1] - 2) ** 2, [0.5, 1]),
        (lambda x: -x[0] + x[1] ** 2, [0, 0]),
        (lambda x: (x[1] - x[0]) ** 2 - x[0] - x[1], [1, 2]),
        (lambda x: x[1] ** 2 - math.exp(x[0]), [1, 1]),
    ],
)
def test_where_the_reference_runs_away_too_nothing_is_solved(f, x0):
    with pytest.warns(UserWarning, match="falls without bound"):
        runs = sweep(Problem("p", f, x0), "hjmds", delta=0.17, budget=10, relative=True)
    assert runs.status.item() == "unbounded" and runs.f_best.isna().all()


@pytest.mark.parametrize(
    "f, x0, lowest",
    [
        (lambda x: min(x @ x, 1e7 * ((x[0] - 2.2) ** 2 + (x[1] - 1) ** 2) - 1e6), [1, 1], -1e6),
        (lambda x: x[0] * (x[0] - 2e11) + x[1] ** 2, [0, 0], -1e22),
        (lambda x: 1e9 * (abs(x[0] - 1.25) - 1.25) + x[1] ** 2, [0, 0], -1.25e9),
        (lambda x: -1e9 * np.exp(-((x - 5) ** 2).sum()), [1, 1], -1e9),
        (lambda x: x[1] ** 2 - 1e8 * x[0] if x[0] < 50 else 1e30, [0, 0], -5e9),
    ],
)
def test_a_deep_minimum_is_no_runaway(f, x0, lowest):
    runs = sweep(Problem("p", f, x0), **GRID)
    assert runs.f_best[0] == pytest.approx(lowest) and "unbounded" not in set(runs.status)


def test_a_second_well_sets_the_best_value_beside_a_runaway():
    def f(x):
        return min((x[0] - 1) ** 2, (x[0] - 12) ** 2 - 5, 100 - x[0])

    with pytest.warns(UserWarning, match="falls without bound"):
        runs = sweep(Problem("p", f, [2]), "hjmds", delta=[0.3, 10, 200])
    assert runs.f_best[0] == -5 and runs["evals_1e-1"].notna().tolist() == [False, True, False]
