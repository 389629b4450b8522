"""Which values to take, against a computation by loops, and the advice made from that."""

import itertools
import math
import tracemalloc
from statistics import fmean

import intervals
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hjlib import profiles, prose


def runs_of(kappas, name="alpha", unit="function", **columns):
    """From {value: the evaluations / (n + 1) that it needs on each unit}."""
    rows = [(i, value, k) for value, each in kappas.items() for i, k in enumerate(each)]
    runs = pd.DataFrame(rows, columns=[unit, name, "kappa"], dtype=object).infer_objects()
    runs = runs.assign(problem=runs[unit].astype(str) if unit == "function" else "one")
    runs = runs.assign(kappa=runs.kappa.where(runs.kappa <= 100), solved=runs.kappa <= 100)
    return runs.assign(**{"method": "mine", "evals": 2 * runs.kappa} | columns)


def by_loops(kappa):
    """The rule, for kappa[function][problem][α][Δ] with the baseline's α first."""
    functions, alphas, steps = (
        range(len(kappa)),
        range(len(kappa[0][0])),
        range(len(kappa[0][0][0])),
    )
    problems = sum(map(len, kappa))

    def cost(f, a, deltas):
        needed = ([problem[a][d] for d in deltas] for problem in kappa[f])
        return sum(fmean(math.log(k if k <= 100 else 200) for k in each) for each in needed)

    def overall(a, d):
        return math.exp(sum(cost(f, a, [d]) for f in functions) / problems)

    good = [d for d in steps if overall(0, d) <= 1.15 * min(overall(0, e) for e in steps)]

    def cheapest(on):
        return min(alphas, key=lambda a: round(sum(cost(f, a, good) for f in on), 9))

    changes = [[cost(f, a, good) - cost(f, 0, good) for f in functions] for a in alphas]
    ratio = math.exp(sum(changes[cheapest(set(functions) - {f})][f] for f in functions) / problems)

    def statistic(signs):
        return min(np.dot(signs, each) / (math.hypot(*each) or 1) for each in changes)

    flipped = [statistic(signs) for signs in itertools.product((1, -1), repeat=len(kappa))]
    p = fmean(each <= flipped[0] + 1e-12 for each in flipped)
    a = cheapest(functions) if p < 0.05 and ratio <= 0.9 else 0
    d = min(good, key=lambda d: overall(a, d))
    solves = sum(problem[a][d] <= 100 for f in functions for problem in kappa[f])
    chosen = {"alpha": [1, 0.5, 2][a], "delta": d + 1}
    return chosen | {"cost": overall(a, d), "tuned_solves": solves, "ratio": ratio, "p": p}


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(6, 8), st.floats(0, 1))
def test_the_table_is_the_rule(seed, functions, gain):
    rng = np.random.default_rng(seed)
    means = np.array([[4], [4], [4 - gain]]) + [0.3, 0, 0]
    kappa = [np.exp(rng.normal(means, 0.6, (rng.integers(1, 4), 3, 3))) for _ in range(functions)]
    rows = [
        (f, f"{f}-{q}", [1, 0.5, 2][a], d + 1, k if k <= 100 else math.nan)
        for f in range(functions)
        for (q, a, d), k in np.ndenumerate(kappa[f])
    ]
    runs = pd.DataFrame(rows, columns=["function", "problem", "alpha", "delta", "kappa"])
    runs = runs.assign(method="hjmds", solved=runs.kappa.notna()).sample(frac=1, random_state=0)
    expected, row = by_loops(kappa), profiles.tuning(runs).iloc[0]
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row.verdict == ("keep" if row.alpha == 1 else "change")


def test_a_leap_that_only_makes_up_for_a_small_step_is_not_advised():
    small, good = runs_of({1: [90] * 8, 8: [30] * 8}), runs_of({1: [30] * 8, 8: [31] * 8})
    runs = pd.concat([small.assign(delta=0.01), good.assign(delta=0.2)])
    [row] = profiles.tuning(runs).itertuples()
    assert (row.alpha, row.delta, row.verdict) == (1, 0.2, "keep") and row.cost == pytest.approx(30)
    assert profiles.effects(runs, "alpha").cost.tolist() == pytest.approx([30, 31])


