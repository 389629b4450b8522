import csv
import hashlib
import html
import json
import os
import re

import mistune
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hjlib
from hjlib import parameters, plots
from hjlib._cli.redraw import redraw
from hjlib.export import Export

NAMES = [
    "a_b 5% & #1 $x$ <b>", "=1+1", "@cmd", "[x] *y* `z` a|b", r"\input{x} ~^", "../é 中--\"", "-2",
]  # fmt: skip


def exported(out, name="t"):
    export = Export("s", parameters.read(out=out, m=[1, 2], workers=2))
    export.table(name, pd.DataFrame({"name": NAMES}), "50% & so")
    export.finish("Done.")


def cells_of(page):
    return [html.unescape(cell) for cell in re.findall(r"<td[^>]*>([^<]*)</td>", page)]


def test_names_stay_text_in_markdown_and_spreadsheets(tmp_path):
    exported(tmp_path)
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
    files = {name: (tmp_path / name).read_bytes() for name in manifest["files"]}
    assert manifest["digests"] == {k: hashlib.sha256(v).hexdigest() for k, v in files.items()}


TABLE = pd.DataFrame({"a": [1]})


@pytest.mark.parametrize("second", ["t", "T", "summary", "Manifest", "figure_F"])
def test_two_results_cannot_share_a_file(tmp_path, second):
    export = Export("s", parameters.read(out=tmp_path))
    export.data("t", TABLE)
    figure = Figure((0.1, 0.1))
    figure.data, figure.recipe, figure.own_labels = TABLE, {}, list
    export.figure("f", figure)
    with pytest.raises(ValueError, match=f"'{second}'"):
        export.table(second, 2 * TABLE, "Twice.")
    with pytest.raises(ValueError, match="'f' and 'f'"):
        export.figure("f", figure)
    export.table("f", TABLE, "A table may have a figure's name.")
    export.finish("Done.")
    assert (tmp_path / "data/s/t.csv").read_text() == "a\n1\n"


def test_an_empty_table_writes_no_file(tmp_path):
    export = Export("s", parameters.read(out=tmp_path))
    export.data("no_rows", TABLE[:0])
    export.table("no_columns", pd.DataFrame(), "Nothing.")
    export.finish("Done.")
    assert sorted(os.listdir(tmp_path / "data/s")) == ["manifest.json", "summary.md"]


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


def test_a_figure_that_is_exported_again_is_no_new_result(tmp_path):
    runs = hjlib.sweep("paper", "hjmds", alpha=[1, 2], delta=[0.1, 0.3], budget=20)
    export, figure = Export("s", parameters.read(out=tmp_path)), plots.heat(runs, "60mm")
    for _ in range(2):
        export.figure("f", figure)
        export.finish("Done.")
    assert not (tmp_path / "earlier").exists()
