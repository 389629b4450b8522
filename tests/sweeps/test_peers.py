"""The peers run on equal terms with `adaptive`."""

import contextlib
import signal

import numpy as np
import pytest
from helpers import Watched, bowl
from scipy.optimize import rosen

from hjlib import Problem, minimize, sweep
from hjlib._sweeps.peers.catalogue import PEERS

KNOW_NO_BOUNDS = {"nelder-mead-wide", "newuoa", "praxis", "pymoo"}
SCALED = ["newuoa", "cobyqa", "py-bobyqa", "py-bobyqa-noisy"]


@pytest.mark.parametrize("peer", [*SCALED, "cma-es"])
def test_a_peers_run_does_not_depend_on_the_units(peer):
    unit = np.array([2.0**-30, 2.0**20 if peer in SCALED else 2.0**-20])
    plain, other = Watched(rosen), Watched(lambda x: rosen(x / unit))
    sweep(Problem("p", plain, [-1.2, 1], 0), peer, budget=6)
    sweep(Problem("p", other, [-1.2, 1] * unit, 0), peer, budget=6)
    assert other.values == pytest.approx(plain.values, rel=1e-3)


@pytest.mark.parametrize("peer", SCALED)
def test_a_peers_first_steps_are_those_of_adaptive(peer):
    x0, ours, theirs = [300, 0, -0.02], Watched(), Watched()
    minimize(ours, x0, maxfev=9)
    sweep(Problem("p", theirs, x0), peer, budget=2)
    for points in (ours.points, theirs.points[:7]):
        assert np.abs(np.subtract(points, x0)).max(axis=0) == pytest.approx([30, 0.1, 0.002])


def test_py_bobyqa_does_not_stop_on_slow_progress():
    run = sweep(Problem("p", lambda x: 1e-12 * rosen(x), [-1.2, 1]), "py-bobyqa").iloc[0]
    assert run.fun < 1e-20


@pytest.mark.parametrize("peer", ["cma-es", "py-bobyqa", "cobyqa", "nomad"])
@pytest.mark.parametrize(
    "bounds, lowest",
    [
        ([(None, None), (1, 1), (None, None)], 1),
        ([(-5, 5), (1, 1), (None, 5)], 1),
        ([(0, 0), (1, 1), (2, 2)], 3),
    ],
)
def test_fixed_variables(peer, bounds, lowest):
    run = sweep(Problem("p", bowl, [0, 1, 2], bounds=bounds), peer, budget=50).iloc[0]
    assert run.fun == pytest.approx(lowest, abs=1e-3) and not run.status.startswith("error")


@pytest.mark.parametrize("peer", ["cma-es", "py-bobyqa", "cobyqa"])
def test_one_free_variable(peer):
    problem = Problem("p", bowl, [0, 1, 2], bounds=[(0, 0), (1, 1), (0, 5)])
    assert sweep(problem, peer, budget=50).fun.item() == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("bounds", [[(0, 1)], [(0, 1), (0.5, 0.5)]])
def test_nomad_refuses_one_free_variable_with_bounds(bounds):
    """NOMAD 4.6 crashes on the first of these."""
    problem = Problem("p", lambda x: (x[0] - 2) ** 2, [0.5] * len(bounds), bounds=bounds)
    with pytest.warns(UserWarning, match="NOMAD needs at least two free variables"):
        assert sweep(problem, "nomad").status.item().startswith("error")


@pytest.mark.parametrize("low", [0, 1e-10])
def test_nomad_runs_in_a_box_that_it_would_take_for_a_point(low):
    box = [(low, low + 1e-14), (0, 9)]
    problem = Problem("p", lambda x: bowl((x - [low, 0]) / [1e-15, 1]), [low, 1], 0, bounds=box)
    assert sweep(problem, "nomad", budget=15).fun.item() < 0.1


@pytest.mark.filterwarnings("ignore")  # as in a sweep
@pytest.mark.parametrize("peer", sorted(PEERS.keys() - KNOW_NO_BOUNDS))
def test_a_peer_asks_for_no_point_outside_its_bounds(peer):
    """It is called directly, as a sweep would clip its points. f pulls at every finite bound."""
    lower, upper = np.array([(2, 9), (2.5, np.inf), (-np.inf, 3.5), (-1, 4)]).T
    asked = []

    def fun(x):
        asked.append(x.copy())
        if len(asked) == 60:
            raise TimeoutError
        return float(np.sum((x - [-9, -9, 9, 9]) ** 2))

    with contextlib.suppress(TimeoutError):
        PEERS[peer].solve(fun, np.full(4, 3.0), list(zip(lower, upper, strict=True)), 60)
    assert len(asked) > 5 and np.ptp(asked, axis=0).max() > 0.5
    assert (asked >= lower - 1e-14).all() and (asked <= upper + 1e-14).all()


def test_ctrl_c_works_during_a_nomad_run_and_after_it():
    def interrupted(x):
        if len(f.points) == 10:
            signal.raise_signal(signal.SIGINT)
        return bowl(x)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sweep(Problem("p", f := Watched(interrupted), [0, 0], 0), "nomad", budget=5)
        assert sweep(Problem("p", bowl, [0, 0]), "nomad", budget=5).nfev.item() == 15
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