@pytest.mark.parametrize("unit", ["function", "start"])
@pytest.mark.parametrize(
    "other, verdict",
    [
        ([30] * 6, "change"),
        ([37] * 6, "keep"),
        ([10] * 4 + [44] * 2, "keep"),
        ([30] * 5, "too few"),
    ],
)
def test_a_change_needs_six_units_a_tenth_saved_and_the_test(unit, other, verdict):
    runs = runs_of({1: [40] * len(other), 2: other}, unit=unit)
    table = profiles.tuning(runs)
    assert (table.verdict.item(), table.alpha.item()) == (verdict, 1 + (verdict == "change"))
    assert table.of.item() == table.baseline_solves.item() == runs.problem.nunique()
    said = prose.advice(runs)
    assert f"α = {table.alpha.item():g}" in said and ("25%" in said) == (verdict == "change")


def test_the_range_of_delta_is_around_the_cheapest_at_the_values_to_take():
    at_two = {0.1: 21, 0.2: 30, 0.3: 22.9, 0.4: 20, 0.5: 22, 0.6: 23.1}
    runs = pd.concat(runs_of({1: [60 + d] * 6, 2: [k] * 6}, delta=d) for d, k in at_two.items())
    assert profiles.tuning(runs)[["delta_from", "delta_to"]].iloc[0].tolist() == [0.3, 0.5]
    assert profiles.tuning(runs).delta.item() == 0.4


def test_an_unsolved_run_costs_two_of_the_runs_own_budgets():
    runs = runs_of({1: [999] * 6, 2: [20] * 6})
    assert profiles.tuning(runs.assign(budget=25)).ratio.item() == pytest.approx(20 / 50)


def test_any_column_can_be_tuned_and_a_method_without_it_ignores_it():
    mine = runs_of({None: [40] * 6, True: [20] * 6, False: [50] * 6}, "restart")
    runs = pd.concat([mine, runs_of({1: [30] * 6}, method="other")])
    table = profiles.tuning(runs, baseline={"restart": None})
    assert table.restart[0] is True and table.verdict.tolist() == ["change", "keep"]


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


def test_categories_change_no_verdict():
    runs = pd.concat(runs_of({1: [40] * 7, 2: [k] * 7}, method=f"m{k}") for k in (20, 50))
    categorical = runs.astype(dict.fromkeys(["method", "problem", "function", "alpha"], "category"))
    some = (runs.method == "m20") & (runs.function < 6)
    pd.testing.assert_frame_equal(profiles.tuning(categorical[some]), profiles.tuning(runs[some]))


def test_many_repeats_take_little_memory():
    runs = runs_of({1: [40] * 800, 2: np.linspace(20, 50, 800)}, unit="start")
    profiles.tuning(runs.query("start < 6"))  # which loads SciPy's statistics
    tracemalloc.start()
    verdict = profiles.tuning(runs).verdict.item()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert verdict == "change" and peak < 50e6


def test_relative_and_absolute_steps_are_not_pooled():
    runs = pd.concat(runs_of({1: [40] * 6}, delta=0.3, relative=each) for each in (True, None))
    with pytest.raises(ValueError, match="relative in some"):
        profiles.tuning(runs)


def test_by_problem_is_the_median_start_at_the_values_to_take():
    slow = runs_of({1: [90, 90, 90, 5]}, unit="start", delta=0.1)
    fast = runs_of({1: [10, 999, 20, 30]}, unit="start", delta=0.2)
    table = profiles.by_problem(pd.concat([slow, fast]).assign(n=1))
    assert table.to_numpy().tolist() == [["one", 1, 60]]


@pytest.mark.slow
def test_false_changes_are_rare_and_a_true_saving_is_mostly_found():
    assert intervals.changes_advised(12, 0, 150)[0] <= 0.05
    assert intervals.changes_advised(31, 0.25, 30)[1] >= 0.8
