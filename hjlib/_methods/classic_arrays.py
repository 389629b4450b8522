"""classic.py for a whole grid of settings at once, as array code. Sweeps use it for speed.

Each run is a row. The rows go through an iteration together, and where classic.py has an `if`,
this picks the rows that it holds for. Each row visits the same points as in classic.py, to the
bit: that file is the definition, and tests/sweeps/test_arrays.py holds the two equal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Mask, Vector
from hjlib._methods.adaptive import resolution
from hjlib._methods.classic import ROUNDING_SHARE
from hjlib._methods.protocol import Status
from hjlib._methods.run_arrays import Rows, Runs

LARGEST = 1e100  # a start or a step beyond this is left to classic.py, as a probe might overflow


class Variant(NamedTuple):
    """What follows a pattern move."""

    expands: bool = True
    contracts: bool = True
    moves_base: bool = True  # to where the expansion ends
    literal: bool = False  # but not if f rose on the way


VARIANTS = {
    "hjmds": Variant(expands=False, contracts=False),
    "mhjmds": Variant(),
    "mhjmds-literal": Variant(literal=True),
    "mhjmds-no-contraction": Variant(contracts=False),
    "mhjmds-no-expansion": Variant(expands=False),
    "mhjmds-no-base-move": Variant(moves_base=False),
}


class Searches:
    """Searches from one start. Each has its own variant, m, alpha and delta."""

    def __init__(
        self,
        runs: Runs,
        start: tuple[Vector, Vector, Vector],  # x0, and the lower and the upper bounds
        variants: Sequence[Variant],
        m: Sequence[float],
        alpha: Sequence[float],
        delta: Sequence[float],
    ) -> None:
        self.runs, self.f = runs, runs.evaluate
        x0, self.lower, self.upper = start
        self.free = np.flatnonzero(self.lower < self.upper)
        self.has_bound = np.isfinite(self.lower) | np.isfinite(self.upper)
        self.bounded = self.has_bound.any()
        self.expands, self.contracts, self.moves_base, self.literal = np.array(variants).T
        self.m, self.alpha, self.first_delta = np.array([m, alpha, delta], float)
        self.delta = self.first_delta.copy()
        self.x = np.tile(x0, (len(variants), 1))
        self.fx = runs.start(self.x)
        self.y, self.fy = self.x.copy(), self.fx.copy()

    def search(self, eps: float) -> None:
        """The loop that all the variants share, until every run has ended."""
        x, fx, y, fy, delta = self.x, self.fx, self.y, self.fy, self.delta
        while (rows := self.runs.going()).size:
            self.explore(rows)
            success = fy[rows] < fx[rows]
            success[success] = self._moved(rows[success])
            self.pattern_move(rows[success])
            failed = rows[~success]
            if (ended := failed[delta[failed] <= eps]).size:
                self.runs.stop(ended[self._step_too_small(ended)], Status.STEP_TOO_SMALL)
                self.runs.stop(ended, Status.CONVERGED)
            delta[failed] /= 2
            y[failed], fy[failed] = x[failed], fx[failed]

    def explore(self, rows: Rows) -> None:
        """Along each axis in turn, keep y + Δ·e if it is lower, or else y − Δ·e if that is."""
        y, fy, step = self.y[rows], self.fy[rows], self.delta[rows]
        everyone = np.arange(rows.size)
        for j in self.free.tolist():
            here, low, high = y[:, j], self.lower[j], self.upper[j]
            up, down, rising = here + step, here - step, everyone
            if has_bound := self.has_bound[j]:
                up = np.where(up < high - ROUNDING_SHARE * step, up, high)
                down = np.where(down > low + ROUNDING_SHARE * step, down, low)
                rising = np.flatnonzero(here < high)
            falling = here > low if has_bound else np.ones(rows.size, bool)
            falling[self._probe(rows, y, fy, rising, j, up)] = False
            self._probe(rows, y, fy, falling.nonzero()[0], j, down)
        self.y[rows], self.fy[rows] = y, fy

    def _probe(self, rows: Rows, y: Vector, fy: Vector, some: Rows, j: int, to: Vector) -> Rows:
        """Try another j-th coordinate for some of the points y. Returns those that keep it."""
        z = y.take(some, axis=0)
        z[:, j] = to[some]
        fz = self.f(rows[some], z)
        lower = (fz < fy[some]).nonzero()[0]
        kept: Rows = some[lower]
        y[:, j][kept], fy[kept] = to[kept], fz[lower]
        return kept

    def pattern_move(self, rows: Rows) -> None:
        """Make y the base, and leap on from it. Then expand or contract, as the variant says."""
        x_old, x = self.x[rows], self.y[rows]
        self.x[rows], self.fx[rows] = x, self.fy[rows]
        y = x + self.alpha[rows, None] * (x - x_old)
        if self.bounded:
            self.y[rows] = y = self._clip(y)
            elsewhere = (y != x).any(axis=1)
            rows, y = rows[elsewhere], y[elsewhere]
        self.y[rows], self.fy[rows] = y, self.runs.evaluate_far(rows, y)
        lower = self.fy[rows] < self.fx[rows]
        self.expand(rows[lower & self.expands[rows]])
        self.contract(rows[~lower & self.contracts[rows]])

    def expand(self, everyone: Rows) -> None:
        """Double the distance from x to y, up to m − 1 times, while f does not rise."""
        x, fx, y, fy = self.x, self.fx, self.y, self.fy
        moves_base, rows, trials = self.moves_base.copy(), everyone, 1
        while (rows := rows[trials < self.m[rows]]).size:
            z = 2 * y[rows] - x[rows]
            if self.bounded:
                elsewhere = ((z := self._clip(z)) != y[rows]).any(axis=1)
                rows, z = rows[elsewhere], z[elsewhere]
            fz = self.runs.evaluate_far(rows, z)
            kept = fz <= fy[rows]
            moves_base[rows[~kept & self.literal[rows]]] = False
            rows, trials = rows[kept], trials + 1
            y[rows], fy[rows] = z[kept], fz[kept]
        rows = everyone[moves_base[everyone]]
        x[rows], fx[rows] = y[rows], fy[rows]

    def contract(self, everyone: Rows) -> None:
        """Halve the distance from x to y, up to m − 1 times, until f is below f(x) or rises."""
        x, fx, y, fy = self.x, self.fx, self.y, self.fy
        rows, trials = everyone, 1
        while (rows := rows[trials < self.m[rows]]).size:
            z = (y[rows] + x[rows]) / 2
            fz = self.runs.evaluate_far(rows, z)
            going_on = (fz >= fx[rows]) & (fz <= fy[rows])
            y[rows], fy[rows] = z, fz
            rows, trials = rows[going_on], trials + 1
        rows = everyone[~(fy[everyone] < fx[everyone])]
        y[rows], fy[rows] = x[rows], fx[rows]

    def _moved(self, rows: Rows) -> Mask:
        """Whether y is really elsewhere, and not x but for a rounding error."""
        x = self.x[rows]
        rounding = np.maximum(ROUNDING_SHARE * self.delta[rows, None], resolution(x))
        return np.asarray((np.abs(self.y[rows] - x) > rounding).any(axis=1))

    def _step_too_small(self, rows: Rows) -> Mask:
        return self.first_delta[rows] <= resolution(self.x[rows][:, self.free]).max(axis=1)

    def _clip(self, z: Vector) -> Vector:
        return np.clip(z, self.lower, self.upper)
