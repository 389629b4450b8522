"""`repeats`, `seed`, `relative` and `cache`, the best value that starts share, and `sweeps`."""

import contextlib
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import Watched, bowl
from pandas.testing import assert_frame_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import hjlib
from hjlib import Problem, experiments, parameters, sweep
from hjlib._sweeps import cache
from hjlib.experiments._grids import sweeps


def same(left, right):
    assert_frame_equal(left.reset_index(drop=True), right.reset_index(drop=True), check_exact=True)


def starts_of(x0, name="p", bounds=None, **options):
    points = []

    def first_point(fun, x0):
        fun(x0)

    problem = Problem(name, lambda x: points.append(x) or 0.0, x0, 0, bounds=bounds)
    assert problem.sizes.all()
    points.clear()  # of the probes for those
    sweep(problem, first_point, **options)
    return np.array(points)


@pytest.mark.parametrize("relative", [False, True])
def test_starts_fill_a_tenth_of_each_size_inside_the_bounds(relative):
    bounds = [(None, None), (None, None), (0.3, None), (7, 7), (0, 50)]
    own, *moved = starts_of([-200, 0, 0.3, 7, 49], bounds=bounds, repeats=100, relative=relative)
    low, high = np.array([[-220, -0.1, 0.3, 7, 44.1], [-180, 0.1, 0.33, 7, 50]])
    assert own.tolist() == [-200, 0, 0.3, 7, 49] and (np.array(moved)[:, 2] > 0.3).all()
    for gap in (np.min(moved, axis=0) - low, high - np.max(moved, axis=0)):
        assert (gap >= 0).all() and (gap <= (high - low) / 10).all()


def test_starts_depend_on_the_seed_and_the_name_and_more_keep_the_first():
    four = starts_of([1, 2], repeats=4)
    assert (starts_of([1, 2], repeats=6)[:4] == four).all()
    assert (starts_of([1, 2], repeats=4, seed=1)[1:] != four[1:]).all()
    assert (starts_of([1, 2], "q", repeats=4)[1:] != four[1:]).all()


def test_each_start_is_a_sweep_from_there_under_the_problems_name():
    problems = [Problem(name, rosen, x0, 0) for name, x0 in (("a", [2, 3]), ("b", [-1, 1]))]
    runs = sweep(problems, repeats=3, budget=20)
    same(runs[runs.start == 0].drop(columns="start"), sweep(problems, budget=20))
    assert runs.start.tolist() == 2 * [0, 0, 1, 1, 2, 2] and set(runs.function) == {"a"}
    last = replace(problems[1], x0=starts_of([-1, 1], "b", repeats=3)[2])
    same(runs[-2:].drop(columns=["start", "function"]), sweep(last, budget=20))


def test_relative_steps_are_those_of_minimize_with_a_step_for_each_variable():
    f, steps = Watched(), Watched()
    sweep(Problem("p", f, [8, 0, -0.25], 0), "mhjmds", delta=0.5, budget=10, relative=True)
    hjlib.minimize(steps, [8, 0, -0.25], "mhjmds", delta=[4, 0.5, 0.125], maxfev=40)
    assert f.points[-40:] == steps.points


def in_units(unit, kind):
    def fun(x):
        u = x / unit
        return 100 * (u[..., 1] - u[..., 0] ** 2) ** 2 + (1 - u[..., 0]) ** 2

    constraints = [
        LinearConstraint([1, 1] / unit, ub=1.4),
        NonlinearConstraint(lambda x: x / unit, -3, [0.8, 4]),
        {"type": "ineq", "fun": lambda x, r: r - np.sum((x / unit) ** 2), "args": (3,)},
    ]
    return Problem(
        "p",
        fun,
        [-1.2, 0.7] * unit,
        bounds=np.transpose([[-1.3, 0.1] * unit, [0.9, np.inf] * unit]),
        constraints=constraints if kind == "constrained" else None,
        vectorized=kind == "arrays",
    )


@pytest.mark.parametrize(
    "kind, options",
    [
        ("plain", {"methods": ["mhjmds", "adaptive", "powell"]}),
        ("arrays", {"m": [2, 4], "alpha": [1, 2], "delta": [0.03, 0.1, 0.3, 1]}),
        ("constrained", {"methods": ["hjmds", "adaptive", "slsqp"]}),
    ],
)
def test_units_make_no_difference_and_nor_does_the_cache(kind, options):
    options = options | {"relative": True, "repeats": 2, "budget": 25}
    runs = sweep(in_units(np.ones(2), kind), **options)
    same(sweep(in_units(2.0 ** np.array([20, -13]), kind), **options, cache=True), runs)
    assert runs.fun.min() < 5 and not runs.status.str.startswith("error").any()


