"""The stores and the pickled problems of hjlib 0.3 to 0.6. test_store.py has 0.1 and 0.2."""

import itertools
import pickle
import shutil
import sys
from dataclasses import replace

import pandas as pd
import pytest
from helpers import FIXTURES, contents
from pandas.testing import assert_frame_equal
from scipy.optimize import LinearConstraint

import hjlib
from hjlib import sweep
from hjlib._problems import more_wild, own_start
from hjlib._scoring import Outcome, first_reaching
from hjlib._sweeps.store import revisions
from hjlib._usercode.changes import digest

own_python = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a store serves its own")
OURS = ["adaptive", "hjmds", "mhjmds"]
STACKED = {"methods": ["hjmds", "mhjmds", "nelder-mead"], "m": [2, 4], "alpha": [1, 2]}
STACKED |= {"delta": [0.1, 0.3, 0.7, 3], "budget": 40}


def table(release):
    return pd.read_csv(FIXTURES / f"store-{release}.csv", converters={"fun": float})


def rows(runs):
    return runs[["problem", "nfev", "fun"]].values.tolist()


def made_again(computed):
    """The methods that ran, but for references, which those releases did not make."""
    return sorted(setting.method for setting in computed if setting.eps != 1e-6)


@pytest.fixture
def store(tmp_path, monkeypatch):
    if sys.version_info[:2] != (3, 11):
        pytest.skip("a store serves the Python that wrote it")
    monkeypatch.setattr("importlib.metadata.version", lambda package: "1.17.1")  # SciPy's, then
    return lambda release: shutil.copytree(FIXTURES / f"store-{release}", tmp_path / "store")


def is_kept(release, folder):
    return contents(FIXTURES / f"store-{release}").items() <= contents(folder).items()


@pytest.mark.filterwarnings("error")
def test_0_3_is_reused_with_a_users_methods(store, computed):
    file, folder, then = FIXTURES / "branching.py", store("0.3"), table("0.3")
    methods = [*OURS, f"{file}:halfway", f"{file}:walk"]
    now = sweep(["paper", "bard", file], methods, delta=[0.2, 1], budget=60, store=folder)
    assert rows(now) == rows(then[then.method != "powell"])
    assert not made_again(computed) and is_kept("0.3", folder)


def sweep_of_0_4(folder):
    return sweep(["paper", "bard"], OURS, delta=[0.2, 1], budget=60, store=folder)


def test_0_4_is_used_as_it_is(store, computed):
    folder, columns = store("0.4"), ["nfev", "fun", "evals_1e-5"]
    assert_frame_equal(sweep_of_0_4(folder)[columns], table("0.4")[columns][:12], check_exact=True)
    assert not computed and contents(folder) == contents(FIXTURES / "store-0.4")


def test_under_constraints_only_the_methods_revised_since_0_4_run_again(store, computed):
    folder = store("0.4")
    now = sweep("three-bar-truss", ["adaptive", "hjmds", "cobyqa"], budget=60, store=folder)
    assert made_again(computed) == ["adaptive", "hjmds"] and is_kept("0.4", folder)
    assert now.fun.iloc[-1] == table("0.4").fun.iloc[-1]


def test_the_rule_for_solved_is_the_one_that_stored_records_were_kept_for():
    """If it is meant to change, see the first lines of _scoring.py. The digest is from 0.6."""
    shares, scores = [0.9**k for k in range(350)], []
    for first, f_best, gap in itertools.product((0, 1), (-300.0, 0.0, 0.02, 7.0), (0.003, 50.0)):
        values = [f_best + gap * share for share in shares]
        run = Outcome(350, values[-1], "maxfev", range(first, first + 350), values)
        scores.append(first_reaching(run, f_best))
    assert digest(scores) == "76be788fe9baee7f66dd4cdd6d6f2848"


BUILT_IN = {"problems": table("0.5").problem[:16].unique(), "delta": [0.2, 1], "budget": 30}


def test_0_5_is_reused_also_as_the_first_start_of_repeats(store, computed):
    folder, then = store("0.5"), table("0.5")
    right = sweep(f"{FIXTURES}/stacks.py:problems:right", **STACKED, store=folder)
    assert rows(right) == rows(then[then.problem == "right"]) and not computed
    runs = sweep(**BUILT_IN, repeats=2, store=folder)
    assert rows(runs[runs.start == 0]) == rows(then[:16]) and len(computed) == 16
    assert is_kept("0.5", folder)


