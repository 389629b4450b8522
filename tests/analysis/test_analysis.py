"""Scores, profiles and comparisons, against cases worked out by arithmetic."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import bowl
from hypothesis import given
from hypothesis import strategies as st

import hjlib
from hjlib import claim, experiments, paper, profiles, prose

NO = math.nan


def scored(needed, n=1, **settings):
    """Runs from {method: the evaluations it needed on each problem}."""
    rows = [
        {"problem": f"p{i}", "n": n, "method": method, "evals_1e-5": evals}
        for method, counts in needed.items()
        for i, evals in enumerate(counts)
    ]
    defaults = {"m": NO, "alpha": 1.0, "delta": 1.0}
    return profiles.scored(pd.DataFrame(rows).assign(**defaults | settings))


def test_a_worked_case_of_both_profiles():
    runs = scored({"hjmds": [10, 40, NO, NO], "adaptive": [30, 20, 60, NO]})
    curves = profiles.curves(runs, budget=50).groupby(["profile", "method"])
    corners = {key: list(zip(part.x, part.share, strict=True)) for key, part in curves}
    assert corners["data", "hjmds"] == [(0, 0), (5, 0.25), (20, 0.5), (50, 0.5)]
    assert corners["data", "adaptive"] == [(0, 0), (10, 0.25), (15, 0.5), (30, 0.75), (50, 0.75)]
    assert corners["performance", "hjmds"][:2] == [(1, 0.25), (2, 0.5)]
    assert corners["performance", "adaptive"][:2] == [(1, 0.5), (3, 0.75)]
    assert profiles.solved_counts(runs, 40)["other (4)"].tolist() == ["1 / 2", "1 / 3"]
    assert profiles.losses(runs).problem.tolist() == ["p0"]


def test_settings_rank_by_problems_solved_and_then_by_cost():
    needed = {1: [2, NO], 2: [90, 90], 3: [50, 70]}
    runs = pd.concat(scored({"hjmds": counts}, delta=delta) for delta, counts in needed.items())
    assert profiles.by_setting(runs).delta.tolist() == [3, 2, 1]
    assert profiles.at_best(runs).evals.tolist() == [50, 70]
    assert profiles.effects(runs).query("parameter == 'delta'").share.tolist() == [0.5, 1, 1]
    assert set(profiles.curves(runs, 100).method) == {"hjmds (best: α = 1, Δ = 3)"}


def test_held_out_settings_never_see_their_own_problems():
    runs = pd.concat([scored({"hjmds": [5, NO]}, delta=1), scored({"hjmds": [NO, 5]}, delta=2)])
    tuned = claim.held_out(runs, seed=0)
    assert len(tuned) == 2 and not tuned.solved.any()


def test_a_paired_comparison_charges_unsolved_runs():
    runs = scored({"hjmds": [10, 100, NO, 50], "mhjmds": [20, NO, NO, 100]})
    row = claim.paired({"all": runs}, budget=100, seed=0).iloc[0]
    assert (row.hjmds, row.mhjmds, row.gain, row.ratio) == (3, 2, -25, 2)  # (2·4·1·2)^¼


def test_copies_of_one_function_do_not_narrow_the_interval():
    needed = {
        "hjmds": [10, 20, 30, NO, 5, 5, 5, 5] * 5,
        "mhjmds": [NO, 10, 90, 40, 5, 5, NO, 5] * 5,
    }
    copies = scored(needed).assign(function=list("abcdefgh") * 10)
    once = copies[copies.problem.isin([f"p{i}" for i in range(8)])]
    table = claim.paired({"once": once, "copies": copies, "distinct": scored(needed)}, 100, 0)
    widths = (table.gain_high - table.gain_low).tolist()
    assert widths[0] == widths[1] > 1.5 * widths[2]


@pytest.mark.parametrize("wins, losses", [(0, 0), (4, 0), (5, 0), (6, 0), (7, 1), (2, 11), (3, 3)])
def test_with_one_problem_a_function_the_test_is_the_sign_test(wins, losses):
    ties = [5] * 6
    needed = {
        "hjmds": [NO] * wins + [5] * losses + ties,
        "mhjmds": [5] * wins + [NO] * losses + ties,
    }
    row = claim.paired({"all": scored(needed)}, 100, 0).iloc[0]
    expected = scipy.stats.binomtest(wins, wins + losses).pvalue if wins else 1
    assert row.p == pytest.approx(expected, rel=0.05)
    assert (row.gain_low > 0 or row.gain_high < 0) == (expected < 0.05)
    assert math.isnan(row.gain_low) == (not wins)  # no interval of zero width


@pytest.mark.parametrize(
    "hjmds, mhjmds, says",
    [
        ([NO] * 6, [5] * 6, "clearly more (p = 0.031)"),
        ([5] * 6, [NO] * 6, "clearly fewer"),
        ([5] * 6, [NO] * 5 + [5], "no clear difference (p = 0.062)"),
        ([NO] * 5, [5] * 5, "too few"),
    ],
)
def test_the_verdict_follows_the_data(hjmds, mhjmds, says):
    table = claim.paired({"all": scored({"hjmds": hjmds, "mhjmds": mhjmds})}, 100, 0)
    assert says in prose.verdict(table, claim.map_summary(experiments.start_map(1, [0.1])))


def tables(**changes):
    runs = (
        hjlib.minimize(paper.f, method=method, trace=True, **paper.SETTINGS | changes)
        for method in ("hjmds", "mhjmds")
    )
    return [paper.steps(run.trace) for run in runs]


def test_the_printed_tables_differ_in_their_misprints_alone():
    one, two = tables()
    cells = paper.compare(one, two)
    assert set(cells[~cells.agrees].printed) == {"0.00416", "1.01", "2.1743e-30", "1.17749e-30"}
    assert paper.misprints(cells).cells.tolist() == [1, 1, 1, 8]
    assert list(paper.layout(one))[5:7] == ["dⱼ", "yⱼ + Δdⱼ\nf(yⱼ + Δdⱼ)"]
    assert [sum(~table.minus_made) for table in (one, two)] == [6, 1]
    assert paper.layout(one).iloc[0, -1] == "(1.80, 3.00)\n17.6416 (F)†"


@pytest.mark.parametrize("column, value", [("f_plus", 6.8899), ("plus_flag", "F"), ("y1", 2.41)])
def test_any_other_difference_fails(column, value):
    one, two = tables()
    one.loc[2, column] = value
    with pytest.raises(ValueError, match=column):
        paper.compare(one, two)


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def test_a_trial_that_was_never_made_holds_the_users_value_or_none():
    trace = hjlib.minimize(himmelblau, [0, 0], "hjmds", delta=0.5, trace=True).trace
    assert math.isnan(paper.steps(trace).f_minus[0])
    assert paper.steps(trace, himmelblau).f_minus[0] == 171.8125
    assert "(0.00, 0.00)<br>170" in paper.layout(paper.steps(trace)).head()._repr_html_()


@given(
    st.integers(1, 4),
    st.integers(0, 99),
    st.integers(1, 120),
    st.booleans(),
    st.sampled_from(["hjmds", "mhjmds"]),
)
def test_steps_are_true_for_any_f_size_and_bounds(n, seed, maxfev, cache, method):
    rng = np.random.default_rng(seed)
    x0, below, above = rng.normal(size=n), *rng.choice([0, 0.4, np.inf], (2, n))
    options = {
        "bounds": list(zip(x0 - below, x0 + above, strict=True)),
        "delta": rng.uniform(0.1, 1, n),
    }
    trace = hjlib.minimize(
        bowl, x0, method, maxfev=maxfev, cache=cache, trace=True, **options
    ).trace
    table, shown = paper.steps(trace), set()
    for row in table.to_dict("records"):
        for name in ("x", "y", "plus", "minus"):
            if not math.isnan(row[f"f_{name}"]):
                shown.add(point := tuple(row[f"{name}{i + 1}"] for i in range(n)))
                assert row[f"f_{name}"] == bowl(np.array(point))
    probes = {tuple(e.x) for e in trace if e.role.startswith("explore")}
    assert probes <= shown <= {tuple(e.x) for e in trace}
    assert len(paper.layout(table)) == len(table)


def test_races_count_only_problems_that_both_solve():
    runs = claim.races(scored({"hjmds": [10, 20, 30, NO, 5], "mhjmds": [5, 10, 40, 9, 5]}))
    row = claim.paired({"all": runs}, 100, 0).iloc[0]
    assert (row.hjmds, row.mhjmds, row.of) == (1, 2, 4)


def test_every_lead_of_a_peer_is_named():
    table = pd.DataFrame(
        {"method": ["adaptive", "bfgs"], "a": ["5 / 9", "6 / 9"], "b": ["5 / 9", None]}
    )
    assert prose.leads(table) == "In some figure, adaptive is behind BFGS."


def test_advice_is_given_only_where_something_was_solved():
    assert prose.best(scored({"hjmds": [5, NO]})) == "HJMDS solves at most 1 of 2 problems."
    nothing = pd.concat(scored({"hjmds": [NO, NO]}, delta=d) for d in (1, 2))
    assert "solves nothing" in prose.advice(nothing)


def test_one_parameter_at_a_time_keeps_the_others_at_their_best():
    runs = profiles.scored(
        hjlib.sweep(["tridia-4", "bard"], "hjmds", alpha=[1, 2], delta=[0.3, 0.7])
    )
    larger, best = (
        experiments.one_at_a_time(runs, [5, 6], ["hjmds"]),
        profiles.by_setting(runs).iloc[0],
    )
    assert set(larger.problem) == {"tridia-5", "tridia-6"} and len(larger) == 8
    assert set(larger[larger.varied == "alpha"].delta) == {best.delta}
    assert len(profiles.effects(larger)) == 8


def test_stored_cutest_runs_are_scored_within_the_budget_in_use():
    whole, short = (profiles.scored(experiments.cutest_runs(budget=b)) for b in (100, 10))
    assert short.solved.tolist() == (whole.kappa <= 10).tolist() and short.solved.any()


def test_stored_peer_runs_serve_only_their_own_problems_and_budget():
    slow = {"cobyqa", "py-bobyqa", "nomad", "pymoo", "cma-es"}
    slow |= {"nelder-mead", "powell", "praxis"}
    assert set(experiments.slow_peer_runs(["bard"], 100).method) == slow
    for problems, budget in (
        (["bard"], 50),
        (["bard", "paper"], 100),
        ([hjlib.Problem("bard", bowl, [0])], 100),
    ):
        assert experiments.slow_peer_runs(problems, budget).empty


def test_uphill_moves_are_those_of_tab_1():
    traces = experiments.traces(paper.f, methods=["hjmds"], **paper.SETTINGS)
    assert traces[traces.uphill].f.round(4).tolist() == [1.36, 1.0496, 0.1856, 0.3616, 0.0416]
    moves = experiments.uphill_moves(["paper"], eps=0.1, budget=100)
    assert moves.iloc[0, 1:].tolist() == [7, 5, 4]


def test_uphill_moves_count_up_to_an_error_in_f():
    def crashes_below_the_valley(x):
        return paper.f(x) if x[0] < 2.9 or x[1] > 1.1 else 1 / 0

    problems = [
        hjlib.Problem("late", crashes_below_the_valley, [2, 3]),
        hjlib.Problem("at once", crashes_below_the_valley, [3, 0]),
    ]
    # Tab. 1 meets (3, 1) at k = 5. Of the three moves before, the last is uphill, and pays.
    moves = experiments.uphill_moves(problems, eps=0.1, budget=100)
    assert moves.iloc[0, 1:].tolist() == [3, 1, 1]


def test_the_guard_is_what_ends_the_crawl():
    unguarded, guarded = experiments.crawl(starts=10, maxfev=1000)["cut off"]
    assert unguarded > 0 and guarded == 0


def test_a_missing_peer_is_named(monkeypatch):
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [name != "nlopt"])
    assert experiments.installed(["hjmds", "praxis", "bfgs"]) == (["hjmds", "bfgs"], ["praxis"])
