"""Gathering folders, pooling tables, and the one best value of a notebook."""

import contextlib
import json
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES
from pandas.testing import assert_frame_equal
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, claim, parameters, plots, profiles, sweep
from hjlib.export import Export, begin

MINE = Problem("mine", rosen, [-1.2, 1])


def written(out, problems=("bard", "rosenbrock"), **given):
    p = parameters.read(problems=problems, out=out, **{"budget": 100, "eps": 1e-10} | given)
    export = Export("sweeps", p)
    export.data("runs", runs := sweep(**{k: v for k, v in vars(p).items() if k != "out"}))
    export.finish("Done.")
    return runs


def test_gather_gives_what_the_sweeps_gave_with_the_parameters_that_differ(tmp_path):
    odd = [Problem(name, rosen, [0, 0], 0) for name in ("=1+1", "NA", "007")]
    parts = [written(tmp_path / f"b{b}", odd, budget=b, m=b) for b in (2, 3)]
    (tmp_path / "b2.ipynb").touch()
    runs = hjlib.gather(tmp_path / "b*")
    assert list(runs) == [*parts[0], "source", "budget"]
    assert_frame_equal(runs[list(parts[0])], pd.concat(parts, ignore_index=True), check_exact=True)
    assert runs.groupby("source").budget.first().to_dict() == {
        str(tmp_path / f"b{b}"): b for b in (2, 3)
    }


def test_the_folders_of_every_release_gather_with_a_new_one(tmp_path):
    new = written(tmp_path / "[new]", delta=0.3, m=4)
    runs = hjlib.gather([*sorted(FIXTURES.glob("batch/*")), tmp_path / "[new]"])
    assert runs.groupby("source", sort=False).budget.first().tolist() == [50, 100, 75, 100]
    assert len(runs) == 16 and len(hjlib.gather(tmp_path / "[new]")) == len(new)


@pytest.mark.parametrize(
    "file, damage, says",
    [
        ("manifest.json", lambda text: text[:40], "unfinished or damaged"),
        ("manifest.json", lambda text: text.replace('"trial": false', '"trial": true'), "--quick"),
        ("runs.csv", lambda text: text[:-4], "damaged"),
        ("runs.csv", lambda text: "".join(text.splitlines(True)[:3]), "damaged"),
        ("runs.csv", lambda text: "", "No columns"),
    ],
)
def test_every_folder_that_cannot_be_used_is_named(tmp_path, file, damage, says):
    for name in ("good", "bad"):
        written(tmp_path / name, budget=2)
    (tmp_path / "empty").mkdir()
    path = tmp_path / "bad/data/sweeps" / file
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=f"bad: .*{says}.*\n.*empty: unfinished") as caught:
        hjlib.gather(f"{tmp_path}/*")
    assert "good" not in str(caught.value)


def test_a_trial_of_the_first_release_is_named_and_so_is_a_pattern_that_matches_nothing(tmp_path):
    out = shutil.copytree(FIXTURES / "batch/v1", tmp_path / "old")
    assert "trial" not in json.loads((out / "data/sweeps/manifest.json").read_text())
    (out / "QUICK.md").write_text("These results come from `hjlib reproduce --quick`: a trial.\n")
    with pytest.raises(ValueError, match="old: a trial"):
        hjlib.gather(out)
    with pytest.raises(FileNotFoundError, match="no folder matches"):
        hjlib.gather(f"{tmp_path}/nothing*")


@pytest.mark.parametrize("gathered", [True, False])
@pytest.mark.parametrize("first", [lambda runs: runs, profiles.scored])
def test_several_budgets_are_scored_within_the_smallest(tmp_path, gathered, first):
    problems = ["paper", "powell-singular", "rosenbrock"]
    short, long = (written(tmp_path / str(b), problems, budget=b, delta=0.3) for b in (9, 300))
    with pytest.warns(UserWarning, match="differ in `budget`.*smallest, 9"):
        runs = hjlib.gather(f"{tmp_path}/*") if gathered else pd.concat(map(first, (long, short)))
        table = profiles.by_setting(runs)
    assert table.of.tolist() == [3, 3]
    assert table.solved.tolist() == profiles.by_setting(short).solved.tolist()
    assert table.solved.sum() < profiles.by_setting(long).solved.sum()


