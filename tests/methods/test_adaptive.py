import math

import numpy as np
import pytest
import scipy.optimize
from helpers import bowl
from scipy.optimize import rosen

import hjlib


@pytest.mark.parametrize("x0", [[-1.2, 1], [0, 0], [1e-12, 1e-12], [1e-300, 0], [0] * 30])
@pytest.mark.parametrize("spread", [1, 1e6])
def test_rosenbrock_from_any_start_in_any_units(x0, spread):
    size = np.geomspace(1 / spread, spread, len(x0))
    result = hjlib.minimize(lambda x: rosen(x / size), x0 * size)
    assert result.success and result.x / size == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("n", [1, 200])
def test_small_and_large_n(n):
    weights = np.arange(1, n + 1)
    result = hjlib.minimize(lambda x: (weights * (x - 1) ** 2).sum(), np.zeros(n))
    assert result.success and result.x == pytest.approx(1) and result.nfev < 30 * (n + 1)


@pytest.mark.parametrize(
    "f, x0, lowest",
    [
        (lambda x: (x[0] ** 2 - 1) ** 2 + x[1] ** 2, [0, 0], 0),  # from a saddle
        (lambda x: (x[0] - 1) ** 2, [0, 1, 5], 0),  # unused variables
        (lambda x: 1.0, [0, 1], 1),
        (lambda x: (x[0] - 1e6) ** 2 + (x[1] - 1) ** 2, [1, 0], 0),
        (lambda x: np.abs(x - [1, 2, 3]).sum(), [0, 0, 0], 0),
        (lambda x: math.nan if x[0] < 2 else bowl(x), [3, 1], 1),
    ],
)
def test_awkward_shapes(f, x0, lowest):
    result = hjlib.minimize(f, x0)
    assert result.success and result.fun == pytest.approx(lowest, abs=1e-6)


@pytest.mark.parametrize("inside", [1e-3, 1e-5])
def test_a_minimum_just_inside_a_bound(inside):
    result = hjlib.minimize(lambda x: bowl(x + [1 - inside, 0]), [0, 2], bounds=[(0, 5)] * 2)
    assert result.x == pytest.approx([inside, 2], rel=1e-2)


def test_in_a_box_a_gradient_method_cannot_improve_on_the_result():
    rng = np.random.default_rng(0)
    for problem in hjlib.load_problems("more-wild")[::2]:
        size, on_bound = np.maximum(np.abs(problem.x0), 0.1), rng.random(problem.n) < 0.3
        below, above = size * rng.random((2, problem.n))
        bounds = scipy.optimize.Bounds(problem.x0 - below * ~on_bound, problem.x0 + above)
        result = hjlib.minimize(problem.fun, problem.x0, bounds=bounds)
        polished = scipy.optimize.minimize(problem.fun, result.x, bounds=bounds, tol=1e-14)
        assert result.success, problem.name
        assert result.fun == pytest.approx(polished.fun, rel=1e-5, abs=1e-9), problem.name


def test_delta_is_relative_as_a_number_and_absolute_as_a_list():
    for delta, probes in [(2, [120, 0.6]), ([3, 0.25], [103, 0.75])]:
        trace = hjlib.minimize(bowl, [100, 0.5], delta=delta, maxfev=6, trace=True).trace
        assert [trace[2].x[0], trace[4].x[1]] == pytest.approx(probes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "suite, least",
    [("more-wild", (40, 52)), ("more-wild-nonsmooth", (17, 33)), ("more-wild-noisy", (28, 42))],
)
def test_it_stays_ahead_of_the_best_peer(suite, least):
    runs = hjlib.sweep(suite, "adaptive")
    needed = runs["evals_1e-5"] / (runs.n + 1)
    assert (needed <= 25).sum() >= least[0] and (needed <= 100).sum() >= least[1]
