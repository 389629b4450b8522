"""Which values to take, against a computation by loops, and the advice made from that."""

import itertools
import math
from statistics import fmean

import intervals
import numpy as np
import pandas as pd
import pytest
from helpers import bowl
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, claim, profiles, prose


def runs_of(kappas, name="alpha", unit="function", **columns):
    """From {value: the evaluations / (n + 1) that it needs on each unit}."""
    rows = [(i, value, k) for value, each in kappas.items() for i, k in enumerate(each)]
    runs = pd.DataFrame(rows, columns=[unit, name, "kappa"], dtype=object).infer_objects()
    runs = runs.assign(problem=runs[unit].astype(str) if unit == "function" else "one")
    runs = runs.assign(kappa=runs.kappa.where(runs.kappa <= 100), solved=runs.kappa <= 100)
    return runs.assign(**{"method": "mine", "evals": 2 * runs.kappa} | columns)


def by_loops(kappa):
    """The rule, for kappa[function][problem][α][Δ] with the baseline's α first."""
    functions, alphas = range(len(kappa)), range(len(kappa[0][0]))

    def total(measure, f, a):
        return sum(fmean(map(measure, problem[a])) for problem in kappa[f])

    def cost(f, a):
        return total(lambda k: math.log(k if k <= 100 else 200), f, a)

    def solved(f, a):
        return total(lambda k: k <= 100, f, a)

    def cheapest(on):
        return min(alphas, key=lambda a: round(sum(cost(f, a) for f in on), 9))

    chosen = [cheapest(set(functions) - {f}) for f in functions]
    change = sum(cost(f, chosen[f]) - cost(f, 0) for f in functions)
    changes = [[cost(f, a) - cost(f, 0) for f in functions] for a in alphas[1:]]

    def statistic(signs):
        return min(0, *(np.dot(signs, each) / (math.hypot(*each) or 1) for each in changes))

    flipped = [statistic(signs) for signs in itertools.product((1, -1), repeat=len(kappa))]
    return {
        "baseline_solves": sum(solved(f, 0) for f in functions),
        "tuned_solves": sum(solved(f, chosen[f]) for f in functions),
        "ratio": math.exp(change / sum(map(len, kappa))),
        "p": fmean(each <= flipped[0] + 1e-12 for each in flipped),
    }, cheapest(functions)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(6, 8), st.floats(0, 1))
def test_the_table_is_the_rule(seed, functions, gain):
    rng = np.random.default_rng(seed)
    means = np.array([[4], [4], [4 - gain]])
    kappa = [np.exp(rng.normal(means, 0.6, (rng.integers(1, 4), 3, 2))) for _ in range(functions)]
    rows = [
        (f, f"{f}-{q}", [1, 0.5, 2][a], d + 1, k if k <= 100 else math.nan)
        for f in range(functions)
        for (q, a, d), k in np.ndenumerate(kappa[f])
    ]
    runs = pd.DataFrame(rows, columns=["function", "problem", "alpha", "delta", "kappa"])
    runs = runs.assign(method="hjmds", solved=runs.kappa.notna()).sample(frac=1, random_state=0)
    (expected, best), row = by_loops(kappa), profiles.tuning(runs).iloc[0]
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    change = expected["p"] < 0.05 and expected["ratio"] <= 0.9
    assert (row.verdict, row.alpha) == (("change", [1, 0.5, 2][best]) if change else ("keep", 1))
    tuned = claim.held_out(runs).groupby("problem").solved.mean().sum()
    assert tuned == pytest.approx(expected["tuned_solves"])


@pytest.mark.parametrize("unit", ["function", "start"])
@pytest.mark.parametrize(
    "other, verdict, says",
    [
        ([30] * 6, "change", "take α = 2: that needs 25% fewer evaluations"),
        ([37] * 6, "keep", "keep α = 1"),
        ([10] * 4 + [44] * 2, "keep", "but that was not shown"),
        ([30] * 5, "too few", "may be luck: set `repeats`"),
    ],
)
def test_a_change_needs_six_units_a_tenth_saved_and_the_test(unit, other, verdict, says):
    runs = runs_of({1: [40] * len(other), 2: other}, unit=unit)
    table = profiles.tuning(runs)
    assert (table.verdict.item(), table.alpha.item()) == (verdict, 1 + (verdict == "change"))
    assert table.of.item() == table.baseline_solves.item() == runs.problem.nunique()
    for said in (prose.advice(runs), prose.advice(table)):
        assert says in said.replace(" (the grid ends at that α)", "")  # which only runs show


