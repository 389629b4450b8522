"""`hjlib reproduce` and plain papermill, run as a user runs them."""

import html
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import pandas as pd
import papermill
import pytest
from click.testing import CliRunner
from helpers import FIXTURES, ROOT, contents
from nbconvert.filters import markdown2html
from papermill.cli import papermill as papermill_command

from hjlib import parameters
from hjlib._cli import compare, plan, report
from hjlib._cli.command import main
from hjlib.export import Export

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
TABLES, SWEEPS = NOTEBOOKS[1:3]
SLOW_MODEL = """
import itertools, pathlib, time, hjlib
calls = itertools.count()
def f(x):
    if next(calls) > 20:
        pathlib.Path({!r}).touch()
    time.sleep(0.01)
    return x @ x
problems = hjlib.Problem("slow", f, [1, 2], 0)
"""


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """Every notebook in its quick form, beside a broken python3 kernel and a loud matplotlibrc."""
    home = tmp_path_factory.mktemp("home")
    (home / "matplotlibrc").write_text("font.size: 20\naxes.facecolor: red")
    (kernel := home / "kernels" / "python3").mkdir(parents=True)
    (kernel / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "broken"}))
    command = ["-c", "from hjlib._cli import main; exit(main())", "reproduce", "--quick"]
    done = subprocess.run(
        [sys.executable, *command, "--out", "my {résultats}"],
        cwd=home,
        env=os.environ | {"JUPYTER_PATH": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return home / "my {résultats}", done.stdout


@pytest.fixture
def copy(quick, tmp_path):
    return shutil.copytree(quick[0], tmp_path / "copy")


TINY = [
    "# Tiny",
    "m = 4\nx0 = None\nworkers = 1\nout = 'results'",
    "import hjlib, os, sys, pandas as pd\nexport = hjlib.export.begin('tiny', globals())",
    "assert x0 is None, 'no start'\n{5: sys.exit, 6: os._exit}.get(m[0], int)(0)",
    "export.table('t', pd.DataFrame({'m': m}), 'A caption.')",
    "export.finish(f'It is {m[0]}.')",
    "",  # as Jupyter leaves one
]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working directory with one tiny notebook, which the command takes for hjlib's own."""
    cells = [nbformat.v4.new_markdown_cell(TINY[0]), *map(nbformat.v4.new_code_cell, TINY[1:])]
    cells[1].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.metadata.update(section="tiny", kernelspec=kernel)
    (tmp_path / "notebooks").mkdir()
    nbformat.write(notebook, tmp_path / "notebooks/00_tiny.ipynb")
    monkeypatch.setattr(plan, "shipped", tmp_path.joinpath)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_quick_run_writes_everything_and_says_where(quick):
    out, printed = quick
    assert "HJMDS takes 38 evaluations" in printed and str(out / "report.html") in printed
    files = contents(out)
    assert all(f"notebooks/{path.name}" in files for path in NOTEBOOKS)
    for name in files:
        if name.endswith(".pdf") and name != "figures/how/moves.pdf":  # that is plain pyplot
            _, section, stem = name.removesuffix(".pdf").split("/")
            assert {f"figures/{section}/{stem}.png", f"data/{section}/figure_{stem}.csv"} <= set(
                files
            )


def test_the_report_needs_no_other_file(quick):
    page = (quick[0] / "report.html").read_text("utf-8")
    assert page.count("<section") == len(NOTEBOOKS) and "data:image/png" in page
    assert page.index("Findings") < page.index("<figure>") < page.index("<section")
    assert not re.findall(r'src="(?!data:)|<link|<script|@import|url\(', page)


def test_the_report_shows_each_table_with_its_caption(quick):
    page = (quick[0] / "report.html").read_text("utf-8")
    captions = {path.read_text("utf-8").split("\n")[0] for path in quick[0].glob("data/*/*.md")}
    captioned = sum(page.count(f"{markdown2html(each).strip()}\n<table") for each in captions)
    assert captioned == page.count("<table") > 0
    assert 'class="dataframe"' not in page


def test_the_report_shows_each_figure_with_its_caption(quick):
    page = (quick[0] / "report.html").read_text("utf-8")
    captions = re.findall("<figcaption>(.*?)</figcaption>", page, re.DOTALL)
    assert len(captions) == page.count("<img")
    manifests = (json.loads(path.read_bytes()) for path in quick[0].glob("data/*/manifest.json"))
    exported = {figure["caption"] for each in manifests for figure in each["figures"].values()}
    assert set(map(html.unescape, captions)) <= exported


def test_the_report_leaves_out_what_needs_jupyter(tmp_path):
    (folder := tmp_path / "notebooks").mkdir()
    cells = [nbformat.v4.new_markdown_cell(text) for text in ("# A <title>", "Move a slider.")]
    cells[1].metadata.tags = ["live"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path := folder / SWEEPS.name)
    page = report.report({path: {"trial": False}}).decode()
    links = {words: to for to, words in re.findall('<a href="(.*?)">(.*?)</a>', page)}
    assert links["02. A &lt;title&gt;"] == "#02_sweeps" and "slider" not in page
    assert (tmp_path / links["The notebook itself"]).exists()


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_on_a_phone_nothing_in_the_report_runs_off_the_screen(quick):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 844})
        page.goto((quick[0] / "report.html").as_uri())
        assert not re.findall("slider|controls|Run All Cells", page.inner_text("body"))
        too_wide = page.evaluate("""() => {
            document.querySelectorAll("details").forEach(each => each.open = true);
            return [...document.querySelectorAll("html, body *:not(table)")]
                .filter(each => each.clientWidth && each.scrollWidth > each.clientWidth + 1)
                .map(each => each.innerText.slice(0, 50))}""")
        assert too_wide == []