def test_a_run_that_stands_in_two_folders_counts_once_and_eps_is_part_of_a_setting(tmp_path):
    for m, eps in ((2, 1e-10), (4, 1e-10), (4, 0.1)):
        written(tmp_path / f"{m} {eps}", m=m, eps=eps)
    table = profiles.by_setting(hjlib.gather(f"{tmp_path}/*"))
    assert table.of.tolist() == [2] * 5 and table.eps.tolist().count(0.1) == 2


def test_folders_that_disagree_on_a_run_are_refused(tmp_path):
    for shift in (1, 2):
        written(tmp_path / str(shift), [Problem("p", lambda x, s=shift: rosen(x + s), [3, 3], 0)])
    with pytest.raises(ValueError, match="`source`"):
        profiles.by_setting(hjlib.gather(f"{tmp_path}/*"))


def test_two_best_values_are_refused_unless_they_differ_by_a_hair():
    stuck, good = sweep(MINE, "mhjmds", delta=0.2, m=2), sweep(MINE, "adaptive")
    assert stuck.f_best.item() > 2
    for runs in (pd.concat([stuck, good]), pd.concat(map(profiles.scored, (stuck, good)))):
        with pytest.raises(ValueError, match="`f_best`.*Give its Problem f_best="):
            plots.profiles(runs)
    near = [sweep(MINE, ["adaptive", "hjmds", "mhjmds"], delta=d) for d in (0.3, 0.5)]
    assert near[0].f_best[0] != near[1].f_best[0] and profiles.scored(pd.concat(near)).solved.any()


@pytest.mark.filterwarnings("ignore:.*runs failed")
def test_no_improvement_and_no_best_value_is_unsolved():
    def idle(fun, x0):
        fun(x0)

    only_start = Problem("p", lambda x: 1 / (x.tolist() == [1.0]), [1])
    assert not profiles.scored(sweep(only_start, ["hjmds", "adaptive", "bfgs"])).solved.any()
    runs = pd.concat([sweep(MINE, idle), sweep(MINE, "adaptive")])
    assert profiles.scored(runs).solved.tolist() == [False, True]


@pytest.mark.parametrize("gathered", [True, False])
def test_whatever_takes_runs_takes_a_grid_as_it_comes(tmp_path, gathered):
    methods = ["hjmds", "mhjmds", "adaptive"]
    parts = [written(tmp_path / str(d), methods=methods, delta=d) for d in (0.3, 1)]
    runs = hjlib.gather(f"{tmp_path}/*") if gathered else pd.concat(parts)
    for function in (
        *(plots.effects, plots.heat, plots.profiles, profiles.at_best, profiles.at_stop),
        *(profiles.by_problem, profiles.by_setting, profiles.effects, profiles.heat),
        *(profiles.losses, claim.races, lambda r: claim.held_out(r, 0)),
        *(lambda r: profiles.leaders(r, 2), lambda r: profiles.solved_counts(r, 100)),
        lambda r: claim.paired({"all": r}, 100, 0),
    ):
        raw, scored = function(runs), function(profiles.scored(runs))
        assert_frame_equal(getattr(raw, "data", raw), getattr(scored, "data", scored))
    [best] = profiles.by_setting(runs, top=1).query("method == 'hjmds'").delta
    assert f"hjmds (best: α = 1, Δ = {best:g})" in set(profiles.curves(runs, 100).method)


@pytest.mark.filterwarnings("error::FutureWarning", "error::DeprecationWarning:hjlib")
def test_gather_gives_every_float_exactly(tmp_path):
    deltas = np.logspace(-2, 0, 7)
    original = written(tmp_path, delta=deltas, budget=20)
    runs = hjlib.gather(tmp_path)
    assert_frame_equal(runs[list(original)], original, check_exact=True)
    assert all((runs.delta == delta).sum() == 4 for delta in deltas)
    assert profiles.by_setting(pd.concat([runs, original.assign(source="here")])).of.max() == 2


@pytest.mark.parametrize("fault", [{"m": "four"}, {}])
def test_after_a_failed_rerun_gather_warns_and_after_a_good_one_it_does_not(tmp_path, fault):
    first = written(tmp_path / "batch", budget=2)
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        begin("sweeps", {"out": tmp_path / "batch"} | fault)
    with pytest.warns(UserWarning, match="batch: a later run there has failed"):
        assert len(hjlib.gather(tmp_path / "*")) == len(first)
    written(tmp_path / "batch", budget=2)
    with warnings.catch_warnings(action="error", category=UserWarning):
        hjlib.gather(tmp_path / "*")
    assert not (tmp_path / "batch/failed").exists()
