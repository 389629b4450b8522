"""Under constraints a success is true: on textbook designs, and where the answer is known."""

import limited
import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import hjlib


def solve(problem, method="adaptive", **changes):
    given = {"x0": problem.x0, "bounds": problem.bounds, "constraints": problem.constraints}
    return hjlib.minimize(problem.fun, method=method, **given | changes)


@pytest.mark.parametrize("problem", hjlib.load_problems("designs"), ids=lambda p: p.name)
def test_the_designs_from_random_starts(problem):
    starts = np.random.default_rng(0).uniform(*np.transpose(problem.bounds), (8, problem.n))
    for result in (solve(problem, x0=x0) for x0 in starts):
        assert result.success and result.fun == pytest.approx(problem.f_best, rel=1e-6)
        assert result.nfev < 100 * (problem.n + 1)


@settings(max_examples=120)
@given(st.sampled_from(limited.SMOOTH), st.integers(1000, 10**6))
def test_a_success_is_feasible_and_no_feasible_point_close_by_is_clearly_lower(kind, seed):
    case = limited.case(kind, seed)
    result = solve(case.problem)
    assert result.success and result.maxcv <= 1e-6
    assert case.is_minimum(result.x)


@pytest.mark.parametrize("seed", [8, 306])
def test_a_shallow_saddle_along_a_limit_that_curves_away_is_left(seed):
    case = limited.case("saddle", seed)
    assert case.is_solved(solve(case.problem).x)


@pytest.mark.parametrize("kind", limited.ROUGH)
@pytest.mark.parametrize("seed", range(1000, 1004))
def test_no_false_success_where_f_or_a_limit_is_rough(kind, seed):
    for method in ("adaptive", "mhjmds"):
        case = limited.case(kind, seed)
        result = solve(case.problem, method)
        assert case.is_solved(result.x) or (method != "adaptive" and not result.success)


def test_the_check_for_a_lower_point_can_fail():
    case = limited.case("curved", 1000)
    short = solve(case.problem, "hjmds", maxfev=300)
    assert short.maxcv <= 1e-6 and not case.is_minimum(short.x)


def test_the_largest_of_the_vessels_limits_as_one():
    [vessel] = hjlib.load_problems("pressure-vessel")
    worst = {"type": "ineq", "fun": lambda x: vessel.constraints[0]["fun"](x).min()}
    assert solve(vessel, constraints=worst).fun == pytest.approx(vessel.f_best, rel=1e-4)


def test_a_ledge_along_a_limit_is_no_minimum():
    line = scipy.optimize.LinearConstraint([0, 1], lb=0)
    for sign in (1, -1):
        result = hjlib.minimize(
            lambda x, s: s * x[0] ** 3 + x[1], [0, 1], args=sign, bounds=(-1, 1), constraints=line
        )
        assert result.success and result.fun == pytest.approx(-1)


def test_the_papers_methods_keep_their_steps():
    """In a round, each exploration is along the axes, and each pattern point α times as far on."""
    [truss] = hjlib.load_problems("three-bar-truss")
    trace = solve(truss, "hjmds", alpha=2, x0=[0.7, 0.5], maxfev=40, trace=True).trace
    first, second = trace.iterations[:2]
    assert second.start == pytest.approx(second.base + 2 * (second.base - first.base))
    assert {each.role for each in trace} == {"start", "check", "explore+", "explore-", "pattern"}


def test_rows_that_say_the_same_do_not_pin_the_search():
    same = [scipy.optimize.LinearConstraint([k, k], k, k) for k in (1, 3)]
    same.append({"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]})
    for x0 in np.random.default_rng(0).normal(size=(10, 2)):
        result = hjlib.minimize(lambda x: (x - [1, 2]) @ (x - [1, 2]), x0, constraints=same)
        assert result.success and result.x == pytest.approx([0, 1], abs=1e-5)


def test_a_simulation_in_single_precision():
    [spring] = hjlib.load_problems("coil-spring")
    limits = {"type": "ineq", "fun": lambda x: np.float32(spring.constraints[0]["fun"](x))}
    options = {"bounds": spring.bounds, "constraints": limits, "maxfev": 600}
    result = hjlib.minimize(lambda x: np.float32(spring.fun(x)), spring.x0, **options)
    assert result.fun == pytest.approx(spring.f_best, rel=1e-4)
