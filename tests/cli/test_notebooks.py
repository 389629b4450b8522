"""What the notebooks say and show, by default and on a user's own problems."""

import re

import nbformat
import pandas as pd
import papermill
import pytest
from helpers import ROOT, compile_tables, needs_tex
from scipy.optimize import rosen

import hjlib
from hjlib._cli import notebooks, report
from hjlib._cli.command import main

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
MODEL = """
import hjlib
from scipy.optimize import rosen

valley = hjlib.Problem("my_valley", rosen, [-1.2, 1])
boxed = hjlib.Problem("a & b", rosen, [-1, 0.5, 0.3, 0.8, -0.5], bounds=[(-1, 0.9)] * 5)
wall = lambda x: x @ x + 1e6 * max(0, 1 - x[0] * x[1]) ** 2
penalised = hjlib.Problem("penalised", wall, [0.3, 0.2], f_best=2)
area = {"type": "ineq", "fun": lambda x: x[0] * x[1] - 1}
leaving = hjlib.Problem("leaving", lambda x: __import__("sys").exit(), [1, 1])
limited = hjlib.Problem("limited", lambda x: x @ x, [0.3, 0.2], constraints=area)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a notebook beside MODEL, and gives its folder of data and its generated sentences."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)

    def run(number, **given):
        flags = [word for pair in given.items() for word in ("-p", *map(str, pair))]
        assert main(["reproduce", str(number), "--out", "out", *flags]) == 0
        [data], [copy] = tmp_path.glob("out/data/*"), tmp_path.glob("out/notebooks/*")
        return data, " ".join(shown(copy, "text/markdown"))

    return run


def shown(path, kind):
    outputs = (out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", ()))
    return [out.data[kind] for out in outputs if kind in out.get("data", ())]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_committed_notebook_keeps_to_its_limits(path):
    tables = [page for page in shown(path, "text/html") if "<table" in page]
    assert len(tables) <= (6 if path.name.startswith("01") else 4)
    assert shown(path, "text/markdown"), "it is committed with its answer"
    assert path.stat().st_size < 1.5e6


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_public_names_alone_and_exports_only_at_its_ends(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert not re.search(r"(\.|import |, )_[a-z]", "\n".join(cell.source for cell in cells))
    kinds = "".join("E" if "export" in cell.metadata.get("tags", ()) else "." for cell in cells)
    assert re.fullmatch(r"\.\.E\.+EE?", kinds)


def test_a_function_with_a_start_and_an_edit_that_takes_effect(tmp_path):
    notebook, variables = nbformat.read(NOTEBOOKS[1], 4), {}
    parameters, imports, begin, tables, *_ = (c for c in notebook.cells if c.cell_type == "code")
    for cell in (parameters, imports):
        exec(cell.source, variables)
    variables |= {"problem": rosen, "x0": "-1.2, 1", "out": tmp_path}
    exec(begin.source, variables)
    for variables["delta"] in (0.2, 0.5):
        exec(tables.source, variables)
        expected = hjlib.minimize(rosen, [-1.2, 1], "hjmds", delta=variables["delta"], eps=0.1)
        assert variables["results"]["hjmds"].x.tolist() == expected.x.tolist()


@pytest.mark.slow
def test_a_small_budget_bounds_the_short_run_and_the_long_one(run):
    given = {"m": 4, "alpha": 1, "starts": 2, "unseen": "bard", "workers": 1, "delta": "0.07 0.3"}
    data, said = run(3, budget=7, tau=0.1, **given)
    runs = pd.read_csv(data / "runs.csv")
    assert not runs.duplicated().any()
    primary = pd.read_csv(data / "primary.csv").query("method == 'mhjmds' and suite == 'Moré-Wild'")
    own = runs[runs.method == "mhjmds"]
    solved = [own[column].count() / 2 for column in ("evals_1e-3", "evals_1e-1")]
    assert primary.method_solves.tolist() == solved and all(f"{n:g}" in said for n in solved)
    assert (data / "primary.md").read_text("utf-8").count(" 7·(n + 1) evaluations") == 2


@pytest.mark.slow
def test_a_users_constrained_problem_is_swept_through_papermill(run, tmp_path):
    given = {"problems": "model.py:limited", "methods": ("adaptive", "hjmds"), "alpha": 1}
    given |= {"delta": (0.3, 1), "workers": 1, "store": False}
    papermill.execute_notebook(NOTEBOOKS[2], "out.ipynb", given, progress_bar=False)
    runs = hjlib.gather("results")
    assert runs.fun.tolist() == pytest.approx([2] * 4, abs=0.05) and runs.fun.min() > 2 - 1e-6
    assert runs.f_best.tolist() == pytest.approx([2] * 4) and not (tmp_path / "False").exists()


@pytest.mark.parametrize("number", ["0", "1"])
@pytest.mark.slow
def test_the_papers_steps_refuse_constraints(run, capsys, number):
    assert main(["reproduce", number, "--out", "out", "-p", "problem", "model.py:limited"]) == 1
    assert "'limited' has constraints" in capsys.readouterr().err


def test_a_huge_start_is_said_to_make_the_test_weak(run):
    data, said = run(2, problems="model.py:penalised", m=4, alpha=1, delta="0.3 3", workers=1)
    assert "test weak: on penalised, any f up to 10.8 counts as solved, where the best is 2" in said
    assert pd.read_csv(data / "reached.csv").f_goal.item() == pytest.approx(10.836, abs=1e-3)


@needs_tex
@pytest.mark.slow
def test_both_tables_for_a_long_run_with_bounds(run, tmp_path):
    data, said = run(1, problem="model.py:boxed", eps=1e-3)
    assert "a &#38; b" in said and "printed" not in said and (data / "figure_paths.csv").exists()
    assert (data / "misprints.csv").read_bytes() == (ROOT / "data/paper/misprints.csv").read_bytes()
    steps = pd.read_csv(data / "table1_values.csv")
    assert steps.filter(regex=r"^x\d").iloc[0].tolist() == [-1, 0.5, 0.3, 0.8, -0.5]
    assert len(steps) > 100 and steps.filter(regex=r"^(plus|minus)\d").max(axis=None) <= 0.9
    assert r"HJMDS on a \& b" in (data / "table1.tex").read_text("utf-8")
    compile_tables(tmp_path, sorted(data.glob("*.tex")), "[conference]{IEEEtran}")


@pytest.mark.slow
def test_a_poor_sweep_is_unsolved_beside_the_reference(run):
    given = {"methods": "mhjmds", "m": "2,4", "alpha": 1, "delta": 0.2, "workers": 1}
    data, said = run(2, problems="model.py:valley", **given)
    runs = pd.read_csv(data / "runs.csv")
    assert runs.fun.min() > 2 and runs.f_best.max() < 1e-9 and runs["evals_1e-3"].isna().all()
    assert "reference from a run of adaptive" in said and "No run solves my\\_valley" in said
    assert "take m" not in said and pd.read_csv(data / "at_stop.csv").iloc[0, 3] > 1


@pytest.mark.parametrize("sizes, expected", [([], {4}), ([2, 6], {2, 4, 6})])
@pytest.mark.slow
def test_gather_finds_the_other_sizes_if_there_are_any(run, sizes, expected):
    given = {"problems": "tridia-4 power-4", "m": 4, "delta": 0.3, "sizes": sizes, "workers": 1}
    papermill.execute_notebook(NOTEBOOKS[2], "out.ipynb", given, progress_bar=False)
    assert set(hjlib.gather("results").n) == expected


@pytest.mark.parametrize("number", [0, 1])
@pytest.mark.slow
def test_an_f_that_calls_exit_fails_plain_papermill(run, number):
    with pytest.raises(papermill.PapermillExecutionError, match="sys.exit"):
        given = {"problem": "model.py:leaving"}
        papermill.execute_notebook(NOTEBOOKS[number], "out.ipynb", given, progress_bar=False)


@pytest.mark.slow
def test_only_the_sizes_asked_for_are_run(run):
    data, said = run(2, problems="genrose-20,tridia-20", m=4, alpha=1, delta=0.3, workers=1)
    assert set(pd.read_csv(data / "runs.csv").n) == {20}
    assert said.startswith("HJMDS solves 1 of 2 problems") and "MHJMDS solves nothing" in said
    assert not (data / "larger_runs.csv").exists()


@pytest.mark.parametrize(
    "number, given",
    [
        (3, {"m": 2, "alpha": 2, "delta": 0.3, "starts": 2, "unseen": "bard"}),
        (4, {"methods": "powell"}),
        (6, {"delta": 0.3}),
    ],
)
@pytest.mark.slow
def test_one_problem_and_one_setting_give_no_confident_verdict(run, number, given):
    data, said = run(number, problems="model.py:valley", workers=1, **given)
    assert "reference from a run of adaptive" in said and "nan" not in said
    assert "few functions" in (data / "summary.md").read_text("utf-8")


@pytest.mark.slow
def test_a_plain_pyplot_figure_gets_into_the_report(tmp_path):
    notebook = nbformat.read(NOTEBOOKS[1], 4)
    drawing = "from matplotlib import pyplot\npyplot.plot([1, 2]);"
    notebook.cells[2:] = [nbformat.v4.new_code_cell(drawing)]
    nbformat.write(notebook, path := tmp_path / "mine.ipynb")
    notebooks.execute_all({path: {}}, tmp_path, tmp_path, at_once=1)
    assert b"data:image/png" in report.report({tmp_path / "notebooks/mine.ipynb": False})
