"""`adaptive` on functions that are rounded, kinked, walled or noisy."""

import math

import numpy as np
import pytest
from helpers import Watched
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, rosen

from hjlib import Search, minimize


def walled(beyond):
    return lambda x: ((x - 1) ** 2).sum() if x.sum() <= 1 else beyond


@pytest.mark.parametrize(
    "f, x0, lowest",
    [
        *((walled(beyond), [0.1, 0.4], 0.5) for beyond in (math.inf, math.nan, 1e10)),
        (lambda x: ((x - 1) ** 2).sum() + 100 * max(0, x[0] + 2 * x[1] - 1), [-1, 0.4], 0.8),
        (lambda x: (int(x[0]) - 25) ** 2 + (int(x[1]) - 40) ** 2, [3, 3], 0),
    ],
)
def test_walls_penalties_and_plateaus(f, x0, lowest):
    result = minimize(f, x0)
    assert result.success and result.fun == pytest.approx(lowest, abs=1e-5)
    assert "not smooth" in result.message and result.noise == 0


@pytest.mark.parametrize(
    "f, x0",
    [(lambda x: round(rosen(x), 3), [2, 2]), (lambda x: np.float32(1e4 + rosen(x)), [-1.2, 1])],
)
def test_rounded_values(f, x0):
    assert rosen(minimize(f, x0).x) < 0.02


@pytest.mark.parametrize("beyond", [math.inf, 1e10])
@pytest.mark.parametrize("unit", [1e-9, 1e3])
def test_a_start_beyond_the_wall_in_any_units(beyond, unit):
    result = minimize(lambda x: unit * walled(0)(x) or beyond, [0.6, 0.45, 0])
    assert result.fun == pytest.approx(unit * 4 / 3, rel=1e-4, abs=0)


def test_a_constant_f_ends_soon():
    assert minimize(lambda x: 7.0, [1, 2]).nfev < 500


def test_a_likelihood_far_finer_than_its_start():
    data = np.random.default_rng(0).normal(5e-6, 1e-8, 100)

    def f(x):
        return (
            100 * math.log(x[1]) + ((data - x[0]) ** 2).sum() / 2 / x[1] ** 2
            if x[1] > 0
            else math.nan
        )

    assert minimize(f, [1, 1]).x == pytest.approx([data.mean(), data.std()], rel=0.01, abs=0)


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(2, 4))
def test_a_minimax_fit_reaches_the_linear_programs_value(seed, n):
    rng = np.random.default_rng(seed)
    matrix, target, ones = rng.normal(size=(3 * n, n)), rng.normal(size=3 * n), np.ones((3 * n, 1))
    rows, limits = np.block([[matrix, -ones], [-matrix, -ones]]), np.r_[target, -target]
    best = linprog(np.r_[np.zeros(n), 1], rows, limits, bounds=(None, None)).fun
    assert minimize(lambda x: abs(matrix @ x - target).max(), rng.normal(size=n)).fun < best + 1e-3


@pytest.mark.parametrize("seed", range(20))
def test_noise_is_seen_through_and_reported(seed):
    rng = np.random.default_rng(seed)
    result = minimize(lambda x: math.cos(x[0]) + rng.normal(0, 0.03), [0.5])
    assert result.success and math.cos(result.x[0]) < -0.9 and "noisy" in result.message
    assert 0.01 < result.noise < 0.06 and result.fun == pytest.approx(
        math.cos(result.x[0]), abs=0.03
    )


@pytest.mark.parametrize("failure", [1e10, math.nan])
@pytest.mark.parametrize("seed", range(10))
def test_calls_that_fail_at_random(seed, failure):
    rng = np.random.default_rng(seed)
    assert (
        rosen(minimize(lambda x: failure if rng.random() < 0.1 else rosen(x), [-1.2, 1]).x) < 1e-3
    )


def test_noise_that_is_nil_at_the_start_is_found_before_stopping():
    rng = np.random.default_rng(0)
    result = minimize(lambda x: ((x - 3) ** 2).sum() + 0.01 * x[0] * rng.normal(), [0, 0])
    assert result.noise > 0.01 and result.x == pytest.approx([3, 3], abs=0.2)


def test_a_noisy_search_keeps_its_bounds_and_replays_from_its_log(tmp_path):
    rng, options = np.random.default_rng(0), {"bounds": [(-1, 0.5)], "log": tmp_path / "log"}
    f = Watched(lambda x: ((x - [1, 0]) ** 2).sum() + rng.normal(0, 0.01))
    result = minimize(f, [-0.5, -0.5], **options)
    assert result.success and result.x == pytest.approx([0.5, 0], abs=0.1)
    assert np.min(f.points) >= -1 and np.max(f.points) <= 0.5
    assert Search([-0.5, -0.5], **options).result.x.tolist() == result.x.tolist()
