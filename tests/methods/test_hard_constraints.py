"""No false success and no false "no feasible point", on convex problems that are hard to finish."""

import limited
import numpy as np
import pytest
from helpers import Watched, bowl
from scipy.optimize import LinearConstraint

import hjlib
from hjlib import minimize


def ineq(fun):
    return {"type": "ineq", "fun": fun}


def eq(fun):
    return {"type": "eq", "fun": fun}


def wedge(e):
    planes = LinearConstraint([[1 + e, -1, 0], [-1, 1 + e, 0]], e, np.inf)
    return lambda x: x[0] + x[1] + (x[2] - x[0]) ** 2, [4, 4, 4], None, planes, 2


def likelihood(p):
    with np.errstate(all="ignore"):
        return -np.arange(1, 6) @ np.log([*p, 1 - p.sum()])


def needle(x):
    return 1 - (x[0] + x[1] - 3) ** 2 - (1e4 * (x[0] - x[1] + 1)) ** 2


# f, the start, the bounds, the constraints and the minimum
FAR_OUTSIDE = {
    "f undefined": (likelihood, [0.5] * 4, (0, 1), ineq(lambda p: 1 - p.sum()), 22.346255),
    "needle": (lambda x: x[0], [0, 0], None, ineq(needle), 0.5),
    "tie": (np.sum, [-1, -1], None, ineq(lambda x: min(2 * x - x[::-1] - 1)), 2),
}
KNOWN = FAR_OUTSIDE | {
    "steep at a bound": (
        lambda x: 1e7 * (x[0] - 1) + 2 - x[1],
        [2, 0.5],
        [(1, None), (0, 1)],
        ineq(lambda x: 100 - x[0]),
        1,
    ),
    "steep at a constraint": (
        lambda x: bowl(x) + 1e9 * (1 - x.sum()),
        [-3, 0.5],
        None,
        ineq(lambda x: 1 - x.sum()),
        2,
    ),
    "units": (
        lambda x: (1e4 * x[0] - 1) ** 2 + (x[1] / 1e4 - 2) ** 2,
        [0, 0],
        None,
        eq(lambda x: 2 - 1e4 * x[0] - x[1] / 1e4),
        0.5,
    ),
    "units, all linear": (
        lambda x: -x[0] - 2e-8 * x[1],
        [0, 0],
        (0, None),
        ineq(lambda x: 1 - x[0] - 1e-8 * x[1]),
        -2,
    ),
    "units, every value zero": (
        lambda x: bowl(x * [1e8, 1e-7]) - 5,
        [0, 0],
        None,
        eq(lambda x: x @ [1e8, 1e-7]),
        -0.5,
    ),
    "ties": (np.sum, np.zeros(12), None, ineq(lambda x: x.min() + 7), -84),
    "ties on the bounds": (
        lambda x: -x.min(),
        np.zeros(10),
        (0, None),
        ineq(lambda x: 10 - x.sum()),
        -1,
    ),
    "wedge": wedge(1e-7),
    "thinner wedge": wedge(1e-8),
}


@pytest.mark.parametrize("name", KNOWN)
def test_adaptive_reaches_the_minimum_and_says_so(name):
    fun, x0, bounds, constraints, lowest = KNOWN[name]
    result = minimize(f := Watched(fun), x0, bounds=bounds, constraints=constraints)
    assert result.success and result.fun == pytest.approx(lowest, rel=1e-5)
    assert result.maxcv <= 1e-6 and result.fun == fun(result.x)
    assert name != "needle" or np.abs(f.points).max() < 1e6


@pytest.mark.parametrize("name", FAR_OUTSIDE)
@pytest.mark.parametrize("method", ["hjmds", "mhjmds"])
def test_the_papers_methods_share_the_feasibility_phase(name, method):
    fun, x0, bounds, constraints, lowest = FAR_OUTSIDE[name]
    result = minimize(fun, x0, method, bounds=bounds, constraints=constraints)
    assert result.status != 7 and result.maxcv <= 1e-6
    if result.success or name != "needle":
        assert result.fun == pytest.approx(lowest, rel=1e-3)


