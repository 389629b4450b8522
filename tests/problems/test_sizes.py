"""`Problem.sizes`, and the steps and starts that go by it."""

import math

import numpy as np
import pytest
from helpers import Watched
from scipy.optimize import LinearConstraint, rosen

import hjlib
from hjlib import Problem, sweep


def in_units(unit):
    def f(x):
        a, b = x / unit - (2, 3)
        return a * a + b * b + a * b / 2

    return f


@pytest.mark.parametrize(
    "unit, x0, bounds, sizes",
    [
        ((1, 1), (1e-9, 1), None, (1, 1)),
        ((1, 1), (1e-9, 1), (0, 10), (1, 1)),
        ((1e6, 1e6), (0, 1e6), (0, 1e7), (1e6, 1e6)),
        ((1e-7, 1), (0, 1), None, (1e-7, 1)),
        ((1e-9, 1), (1e-9, 1), [(0, 1), (0, 10)], (1e-9, 1)),
        ((1e6, 1e-6), (0, 0), None, (1e6, 1e-6)),
        ((1e-15, 1), (0, 1), [(0, 1e-14), (0, 9)], (1e-14, 1)),
    ],
)
def test_a_start_near_zero_gets_its_size_from_f(unit, x0, bounds, sizes):
    problem = Problem("p", f := Watched(in_units(unit)), x0, 0, bounds=bounds)
    assert tuple(problem.sizes) == sizes
    assert sweep(problem, "hjmds", delta=0.17, relative=True)["evals_1e-5"].item() < 100
    if bounds:
        lower, upper = np.transpose(problem.bounds)
        assert ((lower <= f.points) & (f.points <= upper)).all()


def test_a_weak_variable_grows_as_far_as_its_bounds_allow():
    problem = Problem("p", lambda x: 1e-3 * x[0] + x[1] ** 2, [1e-9, 5], bounds=[(0, 1), (0, 9)])
    assert problem.sizes.tolist() == [1, 5]


def test_f_is_asked_once_and_only_where_the_start_says_nothing():
    assert Problem("p", pytest.fail, [-200, 0.004]).sizes.tolist() == [200, 0.004]
    problem = Problem("p", f := Watched(rosen), [1e-9, 1])
    first, count = problem.sizes, len(f.points)
    assert (problem.sizes == first).all() and len(f.points) == count


@pytest.mark.parametrize(
    "f",
    [
        lambda x: {}["rate"],
        lambda x: math.nan,
        lambda x: 0.0,
        lambda x: x[1] ** 2,
        lambda x: x[1] ** 2 + 1e-9 * math.sqrt(0.5 - x[0]),
    ],
)
def test_an_f_that_fails_or_never_responds_leaves_the_size_alone(f):
    assert Problem("p", f, [0, 3]).sizes.tolist() == [1, 3]


def test_the_built_in_problems_have_the_sizes_of_their_starts():
    for problem in hjlib.load_problems(["more-wild", "more-wild-noisy", "scalable:12", "designs"]):
        assert problem.sizes.tolist() == [abs(x) or 1 for x in problem.x0], problem.name


def test_repeats_from_next_to_zero_differ():
    runs = sweep(Problem("p", rosen, [1e-6, 1e-6], 0), "hjmds", delta=0.17, repeats=8, budget=10)
    assert runs.fun.round(4).nunique() == 8


@pytest.mark.parametrize("constraints", [None, LinearConstraint([1, 1], ub=4)])
@pytest.mark.parametrize("method", ["hjmds", "mhjmds"])
def test_a_relative_row_is_minimize_with_that_share_of_the_sizes(method, constraints):
    p = Problem("p", f := Watched(in_units((4, 0.25))), [4, 0.25], 0, constraints=constraints)
    sweep(p, method, delta=0.17, budget=10, relative=True)
    options = {"delta": 0.17 * p.sizes, "constraints": constraints, "eps": 1e-10, "maxfev": 30}
    hjlib.minimize(same := Watched(f.fun), p.x0, method, **options)
    np.testing.assert_allclose(f.points, same.points, rtol=1e-12)
