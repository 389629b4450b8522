"""Notebook 01's answer, for the paper's function and for a user's."""

import re

import nbformat
import pytest
from helpers import ROOT
from scipy.optimize import rosen

import hjlib


def test_the_answer_gives_both_readings_of_the_paper():
    answer = (ROOT / "data/paper/summary.md").read_text("utf-8")
    assert re.match("Yes.* 38 .* 24.*text.* 53", answer)


def test_a_function_of_stacks_alone_can_be_followed():
    stacks = hjlib.Problem("stacks", lambda x: (x[:, 0] - 1) ** 2, [3], vectorized=True)
    assert hjlib.experiments.one_problem(stacks).fun(stacks.x0) == 4


@pytest.mark.slow
def test_a_lambda_with_a_large_constant(tmp_path):
    notebook, variables = nbformat.read(ROOT / "notebooks/01_paper_tables.ipynb", 4), {}
    parameters, *cells = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    exec(parameters, variables)
    variables |= {"problem": lambda x: 1e6 + rosen(x), "x0": [-1.2, 1], "out": tmp_path}
    exec("\n".join(cells), variables)
    data = tmp_path / "data/paper"
    answer, table = ((data / name).read_text("utf-8") for name in ("summary.md", "table1.md"))
    end = hjlib.minimize(rosen, [-1.2, 1], "hjmds", delta=0.2, eps=0.1)
    shown = re.search(r"your function, HJMDS takes f from \S+ to (\S+) in", answer)[1]
    assert float(shown) == pytest.approx(1e6 + end.fun, abs=0.1)
    assert "your function" in table and "lambda" not in table
