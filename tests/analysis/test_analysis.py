"""Scores, profiles and comparisons, against cases worked out by arithmetic."""

import math

import pandas as pd
import pytest
from helpers import bowl

import hjlib
from hjlib import claim, experiments, plots, profiles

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


def test_a_worked_case_of_both_profiles():
    runs = scored({"hjmds": [10, 40, NO, NO], "adaptive": [30, 20, 60, NO]}).assign(nfev=100)
    curves = plots.profiles(runs).data.groupby(["profile", "method"])
    corners = {key: list(zip(part.x, part.share, strict=True)) for key, part in curves}
    assert corners["data", "hjmds"] == [(1, 0), (5, 0.25), (20, 0.5), (50, 0.5)]
    assert corners["data", "adaptive"] == [(1, 0), (10, 0.25), (15, 0.5), (30, 0.75), (50, 0.75)]
    assert corners["performance", "hjmds"][:2] == [(1, 0.25), (2, 0.5)]
    assert corners["performance", "adaptive"][:2] == [(1, 0.5), (3, 0.75)]


@pytest.mark.parametrize("tau", [1e-5, [1e-5]])
def test_every_method_has_the_same_denominator(tau):
    runs = scored({"hjmds": [10, NO, NO, NO], "adaptive": [10]}).assign(nfev=100)
    with pytest.warns(UserWarning, match="count as unsolved"):
        data = plots.profiles(runs, tau=tau).data
    assert data.groupby("method").share.max().tolist() == [0.25, 0.25]


def test_a_profile_is_of_the_cheapest_setting():
    needed = {1: [90, NO], 2: [90, 90], 3: [50, 70]}
    runs = pd.concat(scored({"hjmds": counts}, delta=delta) for delta, counts in needed.items())
    assert set(plots.profiles(runs.assign(nfev=200)).data.method) == {"hjmds (best: α = 1, Δ = 3)"}


def test_a_paired_comparison_charges_unsolved_runs():
    runs = scored({"hjmds": [10, 100, NO, 50], "mhjmds": [20, NO, NO, 100]}, **{"evals_1e-3": NO})
    row = claim.paired(runs, budget=100, seed=0).iloc[1]
    assert (row.other_solves, row.method_solves, row.ratio) == (3, 2, 2)  # (2·4·1·2)^¼


def test_stored_runs_are_scored_within_the_budget_in_use():
    whole, short = (profiles.scored(experiments.stored("unrelated", b)) for b in (100, 10))
    assert short.solved.tolist() == (whole.kappa <= 10).tolist() and short.solved.any()


def test_stored_cutest_runs_join_only_runs_that_they_are_like():
    like = hjlib.sweep("bard", ["hjmds", "adaptive", "bfgs"], budget=1)
    joined = experiments.cutest_runs(like, 100, [0.17, 0.37])
    assert joined.method.value_counts().to_dict() == {"hjmds": 270, "adaptive": 135, "bfgs": 135}
    for runs, budget, delta in (
        (like, 200, 0.17),
        (like, 100, [0.17, 0.2]),
        (like.assign(problem="mine"), 100, 0.17),
        (like.assign(method="mine"), 100, 0.17),
    ):
        assert experiments.cutest_runs(runs, budget, delta).empty


def test_a_missing_peer_is_left_out_and_named(monkeypatch, capsys):
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [name != "nlopt"])
    assert experiments.installed(["hjmds", "praxis", "bfgs"]) == ["hjmds", "bfgs"]
    assert "praxis" in capsys.readouterr().out


@pytest.mark.parametrize("sizes, groups", [([6], [6, 12]), ([2, 4], [2, 4, 12]), ([12], [12])])
def test_groups_go_by_the_size_that_was_asked_for(sizes, groups):
    grids, options = {"one": {"alpha": 1}}, {"methods": "hjmds", "budget": 1}
    runs = experiments.sweeps(["scalable:12", "bard"], grids, **options)
    sized = profiles.scored(experiments.at_sizes(runs, sizes, grids, **options))
    assert sized.groupby("size").function.nunique().to_dict() == dict.fromkeys(groups, 12)
    assert experiments.at_sizes(runs, None, grids, **options).empty
