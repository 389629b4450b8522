"""Sweeps in real processes."""

import importlib
import os
import signal
import subprocess
import sys
import time

import pytest
from helpers import bowl

from hjlib import Problem, sweep


def test_workers_run_the_f_that_the_caller_has_now(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = "import os\nC = 1\ndef f(x):\n    return x[0] ** 2 + C + len(os.getenv('EXTRA', ''))\n"
    (tmp_path / "edited_model.py").write_text(source)
    model = importlib.import_module("edited_model")

    def lowest():
        return set(sweep(Problem("p", model.f, [1]), workers=2).fun)

    model.C = 5
    assert lowest() == {5}
    (tmp_path / "edited_model.py").write_text(source.replace("C = 1", "C = 70"))
    importlib.reload(model)
    monkeypatch.setenv("EXTRA", "xx")
    assert lowest() == {72}


def test_a_setting_that_cannot_travel_is_an_error(monkeypatch):
    monkeypatch.setattr(time, "offset", 5, raising=False)
    problem = Problem("p", lambda x: bowl(x) + getattr(time, "offset", 0), [3])
    with pytest.raises(RuntimeError, match="workers' f of problem 'p' gives other values"):
        sweep(problem, workers=2)


@pytest.mark.parametrize("workers", [1, 2])
def test_files_in_two_folders_each_get_their_own_helper(tmp_path, workers):
    for name, value in (("a", 1), ("b", 2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "helper.py").write_text(f"C = {value}")
        problem = f"hjlib.Problem({name!r}, lambda x: x[0] ** 2 + helper.C, [1])"
        (tmp_path / name / "m.py").write_text(f"import helper, hjlib\nproblems = {problem}")
    runs = sweep([f"{tmp_path}/{name}/m.py" for name in "ab"], "hjmds", workers=workers)
    assert runs.fun.tolist() == [1, 2]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_run_that_kills_its_process_fails_alone(vectorized):
    def fragile(x):
        if (x > 50).any():
            os._exit(1)
        return ((x - 1) ** 2).sum(axis=-1)

    problem = Problem("p", fragile, [0], vectorized=vectorized)
    with pytest.warns(UserWarning, match="1 of 4 runs failed.*killed its process"):
        runs = sweep(problem, "hjmds", delta=[1, 100, 2, 4], workers=2)
    assert (runs.status == "converged").tolist() == [True, False, True, True]


SLOW = """
import sys, time, hjlib
def f(x):
    time.sleep(float(pause))
    return (x[0] - 1 / 3) ** 2
pause = sys.argv[2]
problem = hjlib.Problem("p", f, [3])
runs = hjlib.sweep(problem, delta=range(1, 21), budget=10, store=sys.argv[1], workers=2)
print(runs.to_csv())
"""


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_a_sweep_killed_with_its_workers_resumes_to_the_same_table(tmp_path):
    command = [sys.executable, "-c", SLOW]
    with subprocess.Popen([*command, tmp_path / "a", "0.01"], start_new_session=True) as run:
        while len(list(tmp_path.glob("a/*/*.json"))) < 3 and run.poll() is None:
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    assert 3 <= len(list(tmp_path.glob("a/*/*.json"))) < 40
    resumed, whole = (subprocess.check_output([*command, tmp_path / s, "0"]) for s in "ab")
    assert resumed == whole and len(list(tmp_path.glob("a/*/*.json"))) == 40
