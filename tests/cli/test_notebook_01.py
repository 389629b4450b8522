"""Notebook 01 on a function of the user's."""

import nbformat
import pandas as pd
import papermill
import pytest
from helpers import ROOT, compile_tables, needs_tex
from scipy.optimize import rosen

import hjlib

PATH = ROOT / "notebooks/01_paper_tables.ipynb"


def run(out, **given):
    cells = [cell.source for cell in nbformat.read(PATH, 4).cells if cell.cell_type == "code"]
    exec(cells[0], variables := {})
    exec("\n".join(cells[1:]), variables | given | {"out": out})
    return out / "data/paper"


def test_the_answer_and_the_files_are_about_the_users_function(tmp_path):
    def cost(x):
        return (x[0] / 3e5 - 1) ** 2 + (x[1] / 0.005 - 1) ** 2

    data = run(tmp_path, problem=cost, x0="2e5, 0.003", relative=True, eps=0.01)
    answer = (data / "summary.md").read_text("utf-8")
    assert answer.startswith("On cost") and "paper" not in answer and "scale" not in answer
    assert sorted(path.stem for path in data.glob("*.tex")) == ["table1", "table2"]
    last = pd.read_csv(data / "table1_values.csv").iloc[-1]
    assert [last.x1, last.x2] == pytest.approx([3e5, 0.005], rel=0.01)


@needs_tex
@pytest.mark.slow
def test_both_tables_of_a_long_run_with_bounds_fit_a_page(tmp_path):
    boxed = hjlib.Problem("a & b", rosen, [-1, 0.5, 0.3, 0.8, -0.5], bounds=[(-1, 0.9)] * 5)
    data = run(tmp_path, problem=boxed, eps=1e-3)
    steps = pd.read_csv(data / "table1_values.csv")
    assert len(steps) > 100 and steps.filter(regex=r"^(plus|minus)\d").max(axis=None) <= 0.9
    assert r"on a \& b" in (data / "table1.tex").read_text("utf-8")
    compile_tables(tmp_path, sorted(data.glob("*.tex")), "[conference]{IEEEtran}")


@pytest.mark.slow
def test_an_f_that_calls_exit_fails_plain_papermill(tmp_path):
    code = "import hjlib, sys\nleaving = hjlib.Problem('leaving', lambda x: sys.exit(), [1, 1])"
    (tmp_path / "model.py").write_text(code)
    with pytest.raises(papermill.PapermillExecutionError, match="sys.exit"):
        given = {"problem": "model.py:leaving"}
        papermill.execute_notebook(PATH, None, given, progress_bar=False, cwd=tmp_path)