def test_nothing_is_advised_about_a_parameter_with_one_value():
    said = prose.advice(runs_of({1: [40] * 6, 2: [40] * 6}, delta=0.3).assign(m=4))
    assert said.startswith("For mine, keep α = 1: it solves 6 of 6")


def test_no_setting_is_called_the_best_where_nothing_is_solved():
    runs = pd.concat(
        runs_of({1: [999], 2: [kappa]}, method=name, n=1) for name, kappa in (("a", 999), ("b", 9))
    )
    assert profiles.by_problem(runs).columns[2:].tolist() == ["a", "b (best: α = 2)"]


def test_the_range_of_delta_is_around_the_cheapest_at_the_values_to_take():
    at_two = {0.1: 21, 0.2: 30, 0.3: 22.9, 0.4: 20, 0.5: 22, 0.6: 23.1}
    runs = pd.concat(runs_of({1: [60 + d] * 6, 2: [k] * 6}, delta=d) for d, k in at_two.items())
    assert profiles.tuning(runs)[["delta_from", "delta_to"]].iloc[0].tolist() == [0.3, 0.5]


def test_an_unsolved_run_costs_two_of_the_runs_own_budgets():
    runs = runs_of({1: [999] * 6, 2: [20] * 6})
    assert profiles.tuning(runs.assign(budget=25)).ratio.item() == pytest.approx(20 / 50)


def test_any_column_can_be_tuned_and_a_method_without_it_ignores_it():
    mine = runs_of({None: [40] * 6, True: [20] * 6, False: [50] * 6}, "restart")
    runs = pd.concat([mine, runs_of({1: [30] * 6}, method="other")])
    table = profiles.tuning(runs, baseline={"restart": None})
    assert table.restart[0] is True and table.verdict.tolist() == ["change", "keep"]
    assert "restart = True" in prose.advice(table)


@pytest.mark.parametrize(
    "baseline, error, says",
    [
        (None, ValueError, "no runs at the baseline, α = 1"),
        ({"alfa": 2}, ValueError, "unknown column 'alfa'"),
        ({"alpha": "two"}, ValueError, "no runs at α = two"),
        (2, TypeError, "must be a dict"),
    ],
)
def test_a_baseline_that_was_not_run_is_an_error(baseline, error, says):
    with pytest.raises(error, match=says):
        profiles.tuning(runs_of({2: [5] * 6, 3: [4] * 6}), baseline)


def advice(problems, **options):
    relative = options.get("relative", False)
    return prose.advice(hjlib.sweep(problems, "hjmds", alpha=[1, 2], **options), problems, relative)


def test_bad_scaling_comes_first_unless_the_steps_are_relative():
    uneven = [Problem("a", bowl, [6000, 0.15], 0), Problem("b", bowl, [0, 1, 101], 0)]
    assert advice(uneven).startswith("In 2 of the 2 problems the sizes in x0 differ")
    assert "hundredfold" not in advice(uneven, relative=True)
    assert "hundredfold" not in advice([uneven[0], Problem("c", bowl, [0, 1, 100], 0)])


@pytest.mark.filterwarnings("ignore:.*runs failed")
@pytest.mark.parametrize(
    "problem, says",
    [
        (
            Problem("p", lambda x: 1 / 0, [1]),
            "2 of 2 runs failed, the first with ZeroDivisionError",
        ),
        (
            Problem("p", lambda x: 1000 + rosen(x), [-1.2, 1], 1000),
            "lowest f is 1005.2, and the best 1000",
        ),
        (Problem("p", lambda x: 2 + 1e6 * x @ x, [1], 2), "any f up to 12 counts as solved"),
        (Problem("p", bowl, [3], 0, constraints={"type": "ineq", "fun": sum}), "always relative"),
    ],
)
def test_what_undermines_the_advice_is_said(problem, says):
    assert says in advice([problem], budget=3, delta=1)


def test_a_value_at_the_grids_end_is_said_to_be():
    for best, at_end in ((4, True), (2, False)):
        runs = runs_of({1: [40] * 6, 2: [30] * 6, 4: [30] * 6} | {best: [20] * 6})
        assert ("the grid ends at that α" in prose.advice(runs)) == at_end


def test_with_nothing_solved_no_setting_is_named():
    said = prose.advice(runs_of({1: [999] * 6, 2: [999] * 6}))
    assert said == "mine solves nothing."


@pytest.mark.slow
def test_false_changes_are_rare_and_a_true_saving_is_mostly_found():
    assert intervals.changes_advised(12, 0, 150)[0] <= 0.05
    assert intervals.changes_advised(31, 0.25, 30)[1] >= 0.8
