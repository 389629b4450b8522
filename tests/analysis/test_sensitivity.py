"""What parameters do."""

import functools

import intervals
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.optimize import rosen
from scipy.stats import t, ttest_rel

import hjlib
from hjlib import claim, plots, profiles, prose


def runs_of(solved, name="alpha"):
    """From {value: how many of 100 problems it solves}."""
    rows = [
        (str(i), value, i < count, 1 + 1 / (1 + place))
        for place, (value, count) in enumerate(solved.items())
        for i in range(100)
    ]
    runs = pd.DataFrame(rows, columns=["problem", name, "solved", "kappa"])
    return runs.assign(method="hjmds", function=runs.problem, evals=runs.kappa)


def test_the_best_value_its_range_and_the_effect():
    [row] = profiles.sensitivity(runs_of({1: 59, 2: 40, 3: 57, 4: 60, 5: 58, 6: 56})).itertuples()
    assert (row.best, row.good_from, row.good_to, row.effect) == (4, 3, 5, 20)
    # 20 of 100 functions differ, so the interval is close to Student's for that share.
    half = 100 * t.ppf(0.975, 99) * np.sqrt(0.2 * 0.8 / 99)
    assert (row.effect_low, row.effect_high) == pytest.approx((20 - half, 20 + half), abs=1.1)


def test_the_shares_are_means_over_the_other_parameters():
    runs = hjlib.sweep("scalable:4", m=[1, 4], alpha=[0.5, 1, 4], delta=[0.07, 0.7], budget=40)
    table = profiles.sensitivity(runs)
    assert len(table) == 5
    for row in table.itertuples():
        own = runs[runs.method == row.method]
        shares = {
            v: 100 * part["evals_1e-5"].count() / len(part)
            for v, part in own.groupby(row.parameter)
        }
        assert shares[row.best] == max(shares.values())
        assert row.effect == pytest.approx(max(shares.values()) - min(shares.values()))
        assert row.effect_low <= row.effect <= row.effect_high


