import numpy as np
from helpers import Watched
from hypothesis import given
from hypothesis import strategies as st

import hjlib

METHODS = st.sampled_from(["hjmds", "mhjmds", "mhjmds-literal", "adaptive"])


@st.composite
def cases(draw):
    """A rough objective, with kinks, ripples and a hole, and a start and options for it."""
    n = draw(st.integers(1, 4))
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    matrix, centre, hole = rng.normal(size=(n, n)), rng.normal(size=n), rng.normal(size=n)
    power, ripple = draw(st.sampled_from([1, 2, 4])), draw(st.sampled_from([0, 0.3]))

    def f(x):
        if np.abs(x - hole).max() < 0.5:
            return np.nan
        return float((np.abs(matrix @ (x - centre)) ** power).sum() + ripple * np.sin(9 * x).sum())

    x0 = draw(st.lists(st.floats(-5, 5), min_size=n, max_size=n))
    return f, x0, {"delta": draw(st.floats(0.01, 3)), "maxfev": draw(st.integers(1, 300))}


@given(cases(), METHODS, st.booleans())
def test_the_budget_holds_and_the_result_is_the_best_point_evaluated(case, method, cache):
    f, x0, options = case
    watched = Watched(f)
    result = hjlib.minimize(watched, x0, method, cache=cache, **options)
    assert result.nfev == len(watched.values) <= options["maxfev"]
    if not np.isnan(watched.values).all():
        assert result.fun == np.nanmin(watched.values) == f(result.x)


@given(cases(), st.integers(1, 6), st.floats(0.2, 3))
def test_mhjmds_never_explores_from_above_its_base(case, m, alpha):
    f, x0, options = case
    trace = hjlib.minimize(f, x0, "mhjmds", m=m, alpha=alpha, trace=True, **options).trace
    assert not any(f(step.start) > f(step.base) for step in trace.iterations)


@given(cases(), METHODS, st.data())
def test_bounds_hold(case, method, data):
    f, x0, options = case
    room = st.sampled_from([0, 1e-12, 0.1, 2, np.inf])
    bounds = [(x - data.draw(room), x + data.draw(room)) for x in x0]
    watched = Watched(f)
    hjlib.minimize(watched, x0, method, bounds=bounds, **options)
    lower, upper = np.transpose(bounds)
    assert ((lower <= watched.points) & (watched.points <= upper)).all()


@given(cases(), METHODS)
def test_runs_repeat_exactly_by_minimize_or_by_ask_and_tell(case, method):
    f, x0, options = case
    first, second = Watched(f), Watched(f)
    hjlib.minimize(first, x0, method, **options)
    search = hjlib.Search(x0, method, **options)
    while not search.done:
        search.tell(second(search.ask()))
    assert first.points == second.points


@given(cases(), METHODS)
def test_the_cache_leaves_out_the_repeats_and_nothing_else(case, method):
    f, x0, options = case
    plain, cached = Watched(f), Watched(f)
    x0 = np.add(x0, 0.0)  # to the cache, −0.0 and 0.0 are two points
    hjlib.minimize(plain, x0, method, **options)
    hjlib.minimize(cached, x0, method, cache=True, **options)
    distinct = list(dict.fromkeys(plain.points))
    assert cached.points[: len(distinct)] == distinct
    assert len(set(cached.points)) == len(cached.points)
