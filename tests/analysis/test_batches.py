"""Pooling the tables of several sweeps."""

from dataclasses import replace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, claim, parameters, plots, profiles, sweep
from hjlib.export import Export

MINE = Problem("mine", rosen, [-1.2, 1])


def written(out, problems=("bard", "rosenbrock"), **given):
    p = parameters.read(problems=problems, out=out, **{"budget": 100, "eps": 1e-10} | given)
    export = Export("sweeps", p)
    export.data("runs", runs := sweep(**{k: v for k, v in vars(p).items() if k != "out"}))
    export.finish("Done.")
    return runs


@pytest.mark.parametrize("gathered", [True, False])
@pytest.mark.parametrize("first", [lambda runs: runs, profiles.scored])
def test_several_budgets_are_scored_within_the_smallest(tmp_path, gathered, first):
    problems = ["paper", "powell-singular", "rosenbrock"]
    short, long = (written(tmp_path / str(b), problems, budget=b, delta=0.3) for b in (9, 300))
    with pytest.warns(UserWarning, match="differ in `budget`.*smallest, 9"):
        runs = hjlib.gather(f"{tmp_path}/*") if gathered else pd.concat(map(first, (long, short)))
        table = profiles.tuning(runs)
    assert_frame_equal(table, profiles.tuning(short))
    assert table.tuned_solves.sum() < profiles.tuning(long).tuned_solves.sum()


def test_a_run_that_stands_in_two_folders_counts_once_and_eps_is_part_of_a_setting(tmp_path):
    for m, eps in ((2, 1e-10), (4, 1e-10), (4, 0.1)):
        written(tmp_path / f"{m} {eps}", m=m, eps=eps)
    runs = profiles.scored(hjlib.gather(f"{tmp_path}/*"))
    assert len(runs) == 2 * 5 and (runs.eps == 0.1).sum() == 2 * 2


def test_sources_that_disagree_on_a_run_are_refused():
    runs = sweep("bard", budget=2)
    with pytest.raises(ValueError, match="`source`"):
        profiles.scored(pd.concat([runs.assign(source="a"), runs.assign(source="b", fun=7.0)]))


def test_two_best_values_are_refused_unless_they_differ_by_a_hair():
    stuck = sweep(replace(MINE, f_best=4.2), "mhjmds", delta=0.2, m=2)
    good = sweep(MINE, "adaptive")
    for runs in (pd.concat([stuck, good]), pd.concat(map(profiles.scored, (stuck, good)))):
        with pytest.raises(ValueError, match="`f_best`.*Give its Problem f_best="):
            plots.profiles(runs)
    near = [sweep(replace(MINE, f_best=b), ["adaptive", "hjmds"], delta=1 - b) for b in (0, 1e-15)]
    assert profiles.scored(pd.concat(near)).solved.any()


@pytest.mark.parametrize("gathered", [True, False])
def test_whatever_takes_runs_takes_a_grid_as_it_comes(tmp_path, gathered):
    methods = ["hjmds", "mhjmds", "adaptive"]
    parts = [written(tmp_path / str(d), methods=methods, delta=d) for d in (0.3, 1)]
    runs = hjlib.gather(f"{tmp_path}/*") if gathered else pd.concat(parts)
    for function in (
        *(plots.effects, plots.heat, plots.profiles),
        *(profiles.by_problem, profiles.costs, profiles.effects, profiles.tuning),
        lambda r: claim.paired(r, 100, 0),
    ):
        raw, scored = function(runs), function(profiles.scored(runs))
        assert_frame_equal(getattr(raw, "data", raw), getattr(scored, "data", scored))
