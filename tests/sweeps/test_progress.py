"""The progress bar."""

import os
import re
import time

import nbformat
import papermill
import pytest

from hjlib import Problem, sweep
from hjlib._sweeps.progress import Progress


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_runs_that_are_under_way_count_before_any_has_ended(tmp_path, monkeypatch, workers):
    seen, shown = tmp_path / "seen", []

    def slow_until_seen(x):
        if not os.path.exists(seen):
            time.sleep(0.05)
        return x @ x

    def show(progress, under_way=0):
        if under_way:
            shown.append((progress.done, under_way))
            seen.touch()

    monkeypatch.setattr(Progress, "show", show)
    problem = Problem("p", slow_until_seen, [3.3, 4.7, 1.1, 9.2], 0)
    sweep(problem, alpha=[1, 2], delta=0.01, cache=True, workers=workers)
    done, under_way = shown[0]
    assert done == 0 and 0 < under_way < 4


def test_the_time_left_is_shown_only_once_it_is_known(capsys, monkeypatch):
    for name in ("LOG_DELAY", "LOG_SECONDS"):
        monkeypatch.setattr(f"hjlib._sweeps.progress.{name}", 0)
    progress = Progress(problems=1, total=10, done=4)
    progress.show()
    assert re.search(r"4/10 \[[\d:]+\]", capsys.readouterr().err)
    time.sleep(0.11)  # tqdm's least interval
    progress.show(under_way=1)
    progress.close()
    shown = capsys.readouterr().err
    assert re.search(r"5/10 \[[\d:]+<[\d:]+\]", shown) and "?" not in shown


@pytest.mark.slow
def test_papermill_saves_one_line(tmp_path):
    source = """
import hjlib, hjlib._sweeps.progress
hjlib._sweeps.progress.WATCHED_SECONDS = 0
runs = hjlib.sweep(hjlib.Problem("p", sum, [1], 0, bounds=(0, 2)), delta=range(1, 21))
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    options = {"kernel_name": "python3", "language": "python", "progress_bar": False}
    [cell] = papermill.execute_notebook(notebook, str(tmp_path / "out.ipynb"), **options).cells
    [output] = cell.outputs
    assert "40/40" in output.data["text/plain"] and "\n" not in output.data["text/plain"]
