"""The figures of sweeps."""

import numpy as np
import pandas as pd
import pytest
from figure_checks import WIDTHS, assert_fit_to_print
from helpers import FIXTURES, ROOT

import hjlib
from hjlib import experiments, plots, profiles
from hjlib._methods import OWN_METHODS

SWEEPS = {
    "ordinary": {"problems": ["bard", "rosenbrock-noisy"], "m": [1, 2], "delta": [0.1, 1]},
    "nothing solved": {"problems": "meyer", "budget": 1},
    "no parameters": {"problems": "bard", "methods": "powell"},
    "crowded": {"problems": "paper", "methods": [*OWN_METHODS, "bfgs"], "budget": 5},
    "fine grid": {"problems": "paper", "delta": np.geomspace(1e-3, 2, 40), "budget": 5},
}


@WIDTHS
@pytest.mark.parametrize("case", SWEEPS)
@pytest.mark.filterwarnings("error::UserWarning")
def test_figures_of_a_sweep(case, width, inches, monkeypatch):
    runs = hjlib.sweep(**SWEEPS[case])
    for draw in (plots.effects, plots.heat, plots.profiles):
        assert_fit_to_print(draw(runs, width), inches, monkeypatch)


@WIDTHS
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_published_figures_from_their_data(width, inches, monkeypatch):
    for draw, name in (
        (plots.effects, "sweeps/figure_effects"),
        (plots.heat, "sweeps/figure_heat_maps"),
        (plots.effects, "claim/figure_steps"),
        (plots.winners, "claim/figure_winners"),
        (plots.profiles, "solvers/figure_profiles"),
    ):
        figure = draw(pd.read_csv(ROOT / f"data/{name}.csv"), width)
        assert_fit_to_print(figure, inches, monkeypatch)
        assert figure.get_figheight() <= 9


@pytest.mark.parametrize(
    "draw, name",
    [(plots.effects, "effects"), (plots.heat, "heat_maps"), (plots.profiles, "profiles")],
)
def test_the_data_of_the_last_release_is_drawn(draw, name):
    data = pd.read_csv(FIXTURES / f"results-0.6/data/sweeps/figure_{name}.csv")
    figure = draw(data)
    assert all(ax.has_data() for ax in figure.axes) and len(figure.data) == len(data)


def test_a_table_that_lacks_a_column_is_refused_by_that_name():
    runs = hjlib.sweep("paper", budget=5)
    for draw, table, column in (
        (plots.profiles, runs, "nfev"),
        (plots.profiles, plots.profiles(runs).data, "x"),
        (plots.effects, profiles.effects(runs), "value"),
        (plots.heat, runs, "alpha"),
        (plots.winners, experiments.start_map(2, [0.1]), "eps"),
    ):
        with pytest.raises(ValueError, match=f"lacks {column}"):
            draw(table.drop(columns=column))


def test_a_given_accuracy_holds_also_for_runs_that_were_scored_at_another():
    runs = hjlib.sweep(["bard", "rosenbrock", "meyer"], budget=20)
    strict, reached = profiles.scored(runs, 1e-7), runs["evals_1e-1"].notna()
    data = plots.profiles(strict, tau=0.1).data.query("profile == 'data'")
    expected = reached.groupby(runs.method).mean().tolist()
    assert data.groupby("method").share.max().tolist() == expected
    assert set(data.tau) == {0.1} and set(plots.profiles(strict).data.tau) == {1e-7}
    assert reached.sum() > strict.solved.sum()


@pytest.mark.parametrize("tau", [1e-3, [1e-3]])
def test_profiles_average_the_starts_whatever_the_users_columns_are_called(tau):
    runs = hjlib.sweep(["bard", "rosenbrock"], "hjmds", repeats=3, budget=12, delta=0.3)
    data = plots.profiles(runs.assign(marks="a", profile=1, share=2), tau=tau).data
    assert 0 < data.share.max() == pytest.approx(runs["evals_1e-3"].notna().mean()) != 1
