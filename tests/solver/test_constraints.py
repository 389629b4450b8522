"""`constraints=`: SciPy's forms, the answer, awkward input, and a search's other options."""

import copy
import json
import math
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from helpers import Watched, bowl, step_4
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import hjlib
from hjlib import minimize

# `bowl` is lowest at (1, 2), and with x₁ + x₂ ≤ 1 at (0, 1), where f = 2.
BELOW = {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]}
SPHERE = NonlinearConstraint(lambda x: x @ x, 1, 1)
[SPRING] = hjlib.load_problems("coil-spring")
slack = SPRING.constraints[0]["fun"]


def assert_at(result, x, within=1e-3):
    assert result.success, result.message
    assert result.x == pytest.approx(x, abs=within) and 0 <= result.maxcv <= 1e-6
    assert type(result.fun) is float


@pytest.mark.parametrize(
    "constraints",
    [
        BELOW,
        (BELOW, BELOW),
        {"type": "EQ", "fun": lambda x, a, b: a * x.sum() - b, "args": (2, 2), "jac": pytest.fail},
        LinearConstraint([1, 1], ub=1),
        LinearConstraint(scipy.sparse.csr_array([[1, 1], [1, -1]]), [-5, -3], [1, np.inf]),
        NonlinearConstraint(lambda x: [x.sum(), x[0] ** 2], [0.5, -np.inf], [1, 9], pytest.fail),
        [LinearConstraint([1, 1], ub=1), LinearConstraint([2, 2], lb=2)],
        [
            BELOW,
            {"type": "ineq", "fun": lambda x: [0, 5, np.inf]},
            {"type": "eq", "fun": lambda x: 0},
        ],
        [BELOW, NonlinearConstraint(np.sum, -np.inf, np.inf), {"type": "eq", "fun": lambda x: []}],
        [LinearConstraint([1, 1], 1, 1), LinearConstraint([3, 3], 3, 3)],
        {"type": "ineq", "fun": lambda x: 1 - x.sum() if x.sum() < 1.2 and x[0] > -2 else np.nan},
    ],
)
@pytest.mark.parametrize("x0", [[-1, -1], [0.6, 0.5]])
def test_scipys_forms_also_twice_redundant_constant_or_undefined(constraints, x0, method):
    assert_at(minimize(bowl, x0, method, constraints=constraints), [0, 1])


@pytest.mark.parametrize("own", [hjlib.adaptive, hjlib.mhjmds, hjlib.variant(step_4)])
def test_every_road_visits_the_same_points(own):
    assert_at(result := minimize(f := Watched(), [3, 3], own, constraints=BELOW), [0, 1])
    scipy.optimize.minimize(through := Watched(), [3, 3], method=own, constraints=[BELOW])
    search, asked = hjlib.Search([3, 3], own, constraints=BELOW), Watched()
    while not search.done:
        search.tell(asked(search.ask()))
        search = copy.copy(search) if len(asked.points) == 9 else search
    assert f.points == through.points == asked.points and search.result.maxcv == result.maxcv


@pytest.mark.parametrize("nothing", [None, (), []])
def test_no_constraints_change_nothing(nothing, method):
    result, plain = (
        minimize(bowl, [5, 5], method, constraints=nothing),
        minimize(bowl, [5, 5], method),
    )
    assert repr(result) == repr(plain) and "maxcv" not in result


def test_what_a_penalty_gets_wrong(method):
    result = minimize(lambda x: x @ [1, 2, 2], [0.9, -0.4, -0.2], method, constraints=SPHERE)
    assert_at(result, [-1 / 3, -2 / 3, -2 / 3])
    if method == "adaptive":
        penalised = minimize(lambda x: x @ [1, 2, 2] + 1e6 * abs(x @ x - 1), [0.9, -0.4, -0.2])
        assert "`constraints=`" in penalised.message


