import csv
import errno
import html
import json
import os
import re
import shutil
import subprocess
import warnings

import matplotlib.style
import mistune
import numpy as np
import pandas as pd
import pypdf
import pytest
from helpers import ROOT, bowl, compile_tables, needs_tex
from matplotlib.figure import Figure
from PIL import Image

import hjlib
from hjlib import parameters, plots
from hjlib._export.section import redraw
from hjlib.export import Export

NAMES = [
    "a_b 5% & #1 $x$ <b>", "=1+1", "@cmd", "[x] *y* `z` a|b", r"\input{x} ~^", "../é 中--\"", "-2",
]  # fmt: skip


def exported(out, name="t", table=None):
    export = Export("s", parameters.read(out=out, m=[1, 2], workers=2))
    shown = export.table(
        name, pd.DataFrame({"name": NAMES}) if table is None else table, "50% & so"
    )
    export.finish("Done.")
    return shown


def compile_paper(folder, floats, document="[conference]{IEEEtran}"):
    """Give the log of a paper that takes each float by one input, and that nothing runs off."""
    inputs = (rf"\input{{{path.relative_to(folder).as_posix()}}} Text." for path in floats)
    preamble = rf"\documentclass{document}\usepackage{{booktabs,graphicx}}\begin{{document}}"
    (folder / "all.tex").write_text("\n".join([preamble, *inputs, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    wide_log = os.environ | {"max_print_line": "1000"}
    done = subprocess.run(command, cwd=folder, env=wide_log, capture_output=True)
    log = (folder / "all.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall("Overfull.*|Float too large.*|Missing character.*", log)
    return log


def cells_of(page):
    return [html.unescape(cell) for cell in re.findall(r"<td[^>]*>([^<]*)</td>", page)]


def test_names_stay_text_in_html_markdown_and_spreadsheets(tmp_path):
    assert cells_of(exported(tmp_path).data) == NAMES
    assert cells_of(mistune.html((tmp_path / "data/s/t.md").read_text("utf-8"))) == NAMES
    with open(tmp_path / "data/s/t.csv", encoding="utf-8") as file:
        cells = [row["name"] for row in csv.DictReader(file)]
    assert [cell.removeprefix("'") for cell in cells] == NAMES
    assert not any(cell.startswith(("=", "@", "-")) for cell in cells)


@pytest.mark.parametrize("name", ["../t", "/t", "a/b", ".."])
def test_a_name_cannot_leave_the_folder(tmp_path, name):
    with pytest.raises(ValueError, match="name"):
        exported(tmp_path, name)


def test_the_manifest_and_the_files_it_replaces(tmp_path):
    exported(tmp_path, "old")
    (tmp_path / "data/s/mine.txt").touch()
    exported(tmp_path, "new")
    manifest = json.loads((tmp_path / "data/s/manifest.json").read_text())
    assert (manifest["parameters"], manifest["packages"]["pandas"]) == (
        {"m": [1, 2]},
        pd.__version__,
    )
    stems = {path.stem for path in (tmp_path / "data/s").iterdir()}
    assert stems == {"new", "mine", "manifest", "summary"}


def test_replacing_results_of_other_parameters_is_said_once(tmp_path, capfd):
    exported(tmp_path)
    with warnings.catch_warnings(action="error"):
        answer = Export("s", parameters.read(out=tmp_path, m=3)).finish("Done.")
    [line] = capfd.readouterr().err.splitlines()
    assert re.search("will replace.*values of m.*own `out`", line) and "replace" not in answer


def test_an_interval_is_one_cell_for_readers_and_three_numbers_in_the_csv(tmp_path):
    table = pd.DataFrame({"gain": [-13.2, 0], "gain_low": [-25.0, -0.5], "gain_high": [-3.7, 2]})
    assert cells_of(exported(tmp_path, table=table).data) == [
        "−13.2 [−25.0, −3.7]",
        "0.0 [−0.5, 2.0]",
    ]
    assert pd.read_csv(tmp_path / "data/s/t.csv").equals(table)


def test_an_export_that_fails_midway_leaves_the_earlier_one_whole(tmp_path, monkeypatch):
    def fsync(descriptor, room=iter([True, True])):  # noqa: B008
        if not next(room, False):
            raise OSError(errno.ENOSPC, "No space left on device")

    exported(tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "data/s").iterdir()}
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        exported(tmp_path, table=pd.DataFrame({"other": [1]}))
    assert {path: path.read_bytes() for path in (tmp_path / "data/s").iterdir()} == before


CLASSES = pytest.mark.parametrize("document", ["{article}", "[conference]{IEEEtran}"])


@needs_tex
@CLASSES
def test_every_committed_table_compiles_and_fits(tmp_path, document):
    tables = sorted(ROOT.glob("data/*/*.tex"))
    assert len(tables) > 15 and not any("U+" in table.read_text("utf-8") for table in tables)
    compile_tables(tmp_path, tables, document)


@needs_tex
@CLASSES
def test_awkward_long_wide_and_empty_tables_compile_and_fit(tmp_path, document):
    exported(tmp_path, table=pd.DataFrame({"Δ": [2.17e-29] * 1400, "name": NAMES * 200}))
    exported(tmp_path / "wide", "é_w", table=pd.DataFrame(dict.fromkeys(NAMES, NAMES)))
    exported(tmp_path / "empty", "e", table=pd.DataFrame({"name": []}))
    text = (tmp_path / "data/s/t.tex").read_text("utf-8")
    assert r"$\Delta$" in text and r"2.17 $\times$ 10$^{-29}$" in text
    compile_tables(tmp_path, list(tmp_path.rglob("*.tex")), document)


@needs_tex
def test_a_float_finds_its_figure_from_any_folder_also_after_a_redraw(tmp_path):
    out, caption = tmp_path / "my results", "50% of f_1,\nat τ = 10⁻⁵."
    export = Export("s", parameters.read(out=out))
    own = Figure((3, 2))
    export.figure("mine", own, "Mine.")
    export.figure("bare", own)
    export.figure("a_1.5", plots.convergence(hjlib.minimize(bowl, [0, 0], trace=True)), caption)
    export.finish("Done.")
    notes = json.loads((out / "data/s/manifest.json").read_text())["figures"]
    assert {name: notes[name]["caption"] for name in notes} == {"mine": "Mine.", "a_1.5": caption}
    *_, narrow = redraw(out, "s", "84mm")
    wide = out / "figures/s/a_1.5.tex"
    assert r"\begin{figure*}" in wide.read_text() and r"\begin{figure}" in narrow.read_text()
    assert r"\caption{50\% of f\_1, at $\tau$ = 10$^{-5}$.}\label{fig:s-a_1.5}" in wide.read_text()

    log = compile_paper(tmp_path, [wide, out / "figures/s/mine.tex"], "{article}")
    assert "my results/figures/s/a_1.5.pdf" in log
    log += compile_paper(narrow.parent, [narrow])
    points = [float(size) for size in re.findall(r"Requested size: ([\d.]+)", log)]
    assert points == pytest.approx([345, 3 * 72.27, 84 / 25.4 * 72.27], abs=0.1)


RUNS = pd.DataFrame({"who": list("aabb"), "alpha": [1, 2, 1, 2], "cost": [5, 6, 7, 9]})


@pytest.mark.parametrize(
    "table, head, first",
    [
        (RUNS.groupby("who").cost.sum(), ["who", "cost"], ["a", "11"]),
        (RUNS.groupby(["who", "alpha"]).sum(), ["who", "α", "cost"], ["a", "1", "5"]),
        (RUNS.pivot_table("cost", "who", "alpha"), ["who", "α = 1", "α = 2"], ["a", "5", "6"]),
        (RUNS.pivot_table(["cost"], "alpha", "who"), ["α", "cost<br>a", "cost<br>b"], [*"157"]),
        (RUNS.groupby("who").agg({"who": "size"}), ["who (1)", "who"], ["a", "2"]),
        (RUNS.set_index("who", drop=False), ["who", "α", "cost"], ["a", "1", "5"]),
        (RUNS[["cost"]].agg(["max"]), ["row", "cost"], ["max", "9"]),
        (RUNS[RUNS.cost > 6], ["who", "α", "cost"], ["b", "1", "7"]),
    ],
)
def test_row_labels_are_kept_in_every_format(tmp_path, table, head, first):
    page = exported(tmp_path, table=table).data
    assert re.findall("<th [^>]*>(.*?)</th>", page) == head and cells_of(page)[: len(head)] == first
    assert " & ".join(first) in (tmp_path / "data/s/t.tex").read_text("utf-8")
    assert " | ".join(first) in (tmp_path / "data/s/t.md").read_text("utf-8")
    written = pd.read_csv(tmp_path / "data/s/t.csv")
    assert written.shape == (len(table), len(head)) and str(written.iloc[0, 0]) == first[0]


def test_values_that_differ_read_differently_but_for_rounding(tmp_path):
    table = pd.DataFrame({"best": [250.0, 0.1 + 0.2, 1 / 3], "f": [250.000031234, 0.3, 1e9 + 4.2]})
    table.loc[3] = 1e9, 1e9 + 24.2
    assert cells_of(exported(tmp_path, table=table).data) == [
        *("250", "250.00003", "0.3", "0.3", "0.333333", "1000000004", "10⁹", "1000000024")
    ]


@needs_tex
def test_a_table_is_split_only_for_a_page_that_it_does_not_fit(tmp_path):
    names = [f"michaelis_menten_inhibited-s{i}" for i in range(48)]
    values = dict.fromkeys(
        ["f_start", "f_best", "f_goal", "hjmds", "mhjmds", "adaptive"], 1.234e-11
    )
    exported(tmp_path, table=pd.DataFrame({"problem": names} | values))
    pages = []
    for document in ("[conference]{IEEEtran}", "{article}"):
        compile_paper(tmp_path, [tmp_path / "data/s/t.tex"], document)
        pages.append("".join(p.extract_text() for p in pypdf.PdfReader(tmp_path / "all.pdf").pages))
    assert "part" not in pages[0].lower() and pages[0].count("inhibited-s") == 48
    assert "Part 2" in pages[1] and pages[1].count("menten") == pages[1].count("inhibited") >= 48


def test_the_values_of_a_users_parameter_are_shown_as_given(tmp_path):
    table = pd.DataFrame({"value": [None, True, 0.5, float("nan")]})
    assert cells_of(exported(tmp_path, table=table).data) == ["None", "True", "0.5", "–"]


@needs_tex
@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="pdftoppm is not installed")
@pytest.mark.parametrize("grey", [False, True], ids=["colour", "grey"])
def test_a_two_column_paper_takes_each_result_by_one_input(tmp_path, grey):
    floats = []
    for section in ("paper", "sweeps", "claim"):
        data = shutil.copytree(ROOT / "data" / section, tmp_path / "data" / section)
        figures = shutil.copytree(ROOT / "figures" / section, tmp_path / "figures" / section)
        names = sorted(path.with_suffix(".tex").name for path in figures.glob("*.pdf"))
        if grey:
            with matplotlib.style.context(["grayscale", {"savefig.dpi": 20}]):
                figures = redraw(tmp_path, section, "two-column")[0].parent
        floats += [*(figures / name for name in names), *sorted(data.glob("*.tex"))]
    log = compile_paper(tmp_path, floats)
    labels = re.findall(r"newlabel\{((?:fig|tab):.*?)\}", (tmp_path / "all.aux").read_text())
    assert len(set(labels)) == len(labels) >= len(floats) > 20
    assert log.count("Requested size") == sum(label.startswith("fig") for label in labels) > 8
    assert not any(re.search(r"U\+|[Tt]he paper's", path.read_text("utf-8")) for path in floats)
    subprocess.run(["pdftoppm", "-r", "40", "all.pdf", "page"], cwd=tmp_path, check=True)
    pages = (np.asarray(Image.open(page)) for page in tmp_path.glob("page*.ppm"))
    assert any(np.ptp(page, axis=2).max() > 2 for page in pages) != grey


def test_only_a_column_with_an_interval_says_so(tmp_path):
    table = pd.DataFrame({"ratio": [0.8]})
    assert "interval" not in exported(tmp_path, table=table).data
    assert "95% interval" in exported(tmp_path, table=table.assign(ratio_low=0, ratio_high=1)).data


def test_a_redrawn_figure_keeps_the_users_axis_labels(tmp_path):
    figure = plots.convergence([hjlib.minimize(lambda x: x @ x, [1, 2], trace=True)])
    figure.axes[0].set(ylabel="weight in kg")
    export = Export("s", parameters.read(out=tmp_path))
    export.figure("f", figure)
    export.finish("Done.")
    manifest = json.loads((tmp_path / "data/s/manifest.json").read_text())
    assert manifest["figures"]["f"]["labels"] == [{"ylabel": "weight in kg"}]
    _, again = redraw(tmp_path, "s", "two-column")
    assert again.read_bytes() == (tmp_path / "figures/s/f.png").read_bytes()
