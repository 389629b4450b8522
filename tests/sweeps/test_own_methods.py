"""Users' own pattern moves and solvers."""

import functools

import numpy as np
import pytest
import scipy.optimize
from helpers import Watched, bowl, step_4
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, sweep, variant

SIDES = st.lists(st.sampled_from([0, 0.3, 1.7, np.inf]), min_size=6, max_size=6)


@given(
    st.lists(st.floats(-3, 3), min_size=3, max_size=3), SIDES, st.integers(1, 8), st.floats(0.05, 1)
)
def test_the_papers_step_4_gives_the_points_of_mhjmds(x0, sides, m, delta):
    bounds = list(zip(np.subtract(x0, sides[:3]), np.add(x0, sides[3:]), strict=True))
    mine, theirs = Watched(rosen), Watched(rosen)
    for f, method in ((mine, variant(step_4)), (theirs, "mhjmds")):
        hjlib.minimize(f, x0, method, bounds=bounds, m=m, delta=delta, maxfev=200)
    assert mine.points == theirs.points


def test_a_variant_works_in_search_scipy_and_sweeps(tmp_path):
    mine, expected = variant(step_4), hjlib.minimize(bowl, [9, 9], "mhjmds").nfev
    search = hjlib.Search([9, 9], mine, log=tmp_path / "log")
    while not search.done:
        search.tell(bowl(search.ask()))
    assert search.result.nfev == scipy.optimize.minimize(bowl, [9, 9], method=mine).nfev == expected
    for _ in range(2):
        runs = sweep("bard", ["mhjmds", mine], m=[2, 4], workers=2, store=tmp_path)
        assert runs.method.tolist() == ["mhjmds"] * 2 + ["step_4"] * 2
        assert runs.fun[:2].tolist() == runs.fun[2:].tolist()


def test_a_move_that_pushes_against_a_bound_for_ever_ends_with_the_budget():
    def greedy(x, fx, y, fy, m):
        while (fz := (yield (z := 2 * y - x))) <= fy:
            y, fy = z, fz
        return y, fy, y, fy

    f = Watched(lambda x: -x[0])
    assert hjlib.minimize(f, [0], variant(greedy), bounds=[(0, 5)], maxfev=50).nfev == 50
    assert max(f.points) == (5,)


OWN = """
import numpy as np
SHARE, TABLE = 0.5, np.array([1.0])
def rarely(n):
    return 1 if n == 3 else 1
def move(x, fx, y, fy, m):
    z = x + SHARE * TABLE[0] * rarely(len(x)) * (y - x)
    fz = yield z
    return (x, fx, z, fz) if fz < fy else (x, fx, y, fy)
def solver(fun, x0):
    fun(x0)
    fun(x0 + SHARE * TABLE[0] * rarely(len(x0)) * 1)
"""


@pytest.mark.parametrize("name", ["move", "solver"])
@pytest.mark.parametrize(
    "old, new", [("0.5", "0.9"), ("[1.0]", "[1.7]"), ("return 1 if", "return 1.7 if")]
)
def test_an_edited_method_never_gets_old_results(tmp_path, name, old, new):
    (file := tmp_path / "my methods.py").write_text(OWN)
    options = {"problems": "bard", "methods": f"{file}:{name}"}
    before = sweep(**options, store=tmp_path)
    stored = list(tmp_path.glob("*/*.json"))
    sweep(**options, store=tmp_path)
    assert list(tmp_path.glob("*/*.json")) == stored
    file.write_text(OWN.replace(old, new))
    assert_frame_equal(after := sweep(**options, store=tmp_path), sweep(**options))
    assert not after.equals(before)


class Budgeted:
    steps = 450

    def __call__(self, fun, x0):
        for k in range(min(self.steps, OPTIONS["limits"][0])):
            fun(x0 * (1 - k / 1e4))


OPTIONS = {"limits": [450]}


@pytest.mark.parametrize("where", ["dict", "class", "instance"])
def test_a_setting_that_only_a_long_run_shows_gives_new_runs(tmp_path, monkeypatch, where):
    options = {"problems": "bard", "methods": (solver := Budgeted()), "budget": 200}
    assert sweep(**options, store=tmp_path).nfev.item() == 450
    if where == "dict":
        monkeypatch.setitem(OPTIONS, "limits", [440])
    else:
        monkeypatch.setattr(Budgeted if where == "class" else solver, "steps", 440)
    assert sweep(**options, store=tmp_path).nfev.item() == 440


def test_an_edited_file_that_a_solver_reads_gives_new_runs(tmp_path):
    def reads(fun, x0):
        fun(x0 * float((tmp_path / "factor").read_text()))

    for factor in ("1", "0.9"):
        (tmp_path / "factor").write_text(factor)
        assert_frame_equal(sweep("paper", reads, store=tmp_path), sweep("paper", reads))


def wrong_shape(x, fx, y, fy, m):
    yield y[:1]


def no_answer(x, fx, y, fy, m):
    yield y


def made_up(x, fx, y, fy, m):
    yield y
    return x, fx, (x + y) / 2, fy


def swapped(x, fx, y, fy, m):
    yield y
    return x, fy, y, fx


@pytest.mark.parametrize(
    "move, says",
    [
        (wrong_shape, "yield points of 2"),
        (no_answer, "return .x, fx"),
        (made_up, "never asked"),
        (swapped, "f there is"),
    ],
)
def test_a_move_that_misbehaves_is_named_and_fails_alone(move, says):
    with pytest.raises(ValueError, match=f"'{move.__name__}' .*{says}") as caught:
        hjlib.minimize(bowl, [9, 9], variant(move))
    assert caught.value.hjlib_result.fun < bowl(np.array([9, 9]))
    with pytest.warns(UserWarning, match="1 of 2 runs failed"):
        assert sweep("paper", [variant(move), "hjmds"]).status[1] == "converged"


def test_a_move_must_be_a_function_of_five():
    with pytest.raises(TypeError, match="must take"):
        variant("mhjmds")
    with pytest.raises(TypeError, match="must take"):
        variant(lambda x: (yield x))


def stubborn(fun, x0, delta=1.0, **others):
    assert not others
    while True:
        try:
            fun(x0 := x0 - delta)
        except Exception:
            continue


def test_a_solver_is_swept_over_what_it_names_and_stopped_from_outside():
    f = Watched()
    problem = Problem("p", f, [4], 1, bounds=[(2, 9)])
    runs = sweep(problem, stubborn, m=[1, 2], delta=[0.1, 5], budget=5)
    assert (runs.method.tolist(), runs.m.count(), len(f.points)) == (["stubborn"] * 2, 0, 22)
    assert runs.nfev.tolist() == [10, 10] and runs.fun.tolist() == pytest.approx([4, 1])
    fixed = sweep(problem, functools.partial(stubborn, delta=0.1), delta=[3, 5], budget=5)
    assert fixed.fun.tolist() == pytest.approx([4])


@pytest.mark.parametrize(
    "solver, says",
    [
        (lambda fun, x0: x0, "never asked for a point"),
        (lambda fun, x0: fun([x0, x0]), "with 2 numbers"),
    ],
)
def test_a_solver_that_misbehaves_is_named_and_fails_alone(solver, says):
    with pytest.warns(UserWarning, match=f"1 of 2 runs failed.*'<lambda>' .*{says}"):
        sweep("paper", [solver, "hjmds"])


def test_two_methods_cannot_share_a_name():
    with pytest.raises(ValueError, match="named 'mhjmds'"):
        sweep("paper", ["mhjmds", variant(step_4, name="mhjmds")])
