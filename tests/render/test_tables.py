"""Tables as readers see them, and the floats of tables and figures in real documents."""

import html
import os
import re
import shutil
import subprocess

import mistune
import numpy as np
import pandas as pd
import pypdf
import pytest
from helpers import ROOT, bowl, compile_tables, needs_tex
from matplotlib.figure import Figure

import hjlib
from hjlib import parameters, plots
from hjlib._cli.command import main
from hjlib._tables.cells import flat, to_markdown
from hjlib._tables.latex import to_latex
from hjlib.export import Export

NAMES = [
    "a_b 5% & #1 $x$ <b>", "=1+1", "@cmd", "[x] *y* `z` a|b", r"\input{x} ~^", "../é 中--\"", "-2",
]  # fmt: skip


def exported(out, name="t", table=None):
    """Export a table, and give its Markdown as a browser gets it."""
    export = Export("s", parameters.read(out=out))
    table = pd.DataFrame({"name": NAMES}) if table is None else table
    export.table(name, table, "50% & so")
    export.finish("Done.")
    return mistune.html((out / f"data/s/{name}.md").read_text("utf-8"))


def inputs(folder, floats):
    return "\n".join(rf"\input{{{path.relative_to(folder).as_posix()}}} Text." for path in floats)


def compile_paper(folder, body, document="[conference]{IEEEtran}", preamble=""):
    """Give the log of a paper that nothing runs off."""
    head = rf"\documentclass{document}\usepackage{{booktabs,graphicx}}{preamble}"
    lines = [head, r"\begin{document}", body, r"\end{document}"]
    (folder / "all.tex").write_text("\n".join(lines), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    wide_log = os.environ | {"max_print_line": "1000"}
    done = subprocess.run(command, cwd=folder, env=wide_log, capture_output=True)
    log = (folder / "all.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall("Overfull.*|Float too large.*|Missing character.*", log)
    return log


def cells_of(page):
    return [html.unescape(cell) for cell in re.findall(r"<td[^>]*>([^<]*)</td>", page)]


@pytest.mark.parametrize(
    "names",
    [["f", "f_low", "f_high", "f_best"], ["f", "f_low", "f_high", "f_low_low"], ["f", "f", 0, ""]],
)
def test_no_column_is_lost(names):
    table = pd.DataFrame([[11, np.nan, 13, [14, 15]]], columns=names)
    for write in (to_markdown, lambda table, caption: to_latex(table, caption, "t")):
        assert re.findall(r"\b1[1345]\b", write(flat(table), "")) == ["11", "13", "14", "15"]


def test_a_users_pressure_is_not_called_a_p_value():
    table = pd.DataFrame({"p": [2.5], "p (bar)": [2.5], "ratio": [3]})
    assert "| p | p (bar) | ratio |" in to_markdown(table)
    assert "p-value" in to_markdown(table.assign(method="hjmds"))


CLASSES = pytest.mark.parametrize("document", ["{article}", "[conference]{IEEEtran}"])


@needs_tex
def test_every_committed_table_compiles_and_fits_an_article(tmp_path):
    tables = sorted(ROOT.glob("data/*/*.tex"))
    assert tables and not any("U+" in table.read_text("utf-8") for table in tables)
    compile_tables(tmp_path, tables, "{article}")


@needs_tex
@CLASSES
def test_awkward_long_wide_and_empty_tables_compile_and_fit(tmp_path, document):
    exported(tmp_path, table=pd.DataFrame({"Δ": [2.17e-29] * 700, "name": NAMES * 100}))
    exported(tmp_path / "wide", "é_w", table=pd.DataFrame(dict.fromkeys(NAMES, NAMES)))
    exported(tmp_path / "empty", "e", table=pd.DataFrame({"name": []}))
    text = (tmp_path / "data/s/t.tex").read_text("utf-8")
    assert r"$\Delta$" in text and r"2.17 $\times$ 10$^{-29}$" in text
    compile_tables(tmp_path, list(tmp_path.rglob("*.tex")), document)


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    """Results with figures of one name, whose widths in inches tell them apart."""
    root = tmp_path_factory.mktemp("paper")
    for out, section, inches in ((".", "a", 1), (".", "b", 2), ("my results", "a", 3)):
        export = Export(section, parameters.read(out=root / out))
        export.figure("p_1.5", Figure((inches, 1)), "50% of f_1,\nat τ = 10⁻⁵.")
        export.table("t", pd.DataFrame({"f": [1]}), "A table.")
        export.finish("Done.")
    return root


def natural_widths(log):
    return [round(float(size) / 72.27) for size in re.findall(r"id=\d+, ([\d.]+)pt", log)]


def labels(folder):
    return re.findall(r"newlabel\{((?:fig|tab):.*?)\}", (folder / "all.aux").read_text())


@needs_tex
def test_two_folders_of_a_batch_give_their_own_figures_under_their_own_labels(batch):
    files = ["figures/a/p_1.5.tex", "data/a/t.tex"]
    first, second = (inputs(batch, (batch / out / f for f in files)) for out in (".", "my results"))
    log = compile_paper(batch, rf"{first}\newcommand\hjlibprefix{{m8-}}{second}")
    assert natural_widths(log) == [1, 3]
    assert sorted(labels(batch)) == ["fig:a-p_1.5", "fig:m8-a-p_1.5", "tab:a-t", "tab:m8-a-t"]


@needs_tex
def test_a_pasted_float_takes_the_figure_of_its_own_section(batch, tmp_path):
    one, two = ((batch / f"figures/{name}/p_1.5.tex").read_text("utf-8") for name in "ab")
    (batch / "parts").mkdir()
    (batch / "parts/results.tex").write_text(two, "utf-8")
    preamble = r"\graphicspath{{figures/a/}{figures/b/}}"
    log = compile_paper(batch, rf"{one}\input{{parts/results}}", "{article}", preamble)
    assert natural_widths(log) == [1, 2]
    shutil.copytree(batch / "my results", tmp_path / "results")
    shutil.copy(batch / "figures/b/p_1.5.pdf", tmp_path)
    log = compile_paper(tmp_path, one + two, "{article}", r"\graphicspath{{results/}}")
    assert natural_widths(log) == [3, 2]


@needs_tex
def test_a_float_has_its_figures_width_unless_the_page_is_narrower(tmp_path):
    export = Export("s", parameters.read(out=tmp_path))
    export.figure("f", plots.convergence(hjlib.minimize(bowl, [0, 0], trace=True)), "A search.")
    export.finish("Done.")
    assert main(["redraw", "s", "--width", "84mm", "--out", str(tmp_path)]) == 0
    wide = tmp_path / "figures/s/f.tex"
    pasted = (tmp_path / "figures/s-84mm/f.tex").read_text("utf-8")
    assert r"\begin{figure*}" in wide.read_text("utf-8") and r"\begin{figure}" in pasted
    log = compile_paper(tmp_path, inputs(tmp_path, [wide]) + pasted, "{article}")
    points = [float(size) for size in re.findall(r"Requested size: ([\d.]+)", log)]
    assert points == pytest.approx([345, 84 / 25.4 * 72.27], abs=0.1)
    assert natural_widths(log) == [7, 3]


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
    page = exported(tmp_path, table=table)
    assert re.findall("<th [^>]*>(.*?)</th>", page) == head and cells_of(page)[: len(head)] == first
    assert " & ".join(first) in (tmp_path / "data/s/t.tex").read_text("utf-8")
    assert " | ".join(first) in (tmp_path / "data/s/t.md").read_text("utf-8")
    written = pd.read_csv(tmp_path / "data/s/t.csv")
    assert written.shape == (len(table), len(head)) and str(written.iloc[0, 0]) == first[0]


def test_values_that_differ_read_differently_but_for_rounding(tmp_path):
    table = pd.DataFrame({"best": [250.0, 0.1 + 0.2, 1 / 3], "f": [250.000031234, 0.3, 1e9 + 4.2]})
    table.loc[3] = 1e9, 1e9 + 24.2
    assert cells_of(exported(tmp_path, table=table)) == [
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
        compile_paper(tmp_path, r"\input{data/s/t}", document)
        pages.append("".join(p.extract_text() for p in pypdf.PdfReader(tmp_path / "all.pdf").pages))
    assert "part" not in pages[0].lower() and pages[0].count("inhibited-s") == 48
    assert "Part 2" in pages[1] and pages[1].count("menten") == pages[1].count("inhibited") >= 48


def test_the_values_of_a_users_parameter_are_shown_as_given(tmp_path):
    table = pd.DataFrame({"value": [None, True, 0.5, float("nan")]})
    assert cells_of(exported(tmp_path, table=table)) == ["None", "True", "0.5", "–"]


@needs_tex
def test_a_two_column_paper_takes_each_result_by_one_input(tmp_path):
    floats = []
    for kind in ("data", "figures"):
        floats += sorted(shutil.copytree(ROOT / kind, tmp_path / kind).glob("*/*.tex"))
    log = compile_paper(tmp_path, r"\clearpage".join(inputs(tmp_path, [path]) for path in floats))
    found = labels(tmp_path)
    assert len(set(found)) == len(found) >= len(floats)
    assert log.count("Requested size") == sum(label.startswith("fig") for label in found) > 8
    assert not any(re.search(r"U\+|[Tt]he paper's", path.read_text("utf-8")) for path in floats)
