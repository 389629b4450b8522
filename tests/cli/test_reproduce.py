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

from hjlib._cli import compare, notebooks, plan, report
from hjlib._cli.command import main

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
    assert files["data/paper/table1.tex"] == (ROOT / "data/paper/table1.tex").read_bytes()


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


def test_the_report_links_what_it_names_and_leaves_out_what_needs_jupyter(tmp_path):
    (folder := tmp_path / "notebooks").mkdir()
    text = "# Title\nSee notebooks 02 and 04, docs/sweeps.md, [this](02_sweeps.ipynb), `README.md`."
    cells = [nbformat.v4.new_markdown_cell(text), nbformat.v4.new_markdown_cell("Move a slider.")]
    cells[1].metadata.tags = ["live"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path := folder / SWEEPS.name)
    page = report.report({path: False}).decode()
    links = {words: to for to, words in re.findall('<a href="(.*?)">(.*?)</a>', page)}
    assert links["notebooks 02"] == links["this"] == "#02_sweeps"
    assert links["04"] == NOTEBOOKS[4].resolve().as_uri()
    assert links["docs/sweeps.md"] == (ROOT / "docs/sweeps.md").resolve().as_uri()
    assert (tmp_path / links["The notebook itself"]).exists()
    assert "slider" not in page and "<code>README.md</code>" in page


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
            return [...document.querySelectorAll("html, body *")]
                .filter(each => each.clientWidth && each.scrollWidth > each.clientWidth + 1)
                .map(each => each.innerText.slice(0, 50))}""")
        assert too_wide == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_without_its_export_cells_a_notebook_shows_the_same(quick, path, tmp_path, monkeypatch):
    def tables_and_figures(file):
        outputs = [o for cell in nbformat.read(file, 4).cells for o in cell.get("outputs", ())]
        return [o.data for o in outputs if {"text/html", "image/png"} & set(o.get("data", ()))]

    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(path, 4)
    notebook.cells = [c for c in notebook.cells if "export" not in c.metadata.get("tags", ())]
    nbformat.write(notebook, bare := tmp_path / path.name)
    notebooks.execute_all(plan.plan([bare], {}, quick=True), tmp_path, tmp_path, at_once=1)
    shown = tables_and_figures(tmp_path / "notebooks" / path.name)
    assert shown and shown == tables_and_figures(quick[0] / "notebooks" / path.name)
    assert not (tmp_path / "data").exists()


def test_notebooks_hold_outputs_but_no_paths_timings_or_warnings(quick):
    for path in (*NOTEBOOKS, *quick[0].glob("notebooks/*")):
        text = path.read_text("utf-8")
        assert "image/png" in text and not re.search('"duration"|run/s|"stderr"', text), path
        assert str(quick[0].parent) not in text and sys.prefix not in text, path


def test_a_second_run_gives_the_same_bytes_whatever_the_workers(quick, copy):
    assert main(["reproduce", "1", "sweeps", "--quick", "--out", str(copy)]) == 0
    assert contents(copy) == contents(quick[0])
    assert (
        main(["reproduce", "3", "--quick", "--check", "--out", str(copy), "-p", "workers", "2"])
        == 0
    )


def test_check_says_what_differs_and_writes_nothing(copy, capsys):
    table = copy / "data/paper/table1.md"
    table.write_text(table.read_text("utf-8").replace("14.4416", "14.4417"), "utf-8")
    before = contents(copy)
    assert main(["reproduce", "1", "--quick", "--check", "--out", str(copy)]) == 1
    assert re.search("table1.md, line 5: was .*14.4417", capsys.readouterr().out)
    assert contents(copy) == before


@pytest.mark.parametrize("lost, passes", [(3, True), (4, False)])
def test_check_tolerates_a_tie_but_not_a_worse_method(quick, copy, lost, passes):
    runs = pd.read_csv(file := copy / "data/sweeps/runs.csv")
    runs.loc[
        runs[runs.method == "hjmds"].dropna(subset="evals_1e-1").index[:lost], "evals_1e-1"
    ] = None
    runs.to_csv(file, index=False)
    failures, notes = compare.compare(quick[0], copy)
    assert (not failures) == passes and f"{lost} of 240 runs differ" in notes[0]


@pytest.mark.parametrize(
    "file, change, says",
    [
        ("paper/manifest.json", None, "data/paper: there are no earlier results"),
        ("designs/summary.md", lambda text: text.replace("1.92", "2.92"), "summary.md, line 1"),
        ("paper/table2.tex", None, "table2.tex is missing from one side"),
        ("paper/table2.csv", lambda text: text + "1\n", "differs in its length"),
        ("sweeps/runs.csv", lambda text: text.replace(",hjmds,", ",x,", 1), "holds other runs"),
    ],
)
def test_check_fails_on_what_is_missing_or_is_not_the_same_work(quick, copy, file, change, says):
    path = copy / "data" / file
    if change:
        path.write_text(change(path.read_text("utf-8")), "utf-8")
    else:
        path.unlink()
    [failure], _ = compare.compare(copy, quick[0])
    assert says in failure


def test_check_lists_a_constrained_search_that_rounds_otherwise(quick, copy):
    with (copy / "data/designs/figure_paths.csv").open("a") as file:
        file.write("1\n")
    failures, [note] = compare.compare(copy, quick[0])
    assert not failures and "figure_paths.csv" in note


def test_quick_never_replaces_full_results(copy, capsys):
    assert main(["reproduce", "1", "--out", str(copy)]) == 0
    assert "paper" not in (mark := (copy / "QUICK.md").read_text()) and "claim" in mark
    page = (copy / "report.html").read_text("utf-8")
    assert page.count('class="trial"') == len(NOTEBOOKS)  # one at the top, and none in section 01
    assert main(["reproduce", "--quick", "--out", str(copy)]) == 1
    assert "holds full results" in capsys.readouterr().err


def test_a_failed_notebook_leaves_earlier_results_untouched(copy, capsys):
    before = contents(copy)
    assert main(["reproduce", "1", "--out", str(copy), "-p", "x0", "-1,2,3"]) == 1
    cause, where = capsys.readouterr().err.splitlines()
    assert "ValueError" in cause and "x0 has 3 numbers" in cause
    assert where.endswith(str(copy / "failed" / TABLES.name))
    assert (copy / "failed/paper.unfinished").exists()  # which `gather` warns of
    assert {k: v for k, v in contents(copy).items() if not k.startswith("failed/")} == before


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
def test_a_notebook_that_jupyter_left_an_empty_cell_in_still_gives_its_answer(tmp_path):
    notebook = nbformat.read(TABLES, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell())
    nbformat.write(notebook, path := tmp_path / "edited.ipynb")
    [answer] = notebooks.execute_all({path: {}}, tmp_path, tmp_path, at_once=1)
    assert "38 evaluations and MHJMDS 24" in answer


def test_other_settings_change_the_tables_and_not_the_errata(copy):
    before = contents(copy / "data/paper")
    assert main(["reproduce", "01", "--out", str(copy), "-p", "Δ", "0.3"]) == 0
    after = contents(copy / "data/paper")
    assert "printed cells" not in after["summary.md"].decode()
    assert "With your settings on the paper's function" in after["summary.md"].decode()
    assert after["table1.csv"] != before["table1.csv"]
    assert after["misprints.csv"] == before["misprints.csv"]


@pytest.mark.slow
def test_a_users_problem_and_the_example_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = "import hjlib\nproblems = [hjlib.Problem('=a_b $<', lambda x: (x[0] - 3) ** 2, [0])]"
    (tmp_path / "my model.py").write_text(model)
    given = ["-f", str(ROOT / "parameters.example.yml"), "-p", "problems", "my model.py:problems"]
    assert main(["reproduce", "sweeps", *given]) == 0
    runs = pd.read_csv(tmp_path / "custom/data/sweeps/runs.csv")
    assert len(runs) == 4 + 12 + 2 and set(runs.problem) == {"'=a_b $<"}


@pytest.mark.parametrize(
    "arguments, says",
    [
        (["sweps"], "nearest is '02_sweeps'"),
        (["-p", "alhpa", "1"], "nearest is 'alpha'"),
        (["-p", "problems", "more-wlid"], "nearest is 'more-wild'"),
        (["-p", "alpha", "1,5"], "ambiguous"),
        (["-p", "m", "range(1, 100000)"], "runs, and the limit"),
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
    slow = {"scipy", "pandas", "matplotlib", "papermill", "nbformat"}
    code = f"import atexit, sys; atexit.register(lambda: print({slow} & set(sys.modules)));"
    code += f"from hjlib._cli import main; main({words})"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).split()[-1] == b"set()"
    )


@pytest.mark.parametrize(
    "end, workers, says",
    [
        ("sys.exit()", "1", "sys.exit"),
        ("sys.exit()", "2", "sys.exit"),
        ("os._exit(1)", "1", "Kernel died"),
    ],
)
def test_an_f_that_ends_its_process_is_an_error(copy, tmp_path, capsys, end, workers, says):
    model = f"import hjlib, os, sys\nproblems = hjlib.Problem('p', lambda x: {end}, [1])"
    (file := tmp_path / "model.py").write_text(model)
    before, given = contents(copy), ["-p", "problems", str(file), "-p", "workers", workers]
    assert main(["reproduce", "2", "--out", str(copy), *given]) == 1
    cause, where = capsys.readouterr().err.splitlines()[-2:]
    assert says in cause and os.path.exists(where.removeprefix("The failed copy is "))
    assert {k: v for k, v in contents(copy).items() if not k.startswith("failed/")} == before


@pytest.mark.slow
def test_a_rerun_with_other_parameters_says_so_once_and_compares_nothing(tmp_path, capsys):
    out = shutil.copytree(FIXTURES / "results-v1", tmp_path / "out")
    assert main(["reproduce", "1", "--out", str(out), "-p", "delta", "0.3"]) == 0
    printed = "".join(capsys.readouterr())
    assert printed.count("replace") == 1 and "DIFFERS" not in printed and "table1" not in printed


@pytest.mark.slow
def test_a_rerun_into_released_results_says_what_changed_and_survives_a_failed_report(
    tmp_path, capsys, monkeypatch
):
    out = shutil.copytree(FIXTURES / "results-v1", tmp_path / "out")
    assert compare.compare(out, out) == ([], [])
    monkeypatch.setattr("hjlib._cli.results.report", lambda *_: 1 / 0)
    assert main(["reproduce", "1", "--out", str(out)]) == 1
    printed, error = capsys.readouterr()
    assert re.search("changed .* files.*  data/paper/table1.md.*does not match", printed, re.DOTALL)
    assert "results are saved" in error and "dⱼ" in (out / "data/paper/table1.md").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    "section", ["paper", "sweeps", "claim", "solvers", "tutorial", "move", "designs"]
)
def test_redrawing_gives_the_same_figures_without_a_solver(copy, section, monkeypatch):
    monkeypatch.setattr("hjlib._methods.Run.advance", pytest.fail)
    assert main(["redraw", section, "--width", "two-column", "--out", str(copy)]) == 0
    again, first = (
        contents(copy / "figures" / name) for name in (f"{section}-two-column", section)
    )
    assert again.keys() == first.keys()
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


def test_the_papers_tables_are_the_committed_ones(tmp_path, capsys):
    assert main(["reproduce", "1", "--out", str(tmp_path)]) == 0
    assert "HJMDS takes 38 evaluations" in capsys.readouterr().out
    for name in ("data/paper/table1.tex", "data/paper/table2.tex"):
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes()


@pytest.mark.slow
def test_plain_papermill(tmp_path):
    given = "-p m 4 -p alpha 0.5,1 -p problems bard -p eps 1e-6 -p workers 1"
    command = [sys.executable, "-m", "papermill", SWEEPS, "out.ipynb", *given.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    runs = pd.read_csv(tmp_path / "results/data/sweeps/runs.csv")
    assert (set(runs.m.dropna()), set(runs.alpha)) == ({4}, {0.5, 1})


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

    done = hjlib("reproduce", "3", "--quick")
    assert done.returncode == 0 and b"report.html" in done.stdout, done.stderr
    assert "Δ" in (tmp_path / "quick/report.html").read_text("utf-8")
    refused = hjlib("reproduce", "-p", "tau", "0.5")
    assert refused.returncode == 1 and len(refused.stderr.splitlines()) == 1
