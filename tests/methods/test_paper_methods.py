"""HJMDS and MHJMDS against the paper's figures, and against its steps written out plainly."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import Watched, bowl
from hypothesis import assume, given
from hypothesis import strategies as st

import hjlib


def paper(x):
    return (x[0] - 2) ** 4 + (x[0] - 2 * x[1]) ** 2


def as_written(f, x0, method, delta, alpha, m, eps):
    """The paper's numbered steps in exact arithmetic."""
    x = y = np.array([Fraction(c) for c in x0])
    delta, alpha = Fraction(delta), Fraction(alpha)
    fx = fy = f(x)
    while True:
        for unit in np.eye(len(x), dtype=int).astype(object):
            for z in (y + delta * unit, y - delta * unit):
                if (fz := f(z)) < fy:
                    y, fy = z, fz
                    break
        if fy >= fx:
            if delta <= eps:
                return
            delta, y, fy = delta / 2, x, fx
            continue
        assume(abs(y - x).max() > 1e-6)  # from a few starts, the moves shrink for ever
        x, y, fx = y, y + alpha * (y - x), fy
        fy, i = f(y), 1
        if method != "hjmds" and fy < fx:
            while i < m and (fz := f(z := 2 * y - x)) <= fy:
                y, fy, i = z, fz, i + 1
            if i == m or method == "mhjmds":
                x, fx = y, fy
        elif method != "hjmds":
            while i < m and fy >= fx and (fz := f(z := (y + x) / 2)) <= fy:
                y, fy, i = z, fz, i + 1
            if fy >= fx:
                y, fy = x, fx


@pytest.mark.parametrize(
    "method, nit, nfev, fun, x",
    [
        ("hjmds", 9, 38, 2.1743e-29, [2, 1]),
        ("mhjmds", 4, 24, 1.77494e-30, [2, 1]),
        ("mhjmds-literal", 8, 53, 0.00640625, [2.25, 1.15]),
    ],
)
def test_the_papers_experiment(method, nit, nfev, fun, x):
    f = Watched(paper)
    result = hjlib.minimize(f, [2, 3], method, delta=0.2, eps=0.1)
    assert (result.nit, result.nfev, len(f.points)) == (nit, nfev, nfev)
    assert result.fun == pytest.approx(fun, rel=1e-5, abs=0)
    assert result.x == pytest.approx(x)
    assert result.success


@given(
    x0=st.lists(st.integers(-9, 9), min_size=1, max_size=4),
    method=st.sampled_from(["hjmds", "mhjmds", "mhjmds-literal"]),
    alpha=st.sampled_from([1, 2]),
    m=st.integers(1, 4),
)
def test_every_point_is_the_one_the_papers_steps_give(x0, method, alpha, m):
    def valley(x):  # on a grid of dyadic points, float64 is exact here
        return 3 * abs(x[0] - 2 * x[-1] - 1) + sum(abs(c - 5) for c in x)

    ours, theirs = Watched(valley), Watched(valley)
    hjlib.minimize(ours, x0, method, delta=2, alpha=alpha, m=m, eps=0.25)
    as_written(theirs, x0, method, 2, alpha, m, 0.25)
    assert ours.points == theirs.points


@pytest.mark.parametrize("x0", [(0.81, 3.55), (2.69, 3.39)])
@pytest.mark.parametrize("method", ["hjmds", "mhjmds", "mhjmds-literal"])
def test_rounding_does_not_make_the_search_crawl(x0, method):
    result = hjlib.minimize(bowl, x0, method, delta=0.2, eps=1e-4)
    assert result.success and result.nfev < 200


def test_the_trace_holds_every_evaluation_and_its_role():
    f = Watched(paper)
    frame = hjlib.minimize(f, [2, 3], "mhjmds", delta=0.2, eps=0.1, trace=True).trace.to_frame()
    assert list(zip(frame.x1, frame.x2, strict=True)) == f.points
    assert frame.f.tolist() == f.values
    assert frame.best.tolist() == np.minimum.accumulate(f.values).tolist()
    first = ["start", "explore+", "explore+", "explore-", "pattern", "expand", "expand", "expand"]
    assert frame.role.tolist()[:8] == first


@pytest.mark.parametrize("method", ["hjmds", "mhjmds"])
def test_a_step_for_each_variable_is_a_change_of_units(method):
    scale = np.array([2.0**-20, 2.0**10])
    plain, scaled = Watched(paper), Watched(lambda x: paper(x / scale))
    hjlib.minimize(plain, [2, 3], method, delta=0.2, eps=0.1)
    hjlib.minimize(scaled, scale * [2, 3], method, delta=0.2 * scale, eps=0.1 * scale.max())
    assert np.array_equal(scaled.points / scale, plain.points)
