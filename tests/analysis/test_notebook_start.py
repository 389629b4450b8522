"""What a notebook begins with: its parameters, its one problem, and estimated best values."""

import json
import math

import pandas as pd
import pytest
from helpers import Watched, contents
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, experiments, profiles, prose, sweep
from hjlib.export import begin


def test_begin_leaves_the_parameters_cleaned_in_their_own_variables(tmp_path):
    variables = {"m": "2,4", "delta": "0.5", "problems": "bard box-3d", "out": tmp_path, "f": "2,4"}
    export = begin("s", variables, single=["delta"])
    cleaned = {"m": [2, 4], "delta": 0.5, "problems": ["bard", "box-3d"]}
    assert variables == cleaned | {"out": str(tmp_path), "f": "2,4"}
    variables |= {"problems": experiments.with_best(variables["problems"]), "m": (2, 4)}
    export.finish("Neither of those is a change.")
    assert json.loads((tmp_path / "data/s/manifest.json").read_text())["parameters"] == cleaned


@pytest.mark.parametrize(
    "name, edit",
    [
        ("m", lambda variables: variables.update(m=3)),
        ("m", lambda variables: variables["m"].append(3)),
        ("problems", lambda variables: variables["problems"].pop()),
        ("problems", lambda variables: variables.update(problems=experiments.with_best("bard"))),
    ],
)
def test_after_a_change_finish_says_so_and_writes_nothing(tmp_path, name, edit):
    export = begin("s", variables := {"m": 2, "problems": "bard paper", "out": tmp_path})
    variables["problems"] = experiments.with_best(variables["problems"])
    edit(variables)
    with pytest.raises(RuntimeError, match=f"^{name} changed after `begin`"):
        export.finish("Done.")
    assert not contents(tmp_path)


def test_one_problem_from_a_function_or_a_name():
    mine = experiments.one_problem(rosen, [0, 1])
    assert (mine.name, mine.x0.tolist()) == ("rosen", [0, 1])
    assert experiments.one_problem("paper", [5, 6]).x0.tolist() == [5, 6]
    with pytest.raises(ValueError, match="set x0"):
        experiments.one_problem(rosen)
    with pytest.raises(ValueError, match="himmelblau.*docs/interface.md"):
        experiments.one_problem("himmelblau")


def test_a_poor_sweep_is_unsolved_against_the_reference_which_is_run_once(capsys):
    problems = experiments.with_best([Problem("mine", f := Watched(rosen), [-1.2, 1]), "paper"])
    problems, reference = experiments.with_best(problems), hjlib.minimize(rosen, [-1.2, 1])
    assert len(f.points) == reference.nfev and [p.f_best for p in problems] == [reference.fun, 0]
    assert f"in {reference.nfev} evaluations" in capsys.readouterr().out
    assert sweep(problems[0], "mhjmds", delta=0.2, m=2)["evals_1e-3"].isna().all()


def two_wells(x):
    return min(x[0] ** 2, 1e3 * (x[0] - 37) ** 2 - 5)


def test_a_run_that_beats_the_reference_sets_the_best_value_for_its_sweep_and_the_next():
    problems = experiments.with_best(Problem("p", two_wells, [1]))
    runs = sweep(problems, "hjmds", delta=[1, 36])
    assert runs.f_best.tolist() == [-5, -5] and math.isnan(runs["evals_1e-1"][0])
    assert sweep(experiments.with_best(problems, runs), "hjmds").f_best.item() == -5


def test_batches_pool_though_one_beats_the_reference_by_a_hair():
    def batch(method):
        return sweep(experiments.with_best(Problem("p", lambda x: rosen(x) + 0, [-1.2, 1])), method)

    runs = pd.concat(map(batch, ["nelder-mead", "mhjmds", "adaptive"]))
    assert runs.fun.min() < runs.f_best.min() == runs.f_best.max()
    assert profiles.scored(runs).solved.tolist() == [True, False, True]


def test_the_f_that_counts_as_solved_under_a_large_penalty():
    def penalised(x):
        return x @ x + 1e6 * max(0, 1 - x[0] * x[1]) ** 2

    problem = Problem("p", penalised, [0.3, 0.2], f_best=2)
    runs = profiles.scored(sweep(problem, delta=[0.1, 0.3, 3], budget=3))
    [goal] = profiles.goals(runs, problem).f_goal
    assert goal == pytest.approx(2 + 1e-5 * (0.13 + 1e6 * 0.94**2 - 2))
    assert runs.solved.tolist() == (runs.fun <= goal).tolist()


def test_a_sentence_keeps_names_as_text():
    said = prose.fill("{:or} at {:.2g}", [f"<{i}>" for i in range(9)], 1.234e-7)
    assert said.startswith("&#60;0&#62;, ") and said.endswith(" or 4 more at 1.2 × 10⁻⁷")


def test_unknown_stored_runs_are_an_error_with_the_nearest_name():
    with pytest.raises(ValueError, match="nearest is 'unrelated'"):
        experiments.stored("unrelatd")
