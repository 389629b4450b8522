"""`result.multipliers`: the rate at which the minimum changes as each bound is raised."""

import math

import numpy as np
import pytest
import scipy.optimize
from helpers import bowl
from scipy.optimize import LinearConstraint, NonlinearConstraint

import hjlib
from hjlib import minimize

# With x₁ + x₂ ≤ b the minimum of `bowl` is (3 − b)² / 2, which falls by 2 a unit at b = 1.
BELOW = {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]}


def assert_multipliers(result, expected, rel=1e-4):
    assert len(result.multipliers) == len(expected)
    for found, values in zip(result.multipliers, expected, strict=True):
        assert found.tolist() == pytest.approx(values, rel=rel, abs=0)


@pytest.mark.parametrize(
    "constraints, expected",
    [
        (BELOW, [[2]]),
        (BELOW | {"type": "eq"}, [[2]]),
        ({"type": "eq", "fun": lambda x: 1e6 * (x.sum() - 1)}, [[-2e-6]]),
        (LinearConstraint([1, 1], -4, 1), [[-2]]),
        (LinearConstraint([1, 1], 4, 9), [[1]]),
        (LinearConstraint([1, 1], -4, 9), [[0]]),
        ([NonlinearConstraint(lambda x: x, -np.inf, [np.inf, 9]), BELOW], [[0, 0], [2]]),
    ],
)
def test_signs_units_and_order(constraints, expected, method):
    assert_multipliers(minimize(bowl, [3, 3], method, constraints=constraints), expected, 1e-3)


def test_by_search_and_through_scipy():
    search = hjlib.Search([3, 3], constraints=BELOW)
    while not search.done:
        assert search.result.multipliers is None
        search.tell(bowl(search.ask()))
    assert_multipliers(search.result, [[2]])
    through = scipy.optimize.minimize(bowl, [3, 3], method=hjlib.adaptive, constraints=BELOW)
    assert_multipliers(through, [[2]])


@pytest.mark.parametrize("cm", [1, 0.01])
def test_a_cans_area_grows_as_its_volume_to_the_power_two_thirds(cm):
    holds = NonlinearConstraint(lambda x: math.pi * x[0] ** 2 * x[1], 330 * cm**3, np.inf)
    result = minimize(
        lambda x: 2 * math.pi * x[0] * x.sum(),
        [5 * cm] * 2,
        bounds=(cm, 30 * cm),
        constraints=holds,
    )
    assert_multipliers(result, [[2 / 3 * result.fun / holds.lb]])


@pytest.mark.parametrize("low", [0, 0.25])
def test_a_constraint_that_repeats_the_bounds_gets_their_multipliers(low, method):
    """At (low, −low) the gradient of f is (2·low − 2, −2·low − 4)."""
    both = [LinearConstraint([1, 1], ub=0), LinearConstraint(np.eye(2), [low, -5], 5)]
    result = minimize(bowl, [3, 3], method, bounds=[(low, 5), (-5, 5)], constraints=both)
    assert_multipliers(result, [[-2 * low - 4], [4 * low + 2, 0]], 1e-3)


def test_they_are_slsqps_on_hock_and_schittkowskis_problem_71():
    constraints = [
        {"type": "eq", "fun": lambda x: x @ x - 40},
        {"type": "ineq", "fun": lambda x: [x.prod() - 25, 20 - x.sum()]},
    ]
    problem = {"fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2], "x0": [1, 5, 5, 1]}
    problem |= {"bounds": [(1, 5)] * 4, "constraints": constraints}
    theirs = scipy.optimize.minimize(**problem, method="SLSQP", tol=1e-10)
    if "multipliers" not in theirs:
        pytest.skip("SLSQP gives its multipliers from SciPy 1.16 on")
    assert_multipliers(minimize(**problem), np.split(theirs.multipliers, [1]))


def test_there_are_none_without_a_confirmed_smooth_minimum():
    impossible = [BELOW, LinearConstraint([1, 1], lb=3)]
    assert minimize(bowl, [3, 3], constraints=impossible, maxfev=300).multipliers is None
    assert minimize(bowl, [3, 3], constraints=BELOW, maxfev=25).multipliers is None
    kinked = minimize(lambda x: np.abs(x - [0.2, 0.3]).sum(), [3, 3], constraints=BELOW)
    assert kinked.success and kinked.multipliers is None


PRODUCTS = {  # f, the constraint, n and the multiplier. The axes show no curvature in any of them
    "fence": (lambda x: 2 * x.sum(), lambda x: x[0] * x[1] - 4, 2, 1),
    "field": (lambda x: -x[0] * x[1], lambda x: 4 - x.sum(), 2, 2),
    "box": (lambda x: x @ np.roll(x, 1), lambda x: x.prod() - 8, 3, 1),
    "volume": (lambda x: -x.prod(), lambda x: 9 - x.sum(), 3, 9),
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_products_of_variables_are_smooth_and_have_multipliers(name):
    fun, constraint, n, expected = PRODUCTS[name]
    for x0 in np.random.default_rng(0).uniform(1, 9, (10, n)):
        given = {"bounds": (0, 10), "constraints": {"type": "ineq", "fun": constraint}}
        result = hjlib.minimize(fun, x0, **given)
        assert result.multipliers[0] == pytest.approx([expected], rel=1e-4), x0
