import csv
import errno
import html
import json
import os
import re
import shutil
import subprocess

import mistune
import pandas as pd
import pytest
from helpers import ROOT

from hjlib import parameters
from hjlib.export import Export

NAMES = [
    "a_b 5% & #1 $x$ <b>", "=1+1", "@cmd", "[x] *y* `z` a|b", r"\input{x} ~^", "../é 中--\"", "-2",
]  # fmt: skip
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def exported(out, name="t", table=None):
    export = Export("s", parameters.read(out=out, m=[1, 2], workers=2))
    shown = export.table(
        name, pd.DataFrame({"name": NAMES}) if table is None else table, "50% & so"
    )
    export.finish("Done.")
    return shown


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


def compile_tables(folder, tables, packages):
    """Compile on A4, and fail on anything that runs off the page or is missing from the font."""
    body = "".join(table.read_text("utf-8") + "\\clearpage\n" for table in tables)
    preamble = rf"\documentclass[a4paper]{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (folder / "all.tex").write_text(preamble + body + r"\end{document}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    log = (folder / "all.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall("Overfull.*|Float too large.*|Missing character.*", log)


@needs_tex
def test_every_committed_table_compiles_and_fits(tmp_path):
    tables = sorted(ROOT.glob("data/*/*.tex"))
    assert len(tables) > 15 and not any("U+" in table.read_text("utf-8") for table in tables)
    compile_tables(tmp_path, tables, "booktabs")


@needs_tex
def test_awkward_long_wide_and_empty_tables_compile_and_fit(tmp_path):
    exported(tmp_path, table=pd.DataFrame({"Δ": [2.17e-29] * 1400, "name": NAMES * 200}))
    exported(tmp_path / "wide", table=pd.DataFrame(dict.fromkeys(NAMES, NAMES)))
    exported(tmp_path / "empty", table=pd.DataFrame({"name": []}))
    text = (tmp_path / "data/s/t.tex").read_text("utf-8")
    assert r"$\Delta$" in text and r"2.17 $\times$ 10$^{-29}$" in text
    compile_tables(tmp_path, list(tmp_path.rglob("t.tex")), "booktabs,graphicx")
