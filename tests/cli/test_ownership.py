"""What hjlib did not write, it never overwrites or deletes."""

import errno
import os
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, contents

from hjlib import parameters
from hjlib._cli.command import main
from hjlib._cli.ownership import fingerprint, in_the_way
from hjlib.export import Export

FIRST = ROOT / "notebooks/01_paper_tables.ipynb"


@pytest.mark.parametrize(
    "name",
    [
        *("report.html", "QUICK.md", f"notebooks/{FIRST.name}", f"failed/{FIRST.name}"),
        *("data/paper/table1.tex", "data/paper/manifest.json", "data/paper/figure_paths_fun.csv"),
        "figures/paper/paths.png",
    ],
)
def test_a_file_of_the_users_is_named_before_any_work(tmp_path, capsys, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert main(["reproduce", "1", "--out", str(tmp_path)]) == 1
    printed, error = capsys.readouterr()
    assert str(tmp_path / name) in error and "Running" not in printed
    assert contents(tmp_path) == {name: b"mine"}


def test_earlier_releases_results_are_ours_and_other_names_are_no_obstacle(tmp_path):
    out = shutil.copytree(FIXTURES / "results-v1", tmp_path / "out")
    shutil.copytree(FIXTURES / "notebooks-v2", out / "notebooks")
    (out / "data/paper/notes.md").write_text("mine")
    assert not list(in_the_way(sorted(ROOT.glob("notebooks/*.ipynb")), out, check=False))


def test_a_clone_is_its_own():
    assert not list(in_the_way(sorted(ROOT.glob("notebooks/*.ipynb")), ROOT, check=False))


def test_a_copy_is_ours_until_someone_edits_it(tmp_path):
    notebook, copy = nbformat.read(FIRST, 4), tmp_path / "notebooks" / FIRST.name
    copy.parent.mkdir()
    notebook.cells.pop()  # as in another version
    notebook.metadata.hjlib = fingerprint(notebook)
    nbformat.write(notebook, copy)
    assert not list(in_the_way([FIRST], tmp_path, check=False))
    notebook.cells.append(nbformat.v4.new_code_cell("my_analysis()"))
    nbformat.write(notebook, copy)
    assert list(in_the_way([FIRST], tmp_path, check=False)) == [copy]


def test_an_export_replaces_no_file_of_the_users(tmp_path):
    (folder := tmp_path / "data/s").mkdir(parents=True)
    (folder / "t.csv").write_text("mine")
    with pytest.raises(FileExistsError, match="t.csv"):
        Export("s", parameters.read(out=tmp_path))
    (folder / "t.csv").unlink()
    Export("s", parameters.read(out=tmp_path)).finish("Done.")
    (folder / "t.csv").write_text("mine")
    before, export = contents(tmp_path), Export("s", parameters.read(out=tmp_path))
    export.data("t", pd.DataFrame({"a": [1]}))
    with pytest.raises(FileExistsError, match="t.csv"):
        export.finish("Again.")
    assert contents(tmp_path) == before


def hold_open(monkeypatch, held):
    """As Windows treats a file that Excel has open: it can be read, but not replaced or removed."""

    def refusing(change):
        def guarded(*paths, **options):
            if held in map(Path, paths):
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return change(*paths, **options)

        return guarded

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("name", ["first.csv", "last.csv", "dropped.csv", "manifest.json"])
def test_a_file_that_is_held_open_leaves_a_notebooks_results_whole(tmp_path, monkeypatch, name):
    def export(value, *tables):
        results = Export("s", parameters.read(out=tmp_path))
        for table in tables:
            results.data(table, pd.DataFrame({"a": [value]}))
        results.finish(f"It is {value}.")

    export(1, "first", "also_dropped", "dropped", "last")
    before, held = contents(tmp_path), tmp_path / "data/s" / name
    with monkeypatch.context() as patch, pytest.raises(PermissionError, match="open in") as caught:
        hold_open(patch, held)
        export(2, "first", "added", "last")
    assert str(held) in str(caught.value) and contents(tmp_path) == before
    export(2, "first", "added", "last")
    assert sorted(contents(held.parent)) == [
        *("added.csv", "first.csv", "last.csv", "manifest.json", "summary.md")
    ]


@pytest.mark.slow
def test_a_file_that_is_held_open_leaves_the_commands_results_whole(tmp_path, monkeypatch, capsys):
    out = shutil.copytree(FIXTURES / "results-v1", tmp_path / "out")
    before, held = contents(out), out / "data/paper/table2.csv"
    hold_open(monkeypatch, held)
    assert main(["reproduce", "1", "--out", str(out), "-p", "delta", "0.3"]) == 1
    assert str(held) in capsys.readouterr().err
    assert {k: v for k, v in contents(out).items() if not k.startswith("failed/")} == before
