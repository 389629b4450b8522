"""The comparison in a short and in a long run."""

import intervals
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest
from statsmodels.stats.multitest import multipletests

import hjlib
from hjlib import claim, experiments, plots, profiles, prose


def runs_of(**counts):
    """From {method: (problems solved at once at τ = 10⁻³, problems solved late at τ = 10⁻⁵)}."""
    problem = np.arange(14)
    tables = [
        pd.DataFrame({"problem": problem.astype(str), "method": method, "n": 1}).assign(
            **{"evals_1e-3": np.where(problem < short, 20, 21)},
            **{"evals_1e-5": np.where(problem < long, 200, np.nan)},
        )
        for method, (short, long) in counts.items()
    ]
    return pd.concat(tables, ignore_index=True)


def test_the_counts_the_sign_test_and_holms_correction():
    runs = runs_of(hjmds=(2, 13), mhjmds=(12, 4), mine=(8, 12))
    table = claim.paired(runs, 100, 0, ["mhjmds", "mine"], "hjmds")
    assert table.method_solves.tolist() == [12, 4, 8, 12]
    assert table.other_solves.tolist() == [2, 13, 2, 13]
    p = [binomtest(0, differing).pvalue for differing in (10, 9, 6, 1)]
    assert table.p.tolist() == pytest.approx(p, rel=0.03)
    assert table.p_holm.tolist() == pytest.approx(multipletests(p, method="holm")[1], rel=0.05)
    assert p[2] < 0.05  # which alone would have passed
    assert table.verdict.tolist() == ["more", "fewer", "within chance", "within chance"]
    first, second = prose.tally(table).split(". ")
    assert all(
        words in first for words in ("12 of 14", "4 and 13", "more in short", "fewer in long")
    )
    assert "within chance" in second and "more" not in second


def test_a_mixed_verdict_says_which_length_of_run_it_is_of():
    said = prose.tally(claim.paired(runs_of(hjmds=(2, 13), mhjmds=(3, 4)), 100, 0))
    assert "fewer in long runs" in said and "in short runs the difference is within chance" in said


def test_a_smaller_budget_bounds_both_and_few_functions_get_no_verdict():
    table = claim.paired(runs_of(hjmds=(2, 13), mhjmds=(12, 4)).assign(function="one"), 9, 0)
    assert not table.method_solves.any() and set(table.verdict) == {"too few functions"}


def test_lists_are_paired_in_order():
    runs = runs_of(a=(1, 1), b=(2, 2), c=(3, 3), d=(4, 4))
    table = claim.paired(runs, 100, 0, ["a", "b"], ["c", "d"])
    assert (table.method + table.against).tolist() == ["ac", "ac", "bd", "bd"]
    with pytest.raises(ValueError, match="2 methods cannot be paired with 3"):
        claim.paired(runs, 100, 0, ["a", "b"], ["b", "c", "d"])


def test_the_figure_shows_those_counts_at_its_marks():
    runs = runs_of(hjmds=(2, 13), mhjmds=(12, 4)).assign(nfev=200)
    figure = plots.profiles(runs, tau=[1e-3, 1e-5])
    for ax, tau, budget, counts in zip(
        figure.axes, (1e-3, 1e-5), (10, 100), ([2, 12], [13, 4]), strict=True
    ):
        there = figure.data[(figure.data.tau == tau) & (figure.data.x == budget)]
        assert (14 * there.share).tolist() == pytest.approx(counts)
        assert ax.lines[-1].get_xdata() == [budget, budget]


@pytest.mark.parametrize("functions, verdict", [(6, "too few functions"), (7, "more")])
def test_a_win_on_every_function_is_never_within_chance(functions, verdict):
    runs = runs_of(hjmds=(0, 0), mhjmds=(14, 14)).query("problem.astype('int') < @functions")
    table = claim.paired(runs, 100, 0)
    assert set(table.verdict) == {verdict} and "chance" not in prose.tally(table)


def test_the_direction_is_that_of_the_counts_before_rounding():
    even = runs_of(hjmds=(4, 4), mhjmds=(4, 4))
    runs = pd.concat(
        [
            *(even.assign(delta=d) for d in range(1, 250)),
            runs_of(hjmds=(4, 4), mhjmds=(14, 14)).assign(delta=0),
        ]
    )
    table = claim.paired(runs, 100, 0)
    assert table[["method_solves", "other_solves", "verdict"]].iloc[1].tolist() == [4.04, 4, "more"]


def test_the_budget_applies_to_named_tables_and_nullable_types_change_nothing():
    runs = runs_of(hjmds=(2, 13), mhjmds=(12, 4))
    assert claim.paired({"a": runs}, 10, 0)[["hjmds", "mhjmds"]].iloc[0].tolist() == [0, 0]
    for given in (runs, profiles.scored(runs)):
        for named in (lambda table: table, lambda table: {"a": table}):
            found = claim.paired(named(given.convert_dtypes()), 100, 0)
            pd.testing.assert_frame_equal(
                found, claim.paired(named(runs), 100, 0), check_dtype=False
            )


@pytest.mark.parametrize(
    "mhjmds, begins",
    [
        ((14, 14), "Yes, MHJMDS beats HJMDS"),
        ((14, 0), "No, MHJMDS beats HJMDS only at first"),
        ((0, 0), "No, MHJMDS falls behind"),
        ((14, 7), "MHJMDS was shown to beat HJMDS only in short runs"),
        ((8, 7), "MHJMDS was not shown"),
    ],
)
def test_the_answer_says_yes_or_no(mhjmds, begins):
    assert prose.verdict(claim.paired(runs_of(hjmds=(7, 7), mhjmds=mhjmds), 100, 0)).startswith(
        begins
    )


def test_with_no_other_method_there_is_no_comparison():
    table = claim.paired(runs_of(mhjmds=(1, 2)), 100, 0, "mhjmds", [])
    assert table.empty and "no other method" in prose.tally(table)


def test_a_caption_takes_the_accuracy_and_each_suites_budget_from_the_runs():
    own, stored = hjlib.sweep("meyer", budget=30, repeats=2), experiments.stored("unrelated", 20)
    runs = profiles.scored(own, 0.1), profiles.scored(stored.assign(start=0), 0.1)
    said = prose.caption("Counts.", pd.concat(runs), short=True)
    assert "1 smooth and 135 CUTEst problems, from 2 starts" in said
    assert "long one τ = 0.1 and 30·(n + 1) evaluations (20·(n + 1) on CUTEst)" in said
    assert "τ = 0.001 of" in (said := prose.caption("", profiles.scored(own, "short")))
    assert "with 10·(n + 1)" in said


def test_counts_in_short_and_long_runs_are_means_over_the_settings():
    first, second = runs_of(hjmds=(2, 4), mine=(1, 9)), runs_of(hjmds=(3, 4))
    table = profiles.solved_counts(pd.concat([first.assign(delta=1), second.assign(delta=2)]))
    assert table.to_numpy().tolist() == [["mine", "1 / 9"], ["hjmds", "2.5 / 4"]]


@pytest.mark.slow
def test_equal_methods_seldom_get_a_verdict():
    assert binomtest(round(300 * intervals.false_verdicts(300)), 300, 0.05, "greater").pvalue > 0.05
