"""Options as users of other packages spell them."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from helpers import Watched, bowl

import hjlib


@pytest.mark.parametrize("pair", [(0, 1.5), [None, 1.5], np.array([0, 1.5])])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_one_bare_pair_serves_all(pair, n):
    expected = [1, 1.5, 1.5][:n]
    assert hjlib.minimize(bowl, [0.5] * n, "hjmds", bounds=pair).x.tolist() == expected


@pytest.mark.parametrize("n", [2, 3])
def test_the_rows_of_a_dataframe_are_the_pairs(n):
    bounds = pd.DataFrame({"low": [None, 2.5, 0][:n], "high": [0.5, None, 9][:n]}, [*"abc"][:n])
    x = hjlib.minimize(bowl, [0, 3, 0][:n], "hjmds", bounds=bounds).x
    assert x.tolist() == [0.5, 2.5, 3][:n]


@pytest.mark.parametrize("spelling", [tuple, list, np.array])
def test_lows_and_then_highs_are_refused_by_every_road(spelling):
    f, bounds = Watched(lambda x: ((x - 3) ** 2).sum()), spelling([[0, 1], [5, 10]])
    for road in (
        lambda: hjlib.minimize(f, [2, 2], bounds=bounds),
        lambda: hjlib.Search([2, 2], bounds=bounds),
        lambda: hjlib.Problem("p", f, [2, 2], bounds=bounds),
        lambda: scipy.optimize.minimize(f, [2, 2], method=hjlib.adaptive, bounds=bounds),
    ):
        with pytest.raises(ValueError, match="curve_fit") as caught:
            road()
    assert not f.points
    for written in re.search(
        r"write (.*), or a pair for each variable, (.*)", str(caught.value)
    ).groups():
        assert hjlib.minimize(f, [2, 2], bounds=eval(written)).x == pytest.approx([3, 3])


@pytest.mark.filterwarnings("ignore:x0 is outside")
def test_basinhopping_may_hop_out_of_bounds_that_could_be_lows_and_highs():
    for bounds in ([(0, 1), (5, None)], [(0, 1), (5, 10)]):
        local = {"method": hjlib.adaptive, "bounds": bounds}
        end = scipy.optimize.basinhopping(bowl, [1, 6], 9, minimizer_kwargs=local, seed=0)
        assert end.x == pytest.approx([1, 5], abs=1e-4)


@pytest.mark.parametrize(
    "name", ["bound", "constraint", "max_fev", "max_nfev", "maxeval", "Delta", "logs", "worker"]
)
def test_a_misspelt_option_is_an_error_through_scipy_too(name):
    with pytest.raises(TypeError, match=f"unknown option '{name}'"):
        scipy.optimize.minimize(bowl, [0], method=hjlib.adaptive, options={name: 1})


def test_a_start_outside_bounds_that_can_only_be_pairs_is_clipped():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="clipped to them$"):
        hjlib.minimize(bowl, [9, 9], bounds=[(0, 1), (2, 3)])


@pytest.mark.parametrize(
    "bounds, n",
    [(([0] * 3, [5] * 3), 3), (([0], [5]), 1), (([0, -1], [5, 5]), 2), ((0, [5, 6]), 2)],
)
def test_lows_and_then_highs_are_named_in_the_error(bounds, n):
    with pytest.raises(ValueError, match=r"curve_fit.*Bounds\(\[0.0"):
        hjlib.minimize(bowl, [1] * n, bounds=bounds)


@pytest.mark.parametrize(
    "option", [{"maximize": True}, {"maximise": 1}, {"minimize": False}, {"direction": "maximize"}]
)
def test_maximizing_is_an_error_by_every_road(option):
    f = Watched()
    for road in (
        lambda: hjlib.minimize(f, [0], **option),
        lambda: hjlib.Search([0], **option),
        lambda: hjlib.sweep(hjlib.Problem("p", f, [0]), **option),
        lambda: scipy.optimize.minimize(f, [0], method=hjlib.adaptive, options=option),
    ):
        with pytest.raises(TypeError, match="minimize −f"):
            road()
    assert not f.points


def drop_uphill(x, fx, y, fy, m):
    return (x, fx, y, fy) if fy < fx else (x, fx, x, fx)


def test_a_move_without_evaluations_is_a_plain_function():
    def same(x, fx, y, fy, m):
        return x, fx, y, fy

    points = [Watched(scipy.optimize.rosen) for _ in range(3)]
    for f, method in zip(points, ["hjmds", *map(hjlib.variant, (same, drop_uphill))], strict=True):
        hjlib.minimize(f, [-1.2, 1], method, delta=0.3, maxfev=300)
    assert points[0].points == points[1].points != points[2].points
    runs = hjlib.sweep("rosenbrock", [drop_uphill], delta=0.3)
    assert runs.fun.item() == min(points[2].values)