def test_notebooks_hold_outputs_but_no_paths_timings_or_warnings(quick):
    for path in (*NOTEBOOKS, *quick[0].glob("notebooks/*.ipynb")):
        text = path.read_text("utf-8")
        assert "image/png" in text and not re.search('"duration"|run/s|"stderr"', text), path
        assert str(quick[0].parent) not in text and sys.prefix not in text, path


def test_a_second_run_gives_the_same_bytes_whatever_the_workers(quick, copy):
    assert main(["reproduce", "sweeps", "--quick", "--out", str(copy), "-p", "workers", "2"]) == 0
    for kind in ("data", "figures"):
        assert contents(copy / kind) == contents(quick[0] / kind)
    assert (copy / "report.html").read_text("utf-8").count("<section") == len(NOTEBOOKS)
    assert not (copy / "earlier").exists()


@pytest.mark.slow
def test_in_a_clone_a_rerun_changes_nothing_and_check_finds_an_edit_that_is_then_kept(clone, capfd):
    assert main(["reproduce"]) == 0 and "It is 4." in capfd.readouterr().out
    shutil.rmtree("earlier")  # the notebook as it was before its first run
    first = contents(clone)
    assert main(["reproduce"]) == 0 and contents(clone) == first
    for name in ("data/tiny/t.md", "report.html"):
        (clone / name).write_text("mine")
    edited = contents(clone)
    assert main(["reproduce", "--check"]) == 1 and contents(clone) == edited
    assert "t.md, line 1: was 'mine'" in capfd.readouterr().out
    assert main(["reproduce"]) == 0 and contents(clone).items() >= first.items()
    assert contents(clone / "earlier/1").items() >= edited.items() - first.items()


@pytest.mark.parametrize("lost, passes", [(3, True), (4, False)])
def test_check_tolerates_a_tie_but_not_a_worse_method(tmp_path, lost, passes):
    runs = pd.read_csv(FIXTURES / "results-0.6/data/sweeps/runs.csv")[:1].sample(40, replace=True)
    for name in ("old", "new"):
        export = Export("sweeps", parameters.read(out=tmp_path / name))
        export.data("runs", runs.reset_index(drop=True))
        export.finish("Done.")
        runs.iloc[:lost, runs.columns.get_loc("evals_1e-1")] = None
    failures, notes = compare.compare(tmp_path / "old", tmp_path / "new", ["sweeps"])
    assert (not failures) == passes and f"{lost} of 40 runs differ" in notes[0]


@pytest.mark.parametrize(
    "file, change, says",
    [
        ("paper/manifest.json", None, "data/paper: there are no earlier results"),
        ("designs/summary.md", lambda text: f"No. {text}", "summary.md, line 1"),
        ("paper/table2.tex", None, "table2.tex is missing from one side"),
        ("paper/table2.csv", lambda text: text + "1\n", "differs in its length"),
        ("sweeps/runs.csv", lambda text: text.replace(",hjmds,", ",x,", 1), "holds other runs"),
        ("sweeps/runs.csv", lambda text: text + 40 * ",", "cannot be read"),
    ],
)
def test_check_fails_on_what_is_missing_or_is_not_the_same_work(quick, copy, file, change, says):
    path = copy / "data" / file
    if change:
        path.write_text(change(path.read_text("utf-8")), "utf-8")
    else:
        path.unlink()
    [failure], _ = compare.compare(copy, quick[0], [path.parent.name])
    assert says in failure


