import numpy as np
import pytest

import hjlib

NAMES = [
    "arwhead",
    "broydn3dls",
    "dixon3dq",
    "dqrtic",
    "fletchcr",
    "genrose",
    "liarwhd",
    "nondquar",
    "powellsg",
    "power",
    "tridia",
    "vardim",
]


@pytest.mark.parametrize("n", [4, 12, 40])
@pytest.mark.parametrize("name", NAMES)
def test_values_and_starts_are_those_of_s2mpj(name, n):
    theirs = pytest.importorskip("optiprofiler.problem_libs.s2mpj").s2mpj_load(name.upper(), n)
    [ours] = hjlib.load_problems(f"{name}-{n}")
    assert ours.x0 == pytest.approx(theirs.x0, abs=1e-15)
    for x in (ours.x0, *np.random.default_rng(n).normal(size=(3, n))):
        assert ours.fun(x) == pytest.approx(theirs.fun(x), rel=1e-12)


@pytest.mark.parametrize("n", [2, 3, 9])
def test_the_stated_minimum_is_reached_and_never_passed(n):
    runs = hjlib.sweep(f"scalable:{n}", "bfgs", budget=500)
    assert (runs.fun - runs.f_best).tolist() == pytest.approx([0] * 12, abs=1e-7)
    assert runs.f_best.tolist() == [name == "genrose" for name in NAMES]


def test_a_stack_gives_the_bits_of_single_points():
    for problem in hjlib.load_problems(["scalable:5", "scalable:100"]):
        points = np.random.default_rng(0).normal(size=(9, problem.n))
        assert problem.fun(points).tolist() == [problem.fun(x) for x in points], problem.name


def test_sizes():
    assert {p.name: p.n for p in hjlib.load_problems("scalable:29") if p.n != 29} == {
        "powellsg-28": 28
    }
    assert len(hjlib.load_problems(["scalable:12", "Arwhead-12"])) == 12
    for name, says in [
        ("powellsg-30", "multiple of 4"),
        ("power-1", "at least 2"),
        ("scalable", "number of variables"),
        ("arwhead", "arwhead-12"),
    ]:
        with pytest.raises(ValueError, match=says):
            hjlib.load_problems(name)


def test_the_cutest_problems_that_are_left_out_have_no_minimum():
    pytest.importorskip("optiprofiler")
    rays = {"HIMMELBH": [-1, 0], "INDEF": [-1] * 10, "n10FOLDTRLS": [-1, 1, 0, 0]}
    for name, ray in rays.items():
        [problem] = hjlib.load_problems(f"cutest:{name}")
        assert all(problem.fun(t * np.array(ray)) < -t / 2 for t in (1e3, 1e6, 1e9)), name
    assert "cutest:HIMMELBH" not in [p.name for p in hjlib.load_problems("cutest:n<=2")]
