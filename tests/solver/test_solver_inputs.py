"""What awkward and bad input gets, from every method."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import Watched, bowl
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning
from scipy.sparse import coo_array

import hjlib
from hjlib import minimize


@pytest.mark.parametrize("make", [list, tuple, np.array, pd.Series, lambda x: np.array(x, float)])
def test_x0_is_read_as_float64_and_left_alone(method, make):
    x0 = make([3, 5])
    result = minimize(bowl, x0, method, delta=0.3)
    assert result.x.dtype == np.float64 and result.x == pytest.approx([1, 2], abs=1e-5)
    assert list(x0) == [3, 5]


def test_x0_may_be_a_scalar(method):
    assert minimize(bowl, 7, method).x == pytest.approx([1])


@pytest.mark.parametrize("x0", [[], [[1, 2]], [1j, 2], [math.nan], [1, math.inf], None, "12"])
def test_a_bad_x0_is_named_before_any_evaluation(method, x0):
    f = Watched()
    with pytest.raises(ValueError, match="x0"):
        minimize(f, x0, method)
    assert not f.points


@pytest.mark.parametrize(
    "name, value",
    [(name, v) for name in ("delta", "alpha", "eps") for v in (0, -1, math.nan, math.inf, "1")]
    + [("m", 0), ("m", 2.5), ("m", True), ("maxfev", 0), ("maxfev", 1.5), ("maxiter", -1)],
)
def test_a_bad_option_is_named_with_its_value(name, value):
    with pytest.raises(ValueError, match=f"^{name} .* got {value!r}"):
        minimize(bowl, [0, 0], "mhjmds", **{name: value})


@pytest.mark.parametrize("delta", [[1], [1, 0], [1, 2, 3], [[1, 1]], [1, math.nan]])
def test_bad_steps_by_variable(method, delta):
    with pytest.raises(ValueError, match="delta"):
        minimize(bowl, [0, 0], method, delta=delta)


def test_whole_floats_are_whole_and_delta_may_be_below_eps():
    result = minimize(bowl, [0, 0], "mhjmds", m=4.0, maxfev=1e4, delta=0.5, eps=1, trace=True)
    assert result.success and {step.delta for step in result.trace.iterations} == {0.5}


def test_unknown_names_get_the_nearest():
    with pytest.raises(ValueError, match="'mhjmd'.*nearest is 'mhjmds'"):
        minimize(bowl, [0], "mhjmd")
    with pytest.raises(TypeError, match="'detla'.*nearest is 'delta'"):
        minimize(bowl, [0], detla=1)
    with pytest.raises(TypeError, match="'xatol'.*'eps'"):
        minimize(bowl, [0], xatol=1)
    with pytest.raises(TypeError, match="'colour' .valid"):
        minimize(bowl, [0], colour=1)
    for option in ("alpha", "m"):
        with pytest.raises(ValueError, match=f"does not use {option}"):
            minimize(bowl, [0], "adaptive", **{option: 2})


def test_method_names_ignore_case_and_hjmds_ignores_m():
    assert minimize(bowl, [9, 9], "HJMDS", m=7).nfev == minimize(bowl, [9, 9], "hjmds").nfev


@pytest.mark.parametrize("wrap", [np.float32, np.float64, np.array, np.atleast_1d, np.atleast_2d])
def test_one_number_in_any_wrapping_is_a_float(method, wrap):
    result = minimize(lambda x: wrap(bowl(x)), [0, 0], method)
    assert type(result.fun) is float and result.fun < 1e-9


@pytest.mark.parametrize(
    "value, shown", [(None, "None"), ("1.5", "'1.5'"), (1j, "1j"), (np.ones(2), r"1\., 1\.")]
)
def test_anything_else_is_shown_with_its_x(method, value, shown):
    with pytest.raises(TypeError, match=rf"{shown}.* at x = \[3\. 4\.\]"):
        minimize(lambda x: value, [3, 4], method)


def test_f_may_change_or_keep_its_argument(method):
    kept = []

    def meddling(x):
        value = bowl(x)
        x += 100
        kept.append((x, x.copy()))
        return value

    plain = minimize(bowl, [5, 5], method)
    result = minimize(meddling, [5, 5], method)
    assert (result.nfev, result.x.tolist()) == (plain.nfev, plain.x.tolist())
    assert all(np.array_equal(*pair) for pair in kept)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("x0", [[-0.3, 5], [0, 0], [4, 4]])
def test_the_search_leaves_and_avoids_a_region_without_values(method, bad, x0):
    result = minimize(lambda x: bad if x[0] <= 0 else bowl(x), x0, method)
    assert result.success and result.x == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize(
    "f, says",
    [
        (lambda x: math.nan, "never finite"),
        (lambda x: math.inf, "never finite"),
        (lambda x: -math.inf if x[0] > 1 else -x[0], "-inf"),
        (lambda x: -x[0] - x[1], "unbounded"),
    ],
)
def test_a_hopeless_f_fails_and_says_why(method, f, says):
    result = minimize(f, [0, 0], method)
    assert not result.success and says in result.message and result.nfev <= 3000


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
def test_an_exception_passes_through_with_the_best_point(method, kind):
    def failing(x):
        if len(f.values) == 7:
            raise kind
        return bowl(x)

    f = Watched(failing)
    with pytest.raises(kind) as caught:
        minimize(f, [5, 5], method)
    result = caught.value.hjlib_result
    assert (result.nfev, result.fun, result.success) == (7, min(f.values), False)
    assert bowl(result.x) == result.fun


@pytest.mark.parametrize("maxfev", [1, 2, 3, 11])
def test_a_tiny_budget_is_kept(method, maxfev):
    f = Watched()
    result = minimize(f, [9] * 5, method, maxfev=maxfev)
    assert result.nfev == len(f.values) == maxfev
    assert result.fun == min(f.values) == bowl(result.x)
    assert not result.success and "maxfev" in result.message


def test_the_default_budget():
    assert minimize(lambda x: -math.log1p(abs(x[0])), [1], "hjmds").nfev == 2000


@pytest.mark.parametrize("x0", [[1e20], [1e20, 0]])
def test_a_step_that_cannot_change_x_is_no_success(method, x0):
    result = minimize(bowl, x0, method, delta=[1] * len(x0))
    assert not result.success and "too small" in result.message


@pytest.mark.parametrize(
    "bounds",
    [[(None, 0.3), (2.7, None)], [(-math.inf, 0.3), (2.7, 9)], Bounds([-5, 2.7], [0.3, np.inf])],
)
def test_a_minimum_on_a_bound_is_reached_exactly(method, bounds):
    f = Watched()
    result = minimize(f, [-1, 5], method, bounds=bounds)
    assert result.success and result.x.tolist() == [0.3, 2.7]
    assert all(a <= 0.3 and b >= 2.7 for a, b in f.points)


def test_the_search_moves_off_a_bound(method):
    result = minimize(bowl, [0, 2.1], method, bounds=[(0, 5), (0, 2.1)])
    assert result.x == pytest.approx([1, 2], abs=1e-5)


def test_a_fixed_variable_costs_nothing(method):
    fixed = minimize(lambda x: bowl(x[1:]), [7, 5], method, bounds=[(7, 7), (None, None)])
    assert fixed.nfev == minimize(bowl, [5], method).nfev and fixed.x[0] == 7
    everything = minimize(bowl, [7], method, bounds=[(7, 7)])
    assert everything.success and everything.nfev == 1


def test_x0_outside_the_bounds_is_clipped_with_a_warning(method):
    f = Watched()
    with pytest.warns(OptimizeWarning, match="outside") as caught:
        minimize(f, [9, -9], method, bounds=[(0, 3), (0, 3)])
    assert f.points[0] == (3, 0) and caught[0].filename == __file__


@pytest.mark.parametrize(
    "bounds",
    [[(1, 0), (0, 1)], [], [(0, 1)] * 3, [0, 1, 2], [(math.nan, 1)] * 2, Bounds([0] * 3, 1)],
)
def test_bad_bounds(method, bounds):
    with pytest.raises(ValueError, match="bounds"):
        minimize(bowl, [0, 0], method, bounds=bounds)


def test_a_step_for_each_variable_suits_very_different_sizes(method):
    size = np.array([1e-6, 1e6])
    result = minimize(lambda x: bowl(x / size), [0, 0], method, delta=0.3 * size)
    assert result.x / size == pytest.approx([1, 2], abs=1e-4)


def test_the_solver_loads_no_heavy_package():
    code = "import hjlib, sys; hjlib.minimize(sum, [1], maxfev=9);"
    code += "print({'matplotlib', 'pandas', 'papermill'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_public_names():
    assert all(callable(getattr(hjlib, name)) for name in hjlib.__all__)


def many_values(x):
    return np.zeros(30_000)


@pytest.mark.parametrize(
    "given, says",
    [
        ({"x0": range(10**10), "method": "hjmds"}, "length of x0 can be at most 1,000,000"),
        ({"x0": np.ones(10**5)}, "variables for 'adaptive' can be at most 5,000"),
        (
            {"x0": np.ones(5001), "method": "hjmds", "constraints": {"type": "eq", "fun": sum}},
            "under constraints can be at most 5,000",
        ),
        (
            {"x0": np.ones(1000), "constraints": {"type": "eq", "fun": many_values}},
            "constraint values .* at most 25,000,000",
        ),
        (
            {"x0": np.ones(4000), "constraints": LinearConstraint(coo_array((10**6, 4000)), 0, 1)},
            "constraint values .* at most 25,000,000",
        ),
        ({"bounds": itertools.repeat((0, 1))}, "pairs, one or 1 like x0"),
        ({"delta": range(10**10)}, "length of delta can be at most 1,000,000"),
        ({"method": "mhjmds", "m": 1e12}, "m can be at most 10,000"),
        ({"workers": 10**6}, "workers can be at most 1,024"),
    ],
)
def test_a_size_beyond_its_limit_is_refused_before_it_fills_the_memory(given, says):
    with pytest.raises(ValueError, match=says):
        hjlib.minimize(**{"fun": sum, "x0": [1]} | given)
