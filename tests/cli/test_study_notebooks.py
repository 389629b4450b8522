"""Notebooks 02, 03, 04 and 06 on a user's own problems."""

import re

import nbclient
import nbformat
import pandas as pd
import papermill
import pytest
from helpers import ROOT

import hjlib
from hjlib import profiles

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

MODEL = """
import numpy as np
from scipy.optimize import rosen

import hjlib

times = np.linspace(0, 0.01, 12)


def decay(p):
    return p[0] * np.exp(-times / p[1]) + p[2]


def misfit(p):
    return ((decay(p) - decay([4800, 0.0022, 350]) - 40 * np.sin(2e3 * times)) ** 2).sum()


fit = hjlib.Problem("my_fit", misfit, [3000, 0.001, 0], bounds=[(0, 1e4), (1e-5, 1), (-1e3, 1e3)])
valley = hjlib.Problem("valley", rosen, [-1.2, 1])
broken = hjlib.Problem("broken", lambda x: {}["licence"], [1, 2])
area = {"type": "ineq", "fun": lambda x: x[0] * x[1] - 1}
limited = hjlib.Problem("limited", lambda x: x @ x, [0.3, 0.2], constraints=area)
"""
SMALL = {"m": 4, "alpha": [1, 4], "delta": [0.07, 0.37], "repeats": 1}


def notebook(number):
    [path] = ROOT.glob(f"notebooks/0{number}*")
    return path


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a notebook's cells in this process, and gives its folder of data and its answer."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)

    def run(number, out="results", **given):
        variables = {}
        for cell in nbformat.read(notebook(number), 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", ()):
                variables |= given | {"out": out, "workers": 1}
        [data] = (tmp_path / out).glob("data/*")
        return data, (data / "summary.md").read_text("utf-8").strip()

    return run


def test_with_only_a_problem_set_the_advice_is_usable_and_holds_from_fresh_starts(run):
    data, said = run(2, problems="model.py:fit", methods="hjmds adaptive")
    [p], goal = hjlib.load_problems("model.py:fit"), pd.read_csv(data / "by_problem.csv").f_goal[0]
    for call in re.findall(r"`(hjlib\.minimize.*?)`", said):
        assert eval(call, {"hjlib": hjlib, "p": p}).fun <= goal
    assert said.startswith("The cheapest method is **adaptive**") and said.endswith("`")
    assert hjlib.gather("results").start.nunique() == 8
    floats = {path.stem for path in data.parent.parent.glob("*/sweeps/*.tex")}
    assert floats == {"effects", "heat_maps", "tuning", "by_problem", "elsewhere"}

    row = pd.read_csv(data / "tuning.csv").iloc[0]
    values = {"alpha": row.alpha, "delta": row.delta, "relative": True}
    fresh = hjlib.sweep(p, "hjmds", **values, repeats=12, seed=1)
    assert profiles.tuning(fresh, {"alpha": row.alpha}).cost.item() < 1.25 * row.cost


def test_an_edit_and_a_rerun_from_the_sweep_give_the_new_answer_in_a_live_kernel(run, tmp_path):
    book = nbformat.read(notebook(2), 4)
    imports, parameters, *work = (cell for cell in book.cells if cell.cell_type == "code")
    given = "problems, methods, workers, repeats = 'model.py:valley', 'hjmds', 1, 1\nalpha = "
    first, edit = (nbformat.v4.new_code_cell(f"{given}{alpha}") for alpha in ([1, 2], [1, 3]))
    again = [nbformat.v4.new_code_cell(cell.source) for cell in work]
    book.cells = [imports, parameters, first, *work, parameters.copy(), edit, *again]
    book.cells[len(work) + 3].id = "again"
    nbclient.NotebookClient(book).execute()
    assert set(hjlib.gather("results").alpha) == {1, 3}
    assert set(hjlib.gather("results/earlier/*").alpha) == {1, 2}


def test_papermill_sweeps_a_constrained_problem_and_refuses_a_misspelt_name(run):
    given = {"problems": "model.py:limited", "methods": ("adaptive", "hjmds"), "workers": 1}
    papermill.execute_notebook(notebook(2), "out.ipynb", SMALL | given, progress_bar=False)
    runs = hjlib.gather("results")
    assert runs.fun.min() > 2 - 1e-6 and runs.f_best.tolist() == pytest.approx([2] * 6)
    with pytest.raises(papermill.PapermillExecutionError, match="'repeat'.*'repeats'"):
        papermill.execute_notebook(notebook(2), "out.ipynb", {"repeat": 8}, progress_bar=False)


def test_a_batch_over_tau_has_a_point_for_each_and_holds_the_other_sizes(run):
    given = {"problems": "tridia-4 power-4", "methods": "hjmds", "delta": 0.37, "sizes": [2, 6]}
    for tau in (0.1, 1e-7):
        run(2, f"batch/{tau}", **SMALL | given, tau=tau, budget=15)
    runs = hjlib.gather("batch/*")
    assert set(runs.n) == {2, 4, 6}
    at_one = runs[runs.alpha == 1]
    expected = [at_one[column].notna().mean() for column in ("evals_1e-7", "evals_1e-1")]
    assert profiles.effects(runs, ["tau"]).share.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "number, given, says",
    [
        (2, SMALL | {"problems": "model.py:broken"}, "on broken; the first with KeyError"),
        (3, {"problems": "model.py:broken", "starts": 2}, "on broken; the first with KeyError"),
        (3, {"problems": "meyer", "delta": 0.2, "budget": 300, "starts": 2}, "No run solves meyer"),
        (4, {"problems": "model.py:fit", "methods": "powell"}, "too few"),
        (6, {"problems": "model.py:fit"}, "too few"),
    ],
)
def test_one_problem_or_a_failing_f_gets_no_confident_answer(run, number, given, says):
    _, said = run(number, **given)
    assert says in said and not re.search(r"\bnan\b|\*\*Yes|α =", said)


def test_a_small_budget_bounds_the_short_run_and_the_long_one(run):
    data, _ = run(3, problems="more-wild", delta=0.17, budget=7, tau=0.1, starts=2)
    runs = pd.read_csv(data / "runs.csv").query("method == 'mhjmds'")
    primary = pd.read_csv(data / "primary.csv").query("suite == 'Moré-Wild'")
    assert primary.method_solves.tolist() == runs[["evals_1e-3", "evals_1e-1"]].count().tolist()
    assert (data / "primary.md").read_text("utf-8").count(" 7·(n + 1) evaluations") == 2
