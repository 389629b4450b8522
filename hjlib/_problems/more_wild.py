"""The benchmark of Moré and Wild (2009): 22 residual functions in 53 problems and three forms.

A residual function maps a stack of points (k, n) to a stack of residual vectors (k, M), and is
given i = 1..M. A row must get the same bits whatever the size of its stack, so these use no
matrix products and no general powers, and sum only along a contiguous last axis.
"""

import csv
import functools
import itertools

import numpy as np

from hjlib._formats.files import shipped
from hjlib._inputs.checks import Vector
from hjlib._problems.problem import Problem, evaluate


def _rows(name: str) -> list[dict[str, str]]:
    with shipped(f"data/inputs/{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


SERIES = {row["series"]: np.array(row["values"].split(), float) for row in _rows("measurements")}


def _columns(x: Vector) -> Vector:
    """Unpacks to x1, x2, ..., each of shape (k, 1)."""
    return x.T[:, :, None]


def _join(*parts: Vector) -> Vector:
    return np.concatenate(parts, axis=1)


def _total(terms: Vector) -> Vector:
    return terms.sum(axis=1, keepdims=True)


def linear_full_rank(x: Vector, i: Vector) -> Vector:
    return _join(x, np.zeros((len(x), i.size - x.shape[1]))) - 2 * _total(x) / i.size - 1


def linear_rank_one(x: Vector, i: Vector) -> Vector:
    return i * _total(i[: x.shape[1]] * x) - 1


def linear_zero_rows(x: Vector, i: Vector) -> Vector:
    return np.where(i < i.size, i - 1, 0) * _total(i[1 : x.shape[1] - 1] * x[:, 1:-1]) - 1


def rosenbrock(x: Vector, i: Vector) -> Vector:
    x1, x2 = _columns(x)
    return _join(10 * (x2 - x1**2), 1 - x1)


def helical_valley(x: Vector, i: Vector) -> Vector:
    x1, x2, x3 = _columns(x)
    turn = np.where(x1 == 0, 0.25 * (x2 != 0), np.arctan(x2 / x1) / (2 * np.pi) + 0.5 * (x1 < 0))
    return _join(10 * (x3 - 10 * turn), 10 * (np.sqrt(x1**2 + x2**2) - 1), x3)


def powell_singular(x: Vector, i: Vector) -> Vector:
    x1, x2, x3, x4 = _columns(x)
    return _join(x1 + 10 * x2, 5**0.5 * (x3 - x4), (x2 - 2 * x3) ** 2, 10**0.5 * (x1 - x4) ** 2)


def freudenstein_roth(x: Vector, i: Vector) -> Vector:
    x1, x2 = _columns(x)
    return _join(-13 + x1 + ((5 - x2) * x2 - 2) * x2, -29 + x1 + ((1 + x2) * x2 - 14) * x2)


def bard(x: Vector, i: Vector) -> Vector:
    x1, x2, x3 = _columns(x)
    return SERIES["bard_y"] - x1 - i / ((16 - i) * x2 + np.minimum(i, 16 - i) * x3)


def kowalik_osborne(x: Vector, i: Vector) -> Vector:
    (x1, x2, x3, x4), u = _columns(x), SERIES["kowalik_u"]
    return SERIES["kowalik_y"] - x1 * u * (u + x2) / (u * (u + x3) + x4)


def meyer(x: Vector, i: Vector) -> Vector:
    x1, x2, x3 = _columns(x)
    return x1 * np.exp(x2 / (45 + 5 * i + x3)) - SERIES["meyer_y"]


def watson(x: Vector, i: Vector) -> Vector:
    t, columns = i[:29] / 29, _columns(x)
    value, slope = columns[-1], np.zeros(1)
    for coefficient in columns[-2::-1]:  # Horner's rule for the polynomial and its derivative
        slope = slope * t + value
        value = value * t + coefficient
    return _join(slope - value**2 - 1, columns[0], columns[1] - columns[0] ** 2 - 1)


def box_3d(x: Vector, i: Vector) -> Vector:
    (x1, x2, x3), t = _columns(x), i / 10
    return np.exp(-t * x1) - np.exp(-t * x2) + (np.exp(-i) - np.exp(-t)) * x3


def jennrich_sampson(x: Vector, i: Vector) -> Vector:
    x1, x2 = _columns(x)
    return 2 + 2 * i - np.exp(i * x1) - np.exp(i * x2)


def brown_dennis(x: Vector, i: Vector) -> Vector:
    (x1, x2, x3, x4), t = _columns(x), i / 5
    return (x1 + t * x2 - np.exp(t)) ** 2 + (x3 + x4 * np.sin(t) - np.cos(t)) ** 2


def chebyquad(x: Vector, i: Vector) -> Vector:
    previous, current, twice = np.ones(1), 2 * x - 1, 4 * x - 2
    polynomials = np.empty((len(x), i.size, x.shape[1]))
    for degree in range(i.size):
        polynomials[:, degree] = current
        previous, current = current, twice * current - previous
    return polynomials.sum(axis=2) / x.shape[1] + np.where(i % 2, 0, 1 / (i**2 - 1))


def brown_almost_linear(x: Vector, i: Vector) -> Vector:
    return _join(x[:, :-1] + _total(x) - (i.size + 1), x.prod(axis=1, keepdims=True) - 1)


def osborne1(x: Vector, i: Vector) -> Vector:
    (x1, x2, x3, x4, x5), t = _columns(x), 10 * (i - 1)
    return SERIES["osborne1_y"] - (x1 + x2 * np.exp(-t * x4) + x3 * np.exp(-t * x5))


def osborne2(x: Vector, i: Vector) -> Vector:
    c, t = _columns(x), (i - 1) / 10
    peaks = sum(c[q] * np.exp(-c[q + 4] * (t - c[q + 7]) ** 2) for q in (1, 2, 3))
    return SERIES["osborne2_y"] - c[0] * np.exp(-t * c[4]) - peaks


def bdqrtic(x: Vector, i: Vector) -> Vector:
    s = x**2
    quartics = s[:, :-4] + 2 * s[:, 1:-3] + 3 * s[:, 2:-2] + 4 * s[:, 3:-1] + 5 * s[:, -1:]
    return _join(3 - 4 * x[:, :-4], quartics)


def cube(x: Vector, i: Vector) -> Vector:
    return _join(x[:, :1] - 1, 10 * (x[:, 1:] - x[:, :-1] ** 2 * x[:, :-1]))


def mancino(x: Vector, i: Vector) -> Vector:
    v = np.sqrt(x[:, :, None] ** 2 + i[:, None] / i)
    angle = np.log(v)
    sin, cos = np.sin(angle), np.cos(angle)
    waves = v * ((sin**2) ** 2 * sin + (cos**2) ** 2 * cos)
    return 1400 * x + (i - 50) ** 2 * (i - 50) + waves.sum(axis=2)


def heart8(x: Vector, i: Vector) -> Vector:
    # Real and imaginary parts of a·sᵖ + b·tᵖ + cₚ; complex products may round by stack size.
    real, imaginary, by_real, by_imaginary = x[:, :2], x[:, 2:4], x[:, 4:6], x[:, 6:]
    parts = []
    for _ in range(4):
        parts += [_total(real), _total(imaginary)]
        real, imaginary = (
            real * by_real - imaginary * by_imaginary,
            real * by_imaginary + imaginary * by_real,
        )
    return _join(*parts) + np.array([0.69, 0.044, 1.57, 1.31, 2.65, -2, 12.6, -9.48])


FUNCTIONS = [
    linear_full_rank, linear_rank_one, linear_zero_rows, rosenbrock, helical_valley,
    powell_singular, freudenstein_roth, bard, kowalik_osborne, meyer, watson, box_3d,
    jennrich_sampson, brown_dennis, chebyquad, brown_almost_linear, osborne1, osborne2,
    bdqrtic, cube, mancino, heart8,
]  # fmt: skip
NONNEGATIVE_WHEN_NONSMOOTH = {8, 9, 13, 16, 17, 18}
SUITES = {"more-wild": "smooth", "more-wild-nonsmooth": "nonsmooth", "more-wild-noisy": "noisy"}


@functools.cache
def catalogue() -> dict[str, tuple[str, str, dict[str, str]]]:
    """The 159 problems by name: each one's form, its function, and its row of the table."""
    rows, found = _rows("more_wild"), {}
    for form, row in itertools.product(SUITES.values(), rows):
        name = function = FUNCTIONS[int(row["function"]) - 1].__name__.replace("_", "-")
        if len({other["n"] for other in rows if other["function"] == row["function"]}) > 1:
            name += f"-{row['n']}"
        name += "" if row["start_scale"] == "1" else f"-x{row['start_scale']}"
        found[name if form == "smooth" else f"{name}-{form}"] = form, function, row
    return found


def load(name: str) -> Problem:
    form, _, row = catalogue()[name]
    number, x0 = int(row["function"]), np.array(row["x0"].split(), float)
    residuals, i = FUNCTIONS[number - 1], np.arange(1.0, int(row["residuals"]) + 1)
    clamp = form == "nonsmooth" and number in NONNEGATIVE_WHEN_NONSMOOTH

    def of_stack(x: Vector) -> Vector:
        vectors = np.ascontiguousarray(residuals(np.maximum(x, 0) if clamp else x, i))
        f = (np.abs(vectors) if form == "nonsmooth" else vectors**2).sum(axis=1)
        return f * (1 + 0.001 * _noise(x)) if form == "noisy" else f

    fun = functools.partial(evaluate, of_stack, x0.size)
    return Problem(name, fun, x0, float(row[f"f_best_{form}"]), vectorized=True)


def _noise(x: Vector) -> Vector:
    size = np.abs(x)
    psi = 0.9 * np.sin(100 * size.sum(axis=1)) * np.cos(100 * size.max(axis=1))
    psi += 0.1 * np.cos(np.sqrt((x**2).sum(axis=1)))
    return psi * (4 * psi**2 - 3)
