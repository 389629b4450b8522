"""An f that claims to be vectorized gets the rows of a plain sweep, whether it is or not."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import rosen

from hjlib import Problem, profiles, sweep

pytestmark = pytest.mark.filterwarnings("error")


def valley(x):
    return ((x - 1) ** 2).sum(-1) + 5 * ((x[..., 1:] - x[..., :-1] ** 2) ** 2).sum(-1)


WRONG = {
    "by columns": rosen,
    "by unpacking": lambda x: sum((v - j) ** 2 for j, v in enumerate(x)),
    "guesses the axis": lambda x: valley(x.T if len(x) == x.shape[-1] else x),
    "sums the stack": lambda x: valley(x) + 0.1 * np.sum(x**2),
    "takes its mean": lambda x: valley(x) + np.mean(x) ** 2,
    "takes len for n": lambda x: valley(x) / len(x),
    "rolls it": lambda x: valley(x) + ((x - np.roll(x, 1)) ** 2).sum(-1),
    "sums a penalty": lambda x: valley(x) + 100 * np.maximum(x - 0.9, 0).sum(),
    "refuses all for one": lambda x: valley(x) + 1e6 * np.any(x > 0.9),
    "is NaN for all": lambda x: valley(x) + (np.nan if np.any(x > 0.9) else 0),
    "gives one value": lambda x: np.sum(valley(x)),
    "takes no stack": lambda x: float(valley(x)),
}


@pytest.mark.parametrize("rounds", [2, pytest.param(8, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", WRONG)
def test_a_wrongly_vectorized_f_gives_the_rows_of_a_plain_sweep(kind, rounds):
    rng = np.random.default_rng([rounds, *kind.encode()])
    for _ in range(rounds):
        n = int(rng.integers(2, 6))
        x0 = rng.uniform(-1, 0.8, n) if rng.random() < 0.7 else np.zeros(n)
        problem = Problem("p", WRONG[kind], x0, 0, vectorized=True)
        options = {
            "methods": "mhjmds",
            "delta": rng.uniform(0.05, 1, rng.choice([1, 2, n, n + 1, 7, 26])),
            "eps": rng.choice([1e-10, 0.1]),  # with the larger, the stacks shrink as runs end
            "budget": 8,
            "cache": rng.random() < 0.3,
        }
        plain = sweep(replace(problem, vectorized=False), **options)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            assert_frame_equal(sweep(problem, **options), plain, check_exact=True)


@pytest.mark.parametrize(
    "kind, cause",
    [
        ("by columns", r"shape \(2,\) for a stack of shape \(\d, 2\).*SciPy's has \(n, k\)"),
        ("sums the stack", r"gave 6.296 in a stack, for a point with f = 6.052\b"),
        ("takes no stack", "failed for a stack.*TypeError"),
    ],
)
def test_one_warning_names_the_cause(kind, cause):
    problem = Problem("p", WRONG[kind], [-1.2, 1], 0, vectorized=True)
    with pytest.warns(UserWarning, match=f"'p' has vectorized=True.*{cause}") as caught:
        sweep(problem, repeats=2, budget=5)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_check_costs_a_few_calls():
    calls = []
    problem = Problem("p", lambda x: calls.append(x.shape) or valley(x), [0, 0], 0, vectorized=True)
    runs = sweep(problem, delta=[0.1, 0.3, 0.7], budget=20)
    assert 0 < len(calls) - runs.nfev.max() <= 8


def test_a_built_in_problem_is_not_checked(monkeypatch):
    monkeypatch.setattr("hjlib._sweeps.batch.check_stacks", pytest.fail)
    sweep(["paper", "bard", "vardim-4"], repeats=2, relative=True, budget=2)


def test_noise_and_single_precision_are_no_fault():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(40, 3)).astype("f4")
    for fun in (
        lambda x: valley(x) + rng.normal(size=x.shape[:-1]),
        lambda x: ((x.astype("f4") @ matrix.T - 1) ** 2).sum(-1),
    ):
        sweep(Problem("p", fun, [3, 2, 1], vectorized=True), delta=[0.3, 0.7], repeats=3, budget=30)


@pytest.mark.parametrize("runs", [1, 24])
def test_a_masked_value_is_nan(runs):
    problem = Problem("p", lambda x: np.ma.sqrt(x[..., 0]) + 1, [2], vectorized=True)
    found = sweep(problem, "hjmds", delta=2.0 ** -np.arange(runs), budget=10)
    assert found.fun[0] == 1 and (found.fun >= 1).all()


@pytest.mark.parametrize("constraints", [None, {"type": "ineq", "fun": lambda x: 5 - x[0]}])
def test_an_f_that_takes_only_stacks_gets_a_stack_of_one(tmp_path, computed, constraints):
    def fun(x):
        return (x[:, 0] - 1) ** 2 + (x[:, 1] - 2) ** 2

    problem = Problem("p", fun, [3, 5], 0, constraints=constraints, vectorized=True)
    plain = replace(problem, fun=lambda x: fun(x[None])[0], vectorized=False)
    options = {"methods": ["hjmds", "slsqp"], "budget": 10, "relative": True}
    expected = sweep(plain, **options)
    for _ in range(2):
        assert_frame_equal(sweep(problem, **options, store=tmp_path), expected)
    assert len(computed) == 2 + 2
    assert profiles.goals(expected, problem).f_start.item() == 13


def test_such_an_f_is_reported_with_its_own_error():
    problem = Problem("p", lambda x: x[:, 0] + {}["rate"], [1], vectorized=True)
    with pytest.warns(UserWarning, match="2 of 2 runs failed"):
        assert set(sweep(problem, ["hjmds", "powell"]).status) == {"error: KeyError: 'rate'"}


def test_rounding_by_the_shape_of_a_stack_is_no_change_but_new_data_is(tmp_path, computed):
    matrix = np.random.default_rng(1).normal(size=(30, 3))
    y = matrix @ [1.1, 2.3, -0.7]

    def fun(x):
        # Whatever the BLAS, a stack is rounded in another way than a point.
        fitted = x @ matrix.T if x.ndim == 2 else (3 * x) @ matrix.T / 3
        return ((fitted - y) ** 2).sum(-1)

    problem = Problem("p", fun, [0, 0, 0], 0, vectorized=True)
    options = {"delta": [0.3, 0.7], "budget": 200, "store": tmp_path}
    first = sweep(problem, **options)
    assert_frame_equal(sweep(problem, **options), first, check_exact=True)
    assert len(computed) == 4 and first.fun.min() < 1e-15
    y[0] += 1e-8
    with pytest.warns(UserWarning, match="no longer gives"):
        sweep(problem, **options)