def test_scaling_never_rounds_to_beyond_a_bound():
    rng = np.random.default_rng(0)
    x0, high = rng.uniform(1, 2, 20), rng.uniform(3, 4, 20)
    assert (high / x0 * x0 > high).any()
    f = Watched(lambda x: -x.sum())
    sweep(Problem("p", f, x0, bounds=[(0, b) for b in high]), "hjmds", relative=True, delta=4)
    assert (np.array(f.points) <= high).all() and min(f.values) == pytest.approx(-high.sum())


@pytest.mark.slow
@pytest.mark.parametrize("where", ["workers", "dask"])
def test_other_processes_give_the_same_rows(where):
    problems = [replace(in_units(np.array([3, 0.1]), k), name=k) for k in ("arrays", "constrained")]
    options = {"methods": ["mhjmds", "slsqp"], "alpha": [1, 2], "repeats": 2, "relative": True}
    with contextlib.ExitStack() as stack:
        pool = {"workers": 2}
        if where == "dask":
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            cluster = pytest.importorskip("distributed").LocalCluster(n_workers=1, **local)
            pool = {"scheduler": stack.enter_context(cluster).scheduler_address}
        same(sweep(problems, **options, **pool, cache=True), sweep(problems, **options))


@pytest.mark.filterwarnings("error")
def test_the_store_keeps_starts_and_units_apart(tmp_path, computed):
    for x0, options, new in [
        ([3, 5], {}, 2),
        ([3, 5], {"repeats": 2}, 2),
        ([3, 5], {"repeats": 3, "cache": True}, 2),
        ([3, 5], {"repeats": 2, "seed": 1}, 2),
        ([3, 5], {"repeats": 2, "relative": True}, 4),
        ([3, 5], {"relative": True}, 0),
        ([6, 5], {"relative": True}, 2),
    ]:
        problem = Problem("p", bowl, x0, 0)
        expected = sweep(problem, **options, budget=5)
        computed.clear()
        same(sweep(problem, **options, budget=5, store=tmp_path), expected)
        assert len(computed) == new


def test_the_store_sees_the_users_code_and_data_behind_the_scaling(tmp_path, computed):
    options = {"repeats": 2, "relative": True, "budget": 5, "store": tmp_path}
    for far in (100, 200):  # an edit that no evaluation shows
        exec(f"def f(x): return (x[0] - c) ** 2 + (x[0] > {far})", scope := {"c": 1})
        sweep(Problem("p", scope["f"], [3], 0), **options)
    scope["c"] = 2
    with pytest.warns(UserWarning, match="problem 'p': f no longer gives"):
        sweep(Problem("p", scope["f"], [3], 0), **options)
    assert len(computed) == 3 * 4


@pytest.mark.parametrize(
    "options, says",
    [
        ({"repeats": 0}, "repeats must be a whole number ≥ 1, got 0"),
        ({"repeats": True}, "repeats must be a whole number"),
        ({"repeats": [2, 3]}, "repeats takes one value"),
        ({"seed": -1}, "seed must be a whole number ≥ 0"),
        ({"seed": None}, "seed must be a whole number"),
        ({"relative": 0.1}, "relative must be True or False, got 0.1"),
        ({"cache": "folder"}, "cache must be True or False"),
        ({"repeats": 10**4, "delta": range(1, 999)}, "with repeats=10000, has 19,960,000 runs"),
    ],
)
def test_a_bad_value_is_named(options, says):
    with pytest.raises(ValueError, match=says):
        sweep("paper", **options)


def test_typed_values_are_read():
    typed = {"repeats": "8", "seed": 3, "relative": "true", "cache": "No"}
    assert list(vars(parameters.read(**typed)).values()) == [8, 3, True, False]
    assert vars(parameters.read(repeats="None", cache=None)) == {"repeats": None, "cache": None}


@pytest.mark.parametrize("count, starts", [(19, 8), (20, 1)])
def test_few_problems_get_eight_starts(count, starts):
    problems = hjlib.load_problems("more-wild")[:count]
    runs = sweep(problems, "hjmds", budget=1, repeats=None, relative=True)
    assert len(runs) == count * starts and runs.attrs == {"relative": True, "budget": 1}


def wells(x):
    """Its minima are 0 at −2, and 1 at 2."""
    return min((x[0] + 2) ** 2, (x[0] - 2) ** 2 + 1)


def test_problems_that_differ_only_in_their_starts_share_the_lowest_value():
    def positive():
        return [LinearConstraint([1], 0), {"type": "ineq", "fun": np.add, "args": (9,)}]

    problems = [
        Problem("poor", wells, [3]),
        Problem("good", wells, [-3], bounds=(None, None)),
        Problem("boxed", wells, [3], bounds=(0, 5)),
        Problem("longer", wells, [3, 3]),
        Problem("limited", wells, [3], constraints=positive()),
        Problem("known", wells, [3], 1),
        Problem("other", lambda x: wells(x), [3]),
    ]
    lowest = pytest.approx([0, 0, 1, 1, 1, 1, 1], abs=1e-6)
    runs = sweep(problems, "hjmds", delta=0.5, budget=20)
    assert runs.f_best.tolist() == lowest and runs["evals_1e-1"].isna().tolist()[:2] == [1, 0]
    assert [problem.f_best for problem in experiments.with_best(problems)] == lowest
    repeated = sweep(problems[1:], "hjmds", delta=0.5, budget=20, repeats=2)
    assert [problem.f_best for problem in experiments.with_best(problems, repeated)] == lowest
    pair = [Problem(str(x), bowl, [x], constraints=positive()) for x in (2.5, 9)]
    assert sweep(pair, budget=4).f_best.nunique() == 1