@pytest.mark.filterwarnings("ignore:.*has vectorized=True")
@pytest.mark.parametrize("flag", [False, True])
@pytest.mark.parametrize("name", ["by_columns", "summed"])
def test_wrong_rows_of_0_5_are_made_again_and_its_peers_are_not(store, computed, name, flag):
    [problem], folder = hjlib.load_problems(f"{FIXTURES}/stacks.py:problems:{name}"), store("0.5")
    with pytest.warns(UserWarning, match="no longer gives the stored values"):
        now = sweep(replace(problem, vectorized=flag), **STACKED, store=folder)
    assert_frame_equal(sweep(problem, **STACKED, store=folder), now)
    assert len(computed) == 24 and "nelder-mead" not in made_again(computed)
    assert_frame_equal(now, sweep(replace(problem, vectorized=False), **STACKED))
    assert rows(now) != rows(table("0.5").query("problem == @name"))


def bard_with(monkeypatch, factor):
    """Give the built-in formula other code."""
    more_wild.catalogue()  # which reads the functions' names, once
    source = f"def bard(point, index): return {factor} * before(point, index)"
    exec(source, space := {"__name__": more_wild.__name__, "before": more_wild.bard})
    monkeypatch.setattr(more_wild, "FUNCTIONS", [*more_wild.FUNCTIONS[:7], space["bard"]])


def test_a_formula_may_be_reworded_until_its_revision_is_raised(store, computed, monkeypatch):
    folder = store("0.5")
    bard_with(monkeypatch, 1)
    sweep(**BUILT_IN | {"problems": "bard"}, store=folder)
    assert not computed
    monkeypatch.setattr(revisions, "FORMULA_REVISION", 2)
    for _ in range(2):
        sweep(**BUILT_IN | {"problems": "bard"}, store=folder)
    assert len(computed) == 4


def test_a_formula_that_is_changed_without_a_revision_is_still_noticed(store, monkeypatch):
    bard_with(monkeypatch, 2)
    with pytest.warns(UserWarning, match="no longer gives"):
        now = sweep(**BUILT_IN | {"problems": "bard"}, store=store("0.5"))
    assert now.fun.tolist() == (4 * table("0.5").fun[4:8]).tolist()


@own_python
def test_stores_still_know_a_users_constraints():
    """The digest is from hjlib 0.5, and covers our own functions that call the constraints."""
    limits = [LinearConstraint([1, 1], ub=1), {"type": "ineq", "fun": max, "args": (1,)}]
    own = own_start(hjlib.Problem("p", sum, [1, 2], constraints=limits))
    assert revisions.code_of(own)["code"] == "370d8d2d5871f82f5a271acf8909c3ab"


@pytest.mark.filterwarnings("error")
def test_0_6_is_reused_with_repeats_relative_steps_and_constraints(store, computed):
    file, folder = FIXTURES / "measured.py", store("0.6")
    options = {"delta": [0.2], "budget": 30, "store": folder}
    methods = [*OURS, f"{file}:halfway", f"{file}:diagonal"]
    sweeps = [
        sweep(["paper", "bard", file], methods, **options),
        sweep(["bard", file], "hjmds", repeats=2, relative=True, **options),
        sweep(["three-bar-truss", f"{file}:limited"], OURS[:2], **options),
    ]
    assert rows(pd.concat(sweeps)) == rows(table("0.6"))
    assert not made_again(computed) and is_kept("0.6", folder)


def test_once_reused_the_runs_of_0_6_belong_to_that_data_alone(store, computed, tmp_path):
    file = tmp_path / "measured.py"
    options = {"methods": "hjmds", "delta": 0.2, "budget": 30, "store": store("0.6")}
    file.write_text((FIXTURES / "measured.py").read_text())
    sweep(f"{file}:problems:physical", **options)
    assert not made_again(computed)
    file.write_text(file.read_text().replace('"weight": 2.0', '"weight": 2.0, "unseen": 1'))
    with pytest.warns(UserWarning, match="data that it refers to has changed"):
        sweep(f"{file}:problems:physical", **options)
    assert made_again(computed) == ["hjmds"]


def unpickled(release):
    return pickle.loads((FIXTURES / f"objects-{release}.pickle").read_bytes())


@pytest.mark.filterwarnings("ignore:.*going on from its best point")
def test_pickled_problems_can_be_swept(computed):
    loaded = unpickled("0.6")["loaded"]
    assert sweep(loaded, budget=1).f_best.tolist() == [loaded[0].f_best] * 2 + [0] * 2
    assert len(computed) == 4
    assert sweep(unpickled("0.3")["problem"], budget=1).nfev.tolist() == [3, 3]
    for release in ("0.5", "0.6"):
        problem = unpickled(release)["problem"]
        runs = sweep(problem, "adaptive", repeats=2, relative=True)
        assert problem.sizes.tolist() == [1.2, 1]
        assert runs.fun.tolist() == pytest.approx([0.145607018] * 2, rel=1e-4)  # by SLSQP