@pytest.mark.parametrize("kind", limited.HARD)
@pytest.mark.parametrize("seed", range(1000, 1004))
def test_random_hard_problems(kind, seed):
    assert limited.answer(kind, seed, "adaptive")["true success"]


def test_a_feasibility_phase_that_is_stuck_in_a_narrow_valley_starts_again():
    a, b = 2.103917139793332, -6.389672666400237
    inside = {
        "type": "ineq",
        "fun": lambda x: 1 - (x[0] + x[1] - a) ** 2 - (1e5 * (x[0] - x[1] + b)) ** 2,
    }
    result = hjlib.minimize(lambda x: x[0], [0, 0], constraints=inside)
    assert result.maxcv <= 1e-6 and result.fun == pytest.approx((a - b - 1) / 2, abs=1e-4)


def test_a_search_that_is_stuck_in_a_steep_terms_valley_claims_no_success():
    answer = limited.answer("steep", 2004, "hjmds")
    assert not answer["solved"] and not answer["false success"]


@pytest.mark.slow
@pytest.mark.parametrize("method, count", [("adaptive", 20), ("hjmds", 3), ("mhjmds", 3)])
def test_many_hard_problems_get_no_false_answer(method, count):
    seeds = range(2000, 2000 + count)
    answers = [limited.answer(kind, seed, method) for kind in limited.HARD for seed in seeds]
    assert not any(answer["false infeasible"] for answer in answers)
    assert np.mean([answer["false success"] for answer in answers]) <= 0.01
    assert method != "adaptive" or np.mean([answer["solved"] for answer in answers]) >= 0.8


@pytest.mark.parametrize("seed", range(4))
def test_a_start_far_away_gives_no_success_at_a_coarse_scale(method, seed):
    centre, normal, start = np.random.default_rng(seed).normal(size=(3, 3))
    plane = eq(lambda x: normal @ x - 1)
    result = minimize(lambda x: ((x - centre) ** 2).sum(), 1e9 * start, method, constraints=plane)
    lowest = (normal @ centre - 1) ** 2 / (normal @ normal)
    assert not result.success or result.fun == pytest.approx(lowest, abs=1e-4)
    assert result.success or method != "adaptive"


@pytest.mark.parametrize("x0", [[0, 0], [3, 3]])
def test_a_step_too_small_to_change_x(method, x0):
    assert (
        minimize(bowl, x0, method, constraints=ineq(lambda x: 1 - x.sum()), delta=1e-16).status == 5
    )


def started(log, constraint, before=lambda x: None):
    with hjlib.Search([3, 3], constraints=constraint, log=log) as search:
        for _ in range(20):
            before(x := search.ask())
            search.tell(bowl(x))


def test_a_resumed_search_checks_its_constraints(tmp_path):
    started(log := tmp_path / "log", ineq(lambda x: 1 - x.sum()))
    before = log.read_bytes()
    with pytest.raises(ValueError, match=r"constraints\[0\] has changed"):
        hjlib.Search([3, 3], constraints=ineq(lambda x: 0.25 - x.sum()), log=log)
    with hjlib.Search([3, 3], constraints=ineq(lambda x: 1 - x.sum()), log=log) as search:
        assert search.result.nfev == 20 and log.read_bytes() == before


@pytest.mark.parametrize("forgotten", [False, True])
def test_one_that_reads_the_simulation_is_resumed_with_a_warning(tmp_path, forgotten):
    last, log = {}, tmp_path / "log"
    started(log, shared := ineq(lambda x: 1 - last["sum"]), lambda x: last.update(sum=x.sum()))
    if forgotten:
        last.clear()
    with pytest.warns(UserWarning, match="needs f"):
        search = hjlib.Search([3, 3], constraints=shared, log=log)
    assert search.result.nfev == 20
    search.close()
