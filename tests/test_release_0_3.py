"""What hjlib 0.3 wrote. The earlier releases' files are tested beside the code that reads them."""

import pickle
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import FIXTURES, Watched, contents
from scipy.optimize import rosen

import hjlib


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a store serves its own Python")
@pytest.mark.filterwarnings("error")
def test_its_store_is_used_as_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr("hjlib._sweeps.schedule.run_batch", pytest.fail)
    store = shutil.copytree(FIXTURES / "store-0.3", tmp_path / "store")
    file = FIXTURES / "branching.py"
    methods = ["adaptive", "hjmds", "mhjmds", f"{file}:halfway", f"{file}:walk"]
    now = hjlib.sweep(["paper", "bard", str(file)], methods, delta=[0.2, 1], budget=60, store=store)
    then = pd.read_csv(FIXTURES / "store-0.3.csv", converters={"fun": float})
    then = then[then.method != "powell"]  # which goes by SciPy's version
    assert now[["nfev", "fun"]].values.tolist() == then[["nfev", "fun"]].values.tolist()
    assert contents(store) == contents(FIXTURES / "store-0.3")


@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_log_is_resumed_and_a_new_one_has_the_same_bytes(tmp_path, method):
    old = shutil.copy(FIXTURES / f"log-0.3/{method}.jsonl", tmp_path / "old")
    hjlib.minimize(rosen, [-1.2, 1], method, maxfev=30, log=tmp_path / "new")
    assert (tmp_path / "new").read_bytes() == old.read_bytes()
    hjlib.minimize(f := Watched(rosen), [-1.2, 1], method, maxfev=40, log=old)
    assert len(f.points) == 10 + 1  # the best point is checked


@pytest.mark.parametrize("method", ["adaptive", "mhjmds"])
def test_its_pickled_search_goes_on(method):
    things = pickle.loads((FIXTURES / "objects-0.3.pickle").read_bytes())
    search = things[method]
    while not search.done:
        search.tell(rosen(search.ask()))
    expected = hjlib.minimize(rosen, [-1.2, 1], method, bounds=[(-2, 2)], maxfev=200)
    assert (search.result.fun, len(search.result.trace)) == (expected.fun, expected.nfev)
    assert len(hjlib.plots.paths(things["result"], rosen).data) == 12
    assert hjlib.sweep(things["problem"], budget=1).nfev.tolist() == [3, 3]


def test_its_pickles_load_before_hjlib_is_imported():
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", code, FIXTURES / "objects-0.3.pickle"], check=True)