def test_check_lists_a_constrained_search_that_rounds_otherwise(quick, copy):
    with (copy / "data/designs/figure_paths.csv").open("a") as file:
        file.write("1\n")
    failures, [note] = compare.compare(copy, quick[0], ["designs"])
    assert not failures and "figure_paths.csv" in note


def test_a_trial_is_marked_until_full_results_replace_it_and_never_replaces_them(copy, capsys):
    assert main(["reproduce", "1", "--out", str(copy)]) == 0
    assert "paper" not in (mark := (copy / "QUICK.md").read_text()) and "claim" in mark
    page = (copy / "report.html").read_text("utf-8")
    assert page.count('class="trial"') == len(NOTEBOOKS)  # one at the top, and none in section 01
    assert main(["reproduce", "--quick", "--out", str(copy)]) == 1
    assert "holds full results" in capsys.readouterr().err


@pytest.mark.slow
def test_other_parameters_keep_the_earlier_results_and_a_failure_changes_none(clone, capfd):
    assert main(["reproduce", "-p", "m", "2"]) == 0
    first = contents(out := clone / "custom")
    for given, says in [("x0 -1,2", "no start"), ("m 5", "sys.exit"), ("m 6", "Kernel died")]:
        assert main(["reproduce", "-p", *given.split()]) == 1
        cause, where = capfd.readouterr().err.splitlines()[-2:]
        assert says in cause and where.endswith(str(out / "failed/00_tiny.ipynb"))
        assert {k: v for k, v in contents(out).items() if not k.startswith("failed/")} == first
    assert main(["reproduce", "-p", "m", "8"]) == 0
    del first["notebooks/manifest.json"]
    assert contents(out / "earlier/1") == first and "DIFFERS" not in capfd.readouterr().out


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_ends_with_its_message_and_leaves_nothing_behind(tmp_path):
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = f"{listen}; from hjlib._cli import main; exit(main())"
    model, begun, work = tmp_path / "model.py", tmp_path / "begun", tmp_path / "work"
    model.write_text(SLOW_MODEL.format(str(begun)))
    work.mkdir()
    given = ["-p", "workers", "2", "-p", "problems", str(model), "--out", "."]
    command = [sys.executable, "-c", code, "reproduce", "sweeps", *given]
    with subprocess.Popen(command, cwd=work, stderr=subprocess.PIPE) as run:
        while not begun.exists() and run.poll() is None:
            time.sleep(0.1)
        run.send_signal(signal.SIGINT)
        rest = run.stderr.read()
    assert run.returncode == 130 and rest.endswith(b"earlier results are untouched\n")
    assert b"resume" in rest and b"Traceback" not in rest and not list(work.iterdir())


@pytest.mark.slow
def test_a_users_problem_and_the_example_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = "import hjlib\nproblems = [hjlib.Problem('=a_b $<', lambda x: (x[0] - 3) ** 2, [0])]"
    (tmp_path / "my model.py").write_text(model)
    given = ["-f", str(ROOT / "parameters.example.yml"), "-p", "problems", "my model.py:problems"]
    assert main(["reproduce", "sweeps", *given]) == 0
    runs = pd.read_csv(tmp_path / "custom/data/sweeps/runs.csv")
    assert set(runs.problem) == {"'=a_b $<"} and set(runs.m.dropna()) == {2, 4, 8}


@pytest.mark.parametrize(
    "arguments, says",
    [
        (["sweps"], "nearest is '02_sweeps'"),
        (["-p", "alhpa", "1"], "nearest is 'alpha'"),
        (["-p", "problems", "more-wlid"], "nearest is 'more-wild'"),
        (["-p", "alpha", "1,5"], "ambiguous"),
        (["-p", "m", "range(1, 9999)"], "runs, and the limit"),
        (["1", "-p", "budget", "5"], "budget = 5 is not taken"),
        (["-f", "missing.yml"], "missing.yml"),
        (["-f", os.devnull], f"{os.devnull} sets no parameter"),
        (["--check"], "no results"),
    ],
)
def test_mistakes_are_found_before_anything_runs(tmp_path, capsys, arguments, says):
    assert main(["reproduce", *arguments, "--out", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert says in line and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "words", [["--help"], ["reproduce", "sweps"], ["reproduce", "-p", "alhpa", "1"]]
)
def test_help_and_a_misspelt_name_load_nothing_slow(words, tmp_path):
    slow = {"scipy.optimize", "pandas", "matplotlib", "papermill", "nbformat"}
    code = f"import atexit, sys; atexit.register(lambda: print({slow} & set(sys.modules)));"
    code += f"from hjlib._cli import main; main({words})"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).split()[-1] == b"set()"
    )


