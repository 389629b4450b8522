"""Logs and stores go by a method's revision, so its points must not change without it."""

import hashlib
import itertools

import pytest
from helpers import Watched, bowl

import hjlib
from hjlib._methods import OWN_METHODS
from hjlib._methods.constrained import constants

# If a digest changes, raise the method's revision, and add a line here. Never edit one.
PINNED = {
    ("adaptive", 2): "721aea4082d4",
    ("hjmds", 1): "8a130c03ce46",
    ("mhjmds", 1): "e6fceb5826e0",
    ("mhjmds-literal", 1): "405eb2913dc0",
    ("adaptive-no-learning", 2): "9417e1e7e4f4",
    ("adaptive-no-growth", 2): "10921d8c72e5",
    ("adaptive-no-expansion", 2): "08e4351f325c",
    ("adaptive-no-restarts", 2): "c4c367cffc25",
    ("adaptive-no-noise", 2): "bcb1c27e5252",
    ("adaptive-no-ranks", 2): "721aea4082d4",
    ("adaptive-no-smoothness-test", 2): "6b229c6a5609",
    ("mhjmds-no-contraction", 1): "9d8768f71e1d",
    ("mhjmds-no-expansion", 1): "a35b3141715e",
    ("mhjmds-no-base-move", 1): "7ffeb7825a06",
    ("adaptive", 3): "78da66f7ac42",
    ("adaptive-no-learning", 3): "f2d71a151b81",
    ("adaptive-no-growth", 3): "30bf8eec56ae",
    ("adaptive-no-expansion", 3): "aa882922d09d",
    ("adaptive-no-restarts", 3): "184113ade0cc",
    ("adaptive-no-noise", 3): "d8e56791afd6",
    ("adaptive-no-ranks", 3): "78da66f7ac42",
    ("adaptive-no-smoothness-test", 3): "f4791ed1e56c",
}


def points_digest(name):
    """These f use only +, −, × and ÷, which round alike on every machine."""
    calls = itertools.count()

    def valley(x):
        return sum(
            100 * (b - a * a) * (b - a * a) + (1 - a) * (1 - a) for a, b in itertools.pairwise(x)
        )

    def kinked(x):
        return max(abs(x[0] + 2 * x[1] - 1), abs(x[1] - x[2]), abs(x[0] + x[2] + 3))

    def noisy(x):
        return valley(x) + next(calls) * 7919 % 101 / 1e4

    points = []
    for fun, bounds in ((valley, None), (valley, [(-2, 0.6)]), (kinked, None), (noisy, None)):
        hjlib.minimize(
            f := Watched(fun), [-1.2, 0.5, 0], name, bounds=bounds, delta=0.7, maxfev=700
        )
        points += [f"{x:.6g}" for point in f.points for x in point]
    return hashlib.sha256(" ".join(points).encode()).hexdigest()[:12]


@pytest.mark.parametrize("name", OWN_METHODS)
def test_a_methods_points_are_those_of_its_revision(name):
    assert points_digest(name) == PINNED[name, OWN_METHODS[name].revision]


# Under constraints the points go through LAPACK, which rounds by the machine. So the digest is of
# the constants, and of the first points. If it changes, raise REVISION, and add a line here.
PINNED_UNDER_CONSTRAINTS = {2: "c0c868b208b8"}


def constrained_digest():
    values = {name: value for name, value in vars(constants).items() if name.isupper()}
    points, circle = [], {"type": "ineq", "fun": lambda x: 1 - x @ x}
    for name in ("adaptive", "hjmds"):
        hjlib.minimize(f := Watched(bowl), [0, 0.5], name, constraints=circle, maxfev=20)
        points += [f"{x:.4f}" for point in f.points for x in point]
    return hashlib.sha256(repr((sorted(values.items()), points)).encode()).hexdigest()[:12]


def test_the_constrained_solver_is_that_of_its_revision():
    assert constrained_digest() == PINNED_UNDER_CONSTRAINTS[constants.REVISION]


def test_a_changed_constant_asks_for_a_new_revision(monkeypatch):
    monkeypatch.setattr(constants, "CUTS_KEPT", 5)
    assert constrained_digest() not in PINNED_UNDER_CONSTRAINTS.values()


@pytest.mark.parametrize("name", [name for name in OWN_METHODS if name.startswith("adaptive-")])
def test_under_constraints_a_variant_of_adaptive_is_the_same_on_a_smooth_problem(name):
    below = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    ends = [hjlib.minimize(bowl, [3, 3], each, constraints=below) for each in (name, "adaptive")]
    assert repr(ends[0]) == repr(ends[1])
