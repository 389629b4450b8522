"""What parameters do."""

import functools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.optimize import rosen
from scipy.stats import gmean, ttest_rel

import hjlib
from hjlib import claim, plots, profiles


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


def test_where_nothing_is_solved_no_value_is_best():
    [row] = profiles.sensitivity(runs_of({1: 0, 2: 0})).itertuples()
    assert row.effect == 0 and pd.isna([row.best, row.good_from, row.good_to]).all()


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


def test_a_tie_has_one_answer_in_any_order():
    tables = [hjlib.sweep("paper", "mhjmds", m=m, delta=0.2) for m in ([6, 8, 12], [12, 8, 6])]
    assert [profiles.sensitivity(runs).best[0] for runs in tables] == [6, 6]
    assert all("m = 6," in plots.profiles(runs).data.method[0] for runs in tables)


def test_problems_that_share_a_fun_are_one_function_unless_a_column_says_otherwise():
    problems = [hjlib.Problem(f"start {i}", rosen, [-1.2, 1 + i / 100], 0) for i in range(8)]
    runs = hjlib.sweep(problems, ["hjmds", "adaptive"], delta=0.3)
    for functions, table in ((1, runs), (8, runs.assign(function=runs.problem))):
        assert claim.paired(table, 100, 0, "adaptive").p.isna().all() == (functions == 1)
    assert "function" not in hjlib.sweep(["bard", "bard-x10", "paper"], budget=1)


def test_values_are_compared_on_the_problems_that_they_share():
    hard, easy = ["rosenbrock", "meyer", "paper"], ["dqrtic-4", "power-4", "tridia-4"]
    first, second = (
        hjlib.sweep(problems, "mhjmds", m=m, delta=0.3)
        for problems, m in ((hard, 8), (hard + easy, 1))
    )
    runs = pd.concat([first, second])
    for table in (profiles.effects, profiles.sensitivity):
        with pytest.warns(UserWarning, match="on 3 of 6 problems"):
            found = table(runs, "m")
        pd.testing.assert_frame_equal(found, table(runs[runs.problem.isin(hard)], "m"))
    with pytest.raises(ValueError, match="cannot be compared"):
        profiles.effects(runs[(runs.m == 8) | runs.problem.isin(easy)], "m")
    with pytest.raises(ValueError, match="cannot be compared"):
        profiles.sensitivity(runs.assign(alpha=runs.m), "m")
    assert profiles.effects(second, "n").value.tolist() == [2, 3, 4]


def stretch(x, fx, y, fy, m, gamma=1.0):
    z = x + gamma * (y - x)
    fz = yield z
    return (x, fx, z, fz) if fz < fy else (x, fx, y, fy)


def test_any_column_can_be_a_parameter():
    moves = {gamma: functools.partial(stretch, gamma=gamma) for gamma in (0.5, 2, 4)}
    runs = pd.concat(hjlib.sweep("scalable:2", move).assign(gamma=g) for g, move in moves.items())
    shares = runs.groupby("gamma")["evals_1e-5"].count() / 12
    assert profiles.effects(runs, ["gamma"]).share.tolist() == pytest.approx(shares.tolist())
    assert [ax.get_xlabel() for ax in plots.effects(runs).axes] == ["gamma"] * 2
    words = runs.assign(kind=runs.pop("gamma").map({0.5: "short", 2: "long", 4: "$longer"}))
    assert profiles.sensitivity(words, "kind").effect.item() == pytest.approx(100 * np.ptp(shares))
    assert len(plots.effects(profiles.effects(words, "kind")).axes[0].get_xticks()) == 3
    with pytest.raises(ValueError, match="unknown column 'gama'"):
        profiles.sensitivity(runs, ["gama"])


def test_different_values_get_different_labels_and_rounding_makes_none():
    runs = hjlib.sweep("paper", alpha=[0.996, 0.998, 1, 1.002, 1.004], delta=[0.3, 0.1 + 0.2, 0.7])
    *_, by_delta, by_alpha = plots.effects(runs).axes
    for axis in (by_alpha.xaxis, plots.heat(runs).axes[0].yaxis):
        assert [tick.get_text() for tick in axis.get_ticklabels()] == [
            *("0.996", "0.998", "1", "1.002", "1.004")
        ]
    assert [tick.get_text() for tick in by_delta.get_xticklabels()] == ["0.3", "0.7"]


def test_every_axis_can_be_read_in_one_column():
    runs = hjlib.sweep("scalable:2", m=[1, 4], alpha=np.geomspace(0.25, 64, 9), delta=[0.03, 0.07])
    figure = plots.effects(runs, "one-column")
    for ax, ends in zip(
        figure.axes[3:], (["0.03", "0.07"], ["0.25", "64"], ["1", "4"]), strict=True
    ):
        labels = [tick.get_text() for tick in ax.get_xticklabels()]
        assert all(labels) and [labels[0], labels[-1]] == ends


@pytest.fixture(scope="module")
def grid():
    options = {"m": [2, 4], "alpha": [0.5, 1, 4], "delta": [0.07, 0.7], "budget": 40}
    return profiles.scored(hjlib.sweep("scalable:2", ["hjmds", "mhjmds", "powell"], **options))


def test_m_and_alpha_are_held_at_good_steps_and_a_method_without_one_is_a_level_line(grid):
    def cost(runs):
        return gmean(runs.kappa.fillna(2 * 40))

    def good(runs):
        by_step = runs.query("alpha == 1 and m == 4").groupby("delta").apply(cost)
        return runs[runs.delta.map(by_step) <= 1.15 * by_step.min()]

    table, own = profiles.effects(grid), grid[grid.method == "mhjmds"]
    for name, runs in (
        ("m", good(own).query("alpha == 1")),
        ("alpha", good(own).query("m == 4")),
        ("delta", own.query("m == 4 and alpha == 1")),
    ):
        found = table[(table.method == "mhjmds") & (table.parameter == name)]
        assert found.cost.tolist() == pytest.approx(runs.groupby(name).apply(cost).tolist())
        assert found.share.tolist() == pytest.approx(runs.groupby(name).solved.mean().tolist())
    by_delta, *_ = plots.effects(table).axes
    level = pytest.approx([cost(grid[grid.method == "powell"])] * 2)
    assert level in [list(line.get_ydata()) for line in by_delta.lines]
    cells = plots.heat(grid).data.query("method == 'mhjmds'").cost.tolist()
    assert cells == pytest.approx(own[own.m == 4].groupby(["alpha", "delta"]).apply(cost).tolist())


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


def test_effects_and_heat_go_into_the_users_own_panels(grid):
    figure = Figure()
    left, right, other = figure.subplots(1, 3)
    assert plots.effects(profiles.effects(grid, "alpha"), ax=left) is figure
    assert plots.heat(grid[grid.method == "mhjmds"], ax=right) is figure
    assert (left.get_xlabel(), right.get_xlabel(), other.has_data()) == ("α", "Δ", False)
    with pytest.raises(ValueError, match="6 panels"):
        plots.effects(grid, ax=other)
