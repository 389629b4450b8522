import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, bowl

import hjlib

REFERENCE = pd.read_csv(ROOT / "data/inputs/more_wild.csv", dtype={"probe": str})
SUITES = {"more-wild": "smooth", "more-wild-nonsmooth": "nonsmooth", "more-wild-noisy": "noisy"}


@pytest.mark.parametrize("suite", SUITES)
def test_the_reference_values(suite):
    form = SUITES[suite]
    for problem, row in zip(hjlib.load_problems(suite), REFERENCE.to_dict("records"), strict=True):
        values = problem.fun(problem.x0), problem.fun(np.array(row["probe"].split(), float))
        expected = row[f"f_x0_{form}"], row[f"f_probe_{form}"]
        assert values == pytest.approx(expected, rel=1e-10), problem.name
        assert (problem.n, problem.f_best) == pytest.approx((row["n"], row[f"f_best_{form}"]))


def test_a_stack_gives_the_bits_of_single_points_and_overflow_is_silent():
    rng, problems = np.random.default_rng(0), hjlib.load_problems([*SUITES, "paper"])
    assert len({problem.name for problem in problems}) == 160
    for problem in problems:
        points = problem.x0 + rng.normal(size=(19, problem.n)) * np.logspace(-3, 3, 19)[:, None]
        points = np.vstack([points, np.zeros(problem.n), np.full(problem.n, -1e200)])
        singly = [problem.fun(x) for x in points]
        assert np.array_equal(problem.fun(points), singly, equal_nan=True), problem.name


def test_names():
    assert hjlib.load_problems("Rosenbrock")[0].x0.tolist() == [-1.2, 1]
    assert len(hjlib.load_problems(["more-wild", "rosenbrock"])) == 53
    with pytest.raises(ValueError, match="nearest is 'rosenbrock'"):
        hjlib.load_problems("rosenbrok")
    with pytest.raises(ValueError, match="unique"):
        hjlib.load_problems([hjlib.Problem("a", bowl, [0]), hjlib.Problem("a", bowl, [1])])


@pytest.mark.parametrize(
    "given, says",
    [
        ((bowl, [0], 0), "name must be text"),
        (("", bowl, [0]), "name must be text"),
        (("p", [0], bowl), "fun of problem 'p' must be callable"),
        (("p", bowl, [0], np.nan), "f_best must be a finite number"),
        (("p", bowl, [0], [(0, 1)]), "f_best must be a finite number"),
    ],
)
def test_a_problem_with_its_arguments_mixed_up_is_refused(given, says):
    with pytest.raises((TypeError, ValueError), match=says):
        hjlib.Problem(*given)


def test_mistakes_with_a_users_file(tmp_path):
    (file := tmp_path / "my model.py").write_text("problems = [1]")
    with pytest.raises(FileNotFoundError, match="other.py"):
        hjlib.load_problems(f"{tmp_path}/other.py:problems")
    with pytest.raises(ValueError, match="nearest is 'problems'"):
        hjlib.load_problems(f"{file}:problem")
    with pytest.raises(TypeError, match="hjlib.Problem"):
        hjlib.load_problems(f"{file}:problems")


def test_one_of_a_files_problems_by_its_name(tmp_path):
    source = "import hjlib; problems = [hjlib.Problem(n, sum, [1]) for n in ('a', 'fit: b')]"
    (file := tmp_path / "my model.py").write_text(source)
    assert [problem.name for problem in hjlib.load_problems(f"{file}:problems:fit: b")] == [
        "fit: b"
    ]
    with pytest.raises(ValueError, match="nearest is 'fit: b'"):
        hjlib.load_problems(f"{file}:problems:fit b")


def test_cutest_problems_have_their_published_form():
    pytest.importorskip("optiprofiler")
    beale, hs4 = hjlib.load_problems(["cutest:beale", "cutest:HS4"])
    assert (beale.name, beale.bounds) == ("cutest:BEALE", None)
    assert (beale.fun(beale.x0), beale.fun(np.array([3, 0.5]))) == (14.203125, 0)
    assert hs4.bounds == [(1, np.inf), (0, np.inf)]
    assert hjlib.sweep(hs4, "adaptive").fun.item() == pytest.approx(8 / 3)
    with pytest.raises(ValueError, match="nearest is 'BEALE'"):
        hjlib.load_problems("cutest:BEALEE")


def test_a_cutest_selection_is_unconstrained_and_small():
    pytest.importorskip("optiprofiler")
    problems = hjlib.load_problems("cutest:n<=2")
    assert "cutest:ROSENBR" in [problem.name for problem in problems]
    assert all(problem.n <= 2 and problem.bounds is None for problem in problems)


@pytest.mark.parametrize(
    "suite, one",
    [("more-wild", "Bard"), ("scalable:4", "power-4"), ("cutest:n<=2", "cutest:beale")],
)
def test_a_problem_that_is_also_in_a_named_suite_stands_once(suite, one):
    if suite.startswith("cutest"):
        pytest.importorskip("optiprofiler")
    alone, both = hjlib.load_problems(suite), hjlib.load_problems([suite, one])
    assert [problem.name for problem in both] == [problem.name for problem in alone]


def test_constrained_cutest_problems_have_their_published_form():
    pytest.importorskip("optiprofiler")
    hs71, hs21, hs28 = hjlib.load_problems(["cutest:HS71", "cutest:HS21", "cutest:HS28"])
    x = np.array([1.0, 5, 5, 1])
    assert {c["type"]: c["fun"](x).tolist() for c in hs71.constraints} == {"ineq": [0], "eq": [12]}
    assert hs21.constraints[0]["fun"](np.array([3.0, 4])).tolist() == [10 * 3 - 4 - 10]
    assert (hs71.bounds, hs28.bounds) == ([(1, 5)] * 4, None)
    runs = hjlib.sweep([hs71, hs21, hs28], "adaptive")
    assert runs.fun.tolist() == pytest.approx([17.0140173, -99.96, 0], abs=1e-6)


def test_the_constrained_selection_is_small_and_is_what_is_stored():
    pytest.importorskip("optiprofiler")
    problems = hjlib.load_problems("cutest-constrained")
    rows = [sum(c["fun"](p.x0).size for c in p.constraints) for p in problems]
    assert max(p.n for p in problems) == 12 and (min(rows), max(rows)) == (1, 20)
    assert {p.name for p in problems} == set(hjlib.experiments.stored("constrained").problem)


@pytest.mark.parametrize(
    "name, x",
    [
        ("coil-spring", [0.051689061, 0.356717736, 11.288965]),
        ("pressure-vessel", [0.7781686, 0.3846492, 40.319619, 200]),
        ("three-bar-truss", [0.78867513, 0.40824829]),
        ("stepped-cantilever", [6.016016, 5.309174, 4.494330, 3.501475, 2.152665]),
    ],
)
def test_a_design_has_its_best_value_at_the_edge_of_its_limits(name, x):
    [problem] = hjlib.load_problems(name)
    assert problem.fun(np.array(x)) == pytest.approx(problem.f_best, rel=1e-6)
    assert problem.constraints[0]["fun"](np.array(x)).min() == pytest.approx(0, abs=1e-6)


def test_a_function_and_its_start_are_told_how_to_become_a_problem():
    with pytest.raises(TypeError, match="hjlib.Problem"):
        hjlib.load_problems([sum, [1, 2]])
