"""`result.multipliers`: the rate at which the minimum changes as each bound is raised."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.special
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


def ineq(fun):
    return {"type": "ineq", "fun": fun}


def assert_valid(result, gradient, jacobian, slack, equal, lower, upper):
    """The Karush-Kuhn-Tucker conditions by exact derivatives, for slacks that are ≥ 0 or 0."""
    rates, size = np.concatenate(result.multipliers), np.abs(gradient).max()
    unknown = np.isnan(rates)
    assert not jacobian[unknown][:, lower < upper].any()
    rates = np.where(unknown, 0, rates)
    assert (rates[~equal] >= 0).all() and not rates[slack > 1e-8].any()
    assert (np.abs(rates) * np.abs(jacobian).max(axis=1) <= 1e3 * size).all()
    left = gradient - rates @ jacobian  # a bound that x lies on may hold this, to one side
    assert (left[result.x > lower + 1e-8] < 1e-4 * size).all()
    assert (left[result.x < upper - 1e-8] > -1e-4 * size).all()


def transport(costs, supplies, demands):
    """One of its equalities follows from the others."""
    sums = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))])
    totals, lower, upper = np.r_[supplies, demands], np.zeros(6), np.full(6, np.inf)
    given = {"bounds": (0, None), "constraints": LinearConstraint(sums, totals, totals)}
    result = minimize(lambda x: costs @ x, np.ones(6), **given)
    return result, costs, sums, sums @ result.x - totals, np.ones(5, bool), lower, upper


def test_redundant_equalities_get_a_valid_set_of_small_size():
    result, *exact = transport(np.array([8.0, 1, 4, 5, 3, 4]), [22, 21], [11, 16, 16])
    assert_valid(result, *exact)
    assert np.abs(result.multipliers[0]).max() < 10


@pytest.mark.parametrize("room", [1e-4, 1e-8])
def test_a_constraint_with_a_little_room_has_none(room):
    loose, tight = ineq(lambda x: 1 + room - x[0]), ineq(lambda x: 1 - x[0])
    assert_multipliers(minimize(lambda x: -x[0], 1, constraints=[loose, tight]), [[0], [1]])
    assert_multipliers(minimize(lambda x: -x[0], 1, constraints=[tight, loose]), [[1], [0]])
    assert_multipliers(minimize(lambda x: -x[0], 1, bounds=(None, 1), constraints=loose), [[0]])


def test_the_rate_of_a_fixed_variable_is_unknown():
    box = LinearConstraint(np.eye(3), [0, 5, 0], [0.5, 5, 9])
    result = minimize(bowl, [0, 5, 1], bounds=np.c_[box.lb, box.ub], constraints=box)
    assert result.multipliers[0] == pytest.approx([-1, np.nan, 0], nan_ok=True)


def degenerate(seed, method="adaptive"):
    """Solve a convex problem whose active constraints are repeated, combined and nearly repeated.

    Some variables are fixed, or have a bound at or just beside the minimum.
    """
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 6)
    count, centre = rng.integers(1, n + 1), rng.normal(0, 2, n)
    normals, bends = rng.normal(size=(count, n)), rng.choice([0, 0.2], count)
    is_equality = (rng.random(count) < 0.4) & (bends == 0)
    slope, curvature = rng.uniform(0.5, 3, count) @ normals, rng.choice([count < n, 1])
    further = rng.integers(0, 3, (3, count)) * 10 ** rng.uniform(-2, 2, (3, 1))
    mixing = np.vstack([np.eye(count), further[further.any(axis=1)]])
    room = np.r_[np.zeros(count), rng.choice([0, 0, 1e-6, 1e-4], 3)][: len(mixing)]
    equal = ~mixing[:, ~is_equality].any(axis=1) & (room == 0)
    gaps = rng.choice([0, 1e-5, 9, 9], (2, n))
    gaps[:, 0] = 9
    lower, upper = centre - gaps[0], centre + gaps[1]

    def slack(x):
        d = x - centre
        return np.r_[mixing @ (normals @ d - bends * (d @ d)) + room, x - lower, upper - x]

    def fun(x):
        return slope @ (x - centre) + curvature * (x - centre) @ (x - centre)

    equal, x0 = np.pad(equal, (0, 2 * n)), np.clip(centre + rng.normal(size=n), lower, upper)
    constraints = NonlinearConstraint(slack, 0, np.where(equal, 0, np.inf))
    result = minimize(fun, x0, method, bounds=np.c_[lower, upper], constraints=constraints)
    d = result.x - centre
    jacobian = np.vstack([mixing @ (normals - 2 * np.outer(bends, d)), np.eye(n), -np.eye(n)])
    return result, slope + 2 * curvature * d, jacobian, slack(result.x), equal, lower, upper


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 110), marks=pytest.mark.slow)])
def test_they_are_valid_or_none_on_degenerate_problems(seeds):
    given = [case for case in map(degenerate, seeds) if case[0].multipliers is not None]
    for case in given:
        assert_valid(*case)
    assert len(given) >= 0.8 * len(seeds)


def test_a_search_that_runs_away_outside_the_constraints_is_not_called_unbounded():
    level_far_off = ineq(lambda x: scipy.special.expit(x[0] - 40) - 0.5)
    result = minimize(lambda x: x[0] + x[1] ** 2, [1, 1], constraints=level_far_off)
    assert "unbounded" not in result.message
    assert result.fun == pytest.approx(40) if result.success else result.status == 8
    assert minimize(lambda x: x[0], [1, 1], constraints=ineq(lambda x: x[1])).status == 4


def test_there_are_none_where_the_true_rate_is_infinite():
    """The second is the cusp of Hock and Schittkowski's problem 13."""
    point = minimize(lambda x: x[0], 1, constraints=ineq(lambda x: -(x[0] ** 2)))
    below = {"bounds": (0, None), "constraints": ineq(lambda x: (1 - x[0]) ** 3 - x[1])}
    cusp = minimize(lambda x: (x[0] - 2) ** 2 + x[1] ** 2, [0, 0], **below)
    assert point.multipliers is None and cusp.multipliers is None
