"""`adaptive` from saddles and symmetric starts, and on variables that f ignores near x."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import Watched, bowl
from scipy.stats import binom, gamma, ortho_group

from hjlib import Search, minimize

T = np.linspace(0, 8, 30)


def squares(model, truth):
    data = model(np.array(truth, dtype=float))

    def f(x):
        with np.errstate(all="ignore"):
            return ((model(x) - data) ** 2).sum()

    return f


def decays(x):
    return x[0] * np.exp(-x[1] * T) + x[2] * np.exp(-x[3] * T)


def peaks(x):
    return x[0] * np.exp(-((T - x[1]) ** 2)) + x[2] * np.exp(-((T - x[3]) ** 2))


def decay(x):
    return x[0] * np.exp(-x[1] * (T + 1)) + x[2]


FITS = {
    "two exponentials": (squares(decays, [3, 0.3, 2, 2.5]), [1, 1, 1, 1], None),
    "two exponentials in a box": (squares(decays, [3, 0.3, 2, 2.5]), [1, 1, 1, 1], [(0, 9)]),
    "twin peaks": (squares(peaks, [2, 3.3, 2, 4.7]), [1, 4, 1, 4], None),
    "factors": (lambda x: (x[0] * x[1] - 2) ** 2 + (x[2] - 1) ** 2, [0, 0, 0], None),
    "factors on a bound": (lambda x: (x[0] * x[1] - 2) ** 2 + x[2] ** 2, [0, 0, 1], [(0, None)]),
    "a rounded variable": (lambda x: (int(x[0]) - 5) ** 2 + x[1] ** 2, [1.5, 1], None),
    "a dead zone": (lambda x: (max(x[0] - 20, 0) - 3) ** 2 + x[1] ** 2, [0, 1], None),
    "a dead zone in a box": (lambda x: (max(x[0] - 20, 0) - 0.3) ** 2, [0], [(0, 21)]),
    "a saturated rate": (squares(decay, [3, 0.5, 1]), [1, 1e5, 1], None),
    "a saturated rate in a box": (squares(decay, [3, 0.5, 1]), [1, 1e5, 1], [(0, None)]),
    "a huge slope": (squares(lambda x: (x[0] + x[1] * T) / 1e18, [1e18, 2e17]), [1e18, 0], None),
    "a tiny optimum": (lambda x: (x[0] / 1e-11 - 2) ** 2 + x[1] ** 2, [1, 1], [(0, None)]),
}


@pytest.mark.parametrize("name", FITS)
def test_an_exact_fit_is_found(name):
    f, x0, bounds = FITS[name]
    result = minimize(watched := Watched(f), x0, bounds=bounds)
    assert result.success and result.fun < 1e-8 and result.flat == []
    if bounds:
        assert np.min(watched.points) >= 0 and np.max(watched.points) <= (bounds[0][1] or math.inf)


@pytest.mark.parametrize("n", [3, 8, 20])
def test_a_start_on_a_rotated_saddle(n):
    turn = ortho_group.rvs(n, random_state=n)
    matrix = turn.T * np.r_[-0.2, np.linspace(1, 9, n - 1)] @ turn
    result = minimize(lambda x: x @ matrix @ x + (x @ x) ** 2, np.zeros(n))
    assert result.success and result.fun == pytest.approx(-(0.2**2) / 4)


def test_a_rounded_count_moves_together_with_its_partner():
    rng = np.random.default_rng(0)
    heads, waits = rng.binomial(30, 0.6, 40), rng.gamma(12, 2, 40)

    def coins(x):
        return -binom.logpmf(heads, round(x[0]), x[1]).sum()

    def stages(x):
        return -gamma.logpdf(waits, round(x[0]), scale=x[1]).sum()

    for f, x0, mean in ((coins, [80, 0.5], heads.mean()), (stages, [1, 1], waits.mean())):
        best = np.nanmin([f([count, mean / count]) for count in range(1, 200)])
        result = minimize(f, x0)
        assert result.success and result.fun == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("bounds", [(None, None), (0, 9)])
def test_an_unused_variable_is_named_by_the_users_index(noise, bounds):
    rng = np.random.default_rng(0)
    result = minimize(
        lambda x: bowl(x[[1, 3]]) + noise * rng.normal(), [5] * 4, bounds=[(5, 5), *[bounds] * 3]
    )
    assert result.flat == [2] and type(result.flat[0]) is int and "x[2]" in result.message
    assert result.success and result.x[[1, 3]] == pytest.approx([1, 2], abs=1e-4 + 20 * noise)


@pytest.mark.parametrize(
    "f, bounds, flat",
    [
        (lambda x: 7.0, None, [0, 1]),
        (lambda x: max(x[0] - 2, 0) + x[1] ** 2, None, [0]),
        (lambda x: abs(x[0] - 3), None, [1]),
        (lambda x: 1e9 + bowl(x), None, []),
        (lambda x: x.sum(), [(0, None)], []),
    ],
)
def test_flat_is_what_f_never_responded_to_on_an_open_side(f, bounds, flat):
    result = minimize(f, [1, 1], bounds=bounds)
    assert result.success and result.flat == flat and ("respond" in result.message) == bool(flat)


def test_a_dead_zone_is_left_under_noise():
    rng, f = np.random.default_rng(0), FITS["a dead zone"][0]
    assert f(minimize(lambda x: f(x) + rng.normal(0, 0.01), [0, 1]).x) < 0.05


def test_a_wall_near_a_smooth_minimum_does_not_make_it_rough():
    result = minimize(lambda x: bowl(x) if abs(x - [1, 2]).max() < 2e-3 else math.nan, [1.001, 2])
    assert result.success and "smooth" not in result.message


def test_the_walks_go_in_batches():
    def noting_map(f, points):
        batches.append(len(points := list(points)))
        return map(f, points)

    batches = []
    assert minimize(lambda x: (x[0] - 1) ** 2, [2] * 7, workers=noting_map).flat == [*range(1, 7)]
    assert batches.count(12) >= 20


@pytest.mark.parametrize("name", ["two exponentials in a box", "a rounded variable"])
def test_the_checks_keep_the_budget_and_replay_with_any_workers(name, tmp_path):
    f, x0, bounds = FITS[name]
    whole, options = minimize(f, x0, bounds=bounds), {"bounds": bounds, "log": tmp_path / "log"}
    with ThreadPoolExecutor(3) as pool:
        for maxfev in range(20, whole.nfev, 37):
            cut = minimize(f, x0, maxfev=maxfev, workers=pool.map, **options)
            assert cut.nfev == maxfev and not cut.success
    minimize(f, x0, **options)
    replayed = Search(x0, **options).result
    assert (replayed.nfev, replayed.x.tolist()) == (whole.nfev, whole.x.tolist())