@pytest.mark.slow
def test_a_rerun_into_released_results_keeps_them_and_survives_a_failed_report(
    tmp_path, capsys, monkeypatch
):
    out = shutil.copytree(FIXTURES / "results-v1", tmp_path / "out")
    monkeypatch.setattr("hjlib._cli.results.report", lambda *_: 1 / 0)
    assert main(["reproduce", "1", "--out", str(out)]) == 1
    assert "results are saved" in capsys.readouterr().err
    assert contents(out / "earlier/1") == contents(FIXTURES / "results-v1")
    for name in ("data/paper/table1.csv", "data/paper/table2.csv"):
        assert (out / name).read_bytes() == (ROOT / name).read_bytes()


@pytest.mark.parametrize(
    "section", ["paper", "sweeps", "claim", "solvers", "tutorial", "move", "designs"]
)
def test_redrawing_gives_the_same_figures(copy, section):
    assert main(["redraw", section, "--width", "two-column", "--out", str(copy)]) == 0
    again, first = (
        contents(copy / "figures" / name) for name in (f"{section}-two-column", section)
    )
    assert again.keys() == {*first, "manifest.json"}
    for name in filter(lambda name: name.endswith(".png"), first):
        assert again[name] == first[name], name


def test_redrawing_the_animation(copy):
    assert main(["redraw", "how", "--width", "one-column", "--out", str(copy)]) == 0
    assert (copy / "figures/how-one-column/steps.gif").read_bytes().startswith(b"GIF89a")


def test_redrawing_at_a_length(copy):
    assert main(["redraw", "paper", "--width", "84mm", "--out", str(copy)]) == 0
    box = re.search(
        rb"MediaBox \[ 0 0 ([\d.]+)", (copy / "figures/paper-84mm/paths.pdf").read_bytes()
    )
    assert float(box[1]) == pytest.approx(84 / 25.4 * 72)


def test_a_list_goes_to_the_notebooks_that_take_one():
    planned = plan.plan([TABLES, SWEEPS], {"m": "2,4", "alpha": "2"}, quick=False)
    assert list(planned.values()) == [{"alpha": 2}, {"m": [2, 4], "alpha": [2]}]


@pytest.mark.slow
def test_plain_papermill_refuses_a_misspelt_name_and_keeps_each_run(clone):
    def papermill_with(*given):
        return CliRunner().invoke(papermill_command, ["notebooks/00_tiny.ipynb", "o.ipynb", *given])

    assert "nearest is 'workers'" in str(papermill_with("-p", "worker", "2").exception)
    assert not contents(clone / "results")
    assert [papermill_with("-p", "m", m).exit_code for m in ("2", "4,8")] == [0, 0]
    assert (clone / "results/earlier/1/data/tiny/t.csv").read_text() == "m\n2\n"
    assert (clone / "results/data/tiny/t.csv").read_text() == "m\n4\n8\n"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_papermill_can_explain_every_parameter(path):
    explained = {k for k, v in papermill.inspect_notebook(str(path)).items() if v["help"]}
    assert explained == set(plan._defaults(nbformat.read(path, as_version=4)))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_papermills_help_can_be_printed_in_cp1252(path):
    """It prints each default and the comment after it, so those must hold no Greek."""
    done = CliRunner(charset="cp1252").invoke(papermill_command, ["--help-notebook", str(path)])
    assert done.exception is None and "(default " in done.output


@pytest.mark.slow
def test_the_command_runs_where_output_and_files_are_not_utf_8(tmp_path):
    legacy = {"PYTHONIOENCODING": "cp1252", "LC_ALL": "C", "PYTHONUTF8": "0"}
    command = [sys.executable, "-c", "from hjlib._cli import main; exit(main())"]

    def hjlib(*words):
        return subprocess.run(
            [*command, *words], cwd=tmp_path, env=os.environ | legacy, capture_output=True
        )

    done = hjlib("reproduce", "1", "--quick")
    assert done.returncode == 0 and b"report.html" in done.stdout, done.stderr
    assert "Δ" in (tmp_path / "quick/report.html").read_text("utf-8")
    refused = hjlib("reproduce", "-p", "tau", "0.5")
    assert refused.returncode == 1 and len(refused.stderr.splitlines()) == 1
