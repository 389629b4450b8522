"""The values of f that the runs of a batch share, with `cache=True`."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from hjlib._inputs.checks import Value, Vector
from hjlib._sweeps.outcome import Setting
from hjlib._usercode.changes import agree

CHECK_SPACING = 1.5  # so a batch with 10,000 hits checks about 20
MOST_BYTES = 100_000_000
ENTRY_BYTES, ARRAY_BYTES = 160, 400  # at most, besides the numbers: for a point, and a constraint


class Noisy(BaseException):
    """f gave one point two values. It is no Exception, as it is not the failure of one run."""


class Cache:
    """Calls f once for each distinct point. When it is full, it starts afresh.

    The runs go in lock step, so the points that they still share are mostly recent ones.
    The first few hits, and then ever fewer, are asked of f again, to see that it has no noise.
    """

    def __init__(self) -> None:
        self._values: dict[bytes, float] = {}
        self._bytes, self._hits, self._next_check = 0, 0, 1.0

    def one(self, f: Callable[[Vector], float], x: Vector) -> float:
        key = x.tobytes()
        value = self._values.get(key)
        if value is None or self._hit_is_checked():
            value = f(x)
            self._keep(key, value)
        elif isinstance(value, Value):  # a constrained search tells evaluations apart by identity
            return Value(value, value.parts)
        return value

    def stack(self, f: Callable[[Vector], Vector], points: Vector) -> Vector:
        keys, new = [x.tobytes() for x in points], []
        values = {key: self._values[key] for key in keys if key in self._values}
        for i, key in enumerate(keys):
            if key not in values or self._hit_is_checked():
                new.append(i)
                values[key] = math.nan  # so that its twins in this stack are hits
        if new:
            for i, value in zip(new, f(points[new]).tolist(), strict=True):
                values[keys[i]] = value
                self._keep(keys[i], value)
        return np.array([values[key] for key in keys])

    def _hit_is_checked(self) -> bool:
        self._hits += 1
        due = self._hits >= self._next_check
        if due:
            self._next_check *= CHECK_SPACING
        return due

    def _keep(self, key: bytes, value: float) -> None:
        if key in self._values and not agree(value, self._values[key], slack=0):
            raise Noisy
        size = ENTRY_BYTES + len(key)
        if isinstance(value, Value):
            size += ARRAY_BYTES + sum(ARRAY_BYTES + part.nbytes for part in value.parts)
        if self._bytes + size > MOST_BYTES:
            self._values, self._bytes = {}, 0
        self._values[key] = value
        self._bytes += size


def sharing_points(settings: list[Setting]) -> list[list[Setting]]:
    """Group the runs by their Δ, as they walk one lattice. A solver that has none goes alone."""
    groups = defaultdict(list)
    for setting in settings:
        groups[setting.delta or setting.method].append(setting)
    return list(groups.values())
