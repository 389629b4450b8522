"""Telling a changed f from a noisy one."""

import numpy as np
import pytest

from hjlib._inputs.checks import Value
from hjlib._usercode.changes import Agreement, examine

NOISES = {
    "normal": lambda rng: rng.normal(),
    "uniform": lambda rng: rng.random(),
    "exponential": lambda rng: rng.exponential(),
    "rounded": lambda rng: round(2 * rng.normal()),
}


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("size", [1e-9, 1])
def test_the_luckiest_draws_are_noise_and_a_change_far_beyond_them_is_not(kind, size):
    rng = np.random.default_rng(0)
    draws = [size * NOISES[kind](rng) for _ in range(10_000)]
    references = [([0.0], min(draws)), ([0.0], max(draws))]
    for _ in range(20):
        assert examine(lambda x: size * NOISES[kind](rng), references) is Agreement.NOISY
        assert examine(lambda x: size * (NOISES[kind](rng) + 300), references) is Agreement.CHANGED


@pytest.mark.parametrize("limit, expected", [(1, Agreement.NOISY), (1.001, Agreement.CHANGED)])
def test_noise_in_f_hides_no_change_in_a_constraint(limit, expected):
    rng = np.random.default_rng(0)
    references = [([0.0], Value(0.3, [[1.0]]))]
    assert examine(lambda x: Value(rng.normal(), [[limit]]), references) is expected


def test_calls_that_fail_hide_no_change():
    rng = np.random.default_rng(0)

    def f(x):
        return np.nan if rng.random() < 0.1 else rng.normal()

    for _ in range(40):
        assert examine(f, [([0.0], 3.0)]) is Agreement.NOISY
        assert examine(f, [([0.0], 400.0)]) is Agreement.CHANGED
