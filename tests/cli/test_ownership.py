"""Results, edits and users' own files are never lost, whatever replaces them."""

import errno
import json
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from helpers import FIXTURES, contents

import hjlib
from hjlib import parameters, plots
from hjlib._cli.command import main
from hjlib._formats.publish import publish
from hjlib._formats.results import digests, manifest_bytes
from hjlib.export import Export


def export(out, value=1, tables=("t",), section="s", **given):
    results = Export(section, parameters.read(out=out, **given))
    for name in tables:
        results.table(name, pd.DataFrame({"a": [value]}), "A caption.")
    results.finish("Done.")
    return contents(out)


def section(value, packages="old"):
    """The files of a section with a table and a figure."""
    files = {"data/s/t.csv": b"%d" % value, "figures/s/f.png": f"{value} {packages}".encode()}
    notes = {"trial": False, "parameters": {}, "figures": {}, "packages": packages}
    notes |= {"files": sorted(files), "digests": digests(files)}
    return files | {"data/s/manifest.json": manifest_bytes(notes)}


def test_a_plain_rerun_keeps_no_copy_and_says_nothing(tmp_path, capfd):
    assert export(tmp_path, m=2) == export(tmp_path, m=2, workers=2)
    assert os.listdir(tmp_path) == ["data"] and not capfd.readouterr().err


@pytest.mark.parametrize("change", [{"m": 8}, {"value": 2}, {"tables": ["u"]}])
def test_other_results_move_whole_and_one_line_says_where(tmp_path, capfd, change):
    first = export(tmp_path)
    export(tmp_path, **change)
    [line] = capfd.readouterr().err.splitlines()
    assert line.endswith(str(tmp_path / "earlier/1")) and contents(tmp_path / "earlier/1") == first
    second = contents(tmp_path / "data")
    export(tmp_path, 3)
    assert contents(tmp_path / "earlier/2/data") == second
    assert contents(tmp_path / "earlier/1") == first


@pytest.mark.parametrize("name", ["t.tex", "summary.md", "manifest.json"])
def test_an_edit_is_kept(tmp_path, name):
    first = export(tmp_path)
    (tmp_path / "data/s" / name).write_text("mine")
    edited = contents(tmp_path)
    assert export(tmp_path).items() >= first.items()
    assert contents(tmp_path / "earlier/1") == edited


def test_other_packages_draw_anew_and_keep_only_what_was_edited(tmp_path):
    for packages in ("old", "new"):
        publish(tmp_path, section(1, packages), ["s"])
    assert contents(tmp_path) == section(1, "new")
    (tmp_path / "figures/s/f.png").write_text("mine")
    publish(tmp_path, section(1, "newer"), ["s"])
    assert (tmp_path / "earlier/1/figures/s/f.png").read_text() == "mine"


