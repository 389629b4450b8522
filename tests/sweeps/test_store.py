import errno
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import FIXTURES
from pandas.testing import assert_frame_equal

import hjlib
from hjlib import Problem, sweep
from hjlib._sweeps import batch, workers
from hjlib._sweeps import store as _store

MODEL = """
import functools, hjlib, numpy as np
import beside

TABLE = {"weights": np.array([1.0, 2.0])}

def helper(x, power=2):
    return abs(x - 3) ** power

class Model:
    offset = 10
    def __init__(self, scale):
        self.scale = scale
    def __call__(self, x, extra):
        return self.scale * (TABLE["weights"] * helper(x)).sum() + self.offset + extra

def closing_over(shift):
    model = functools.partial(Model(5), extra=20)
    return lambda x: model(x) + shift + beside.term(x)

problems = [hjlib.Problem("model", closing_over(30), [0.5, 0.5])]
"""


@pytest.fixture
def computed(monkeypatch):
    """The settings that were really run."""
    ran = []

    def spy(problem, settings):
        ran.extend(settings)
        return batch.run_batch(problem, settings)

    monkeypatch.setattr(workers, "run_batch", spy)
    return ran


@pytest.fixture
def model(tmp_path):
    (tmp_path / "beside.py").write_text("def term(x):\n    return 40\n")
    (tmp_path / "model.py").write_text(MODEL)
    yield tmp_path / "model.py"
    sys.modules.pop("beside", None)


def test_a_rerun_does_nothing_and_a_wider_grid_only_what_is_new(tmp_path, computed):
    first = sweep("bard", delta=[1, 2], store=tmp_path)
    computed.clear()
    assert_frame_equal(sweep("bard", delta=[1, 2], store=tmp_path), first, check_exact=True)
    assert not computed
    wider = sweep("bard", delta=[1, 2, 3], store=tmp_path)
    assert [setting.delta for setting in computed] == [3, 3]
    assert_frame_equal(wider, sweep("bard", delta=[1, 2, 3]), check_exact=True)


@pytest.mark.parametrize(
    "old, new",
    [
        ("[1.0, 2.0]", "[1.0, 9.0]"),
        ("x - 3", "x + 3.1"),
        ("power=2", "power=1"),
        ("offset = 10", "offset = 11"),
        ("Model(5)", "Model(6)"),
        ("extra=20", "extra=21"),
        ("over(30)", "over(31)"),
        ("[0.5, 0.5]", "[0.5, 0.7]"),
        ("0.5])", "0.5], bounds=[(0, 1)] * 2)"),
    ],
)
def test_an_edited_problem_never_gets_old_results(model, old, new):
    store = model.parent / "store"
    before = sweep(f"{model}:problems", budget=2, store=store)
    model.write_text(MODEL.replace(old, new))
    after = sweep(f"{model}:problems", budget=2, store=store)
    assert_frame_equal(after, sweep(f"{model}:problems", budget=2))
    assert not after.equals(before)


def test_an_edited_module_beside_the_problem_counts_too(model):
    options = {"problems": f"{model}:problems", "store": model.parent / "store"}
    assert sweep(**options).fun.tolist() == [100, 100]
    (model.parent / "beside.py").write_text("def term(x):\n    return 400\n")
    del sys.modules["beside"]
    assert sweep(**options).fun.tolist() == [460, 460]


@pytest.mark.parametrize("change", [{"budget": 7}, {"eps": 0.1}, {"methods": "mhjmds-literal"}])
def test_other_settings_never_get_old_results(tmp_path, change):
    options = {"problems": "bard", "methods": "mhjmds"}
    sweep(**options, store=tmp_path)
    assert_frame_equal(sweep(**options | change, store=tmp_path), sweep(**options | change))


def test_an_edited_method_never_gets_old_results(tmp_path, computed, monkeypatch):
    sweep("bard", ["hjmds", "adaptive"], store=tmp_path)
    computed.clear()
    monkeypatch.setattr(hjlib._methods.adaptive, "TRIALS", 3)
    sweep("bard", ["hjmds", "adaptive"], store=tmp_path)
    assert [setting.method for setting in computed] == ["adaptive"]


def test_an_objective_whose_state_cannot_be_read_is_run_but_not_stored(tmp_path):
    with open(tmp_path / "notes", "w") as file, pytest.warns(UserWarning, match="not stored"):
        runs = sweep(Problem("p", lambda x: file.write("") + x[0] ** 2, [1]), store=tmp_path)
    assert runs.fun.tolist() == [0, 0] and not list(tmp_path.glob("*/*.json"))


KILLED = """
import os, sys, hjlib
from hjlib._sweeps import store as _store
save, left = _store.Store.save, [1, 1, 1]
_store.Store.save = lambda *args: (save(*args), left.pop(), left or os._exit(9))
hjlib.sweep(sys.argv[1], delta=[1, 2, 3, 4], store=sys.argv[2])
"""


def test_a_killed_sweep_goes_on_in_another_process(model, computed):
    store = model.parent / "store"
    assert subprocess.run([sys.executable, "-c", KILLED, model, store]).returncode == 9
    resumed = sweep(str(model), delta=[1, 2, 3, 4], store=store)
    assert len(computed) == 8 - 3
    assert_frame_equal(resumed, sweep(str(model), delta=[1, 2, 3, 4]), check_exact=True)


def test_two_sweeps_share_a_store(tmp_path, computed):
    code = "import hjlib, sys; _, d, s = sys.argv; "
    code += "hjlib.sweep('more-wild', delta=d, budget=5, store=s)"
    both = [subprocess.Popen([sys.executable, "-c", code, d, tmp_path]) for d in ("1 2", "2 3")]
    assert [process.wait() for process in both] == [0, 0]
    shared = sweep("more-wild", delta=[1, 2, 3], budget=5, store=tmp_path)
    assert not computed
    assert_frame_equal(shared, sweep("more-wild", delta=[1, 2, 3], budget=5), check_exact=True)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:50], lambda b: b"", lambda b: b.replace(b'"nfev": ', b'"nfev": 1')]
)
def test_a_damaged_file_is_named_and_recomputed(tmp_path, damage):
    first = sweep("bard", store=tmp_path)
    (file,) = tmp_path.glob("*/*.json")
    file.write_bytes(damage(file.read_bytes()))
    with pytest.warns(UserWarning, match=file.name):
        assert_frame_equal(sweep("bard", store=tmp_path), first)


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    sweep("bard", store=tmp_path)
    before = contents()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(UserWarning, match="No space"):
        assert len(sweep("bard", delta=[1, 2], store=tmp_path)) == 4
    assert contents() == before


def test_a_newer_store_is_refused_by_name(tmp_path):
    (tmp_path / "store.json").write_text(json.dumps({"format": "hjlib-store", "version": 2}))
    with pytest.raises(ValueError, match="hjlib-store version 2"):
        sweep("bard", store=tmp_path)


def test_a_version_1_store_opens_whole(tmp_path):
    store = shutil.copytree(FIXTURES / "store-v1", tmp_path / "store")
    (file,) = store.glob("*/*.json")
    runs = {setting.method: (setting, outcome) for _, setting, outcome in _store.read(file)}
    assert runs["mhjmds"][0] == ("mhjmds", 4, 1, 0.2, 0.1, 300)
    assert [runs[method][1].nfev for method in ("hjmds", "mhjmds")] == [38, 24]
    assert np.array(runs["hjmds"][1].values)[0] == 16
    assert sweep("paper", delta=0.2, eps=0.1, store=store).nfev.tolist() == [38, 24]
    assert file.exists()