def test_the_line_on_a_reference_has_enough_digits_or_names_the_error(capsys):
    offset = Problem("michaelis_menten", lambda x: 1e6 + 4.25 + bowl(x), [3])
    with pytest.warns(UserWarning, match="1 of 2 runs failed"):
        experiments.with_best([Problem("broken", lambda x: {}["rate"], [1]), offset])
    good, bad = capsys.readouterr().out.splitlines()
    assert "michaelis_menten" in good and "1000004.25" in good
    assert "broken" in bad and "KeyError: 'rate'" in bad


@pytest.mark.parametrize("vectorized, shares", [(False, True), (True, False)])
def test_by_itself_the_cache_is_on_for_a_plain_f(vectorized, shares):
    points = []

    def fun(x):
        points.extend(np.atleast_2d(x))
        return rosen(x.T)

    problem = Problem("p", fun, [-1.2, 1], 0, vectorized=vectorized)
    runs = sweep(problem, m=[2, 4, 8], delta=0.3, budget=20, cache=None)
    assert (len(points) < runs.nfev.sum()) == shares


@pytest.mark.parametrize("given", [True, None])
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("noisy_below", [np.inf, 8.9])
def test_the_runs_of_a_noisy_f_share_no_draw(given, vectorized, noisy_below):
    rng = np.random.default_rng(0)

    def fun(x):
        noise = rng.normal(0, 1e-6, x.shape[:-1]) * (x[..., 0] < noisy_below)
        return (x**2).sum(axis=-1) + noise

    problem = Problem("p", fun, [9, 9], 0, vectorized=vectorized)
    runs = sweep(problem, "mhjmds", m=range(5, 15), budget=10, cache=given)
    assert runs.fun.nunique() == 10


@pytest.mark.parametrize("vectorized", [False, True])
def test_with_a_cache_f_is_called_once_for_each_distinct_point(vectorized):
    points = []

    def fun(x):
        points.extend(row.tobytes() for row in np.atleast_2d(x))
        return rosen(x.T)

    problem = Problem("p", fun, [-1.2, 1], 0, vectorized=vectorized)
    grid = {"m": [1, 2, 4, 8], "alpha": [0.5, 1, 2, 4, 8], "delta": 0.3, "budget": 15}
    runs, distinct = sweep(problem, **grid), len(set(points))
    points.clear()
    same(sweep(problem, **grid, cache=True), runs)
    checks = 25 + 20 * vectorized  # for noise; and of six points, alone and in two stacks
    assert distinct <= len(points) <= distinct + checks < runs.nfev.sum() / 2


def test_a_cache_changes_no_row_from_a_corner_under_constraints():
    """There, points that set the constraints' tolerances coincide."""
    limit = {"type": "eq", "fun": lambda x: 1e-3 * (x @ x - 2)}
    problem = Problem("p", bowl, [0, 0], bounds=(0, 9), constraints=limit)
    options = {"methods": ["hjmds", "adaptive", "slsqp"], "alpha": [1, 2]}
    same(sweep(problem, **options, cache=True), sweep(problem, **options))


@pytest.mark.parametrize("parts", [None, 1, 4])
def test_the_cache_keeps_to_its_memory(monkeypatch, parts):
    def f(x):
        return cache.Value(x[0], parts * [x]) if parts else float(x[0])

    monkeypatch.setattr(cache, "MOST_BYTES", 300_000)
    values, points = cache.Cache(), np.arange(12_000.0).reshape(-1, 3)
    tracemalloc.start()
    assert all(values.one(f, x) == x[0] for x in points)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 100_000 < peak < 300_000


def test_several_grids_are_one_sweep(computed):
    problem, shared = Problem("p", rosen, [-1.2, 1], 0), {"methods": "hjmds", "repeats": 2}
    grids = {"a": {"alpha": [2, 1]}, "b": {"alpha": [1, 3]}, "c": {"methods": "powell"}}
    runs = sweeps(problem, grids, **shared, budget=10)
    assert runs.grid.tolist() == 2 * ["a", "a", "b", "c"] and len(computed) == 8
    whole = shared | {"methods": ["hjmds", "powell"], "alpha": [2, 1, 3]}
    same(runs.drop(columns="grid"), sweep(problem, **whole, budget=10))
    with pytest.raises(TypeError, match="unknown argument 'budget'.*valid: methods, m"):
        sweeps(problem, {"a": {"budget": 3}})