def test_the_users_own_files_stay_unless_their_names_are_needed(tmp_path):
    mine = {"data/s/notes.md": b"a", "data/s/mine/x.csv": b"b", "figures/s/sketch.png": b"c"}
    for name, content in (mine | {"data/s/t.csv": b"d"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    for value in (1, 1, 2):
        assert export(tmp_path, value).items() >= mine.items()
    assert contents(tmp_path / "earlier/1") == {"data/s/t.csv": b"d"}
    assert sorted(os.listdir(tmp_path / "earlier")) == ["1", "2"]


@pytest.mark.parametrize("release, name", [("results-v1", "paper"), ("results-0.6", "sweeps")])
def test_the_results_of_an_earlier_release_are_kept(tmp_path, release, name):
    out = shutil.copytree(FIXTURES / release, tmp_path / "out")
    export(out, section=name)
    assert contents(out / "earlier/1") == contents(FIXTURES / release)
    assert sorted(os.listdir(out / "data" / name)) == [
        *("manifest.json", "summary.md", "t.csv", "t.md", "t.tex")
    ]


def test_a_single_file_is_kept_only_if_someone_else_wrote_it(tmp_path):
    for text in (b"first", b"second"):
        publish(tmp_path, {"report.html": text, "QUICK.md": b"trial"}, record="n/manifest.json")
    publish(tmp_path, {"report.html": b"third", "QUICK.md": b""}, record="n/manifest.json")
    assert sorted(os.listdir(tmp_path)) == ["n", "report.html"]
    (tmp_path / "report.html").write_text("mine")
    publish(tmp_path, {"report.html": b"third"}, record="n/manifest.json")
    assert contents(tmp_path / "earlier") == {"1/report.html": b"mine"}


def test_a_redrawn_caption_is_kept_and_a_plot_that_is_gone_is_passed_over(tmp_path, capfd):
    results = Export("s", parameters.read(out=tmp_path))
    search = hjlib.minimize(lambda x: x @ x, [1, 2], maxfev=9, trace=True)
    results.figure("f", plots.convergence(search, "60mm"), "A caption.")
    results.finish("Done.")
    manifest = json.loads((file := tmp_path / "data/s/manifest.json").read_text())
    manifest["figures"] = {"old": {"plot": "lead"}} | manifest["figures"]
    file.write_text(json.dumps(manifest))
    command = ["redraw", "s", "--width", "61mm", "--out", str(tmp_path)]
    assert main(command) == 0 and "'old' cannot be drawn" in capfd.readouterr().err
    (tmp_path / "figures/s-61mm/f.tex").write_text("mine")
    assert main(command) == 0
    assert contents(tmp_path / "earlier") == {"1/figures/s-61mm/f.tex": b"mine"}


def failing(monkeypatch, name, call, error):
    """Let one call of a function of `os` fail."""
    real, calls = getattr(os, name), iter(range(1000))

    def guarded(*args):
        if next(calls) == call:
            raise error
        return real(*args)

    monkeypatch.setattr(os, name, guarded)


@pytest.mark.parametrize("call", range(3))
@pytest.mark.parametrize(
    "name, error",
    [
        ("fsync", OSError(errno.ENOSPC, "No space left on device")),
        ("replace", PermissionError(errno.EACCES, "Access is denied")),  # as if open in Excel
        ("replace", KeyboardInterrupt()),
    ],
)
def test_a_fault_leaves_the_earlier_results_whole(tmp_path, monkeypatch, name, error, call):
    publish(tmp_path, section(1), ["s"])
    failing(monkeypatch, name, call, error)
    with pytest.raises(type(error)):
        publish(tmp_path, section(2), ["s"])
    assert contents(tmp_path) == section(1) and sorted(os.listdir(tmp_path)) == ["data", "figures"]


@pytest.mark.parametrize("call", range(4))
def test_a_folder_on_another_disk_is_moved_too(tmp_path, monkeypatch, call):
    publish(tmp_path, section(1), ["s"])
    failing(monkeypatch, "replace", call, OSError(errno.EXDEV, "Invalid cross-device link"))
    publish(tmp_path, section(2), ["s"])
    assert contents(tmp_path / "earlier/1") == section(1)
    assert contents(tmp_path).items() >= section(2).items()


KILLED = """
import itertools, os, pathlib, pickle, shutil, sys
from hjlib._formats.publish import publish
root, new = pathlib.Path(sys.argv[1]), pickle.load(sys.stdin.buffer)
for moment in itertools.count():
    out = shutil.copytree(root / "first", root / str(moment))
    if not os.fork():
        steps = itertools.count()
        def kill(event, _):
            if event in ("open", "os.rename", "os.remove", "os.rmdir") and next(steps) == moment:
                os._exit(1)
        sys.addaudithook(kill)
        publish(out, new, ["s"])
        os._exit(0)
    if os.wait()[1] == 0:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks, so that each kill is quick")
@pytest.mark.parametrize("value", [1, 2])
def test_a_kill_at_any_moment_mixes_nothing_and_a_rerun_cleans_up(tmp_path, value):
    old, new, mine = section(1), section(value), {"data/s/notes.md": b"mine"}
    (tmp_path / "first").mkdir()
    publish(tmp_path / "first", old | mine, ["s"])
    subprocess.run([sys.executable, "-c", KILLED, tmp_path], input=pickle.dumps(new), check=True)
    killed = list(tmp_path.glob("[0-9]*"))
    for out in killed:
        files = contents(out).items()
        assert files >= old.items() or files >= new.items() or not (out / "data/s").exists()
        publish(out, new, ["s"])
        files = contents(out)
        assert files.items() >= new.items() and not list(out.glob(".*"))
        assert {*old.values(), b"mine"} <= set(files.values())
    assert len(killed) > 15


def test_runs_that_end_together_are_all_kept(tmp_path):
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda value: publish(tmp_path, section(value), ["s"]), range(6)))
    found = [contents(out) for out in tmp_path.glob("earlier/*")]
    shutil.rmtree(tmp_path / "earlier")
    found.append(contents(tmp_path))
    assert sorted(found, key=lambda files: files["data/s/t.csv"]) == list(map(section, range(6)))
