"""How a notebook begins: its parameters, also in a live kernel, its problem and best values."""

import json
import math

import pandas as pd
import pytest
from helpers import Watched, contents
from jupyter_client.manager import start_new_kernel
from papermill.translators import PythonTranslator
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, experiments, profiles, prose, sweep
from hjlib.export import begin


def test_begin_leaves_the_parameters_cleaned_in_their_own_variables(tmp_path):
    variables = {"m": "2,4", "delta": "0.5", "problems": "bard box-3d", "out": tmp_path, "f": "2,4"}
    export = begin("s", variables, single=["delta"])
    cleaned = {"m": [2, 4], "delta": 0.5, "problems": ["bard", "box-3d"]}
    assert variables == cleaned | {"out": str(tmp_path), "f": "2,4"}
    variables |= {"problems": "bard, box-3d", "m": (2, 4)}
    export.finish("Neither of those is a change.")
    assert recorded(tmp_path) == cleaned


@pytest.mark.parametrize(
    "name, edit",
    [
        ("m", lambda variables: variables.update(m=3)),
        ("m", lambda variables: variables["m"].append(3)),
        ("problems", lambda variables: variables["problems"].pop()),
        ("problems", lambda variables: variables.update(problems="bard")),
    ],
)
def test_after_a_change_finish_says_so_and_writes_nothing(tmp_path, name, edit):
    export = begin("s", variables := {"m": 2, "problems": "bard paper", "out": tmp_path})
    edit(variables)
    with pytest.raises(RuntimeError, match=f"^{name} changed after `begin`"):
        export.finish("Done.")
    assert not contents(tmp_path)


def test_begin_may_be_run_again_whatever_names_the_work_has_taken(tmp_path):
    variables = {"m": 2, "relative": "yes", "out": tmp_path}
    variables["export"] = begin("s", variables)
    variables |= {"m": "4 8", "starts": pd.DataFrame()}
    begin("s", variables).finish("Done.")
    assert recorded(tmp_path) == {"m": [4, 8], "relative": True}


def recorded(out):
    return json.loads((out / "data/s/manifest.json").read_text())["parameters"]


PARAMETERS = "alpha = 1\nrepeats = 1\nnoise: float = 0\nout = {!r}"
BEGIN = "export = hjlib.export.begin('s', globals())\ntable = pd.DataFrame({'alpha': alpha})"


@pytest.fixture(scope="module")
def kernel():
    manager, client = start_new_kernel(kernel_name="python3")
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.fixture
def run(kernel, tmp_path):
    """Run a cell, as Jupyter would if it has a `name`, and else as papermill. Give its error."""

    def run(code, name=None):
        content = {"code": code, "silent": False, "allow_stdin": bool(name), "stop_on_error": False}
        request = kernel.session.msg("execute_request", content, metadata={"cellId": name})
        kernel.shell_channel.send(request)
        return kernel.get_shell_msg(timeout=120)["content"].get("evalue")

    assert not run("%reset -f\n%reset -f in\nimport hjlib, pandas as pd")
    assert not run(PARAMETERS.format(str(tmp_path)))
    return run


@pytest.mark.slow
def test_cells_can_be_edited_and_run_again(run, tmp_path):
    table, finish = "export.table('t', table, 'First.')", "export.finish('Done.')"
    assert not (run(BEGIN, "sweep") or run(table, "export") or run(finish, "finish"))
    assert not run(PARAMETERS.format(str(tmp_path)).replace("alpha = 1", "alpha = '2 4'"), "p")
    assert "alpha changed after" in run(finish, "finish")
    assert run(f"{BEGIN}; 1 / 0", "sweep") and "did not end" in run(finish, "finish")
    assert not (run(BEGIN, "sweep") or run(table, "export"))
    assert not run(table.replace("First", "Second"), "export")
    assert "share a file" in run(table, "another cell")
    assert "share a file" in run(f"{table}; {table}", "export")
    assert not (run(table.replace("First", "Third"), "export") or run(finish, "finish"))
    assert recorded(tmp_path)["alpha"] == [2, 4] and recorded(tmp_path / "earlier/1")["alpha"] == [
        1
    ]
    assert (tmp_path / "data/s/t.csv").read_text() == "alpha\n2.0\n4.0\n"
    assert "Third" in (tmp_path / "data/s/t.md").read_text()


@pytest.mark.slow
def test_under_papermill_two_cells_cannot_share_a_name(run):
    assert not (run(BEGIN) or run("export.data('t', table)"))
    assert "share a file" in run("export.data('t', 2 * table)")


@pytest.mark.slow
@pytest.mark.parametrize(
    "given, says",
    [
        ({"repeat": 8}, "nearest is 'repeats'"),
        ({"budget": 8}, "unknown parameter 'budget'"),
        ({"α": 2}, "write 'alpha'"),
        ({"noise": 2, "alpha": [1, 2], "PAPERMILL_INPUT_PATH": "a = b"}, None),
    ],
)
def test_papermill_can_set_only_what_the_notebook_declares(run, given, says):
    assert not run(PythonTranslator.codify(given))
    error = run(BEGIN)
    assert says in error if says else error is None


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
