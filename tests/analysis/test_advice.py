"""The advice in words: what undermines it, and the call that it ends with."""

import math
import re

import numpy as np
import pytest
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, profiles, prose

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def tilted(units):
    def f(x):
        a, b = x / units - [2, 3]
        return a * a + b * b + a * b / 2

    return f


def vessel(x):
    with np.errstate(all="ignore"):
        return x[0] / 3e5 + 3e5 / x[0] + (x[1] / 0.005) ** 2 + (0.005 / x[1]) ** 2


@pytest.mark.parametrize(
    "p",
    [
        Problem("tiny", tilted([1e-9, 1e-8]), [1e-9, 1e-8]),
        Problem("from zero", tilted([1e6, 1e-3]), [0, 1e-3], bounds=(0, 1e7)),
        Problem(
            "limited",
            tilted([1e3, 1]),
            [1e3, 1],
            constraints={"type": "ineq", "fun": lambda x: 1500 - x[0]},
        ),
    ],
    ids=lambda p: p.name,
)
def test_each_call_solves_the_problem_as_it_stands(p):
    options = {"delta": [0.07, 0.37], "alpha": [1, 4], "relative": True, "budget": 200}
    runs = hjlib.sweep(p, ["hjmds", "adaptive"], **options)
    said, goal = prose.advice(runs, p), profiles.goals(runs, p).f_goal.item()
    calls = re.findall(r"`(hjlib\.minimize\(.*?\))`", said)
    assert len(calls) == 2 - ("adaptive" not in calls[-1]) and said.endswith(f"`{calls[-1]}`")
    cheapest = profiles.tuning(runs).sort_values("cost").method.iloc[0]
    assert f'"{cheapest}"' in calls[-1]
    for call in calls:
        result = eval(call)
        assert result.fun <= goal and result.get("maxcv", 0) <= 1e-6


def test_an_absolute_step_is_advised_as_one():
    p = Problem("p", tilted([1, 1]), [1, 1])
    said = prose.advice(hjlib.sweep(p, "mhjmds", delta=0.3, m=2), p)
    assert said.endswith('"mhjmds", bounds=p.bounds, m=2, delta=0.3)`')


@pytest.mark.parametrize(
    "problem, says",
    [
        (
            Problem("p", lambda x: math.log(x[0]) ** 2, [0.1]),
            r"\d of 4 runs .* on p; .*ValueError: math domain error.*`bounds`",
        ),
        (Problem("a_b", vessel, [2e5, 0.003]), r"a\\_b, f falls without bound.*`bounds`"),
        (Problem("p", lambda x: 1000 + rosen(x), [-1.2, 1], 0), "No run solves p"),
        (Problem("p", lambda x: 2 + 1e6 * x @ x, [1], 2), "up to 12 counts as solved"),
    ],
)
def test_what_undermines_the_advice_comes_first(problem, says):
    runs = hjlib.sweep(problem, "hjmds", alpha=[1, 16], delta=[0.37, 8.3], relative=True)
    assert re.search(says, prose.advice(runs, problem).split("\n\n")[0])


def test_with_nothing_solved_nothing_is_advised():
    said = prose.advice(hjlib.sweep("meyer", alpha=[1, 2], budget=2))
    assert "α" not in said and "minimize" not in said