@pytest.mark.parametrize("f_unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9, np.array([1e9, 1e-9, 1, 1e9])])
def test_units_do_not_matter(f_unit, unit):
    limits = {"type": "ineq", "fun": lambda x: unit * slack(x)}
    start, bounds = [0.05, 1.23, 3.12], SPRING.bounds
    result = minimize(lambda x: f_unit * SPRING.fun(x), start, bounds=bounds, constraints=limits)
    assert result.success and result.maxcv <= 1e-6 and slack(result.x).min() > -1e-7
    assert result.x == pytest.approx([0.051689061, 0.356717736, 11.28896595], rel=1e-4)


@pytest.mark.parametrize("limit, lowest", [(1, [0, 1]), (9, [1, 2])])
@pytest.mark.parametrize(
    "x0, offset",
    [([1e6, -3e6], 0), ([-1e10, 2], 0), ([1e6, 1e6], 1e6), ([1e8, 1e8], 1e8), ([1, 1], 1e7)],
)
def test_a_far_start_or_an_offset_does_not_coarsen_the_answer(x0, offset, limit, lowest):
    below = {"type": "ineq", "fun": lambda x: limit - (x - offset).sum()}
    result = minimize(lambda x: bowl(x - offset), x0, constraints=below)
    assert_at(result, np.add(lowest, offset))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_units_of_an_equality_do_not_matter(unit, method):
    circle = {"type": "eq", "fun": lambda x: unit * (x @ x - 2)}
    result = minimize(np.sum, [2, 0.3], method, constraints=circle)
    assert_at(result, [-1, -1])
    assert result.x @ result.x == pytest.approx(2, abs=1e-8)


@pytest.mark.parametrize("maxfev", [1, 2, 3, 5, 9, 20, 45])
def test_the_answer_is_the_lowest_feasible_point_or_else_the_least_violating(maxfev, method):
    result = minimize(f := Watched(), [4, 4], method, constraints=BELOW, maxfev=maxfev)
    violations = np.maximum(np.sum(f.points, axis=1) - 1, 0)
    assert result.nfev == len(f.points) == maxfev and not result.success
    assert result.maxcv == pytest.approx(max(result.x.sum() - 1, 0), abs=1e-15)
    if violations.min() > 1e-8:
        assert result.maxcv == pytest.approx(violations.min()) and "maxfev" in result.message
    else:
        assert result.fun == np.array(f.values)[violations <= 7.8e-9].min()


@pytest.mark.parametrize(
    "constraints, name, least",
    [
        ([BELOW, NonlinearConstraint(lambda x: [0, x @ x], -np.inf, [1, -2])], "[1][1]", 2),
        ([BELOW, {"type": "ineq", "fun": lambda x: x.sum() - 3}], "[", 1),
        ([BELOW, {"type": "eq", "fun": lambda x: 7}], "[1]", 7),
        ({"type": "ineq", "fun": lambda x: math.nan}, "[0]", math.inf),
    ],
)
def test_nothing_is_feasible(constraints, name, least, method):
    result = minimize(bowl, [3, 3], method, constraints=constraints)
    assert (result.success, result.status) == (False, 7) and f"constraints{name}" in result.message
    assert result.maxcv == pytest.approx(least, rel=0.05)


def test_one_simulation_serves_f_and_the_limits_inside_the_bounds(method):
    calls = []

    def f(x):
        calls.append(("f", *x))
        x[:], value = 99, bowl(x)
        return value

    def limit(x):
        calls.append(("limit", *x))
        return 1 - x[0] - x[1]

    options = {
        "bounds": [(0.25, 3), (-3, 3), (7, 7)],
        "constraints": {"type": "ineq", "fun": limit},
    }
    assert_at(result := minimize(f, [3, 3, 7], method, **options), [0.25, 0.75, 7])
    points = [call[1:] for call in calls[::2]]
    assert calls == [(name, *x) for x in points for name in ("f", "limit")]
    assert (
        len(points) == result.nfev and (np.clip(points, [0.25, -3, 7], [3, 3, 7]) == points).all()
    )


@pytest.mark.parametrize(
    "bad, says",
    [
        ({"type": "ineq", "fun": lambda x: x[0] < 1}, "True or False"),
        ({"type": "ineq", "fun": lambda x: [1.0, x[0] < 1]}, "True or False"),
        ({"type": "ineq", "fun": lambda x: None}, "must return real numbers"),
        ({"type": "ineq", "fun": lambda x: x[x > 0.99]}, "must return as many"),
        ({"type": "ineq", "fun": 3}, "must be a function"),
        ({"type": "<=", "fun": bowl}, "'ineq'"),
        ({"type": "eq", "fun": bowl, "arg": 1}, "nearest is 'args'"),
        (bowl, "must be a dict"),
        (Bounds(0, 1), "must be a dict"),
        (LinearConstraint([1, 1, 1], 0), "3 columns"),
        (LinearConstraint([1, 1], 0, keep_feasible=True), "keep_feasible"),
        (NonlinearConstraint(bowl, 2, 1), "lb ≤ ub"),
        (NonlinearConstraint(bowl, [0, 0], 1), "must return 2 numbers"),
    ],
)
def test_a_bad_constraint_is_named(bad, says):
    with pytest.raises((TypeError, ValueError), match=rf"constraints\[1\].*{says}"):
        minimize(bowl, [1, 1], constraints=[BELOW, bad])


def test_an_error_in_a_constraint_keeps_the_best_point():
    def limit(x):
        return 1 / (len(f.points) < 20) - x.sum()

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(f := Watched(), [0, 0], constraints={"type": "ineq", "fun": limit})
    assert caught.value.hjlib_result.nfev == 19 and caught.value.hjlib_result.maxcv <= 1e-6


def test_f_that_is_undefined_unbounded_or_level(method):
    assert minimize(lambda x: math.nan, [0, 0], method, constraints=BELOW).status == 3
    assert not minimize(np.sum, [0, 0], method, constraints=BELOW).success
    level = minimize(lambda x: 1, [3, 3], method, constraints=BELOW)
    assert level.success and level.maxcv <= 1e-8
    outside = minimize(
        lambda x: -math.inf if x.sum() > 2 else bowl(x), [0, 0], method, constraints=BELOW
    )
    assert_at(outside, [0, 1])


def test_a_start_where_the_constraint_is_undefined_or_has_no_slope():
    root = {
        "type": "ineq",
        "fun": lambda x: math.sqrt(1 - x.sum()) - 1 if x.sum() < 1 else math.nan,
    }
    assert_at(minimize(bowl, [1, 1], constraints=root), [-0.5, 0.5])
    assert_at(
        minimize(lambda x: x @ [1, 2, 2], [0, 0, 0], constraints=SPHERE), -np.array([1, 2, 2]) / 3
    )


def test_workers_cache_trace_and_callback():
    seen, plain = [], minimize(bowl, [3, 3], constraints=BELOW, trace=True)
    for option in ({"workers": 2}, {"workers": map}, {"cache": True}, {"callback": seen.append}):
        result = minimize(bowl, [3, 3], constraints=BELOW, **option)
        assert (result.fun, result.maxcv, result.nit) == (plain.fun, plain.maxcv, plain.nit)
    table = pickle.loads(pickle.dumps(plain)).trace.to_frame()
    assert table.maxcv.tolist() == pytest.approx((table.x1 + table.x2 - 1).clip(0), abs=1e-14)
    assert table.best.iloc[-1] == plain.fun > table.f.min() and math.isnan(table.best[0])
    assert len(seen) == plain.nit


def test_a_resumed_log_pays_for_neither_f_nor_the_constraints(tmp_path, method):
    limit, log = Watched(BELOW["fun"]), tmp_path / "log"
    options = {
        "constraints": [{"type": "ineq", "fun": limit}, {"type": "ineq", "fun": lambda x: math.inf}]
    }
    whole = minimize(bowl, [3, 3], method, **options)
    minimize(bowl, [3, 3], method, maxfev=30, log=log, **options)
    limit.points.clear()
    resumed = minimize(f := Watched(), [3, 3], method, log=log, **options)
    assert repr(resumed) == repr(whole) and f.points == limit.points
    assert len(f.points) == whole.nfev - 30 + 2  # the start and the best point are checked
    assert json.loads(log.read_text().splitlines()[0])["version"] == 3


@pytest.mark.parametrize(
    "other, says",
    [
        ({"type": "ineq", "fun": lambda x: 1.001 - x[0] - x[1]}, "a constraint has changed"),
        ({"type": "ineq", "fun": lambda x: 2 * (1 - x[0] - x[1])}, "a constraint has changed"),
        ({"type": "ineq", "fun": lambda x: [1 - x[0] - x[1], 1]}, "a constraint has changed"),
        (BELOW | {"type": "eq"}, "another search: it has constraints"),
        (None, "another search: it has constraints"),
    ],
)
def test_a_log_sees_a_changed_constraint(tmp_path, other, says):
    minimize(bowl, [3, 3], constraints=BELOW, maxfev=40, log=(log := tmp_path / "log"))
    before = log.read_bytes()
    with pytest.raises(ValueError, match=says):
        minimize(bowl, [3, 3], constraints=other, log=log)
    assert log.read_bytes() == before


def test_a_log_that_another_machine_rounded_otherwise_goes_on_from_its_best_point(tmp_path):
    minimize(bowl, [3, 3], constraints=BELOW, maxfev=20, log=(log := tmp_path / "log"))
    records = list(map(json.loads, log.read_text().splitlines()))
    records[7]["x"][0] = math.nextafter(records[7]["x"][0], 9)
    log.write_text("".join(f"{json.dumps(record)}\n" for record in records))
    with pytest.warns(UserWarning, match="going on from its best point"):
        assert_at(result := minimize(bowl, [3, 3], constraints=BELOW, log=log), [0, 1])
    again = minimize(f := Watched(), [3, 3], constraints=BELOW, log=log)
    assert again.nfev == result.nfev and len(f.points) == 2


def test_a_look_at_the_result_does_not_change_the_tolerance():
    circle = {"type": "eq", "fun": lambda x: x @ x - 2}
    search = hjlib.Search([1, 1], constraints=circle)
    while not search.done:
        assert search.result.nfev == 0 or search.result.maxcv == search.result.maxcv <= 1e-6
        search.tell(search.ask()[0])
    assert repr(search.result) == repr(minimize(lambda x: x[0], [1, 1], constraints=circle))