def test_whole_functions_are_resampled_and_too_few_give_no_interval():
    runs = runs_of({1: 40, 2: 60})
    alone, grouped, few = (
        profiles.sensitivity(runs.assign(function=runs.problem.astype(int) // size)).iloc[0]
        for size in (1, 10, 20)
    )
    assert grouped.effect_high > alone.effect_high + 10 and np.isnan(few.effect_low)


def test_the_interval_mostly_covers_a_known_effect():
    assert 0.88 <= intervals.sensitivity_coverage(12, intervals.CURVES["a clear effect"], 100) < 1


def test_a_tie_has_one_answer_in_any_order():
    tables = [hjlib.sweep("paper", "mhjmds", m=m, delta=0.2) for m in ([6, 8, 12], [12, 8, 6])]
    assert [profiles.by_setting(runs).m.iloc[0] for runs in tables] == [6, 6]
    assert [profiles.sensitivity(runs).best[0] for runs in tables] == [6, 6]
    assert all("fastest at m = 6," in prose.advice(runs) for runs in tables)


def test_problems_that_share_a_fun_are_one_function_unless_a_column_says_otherwise():
    problems = [hjlib.Problem(f"start {i}", rosen, [-1.2, 1 + i / 100], 0) for i in range(8)]
    runs = hjlib.sweep(problems, ["hjmds", "adaptive"], delta=0.3)
    for functions, table in ((1, runs), (8, runs.assign(function=runs.problem))):
        assert claim.paired({"": table}, 100, 0, "adaptive").functions.item() == functions
        assert claim.paired(table, 100, 0, "adaptive").p.isna().all() == (functions == 1)
        assert claim.by_budget(table, "adaptive").gain_low.isna().all() == (functions == 1)
    assert "function" not in hjlib.sweep(["bard", "bard-x10", "paper"], budget=1)


def test_values_are_compared_on_the_problems_that_they_share():
    hard, easy = ["rosenbrock", "meyer", "paper"], ["dqrtic-4", "power-4", "tridia-4"]
    first, second = (
        hjlib.sweep(problems, "mhjmds", m=m, delta=0.3)
        for problems, m in ((hard, 8), (hard + easy, 1))
    )
    runs = pd.concat([first, second])
    for table in (profiles.effects, profiles.sensitivity, profiles.by_setting):
        with pytest.warns(UserWarning, match="on 3 of 6 problems"):
            found = table(runs)
        shared = table(runs[runs.problem.isin(hard)])
        if table is not profiles.by_setting:  # α and Δ have one value, which all problems share
            found, shared = (each[each.parameter == "m"] for each in (found, shared))
        pd.testing.assert_frame_equal(found, shared)
    with pytest.warns(UserWarning, match="share no problem"):
        profiles.effects(runs[(runs.m == 8) | runs.problem.isin(easy)])


def stretch(x, fx, y, fy, m, gamma=1.0):
    z = x + gamma * (y - x)
    fz = yield z
    return (x, fx, z, fz) if fz < fy else (x, fx, y, fy)


def test_any_column_can_be_a_parameter():
    moves = {gamma: functools.partial(stretch, gamma=gamma) for gamma in (0.5, 2, 4)}
    runs = pd.concat(hjlib.sweep("scalable:2", move).assign(gamma=g) for g, move in moves.items())
    shares = runs.groupby("gamma")["evals_1e-5"].count() / 12
    assert profiles.effects(runs, ["gamma"]).share.tolist() == pytest.approx(shares.tolist())
    assert [ax.get_xlabel() for ax in plots.effects(runs).axes] == ["gamma"]
    words = runs.assign(kind=runs.pop("gamma").map({0.5: "short", 2: "long", 4: "$longer"}))
    assert profiles.sensitivity(words, "kind").effect.item() == pytest.approx(100 * np.ptp(shares))
    assert len(plots.effects(profiles.effects(words, "kind")).axes[0].get_xticks()) == 3
    with pytest.raises(ValueError, match="unknown column 'gama'"):
        profiles.sensitivity(runs, ["gama"])


def test_different_values_get_different_labels_and_rounding_makes_none():
    runs = hjlib.sweep("paper", alpha=[0.996, 0.998, 1, 1.002, 1.004], delta=[0.3, 0.1 + 0.2, 0.7])
    by_delta, by_alpha = plots.effects(runs).axes
    for axis in (by_alpha.xaxis, plots.heat(runs).axes[0].yaxis):
        assert [tick.get_text() for tick in axis.get_ticklabels()] == [
            *("0.996", "0.998", "1", "1.002", "1.004")
        ]
    assert [tick.get_text() for tick in by_delta.get_xticklabels()] == ["0.3", "0.7"]


def test_every_axis_can_be_read_in_one_column():
    runs = hjlib.sweep("scalable:2", m=[1, 4], alpha=np.geomspace(0.25, 64, 9), delta=[0.03, 0.07])
    figure = plots.effects(runs, "one-column")
    for ax, ends in zip(figure.axes, (["0.03", "0.07"], ["0.25", "64"], ["1", "4"]), strict=True):
        labels = [tick.get_text() for tick in ax.get_xticklabels()]
        assert all(labels) and [labels[0], labels[-1]] == ends
    assert np.ptp(figure.axes[0].get_ylim()) < np.ptp(figure.data.share) + 0.25


@pytest.fixture(scope="module")
def grid():
    options = {"m": [2, 4], "alpha": [0.5, 1, 4], "delta": [0.07, 0.7], "budget": 40}
    return profiles.scored(hjlib.sweep("scalable:2", ["hjmds", "mhjmds", "powell"], **options))


def test_at_holds_the_other_parameters_and_a_method_without_one_is_a_level_line(grid):
    table = profiles.effects(grid, at={"m": 4, "alpha": 1}).set_index(["method", "parameter"])
    own = grid[grid.method == "mhjmds"]
    for name, held in (
        ("m", "alpha == 1"),
        ("alpha", "m == 4"),
        ("delta", "m == 4 and alpha == 1"),
    ):
        expected = own.query(held).groupby(name).solved.mean().tolist()
        assert table.loc[[("mhjmds", name)]].share.tolist() == pytest.approx(expected)
    level = grid.query("method == 'hjmds' and alpha == 1").solved.mean()
    by_delta, _, by_m = plots.effects(table.reset_index()).axes
    assert [level] * 2 in [list(line.get_ydata()) for line in by_m.lines]
    powell = grid[grid.method == "powell"].solved.mean()
    assert [powell] * 2 in [list(line.get_ydata()) for line in by_delta.lines]
    assert by_delta.get_title() == "at m = 4, α = 1"


def test_a_value_that_the_grid_lacks_gives_way_to_the_nearest_and_that_is_said(grid):
    with pytest.warns(UserWarning, match="lack α = 3, so the nearest is taken: α = 4"):
        table = profiles.sensitivity(grid, "delta", at={"alpha": 3})
    pd.testing.assert_frame_equal(table, profiles.sensitivity(grid, "delta", at={"alpha": 4.0}))
    with pytest.raises(ValueError, match="unknown column 'alfa'"):
        profiles.effects(grid, at={"alfa": 1})


def test_the_band_of_two_values_is_half_students_interval_for_their_paired_difference():
    runs = runs_of({1: 40, 2: 60})
    low, high = ttest_rel(
        *(part.solved * 1.0 for _, part in runs.groupby("alpha"))
    ).confidence_interval()
    table = profiles.effects(runs, at={})
    assert (table.share_high - table.share_low).tolist() == pytest.approx([(high - low) / 2] * 2)


def test_hjmds_is_not_joined_across_the_gap_below_one():
    for alphas, joined in (([0.5, 1, 2], [[0], [1, 2]]), ([0.5, 0.999, 1], [[0, 1, 2]])):
        [ax] = plots.effects(runs_of(dict.fromkeys(alphas, 50))).axes
        drawn = [list(line.get_xdata()) for line in ax.lines if line.get_label() == "HJMDS"]
        assert drawn == joined


def test_effects_and_heat_go_into_the_users_own_panels(grid):
    figure = Figure()
    left, right, other = figure.subplots(1, 3)
    assert plots.effects(profiles.effects(grid, "alpha"), ax=left) is figure
    assert plots.heat(grid[grid.method == "mhjmds"], ax=right) is figure
    assert (left.get_xlabel(), right.get_xlabel(), other.has_data()) == ("α", "Δ", False)
    with pytest.raises(ValueError, match="3 panels"):
        plots.effects(grid, ax=other)
