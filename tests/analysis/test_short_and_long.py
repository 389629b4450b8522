"""The comparison in a short and in a long run."""

import itertools
import re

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
    assert table.verdict.tolist() == ["faster", "slower", "within chance", "within chance"]
    assert table.ratio.tolist() == [round(2 ** (-k / 14), 2) for k in (10, -9, 6, -1)]
    first, second = prose.tally(table).split(". ")
    assert re.search(r"faster .* short runs \(0.61.* slower .* long runs \(1.56", first)
    assert "within chance" in second and "faster" not in second


def test_a_large_saving_is_seen_where_both_solve_everything():
    runs = pd.concat(runs_of(**{name: (14, 14)}) for name in ("hjmds", "mhjmds"))
    runs["evals_1e-5"] = np.where(runs.method == "hjmds", 173, 20)
    row = claim.paired(runs, 100, 0).iloc[1]
    assert (row.method_solves, row.other_solves, row.ratio, row.verdict) == (14, 14, 0.12, "faster")


def test_rounding_breaks_no_tie():
    """Eight functions gain one of six runs, and one loses two."""
    parts = []
    for delta in range(6):
        hjmds = [200 if delta else np.nan] * 8 + [200]
        mhjmds = [200] * 8 + [200 if delta > 1 else np.nan]
        for method, evals in (("hjmds", hjmds), ("mhjmds", mhjmds)):
            part = runs_of(**{method: (0, 0)})[:9].assign(delta=delta + 1)
            parts.append(part.assign(**{"evals_1e-5": evals}))
    flips = itertools.product((1, -1), repeat=9)
    exact = np.mean([abs(np.dot(signs, [1] * 8 + [-2])) >= 6 for signs in flips])
    assert claim.paired(pd.concat(parts), 100, 0).p[1] == pytest.approx(exact, abs=0.005)


def test_copies_of_one_function_are_no_more_evidence_than_it():
    runs = runs_of(hjmds=(0, 0), mhjmds=(14, 14))
    copies = runs.assign(function=runs.problem.astype(int) // 2)
    assert claim.paired(copies, 100, 0).p.tolist() == [round(2 / 2**7, 3)] * 2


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


@pytest.mark.parametrize("functions, verdict", [(6, "too few functions"), (7, "faster")])
def test_a_win_on_every_function_is_never_within_chance(functions, verdict):
    runs = runs_of(hjmds=(0, 0), mhjmds=(14, 14)).query("problem.astype('int') < @functions")
    table = claim.paired(runs, 100, 0)
    assert set(table.verdict) == {verdict} and "chance" not in prose.tally(table)


def test_the_budget_applies_to_named_tables_and_nullable_types_change_nothing():
    runs = runs_of(hjmds=(2, 13), mhjmds=(12, 4))
    assert claim.paired({"a": runs}, 10, 0).method_solves.tolist() == [12, 0]
    named = claim.paired({"a": runs}, 100, 0)
    pd.testing.assert_frame_equal(named.drop(columns="settings"), claim.paired(runs, 100, 0))
    for given in (runs, profiles.scored(runs)):
        for named in (lambda table: table, lambda table: {"a": table}):
            found = claim.paired(named(given.convert_dtypes()), 100, 0)
            pd.testing.assert_frame_equal(
                found, claim.paired(named(runs), 100, 0), check_dtype=False
            )


@pytest.mark.parametrize(
    "mhjmds, begins",
    [
        ((14, 14), "**Yes"),
        ((14, 0), "**Only in short runs"),
        ((0, 0), "**No"),
        ((8, 7), "**That was not shown"),
    ],
)
def test_the_answer_says_yes_or_no(mhjmds, begins):
    assert prose.verdict(claim.paired(runs_of(hjmds=(7, 7), mhjmds=mhjmds), 100, 0)).startswith(
        begins
    )


def test_the_answer_says_what_a_second_suite_does_not_confirm():
    found = runs_of(hjmds=(0, 14), mhjmds=(14, 0)).assign(suite="first")
    tested = runs_of(hjmds=(0, 14), mhjmds=(14, 13)).assign(suite="second")
    said = prose.verdict(claim.paired(pd.concat([found, tested]), 100, 0))
    assert re.search(
        "second problems, the lead in short runs holds.* long runs is not confirmed", said
    )


def test_with_no_other_method_there_is_no_comparison():
    table = claim.paired(runs_of(mhjmds=(1, 2)), 100, 0, "mhjmds", [])
    assert table.empty and "no other method" in prose.tally(table)


def test_a_caption_takes_the_accuracy_and_each_suites_budget_from_the_runs():
    own, stored = hjlib.sweep("meyer", budget=30, repeats=2), experiments.stored("unrelated", 20)
    runs = profiles.scored(own, 0.1), profiles.scored(stored.assign(start=0), 0.1)
    said = prose.caption("Counts.", pd.concat(runs), short=True)
    for words in ("1 smooth and 135 CUTEst", "2 starts", "τ = 0.1", "20·(n + 1) or 30·(n + 1)"):
        assert words in said
    assert "τ = 0.001 within 10·(n + 1)" in prose.caption("", profiles.scored(own, "short"))


def test_costs_are_means_over_the_settings_with_the_cheapest_first():
    first, second = runs_of(hjmds=(2, 4), mine=(1, 14)), runs_of(hjmds=(3, 3))
    table = profiles.costs(pd.concat([first.assign(delta=1), second.assign(delta=2)]))
    assert table.to_numpy().tolist() == [["mine", "100.0 (14)"], ["hjmds", "168.2 (3.5)"]]


@pytest.mark.slow
def test_equal_methods_seldom_get_a_verdict():
    assert binomtest(round(300 * intervals.false_verdicts(300)), 300, 0.05, "greater").pvalue > 0.05
